//go:build !race

package main

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/internal/testkit"
)

// TestChildCommand runs the command that its parent gives it, and then shows the process's peak memory.
func TestChildCommand(t *testing.T) {
	line := os.Getenv("LANCBIO_TEST_COMMAND")
	if line == "" {
		t.Skip("only a child process has a command")
	}
	got := invoke(t.Context(), line)
	fmt.Printf("%s%s\nexit %d\n%s", got.stdout, got.stderr, got.code, readText(t, "/proc/self/status"))
}

// The least limit that the command accepts must hold it, and not be far too high.
func TestAnAcceptedJobStaysWithinItsLimit(t *testing.T) {
	self, err := os.Executable()
	require.NoError(t, err)
	t.Chdir(t.TempDir())
	rng := testkit.Rand(1)
	text, cross := []byte("text,label\n"), []byte("a,b,label\n")
	for i := range 1500 {
		for range 30 {
			word := int(math.Pow(20_000, rng.Float64()))
			text = fmt.Appendf(text, "w%c%c%c%c ", 'a'+word%13, 'a'+word/13%13, 'a'+word/169%13, 'a'+word/2197)
		}
		text = fmt.Appendf(text, "topic%c,c%d\n", 'a'+(i+rng.IntN(2))%12, i%12)
		a, b := rng.NormFloat64(), rng.NormFloat64()
		cross = fmt.Appendf(cross, "%.4f,%.4f,%t\n", a, b, a*b > 0)
	}
	writeFile(t, "text.csv", text)
	writeFile(t, "cross.csv", cross)

	number := func(pattern string, out []byte) float64 {
		m := regexp.MustCompile(pattern).FindSubmatch(out)
		require.NotNil(t, m, "%s", out)
		v, err := strconv.ParseFloat(string(m[1]), 64)
		require.NoError(t, err)
		return v
	}
	for line, tight := range map[string]string{
		"clean text.csv --features linear": "exit 1", "tune text.csv --features linear": "exit 1",
		"tune cross.csv": "The features stay linear: not enough memory",
	} {
		run := func(mebibytes float64) []byte {
			child := exec.CommandContext(t.Context(), self, "-test.run", "TestChildCommand")
			child.Env = append(os.Environ(), fmt.Sprintf("LANCBIO_TEST_COMMAND=%s --workers 2 --max-memory %.0fMiB", line, mebibytes))
			out, err := child.CombinedOutput()
			require.NoError(t, err, "%s", out)
			return out
		}
		out := run(26)
		require.Contains(t, string(out), tight, line)
		limit := math.Ceil(number(`needs ([\d.]+) MiB`, out)) + 1
		out = run(limit)
		require.Contains(t, string(out), "exit 0", line)
		assert.Equal(t, strings.Contains(line, "cross"), bytes.Contains(out, []byte("Added features")), line)
		peak := number(`VmHWM:\s*(\d+) kB`, out) / 1024
		assert.True(t, limit/3 < peak && peak <= limit, "%s took %.0f of %.0f MiB", line, peak, limit)
	}
}
