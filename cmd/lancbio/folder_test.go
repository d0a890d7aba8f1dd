package main

import (
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/internal/atomicfile"
)

// A cue is a standard error that does something when a text first appears.
type cue struct {
	seen strings.Builder
	text string
	do   func()
}

func (c *cue) Write(p []byte) (int, error) {
	if do := c.do; do != nil && strings.Contains(string(p), c.text) {
		c.do = nil
		do()
	}
	return c.seen.Write(p)
}

// meanwhile runs a command that must succeed, and pauses it for do once it has noted the text.
func meanwhile(t *testing.T, line, text string, do func()) outcome {
	var stdout strings.Builder
	stderr := &cue{text: text, do: do}
	require.Zero(t, run(t.Context(), strings.Fields(line), &stdout, stderr), stderr.seen.String())
	require.Nil(t, stderr.do, "%q was never noted", text)
	return outcome{0, stdout.String(), stderr.seen.String()}
}

func filesIn(t *testing.T, dir string) map[string]string {
	entries, err := os.ReadDir(dir)
	require.NoError(t, err)
	files := map[string]string{}
	for _, e := range entries {
		files[e.Name()] = readText(t, filepath.Join(dir, e.Name()))
	}
	return files
}

func namesIn(t *testing.T, dir string) []string { return slices.Sorted(maps.Keys(filesIn(t, dir))) }

func inFolderWithData(t *testing.T) {
	t.Chdir(t.TempDir())
	writeBlobs(t, "a.csv", 60, 5)
	writeBlobs(t, "b.csv", 70, 7)
}

const (
	rowsHeader  = "row,given_label,predicted_label,label_score,weight,is_label_issue,checked_label\n"
	checkedRows = rowsHeader + "0,a,a,1,1,false,\n1,a,b,0,0,true,b\n"
)

func TestTuneRemovesTheRowsOfClean(t *testing.T) {
	inFolderWithData(t)
	succeed(t, "clean a.csv --out out")
	assert.Contains(t, invoke(t.Context(), "tune out/rows.csv --out out").stderr, "is an input")
	writeFile(t, "out/notes.tmp", nil)
	writeFile(t, "out/.0123456789abcdef-ABCDEFGHIJKLMNOPQRSTUVWXYZ.tmp", nil)
	assert.Contains(t, succeed(t, "tune b.csv --out out").stderr, "removed "+filepath.Join("out", rowsFile))
	assert.Equal(t, []string{modelFile, "notes.tmp", reportFile}, namesIn(t, "out"))

	writeBlobs(t, "out/rows.csv", 60, 5) // not one that lancbio wrote
	succeed(t, "tune out/rows.csv --out out")
	assert.FileExists(t, "out/rows.csv")
}

func TestRunAndTuneKeepToTheirOwnFolders(t *testing.T) {
	inFolderWithData(t)
	lines := []string{"tune a.csv --out ", "run synthetic --dim 4 --out "}
	for i, out := range []string{"tuned", "traces"} {
		succeed(t, lines[i]+out)
		before := filesIn(t, out)
		assert.Contains(t, invoke(t.Context(), lines[1-i]+out).stderr, "whose report would be replaced")
		assert.Equal(t, before, filesIn(t, out))
	}
}

func TestTwoRunsWithOneFolderLeaveTheFilesOfOne(t *testing.T) {
	inFolderWithData(t)
	succeed(t, "clean b.csv --out want")
	var second sync.WaitGroup
	meanwhile(t, "clean a.csv --out out", "wrote ", func() { // between two of its files
		second.Go(func() { assert.Zero(t, invoke(t.Context(), "clean b.csv --out out").code) })
	})
	second.Wait()
	want, got := filesIn(t, "want"), filesIn(t, "out")
	assert.Contains(t, got[reportFile], "b.csv")
	want[reportFile] = got[reportFile] // which has times in it
	assert.Equal(t, want, got)
}

func TestCheckedLabelsAreNeverLost(t *testing.T) {
	inFolderWithData(t)
	for _, line := range []string{"clean a.csv", "tune a.csv", "demo"} {
		writeFile(t, "out/rows.csv", []byte(checkedRows))
		got := invoke(t.Context(), line+" --out out")
		assert.Equal(t, 2, got.code)
		assert.Contains(t, got.stderr, "has checked labels")
		assert.Equal(t, map[string]string{rowsFile: checkedRows}, filesIn(t, "out"))
	}
	for _, name := range []string{"tune", "clean"} {
		writeFile(t, name+"/rows.csv", []byte(rowsHeader))
		got := meanwhile(t, name+" a.csv --out "+name, "a.csv", func() { writeFile(t, name+"/rows.csv", []byte(checkedRows)) })
		assert.Contains(t, got.stderr, "was edited during the run")
		assert.Equal(t, checkedRows, readText(t, name+"/rows.csv"))
	}
	assert.FileExists(t, "clean/rows-2.csv")
}

func TestOnlyTheReviewedFileAsItWasReadIsReplaced(t *testing.T) {
	t.Chdir(t.TempDir())
	writeFile(t, "out/rows.csv", []byte(checkedRows))
	writeFile(t, "other.csv", []byte(checkedRows))
	request := training{out: "out"}
	_, err := request.claim(cleanTask.outputs, "other.csv")
	assert.ErrorContains(t, err, "has checked labels")
	_, err = request.claim(tuneTask.outputs, "out/rows.csv")
	assert.ErrorContains(t, err, "has checked labels")

	const edited = checkedRows + "2,a,b,0,0,true,a\n"
	for _, want := range []string{edited, "new"} {
		f, err := request.claim(cleanTask.outputs, "./out/rows.csv")
		require.NoError(t, err)
		if want == edited {
			writeFile(t, "out/rows.csv", []byte(edited))
		}
		files, err := atomicfile.Open("out")
		require.NoError(t, err)
		assert.NoError(t, files.Add(rowsFile, contentOf(strings.NewReader("new"))))
		assert.NoError(t, f.commit(files, true, io.Discard))
		files.Close()
		assert.Equal(t, want, readText(t, "out/rows.csv"))
	}
}
