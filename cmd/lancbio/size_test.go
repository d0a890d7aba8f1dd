package main

import (
	"context"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func useStandardInput(t *testing.T, path string) {
	f, err := os.Open(path)
	require.NoError(t, err)
	before := os.Stdin
	os.Stdin = f
	t.Cleanup(func() {
		os.Stdin = before
		assert.NoError(t, f.Close())
	})
}

func TestPartsAndStandardInputGiveTheSameModel(t *testing.T) {
	t.Chdir(t.TempDir())
	writeBlobs(t, "all.csv", 90, 1000)
	lines := strings.SplitAfter(readText(t, "all.csv"), "\n")
	writeFile(t, "parts/1.csv", []byte(strings.Join(lines[:40], "")))
	writeFile(t, "parts/2.csv", []byte(lines[0]+strings.Join(lines[40:], "")))
	succeed(t, "tune all.csv --out want")
	predictions := succeed(t, "predict want/model.lancbio all.csv").stdout
	for _, input := range []string{"parts", "parts/1.csv parts/2.csv", "-"} {
		useStandardInput(t, "all.csv")
		succeed(t, "tune --out got "+input)
		assert.Equal(t, readText(t, "want/"+modelFile), readText(t, "got/"+modelFile), input)
		useStandardInput(t, "all.csv")
		assert.Equal(t, predictions, succeed(t, "predict want/model.lancbio "+input).stdout, input)
	}
	assert.Contains(t, invoke(t.Context(), "tune - --test -").stderr, "only one of the inputs")
}

func TestPredictGoesOnAcrossBatches(t *testing.T) {
	t.Chdir(t.TempDir())
	writeFile(t, "train.csv", []byte("x,label\n"+strings.Repeat("1,a\n9,b\n", 10)))
	writeFile(t, "new.csv", []byte("x,label\n"+strings.Repeat("1,a\n9,a\n", 150_000)+"9,c\n"))
	succeed(t, "tune train.csv")
	got := succeed(t, "predict lancbio-out/model.lancbio new.csv")
	assert.Equal(t, 300_002, strings.Count(got.stdout, "\n"))
	assert.Contains(t, got.stdout[len(got.stdout)-50:], "\n300000,b,")
	assert.Contains(t, got.stderr, `1, the first being "c" (line 300002)`)
	assert.Contains(t, got.stderr, "(150000 of 300001 rows)")
}

func TestTooLargeAJobIsRefusedInOneLine(t *testing.T) {
	t.Chdir(t.TempDir())
	rows := []byte("shop,label\n")
	for i := range 20_000 {
		rows = fmt.Appendf(rows, "s%d,c%d\n", i/4, i%1000)
	}
	writeFile(t, "wide.csv", rows)
	for size, want := range map[string]string{
		"200MiB": `training 5000 features × 1000 classes, where column "shop" makes 5000 of the features, needs`,
		"100kB":  "wide.csv: not enough memory: holding its",
	} {
		got := invoke(t.Context(), "tune wide.csv --label label --max-memory "+size)
		assert.Equal(t, 1, got.code)
		assert.Equal(t, 1, strings.Count(got.stderr, "\n"), got.stderr)
		assert.Contains(t, got.stderr, want)
		assert.Contains(t, got.stderr, ", from --max-memory")
		assert.NoDirExists(t, defaultOut)
	}
}

func TestParseSize(t *testing.T) {
	for text, want := range map[string]int64{"12B": 12, "2kB": 2000, "1.5 MiB": 3 << 19, "4G": 4 << 30, "1tb": 1e12, "4": 0, "0G": 0, "-1G": 0, "1e3M": 0, "99999999T": 0} {
		got, err := parseSize(text)
		assert.Equal(t, want, got, text)
		assert.Equal(t, want == 0, err != nil, text)
	}
}

func TestAnInterruptLeavesBlockedWorkBehind(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	blocked := make(chan struct{})
	defer close(blocked)
	assert.ErrorIs(t, interruptibly(ctx, func() error { cancel(); <-blocked; return nil }), errInterrupted)
}

func TestReadingShowsProgress(t *testing.T) {
	var out strings.Builder
	p := &progress{w: &out}
	for _, total := range []int64{4 << 20, 0} {
		p.shownAt = -time.Hour
		p.reading("a.csv")(1<<20, total)
	}
	assert.Regexp(t, `^ 25%  [\d.]+s  1 MiB read of "a.csv"\n[\d.]+s  1 MiB read of "a.csv"\n$`, out.String())
}
