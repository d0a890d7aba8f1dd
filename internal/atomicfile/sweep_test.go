package atomicfile

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestSweepRemovesOnlyItsOwnLeftovers(t *testing.T) {
	t.Chdir(t.TempDir())
	kept := []string{tempPrefix("b") + "X.tmp", "a", "a.tmp"}
	for _, name := range append(kept, tempPrefix("a")+"X.tmp") {
		require.NoError(t, os.WriteFile(name, nil, 0o644))
	}
	Sweep("a")
	left, err := filepath.Glob("*")
	require.NoError(t, err)
	assert.Equal(t, kept, left)
}
