package main

import (
	"fmt"
	"strconv"

	"github.com/lancbio/lancbio/internal/experiment"
)

// runResult is the printed form of an [experiment.Record]. Scripts rely on its keys.
type runResult struct {
	Task          string  `json:"task"`
	Method        string  `json:"method"`
	Seed          uint64  `json:"seed"`
	Status        string  `json:"status"`
	Iterations    int     `json:"iterations"`
	Seconds       number  `json:"seconds"`
	Passes        int     `json:"passes"`
	HVPs          int     `json:"hvps"`
	Upper         number  `json:"upper"`
	Residual      number  `json:"residual"`
	Hypergradient number  `json:"hypergradient"`
	Kernel        string  `json:"kernel"`
	Features      int     `json:"features,omitempty"`
	TestLoss      *number `json:"test_loss,omitempty"`
	TestAccuracy  *number `json:"test_accuracy,omitempty"`
}

func newRunResult(rec experiment.Record) runResult {
	r := runResult{
		Task:          rec.Task.String(),
		Method:        rec.Method.String(),
		Seed:          rec.Seed,
		Status:        rec.Status.String(),
		Iterations:    rec.Stats.Iterations,
		Seconds:       number(rec.Stats.Elapsed.Seconds()),
		Passes:        rec.Passes,
		HVPs:          rec.Stats.HVPs,
		Upper:         number(rec.Final.Upper),
		Residual:      number(rec.Final.Residual),
		Hypergradient: number(rec.Final.Hypergradient),
		Kernel:        rec.Kernel,
		Features:      rec.Features,
	}
	if rec.Test != nil {
		r.TestLoss, r.TestAccuracy = new(number(rec.Test.Loss)), new(number(rec.Test.Accuracy))
	}
	return r
}

func (r runResult) rows() []row {
	rows := []row{
		{"task", r.Task},
		{"method", r.Method},
		{"seed", strconv.FormatUint(r.Seed, 10)},
		{"kernel", r.Kernel},
		{"status", r.Status},
		{"iterations", strconv.Itoa(r.Iterations)},
		{"solving time", fmt.Sprintf("%.3f s", r.Seconds)},
		{"Hessian-vector products", strconv.Itoa(r.HVPs)},
		{"upper objective", fmt.Sprintf("%.6g", r.Upper)},
		{"residual |Av - b|", fmt.Sprintf("%.3g", r.Residual)},
		{"hyper-gradient norm", fmt.Sprintf("%.3g", r.Hypergradient)},
	}
	if r.TestLoss == nil {
		return rows
	}
	return append(rows,
		row{"data passes", strconv.Itoa(r.Passes)},
		row{"features", strconv.Itoa(r.Features)},
		row{"test loss", fmt.Sprintf("%.4f", *r.TestLoss)},
		row{"test accuracy", fmt.Sprintf("%.2f%%", 100**r.TestAccuracy)},
	)
}
