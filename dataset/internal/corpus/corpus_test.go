package corpus_test

import (
	"archive/tar"
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/dataset/internal/filetest"
)

// A member is a file with its text, or with a kind, a link with its target.
type member struct {
	name, text string
	kind       byte
}

func tarred(t *testing.T, members ...member) []byte {
	t.Helper()
	var b bytes.Buffer
	w := tar.NewWriter(&b)
	for _, m := range members {
		if m.kind != 0 {
			require.NoError(t, w.WriteHeader(&tar.Header{Name: m.name, Typeflag: m.kind, Linkname: m.text}))
			continue
		}
		require.NoError(t, w.WriteHeader(&tar.Header{Name: m.name, Size: int64(len(m.text))}))
		_, err := w.Write([]byte(m.text))
		require.NoError(t, err)
	}
	require.NoError(t, w.Close())
	return b.Bytes()
}

// contents returns the label and the text of each row.
func contents(t *testing.T, path, role string) (labelled []string) {
	t.Helper()
	rows, err := dataset.Read(path, dataset.Options{Role: role})
	require.NoError(t, err)
	for i, label := range rows.Labels() {
		labelled = append(labelled, label+": "+rows.Preview(i))
	}
	return labelled
}

func TestDirectoryAndArchiveAgree(t *testing.T) {
	members := []member{
		{name: "set/train/a.b/1", text: "fourth"},
		{name: "./set/train/a/2", text: "café"},
		{name: "set/train/a/10", text: "first"},
		{name: "set/train/a/3"},
		{name: "top/1", text: "root class"},
		{name: "README", text: "no class"},
		{name: "top/.DS_Store", text: "\x00"},
		{name: "top/Thumbs.db", text: "\x00"},
		{name: ".git/objects/1", text: "\x00"},
		{name: "__MACOSX/top/1", text: "\x00"},
	}
	dir, archive := t.TempDir(), tarred(t, members...)
	for _, m := range members {
		filetest.Put(t, dir, m.name, []byte(m.text))
	}
	for _, path := range []string{dir, filetest.Put(t, dir, "plain", archive), filetest.Put(t, dir, "packed", filetest.Gzip(t, archive))} {
		assert.Equal(t, []string{"a: first", "a: café", "a: ", "a.b: fourth"}, contents(t, path, "train"), path)
		_, err := dataset.Read(path, dataset.Options{})
		assert.ErrorContains(t, err, `2 sets of class folders, in ["" "set/train"]`)
	}
}

func TestEncodings(t *testing.T) {
	read := func(encoding string, members ...member) (*dataset.Table, error) {
		return dataset.Read(filetest.Put(t, t.TempDir(), "c.tar", tarred(t, members...)), dataset.Options{Encoding: encoding})
	}
	members := []member{{name: "a/1", text: "to\n\xa3\xf3d\x9f now"}, {name: "b/1", text: "so"}}
	_, err := read("", members...)
	assert.ErrorContains(t, err, `line 2 of "a/1": the text is not UTF-8; set Options.Encoding`)
	rows, err := read("windows-1250", members...)
	require.NoError(t, err)
	assert.Equal(t, "to Łódź now", rows.Preview(0))

	folder := member{name: "\xa3\xf3d\x9f/1", text: "so"}
	_, err = read("", folder)
	assert.ErrorContains(t, err, "the name of the folder")
	rows, err = read("windows-1250", folder, member{name: "Gdańsk/1"})
	require.NoError(t, err)
	assert.Equal(t, []string{"Gdańsk", "Łódź"}, rows.Labels())

	for i := range 100 {
		members = append(members, member{name: "b/" + strconv.Itoa(i), text: "to so now"})
	}
	rows, err = read("", append(members, member{name: "b/x", text: "to"})...)
	require.NoError(t, err)
	assert.Contains(t, rows.Notes()[0], `in 1 of 102 texts, such as "a/1"; set Options.Encoding`)
	e, err := dataset.NewEncoder(rows)
	require.NoError(t, err)
	assert.ElementsMatch(t, []string{"to", "so", "now"}, e.Features())
}

func TestLinks(t *testing.T) {
	dir := t.TempDir()
	archive := filetest.Put(t, t.TempDir(), "links.tar", tarred(t,
		member{"a/0", "../b/1", tar.TypeSymlink}, member{name: "./a/1", text: "x"}, member{"b/1", "./a/1", tar.TypeLink}))
	assert.Equal(t, []string{"a: x", "a: x", "b: x"}, contents(t, archive, ""))

	if err := os.Symlink(filetest.Put(t, dir, "a/1", []byte("x")), filepath.Join(dir, "a", "2")); err != nil {
		t.Skip("no symbolic links here:", err)
	}
	assert.Equal(t, []string{"a: x", "a: x"}, contents(t, dir, ""))

	require.NoError(t, os.Symlink(dir, filepath.Join(dir, "loop")))
	_, err := dataset.Read(dir, dataset.Options{})
	assert.ErrorContains(t, err, `"loop": a link to a folder`)
}

func TestErrors(t *testing.T) {
	good := tarred(t, member{name: "a/1", text: "one"}, member{name: "b/1", text: "two"})
	gz, damaged := filetest.Gzip(t, good), slices.Clone(good)
	damaged[1024] ^= 1
	claim := func(name string, size int64) []byte {
		var b bytes.Buffer
		require.NoError(t, tar.NewWriter(&b).WriteHeader(&tar.Header{Name: name, Size: size}))
		return b.Bytes()
	}
	dir := t.TempDir()
	for _, c := range []struct {
		file []byte
		want string
	}{
		{nil, "the file is empty"},
		{tarred(t, member{name: "loose", text: "x"}), "no class folders"},
		{good[:514], `"a/1": the file is truncated`},
		{good[:1024], "the archive is truncated at byte 1024"},
		{damaged, "the archive is damaged before byte 1536"},
		{gz[:len(gz)-1], "the gzip data is truncated"},
		{filetest.BadChecksum(gz), "the gzip data is damaged"},
		{claim("a/1", 1<<40), `"a/1": it has 1099511627776 bytes; the limit`},
		{claim("a/1", dataset.MaxTextBytes), `"a/1": the file is truncated`},
		{claim("a/.x", 9), `"a/.x": the archive is truncated`},
		{slices.Concat(gz, filetest.GzipZeros(t, 500)), "data goes on after the end of the archive"},
		{tarred(t, member{name: "a/1.png", text: "\x89PNG\r\n\x1a\n\x00"}), `"a/1.png": line 3 has a NUL`},
		{tarred(t, member{"a/1", "1", tar.TypeSymlink}), `"a/1": it links to "a/1"`},
		{tarred(t, member{"a/1", "", tar.TypeFifo}), `"a/1": not a regular file`},
	} {
		var err error
		used := filetest.AllocatedBytes(func() { _, err = dataset.Read(filetest.Put(t, dir, "c.tar", c.file), dataset.Options{}) })
		assert.ErrorContains(t, err, "c.tar: "+c.want)
		assert.Less(t, used, uint64(16<<20), c.want)
	}
	_, err := dataset.Read(filepath.Join(dir, "absent"), dataset.Options{})
	assert.ErrorIs(t, err, fs.ErrNotExist)
	assert.ErrorContains(t, err, "absent")
}
