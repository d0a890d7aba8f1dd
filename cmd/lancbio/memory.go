package main

import (
	"errors"
	"fmt"
	"math"
	"os"
	"regexp"
	"runtime/debug"
	"strconv"
	"strings"

	"github.com/lancbio/lancbio/cmd/internal/job"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/memory"
)

var sizePattern = regexp.MustCompile(`^(\d+\.?\d*) ?(?:([kmgt])(i?b?)|b)$`)

// parseSize reads a number of bytes with its unit. KB, MB and so on are powers of 1000,
// while KiB and K alone are powers of 1024.
func parseSize(s string) (int64, error) {
	if m := sizePattern.FindStringSubmatch(strings.ToLower(s)); m != nil {
		size, _ := strconv.ParseFloat(m[1], 64) // infinite if it is too long
		if m[2] != "" {
			base := 1024.0
			if m[3] == "b" {
				base = 1000
			}
			size *= math.Pow(base, float64(1+strings.Index("kmgt", m[2])))
		}
		if size >= 1 && size < 1<<62 {
			return int64(size), nil
		}
	}
	return 0, errors.New("want a size above 0 with its unit, such as 500MB or 4GiB")
}

// limitHeap makes the collector keep to the limit, and returns a function that undoes that.
func (r *reader) limitHeap() (undo func()) {
	before := debug.SetMemoryLimit(-1)
	limit := memory.Limit(r.options.MaxMemory)
	debug.SetMemoryLimit(min(before, max(limit-job.Reserve-limit/32, limit/2))) // the collector overshoots a little
	return func() { debug.SetMemoryLimit(before) }
}

// adviseHeap spares the reading of a large input most of its page faults.
func (r *reader) adviseHeap(in input) {
	const small, advised = 1 << 20, 512 << 20 // huge pages would only bloat a small job
	if info, err := os.Stat(in.paths[0]); err != nil || !info.Mode().IsRegular() || info.Size() > small/int64(len(in.paths)) {
		kernel.AdviseHeap(int(min(advised, memory.Limit(r.options.MaxMemory)/8)))
	}
}

// explainMemory adds to a refusal where its limit came from.
func (r *reader) explainMemory(err error) error {
	switch {
	case !errors.Is(err, dataset.ErrMemory):
		return err
	case r.options.MaxMemory > 0:
		return fmt.Errorf("%w, from --max-memory", err)
	}
	return fmt.Errorf("%w, which is what this process may use", err)
}
