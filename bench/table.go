package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/klauspost/cpuid/v2"
	"github.com/lancbio/lancbio/vec"
)

// A table prints results as Markdown.
type table struct {
	w           io.Writer
	err         error // the first from w
	columns     int
	notes       []string
	judged, met int
}

func (t *table) print(s string) {
	if t.err == nil {
		_, t.err = io.WriteString(t.w, s)
	}
}

var cellEscaper = strings.NewReplacer("|", `\|`, "\n", " ")

// line prints a row, in which the cells that are left out are empty.
func (t *table) line(cells ...string) {
	for _, c := range append(cells, make([]string, t.columns-len(cells))...) {
		t.print("| " + cellEscaper.Replace(c) + " ")
	}
	t.print("|\n")
}

func (t *table) machine() {
	t.print(fmt.Sprintf("- Machine: %s, %d CPUs, %s/%s; our kernel: %s\n",
		cpuid.CPU.BrandName, runtime.NumCPU(), runtime.GOOS, runtime.GOARCH, vec.Kernel()))
	t.print("- Go: " + strings.Join(goVersions(), ", ") + "\n")
}

func (t *table) header(e *env, p pace) {
	t.machine()
	if py, err := e.python(""); err != nil {
		t.print("- Python: " + err.Error() + "\n")
	} else {
		t.print("- Python: " + py.versions + "\n")
	}
	t.print("- Times are medians of interleaved rounds, in float64 on one thread unless the row says otherwise.\n")
	t.print("- The limit is the longer of two times measured in the same rounds, or right after a solver's: the row's arithmetic at the rate of " +
		widest.name + ", and its bytes at the best read rate of a buffer as large as its working set. " +
		"A share can pass 100% when the caches hold more of the work than of that buffer.\n")
	t.open(p, "Work", "Ours", "Peers", "Ratio", "Target", "Met", "Share of limit")
}

// open ends the preamble and starts the table.
func (t *table) open(p pace, columns ...string) {
	if p.quick {
		t.print("- **Quick run: the times are too noisy to quote.**\n")
	}
	t.print("\n")
	t.columns = len(columns)
	t.line(columns...)
	t.line(slices.Repeat([]string{"---"}, len(columns))...)
}

// absence prints why a row has no result, and returns the error unless it is a skip.
func (t *table) absence(name string, err error) error {
	if errors.Is(err, errSkipped) {
		t.line(name, err.Error())
		return nil
	}
	t.line(name, "**failed**: "+err.Error())
	return fmt.Errorf("%s: %w", name, err)
}

// note keeps remarks on a row for the footer.
func (t *table) note(name string, remarks []string) {
	if len(remarks) > 0 {
		t.notes = append(t.notes, "- `"+name+"`: "+strings.Join(remarks, "; ")+".\n")
	}
}

// outcome counts a judged target and returns its cell.
func (t *table) outcome(met bool) string {
	t.judged++
	if !met {
		return "**no**"
	}
	t.met++
	return "yes"
}

func goVersions() []string {
	versions := []string{runtime.Version()}
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, m := range info.Deps {
			if slices.Contains([]string{"gonum.org/v1/gonum", "github.com/viterin/vek", "github.com/james-bowman/sparse"}, m.Path) {
				versions = append(versions, m.Path+" "+m.Version)
			}
		}
	}
	return versions
}

func (t *table) result(name string, r *row, m measurement) {
	var peers, ratios, goals, outcomes []string
	for i, im := range r.impls[1:] {
		peers = append(peers, im.name()+" "+formatSeconds(m.seconds[i+1]))
	}
	var verdicts []verdict
	for _, target := range r.targets {
		verdicts = append(verdicts, target.judge(r.impls, m.seconds))
	}
	for _, v := range slices.Concat(verdicts, r.shares(m), r.facts) {
		ratio, outcome := fmt.Sprintf("%.2f×", v.ratio), "–"
		if math.IsInf(v.ratio, 0) {
			ratio = "–"
		}
		if v.judged {
			outcome = t.outcome(v.met)
		}
		ratios, goals, outcomes = append(ratios, ratio), append(goals, v.goal), append(outcomes, outcome)
	}
	join := func(parts []string) string { return strings.Join(parts, "; ") }
	t.line(name, formatSeconds(m.seconds[0]), join(append(peers, r.skipped...)), join(ratios), join(goals), join(outcomes), share(r.cost, m))
	t.note(name, r.notes)
}

func share(c cost, m measurement) string {
	switch {
	case m.fma > m.read:
		return fmt.Sprintf("%.0f%% of %.1f GFLOP/s", 100*m.fma/m.seconds[0], c.flops/m.fma/1e9)
	case m.read > 0:
		return fmt.Sprintf("%.0f%% of %.1f GB/s", 100*m.read/m.seconds[0], c.bytes/m.read/1e9)
	}
	return "–"
}

func formatSeconds(s float64) string {
	for _, unit := range []string{"s", "ms", "µs"} {
		if math.Abs(s) >= 0.9995 {
			return fmt.Sprintf("%.3g %s", s, unit)
		}
		s *= 1000
	}
	return fmt.Sprintf("%.3g ns", s)
}

func (t *table) footer(elapsed time.Duration) {
	t.print(fmt.Sprintf("\n%d of %d judged targets met, in %.0f s.\n\n", t.met, t.judged, elapsed.Seconds()))
	t.print(strings.Join(t.notes, ""))
}
