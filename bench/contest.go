package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"time"

	"github.com/lancbio/lancbio/bench/internal/whole"
)

// A contest is a row of the table of whole jobs. It takes a line for each contender.
type contest struct {
	name  string
	build func(*env) (*field, error)
}

// A field is those who take part in a contest.
type field struct {
	contenders []whole.Contender // ours first
	speedups   []float64         // the target against each; 0 only reports the ratio
	identical  bool              // whether all must reach the very same model
	notes      []string
	close      bool // whether the ratio is within the noise of its target, and so takes more rounds
}

func (f *field) add(c whole.Contender, speedup float64) {
	f.contenders, f.speedups = append(f.contenders, c), append(f.speedups, speedup)
}

func (c contest) run(ctx context.Context, e *env, rounds int) (*field, []whole.Result, error) {
	f, err := c.build(e)
	if err != nil {
		return nil, nil, err
	}
	if f.close && rounds > 1 {
		rounds *= 3
		f.notes = append(f.notes, fmt.Sprintf("each ran %d times", rounds))
	}
	results, err := whole.Race(ctx, f.contenders, rounds)
	for i, r := range results {
		if f.identical && r.Loss != results[0].Loss {
			return nil, nil, fmt.Errorf("%s disagrees: its test loss is %v, and ours %v", f.contenders[i].Name, r.Loss, results[0].Loss)
		}
	}
	return f, results, err
}

// reportContests runs the contests and prints each as it finishes.
func reportContests(ctx context.Context, w io.Writer, e *env, chosen []contest, p pace) error {
	start, rounds := time.Now(), p.count(3)
	t := &table{w: w}
	t.machine()
	t.print(fmt.Sprintf("- Each job is a command on one thread, unless its row says otherwise. Contenders take turns, and a line "+
		"is the run with the median wall time of %d. Ratios are of wall times.\n", rounds))
	t.print("- Training is by the contender's own clock. Reading is the rest of the wall time, so it includes starting, scoring and writing.\n")
	t.open(p, "Job", "Contender", "Wall", "CPU", "Reading", "Training", "Peak memory", "Passes", "Test accuracy", "Ratio", "Target", "Met")
	var failures error
	for _, c := range chosen {
		f, results, err := c.run(ctx, e, rounds)
		switch {
		case ctx.Err() != nil:
			return errors.New("interrupted")
		case err != nil:
			failures = errors.Join(failures, t.absence(c.name, err))
		default:
			t.standings(c.name, f, results)
		}
	}
	t.footer(time.Since(start))
	return errors.Join(failures, t.err)
}

func (t *table) standings(name string, f *field, results []whole.Result) {
	var notes []string
	for i, r := range results {
		c := f.contenders[i]
		cells := append([]string{name, c.Name}, figures(r)...)
		if i > 0 {
			cells = append(cells, t.comparison(results[0], r, f.speedups[i])...)
		}
		t.line(cells...)
		if c.Slow {
			notes = append(notes, c.Name+" ran once")
		}
		if r.Kernel != "" {
			notes = append(notes, c.Name+" ran on its "+r.Kernel+" kernels")
		}
		if r.Note != "" {
			notes = append(notes, c.Name+" "+r.Note)
		}
	}
	t.note(name, append(notes, f.notes...))
}

// figures returns the cells from Wall to Test accuracy.
func figures(r whole.Result) []string {
	reading, training, peak, passes := "–", "–", "–", "–"
	if r.Training > 0 {
		reading, training = formatSeconds(r.Wall.Seconds()-r.Training), formatSeconds(r.Training)
	}
	if r.Peak > 0 {
		peak = fmt.Sprintf("%.0f MB", float64(r.Peak)/1e6)
	}
	if r.Passes > 0 {
		passes = strconv.Itoa(r.Passes)
	}
	return []string{formatSeconds(r.Wall.Seconds()), formatSeconds(r.CPU.Seconds()), reading, training, peak, passes, fmt.Sprintf("%.2f%%", 100*r.Accuracy)}
}

// comparison returns the cells from Ratio to Met, for the time and then the accuracy.
func (t *table) comparison(our, their whole.Result, speedup float64) []string {
	ratio := their.Wall.Seconds() / our.Wall.Seconds()
	gain := our.Accuracy - their.Accuracy
	measured := fmt.Sprintf("%.2f×; %+.3f points", ratio, 100*gain)
	const rounding = 1e-12 // far less than one test row
	goal, fast := "none", "–"
	if speedup > 0 {
		goal, fast = fmt.Sprintf("≥ %g×", speedup), t.outcome(ratio >= speedup)
	}
	return []string{measured, goal + "; accuracy no lower", fast + "; " + t.outcome(gain > -rounding)}
}
