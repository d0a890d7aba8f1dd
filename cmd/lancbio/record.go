package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"

	"github.com/lancbio/lancbio/cmd/internal/report"
	"github.com/lancbio/lancbio/cmd/internal/study"
	"github.com/lancbio/lancbio/internal/experiment"
)

// runResult is the printed form of an [experiment.Record]. Scripts rely on its keys.
type runResult struct {
	Task          string  `json:"task"`
	Solver        string  `json:"solver"`
	Method        string  `json:"method,omitempty"`
	Preset        string  `json:"preset"`
	Seed          uint64  `json:"seed"`
	Status        string  `json:"status"`
	Reason        string  `json:"reason,omitempty"`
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
	Stationarity  *number `json:"stationarity,omitempty"`
	LowerGap      *number `json:"lower_gap,omitempty"`
	Batch         int     `json:"batch,omitempty"`
	Dim           int     `json:"dim,omitempty"`
	Error         string  `json:"error,omitempty"`

	swept []study.Choice
}

// MarshalJSON implements [json.Marshaler], adding a key for each swept setting.
func (r runResult) MarshalJSON() ([]byte, error) {
	type fields runResult // without this method
	text, err := json.Marshal(fields(r))
	if err != nil {
		return nil, err
	}
	for _, c := range r.swept {
		text = fmt.Appendf(text[:len(text)-1], ",%q:%s}", strings.ReplaceAll(c.Flag, "-", "_"), c.Value)
	}
	return text, nil
}

func newRunResult(v *study.Variant, rec experiment.Record) runResult {
	r := runResult{
		Task:          rec.Task.String(),
		Solver:        cmp.Or(rec.Solver, v.Preset().Solver()),
		Preset:        string(v.Preset()),
		Seed:          rec.Seed,
		Status:        rec.Status.String(),
		Reason:        rec.Reason.String(),
		Iterations:    rec.Stats.Iterations,
		Seconds:       number(rec.Stats.Elapsed.Seconds()),
		Passes:        rec.Passes,
		HVPs:          rec.Stats.HVPs,
		Upper:         number(rec.Measured.Upper),
		Residual:      number(rec.Measured.Residual),
		Hypergradient: number(rec.Measured.Hypergradient),
		Kernel:        rec.Kernel,
		Features:      rec.Features,
		Batch:         v.Options.Batch,
		Dim:           v.Dim,
		swept:         v.Swept,
	}
	if v.Preset() == study.Paper { // the other solvers run none of the methods
		r.Method = rec.Method.String()
	}
	if rec.Err != nil {
		r.Error = rec.Err.Error()
	}
	if rec.LowerGap != nil {
		r.Stationarity, r.LowerGap = new(number(rec.Measured.Stationarity)), new(number(*rec.LowerGap))
	}
	if rec.Test != nil {
		r.TestLoss, r.TestAccuracy = new(number(rec.Test.Loss)), new(number(rec.Test.Accuracy))
	}
	return r
}

func (r runResult) rows() []row {
	algorithm := row{"method", r.Method}
	switch study.Preset(r.Preset) {
	case study.Adaptive:
		algorithm = row{"solver", r.Solver + " (" + study.SingleLoop + ")"}
	case study.Auto:
		algorithm = row{"solver", r.Solver + " (" + study.QuasiNewton + ")"}
	}
	status := r.Status
	if r.Reason != "" {
		status += " (" + r.Reason + ")"
	}
	rows := []row{
		{"task", r.Task},
		algorithm,
		{"preset", r.Preset},
		{"seed", strconv.FormatUint(r.Seed, 10)},
		{"kernel", r.Kernel},
		{"status", status},
		{"iterations", strconv.Itoa(r.Iterations)},
		{"solving time", fmt.Sprintf("%.3f s", r.Seconds)},
		{"Hessian-vector products", strconv.Itoa(r.HVPs)},
		{"upper objective", fmt.Sprintf("%.10g", r.Upper)},
		{"residual |Av - b|", report.FormatNumber("%.3g", float64(r.Residual))},
		{"hyper-gradient norm", report.FormatNumber("%.3g", float64(r.Hypergradient))},
	}
	if r.LowerGap != nil {
		rows = append(rows,
			row{"|A(Av - b)|", report.FormatNumber("%.3g", float64(*r.Stationarity))},
			row{"lower gap g - min g", report.FormatNumber("%.3g", float64(*r.LowerGap))},
		)
	}
	if r.Batch > 0 {
		rows = append(rows, row{"batch", strconv.Itoa(r.Batch)})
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
