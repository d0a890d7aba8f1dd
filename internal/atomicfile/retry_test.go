package atomicfile

import (
	"math"
	"os"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// refuse makes the first renames onto the named file fail, or onto any if the name is empty.
func refuse(t *testing.T, name string, times int, cause error) (tries *int) {
	tries = new(int)
	Rename = func(from, to string) error {
		if name == "" || to == name {
			if *tries++; *tries <= times {
				return &os.LinkError{Op: "rename", Old: from, New: to, Err: cause}
			}
		}
		return os.Rename(from, to)
	}
	t.Cleanup(func() { Rename = os.Rename })
	return tries
}

func contents(t *testing.T) map[string]string {
	entries, err := os.ReadDir(".")
	require.NoError(t, err)
	files := map[string]string{}
	for _, e := range entries {
		data, err := os.ReadFile(e.Name())
		require.NoError(t, err)
		files[e.Name()] = string(data)
	}
	return files
}

func TestAFileInUseIsRetriedAndThenLeftAlone(t *testing.T) {
	t.Chdir(t.TempDir())
	synctest.Test(t, func(t *testing.T) {
		save := func(content string) string {
			saved, err := Save("rows.csv", text(content, nil), nil)
			require.NoError(t, err)
			return saved
		}
		for _, cause := range inUseErrors {
			refuse(t, "rows.csv", 3, cause)
			assert.Equal(t, "rows.csv", save("first"))
			refuse(t, "rows.csv", 3, cause)
			assert.NoError(t, Write("rows.csv", text("old", nil)))
		}
		busy := inUseErrors[0]
		refuse(t, "rows.csv", math.MaxInt, busy)
		assert.ErrorIs(t, Write("rows.csv", text("lost", nil)), busy)
		assert.Equal(t, "rows-2.csv", save("second"))

		tries := refuse(t, "rows.csv", math.MaxInt, os.ErrInvalid)
		assert.Equal(t, "rows-3.csv", save("third"))
		assert.Equal(t, 1, *tries, "waiting helps only a file in use")

		refuse(t, "", math.MaxInt, busy)
		_, err := Save("rows.csv", text("lost", nil), nil)
		assert.ErrorIs(t, err, busy)

		refuse(t, "new.csv", math.MaxInt, os.ErrInvalid)
		_, err = Save("new.csv", text("lost", nil), nil)
		assert.ErrorIs(t, err, os.ErrInvalid, "no file is in the way")

		assert.Equal(t, map[string]string{"rows.csv": "old", "rows-2.csv": "second", "rows-3.csv": "third"}, contents(t))
	})
}
