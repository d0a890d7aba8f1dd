package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/lancbio/lancbio/cmd/internal/job"
	"github.com/lancbio/lancbio/cmd/internal/study"
)

// learnResult is the JSON form of a [job.Result]. Scripts rely on its keys.
type learnResult struct {
	Task          string      `json:"task"`
	Solver        string      `json:"solver"`
	Seed          uint64      `json:"seed"`
	Status        string      `json:"status"`
	Iterations    int         `json:"iterations"`
	Seconds       number      `json:"seconds"`
	Passes        int64       `json:"passes"`
	HVPs          int         `json:"hvps"`
	Upper         number      `json:"upper"`
	Residual      number      `json:"residual"`
	Hypergradient number      `json:"hypergradient"`
	Kernel        string      `json:"kernel"`
	Features      int         `json:"features"`
	TestLoss      *number     `json:"test_loss,omitempty"`
	TestAccuracy  *number     `json:"test_accuracy,omitempty"`
	Commonest     number      `json:"commonest_accuracy"`
	Rows          int         `json:"rows"`
	Flagged       *int        `json:"flagged,omitempty"`
	NoiseEstimate *number     `json:"noise_estimate,omitempty"`
	NoiseLow      *number     `json:"noise_low,omitempty"`
	NoiseHigh     *number     `json:"noise_high,omitempty"`
	NoiseUnclear  *bool       `json:"noise_unclear,omitempty"`
	Review        *review     `json:"review,omitempty"`
	Leaks         []string    `json:"leaking_columns,omitempty"`
	AddedFeatures int         `json:"added_features"`
	Chosen        string      `json:"chosen"`
	Candidates    []candidate `json:"candidates"`
}

type review struct {
	Checked   int     `json:"checked"`
	Corrected int     `json:"corrected"`
	Next      int     `json:"next"`
	Expected  float64 `json:"expected"`
	Worth     bool    `json:"worth_more"`
}

type candidate struct {
	Name     string `json:"name"`
	Accuracy number `json:"accuracy"`
	Loss     number `json:"loss"`
}

func (t *training) describe(r *job.Result) learnResult {
	steps, landmarks := r.Model.Expansions()
	l := learnResult{
		Task:          r.Task,
		Solver:        study.Auto.Solver(), // package classify runs no other
		Seed:          t.options.Seed,
		Status:        "finished",
		Iterations:    r.Stats.Iterations,
		Seconds:       number(r.Elapsed.Seconds()),
		Passes:        int64(r.Passes),
		HVPs:          r.Stats.HVPs,
		Upper:         number(r.Final.Upper),
		Residual:      number(r.Final.Residual),
		Hypergradient: number(r.Final.Hypergradient),
		Kernel:        t.device.kernel(),
		Features:      r.Model.Features(),
		AddedFeatures: steps + landmarks,
		Rows:          r.Rows(),
		Commonest:     number(r.Commonest()),
		Chosen:        r.Candidates[r.Chosen].Name,
	}
	for _, c := range r.Candidates {
		l.Candidates = append(l.Candidates, candidate{c.Name, number(c.Accuracy), number(c.Loss)})
	}
	if r.Verdicts != nil {
		l.Flagged, l.NoiseUnclear = new(r.Flagged()), new(r.Noise.Unclear)
		l.NoiseEstimate, l.NoiseLow, l.NoiseHigh = new(number(r.Noise.Share)), new(number(r.Noise.Low)), new(number(r.Noise.High))
	}
	l.Review, l.Leaks = (*review)(r.Review()), r.Leaks()
	if r.Test != nil {
		l.TestLoss, l.TestAccuracy = new(number(r.Test.Loss)), new(number(r.Test.Accuracy))
	}
	return l
}

// suspectsPrinted leaves room for the comparison on the same screen.
const suspectsPrinted = 5

// printFindings prints a result for people, with the true labels if they are known.
func printFindings(w io.Writer, r *job.Result, truth []string) error {
	var b strings.Builder
	b.WriteString(r.Headline() + "\n\n")
	for _, caveat := range r.Caveats() {
		b.WriteString(caveat + "\n\n")
	}
	if rows := r.Ranked(); len(rows) > 0 {
		rows = rows[:min(len(rows), suspectsPrinted)]
		t := r.Suspects(rows)
		if truth != nil {
			t.Header = append(t.Header, "truth")
			for k, i := range rows {
				t.Rows[k] = append(t.Rows[k], truth[i])
			}
		}
		b.WriteString("The most suspect rows, counted from 0:\n")
		if err := printTable(&b, t); err != nil {
			return err
		}
		b.WriteByte('\n')
	}
	comparison := r.Comparison()
	if err := printTable(&b, comparison.Table); err != nil {
		return err
	}
	_, err := fmt.Fprintf(w, "%s\n%s\n", b.String(), comparison.Text)
	return err
}
