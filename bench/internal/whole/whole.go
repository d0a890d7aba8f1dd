// Package whole runs jobs from input files to a scored model, as commands, and races them.
package whole

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/lancbio/lancbio/bench/internal/meter"
)

// A Result is one run of a job. The keys are those of lancbio's --json, and a field
// that a contender does not report is 0.
type Result struct {
	meter.Usage `json:"-"`
	Training    float64 `json:"seconds"`
	Iterations  int     `json:"iterations"`
	Passes      int     `json:"passes"`
	Upper       float64 `json:"upper"`
	Loss        float64 `json:"test_loss"`
	Accuracy    float64 `json:"test_accuracy"`
	Kernel      string  `json:"kernel"`
	Note        string  `json:"-"`
}

// A Contender is one way to do a job.
type Contender struct {
	Name string
	Slow bool // it runs in the first round only
	Run  func(context.Context) (Result, error)
}

// Command returns the contender whose command prints a [Result] in JSON.
func Command(name string, environ []string, command ...string) Contender {
	return Contender{Name: name, Run: func(ctx context.Context) (Result, error) {
		out, usage, err := meter.Run(ctx, environ, command...)
		if err != nil {
			return Result{}, err
		}
		r := Result{Usage: usage}
		if err := json.Unmarshal(out, &r); err != nil {
			return r, fmt.Errorf("reading its output: %w", err)
		}
		return r, nil
	}}
}

// Race lets the contenders take turns, and returns for each the run with the median
// wall time, so that its figures belong together.
func Race(ctx context.Context, contenders []Contender, rounds int) ([]Result, error) {
	runs := make([][]Result, len(contenders))
	for round := range rounds {
		for i, c := range contenders {
			if c.Slow && round > 0 {
				continue
			}
			r, err := c.Run(ctx)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", c.Name, err)
			}
			runs[i] = append(runs[i], r)
		}
	}
	medians := make([]Result, len(runs))
	for i, r := range runs {
		slices.SortFunc(r, func(a, b Result) int { return cmp.Compare(a.Wall, b.Wall) })
		medians[i] = r[len(r)/2]
	}
	return medians, nil
}
