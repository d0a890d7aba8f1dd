package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/lancbio/lancbio/cmd/internal/demo"
	"github.com/lancbio/lancbio/cmd/internal/job"
	"github.com/lancbio/lancbio/dataset"
)

var demoCommand = command{
	name:    "demo",
	summary: "Make up a table with wrong labels, and find them",
	details: "\nIt needs no files, and writes none without --out.\n",
	declare: func(f *flags) action {
		var t training
		t.declare(f, "write the made-up files, rows.csv, model.lancbio and report.html")
		return t.demo
	},
}

// demoResult adds to the keys of clean what only the known truth can tell.
type demoResult struct {
	learnResult
	Wrong     int `json:"wrong"`     // labels that are wrong
	Found     int `json:"found"`     // of those, the flagged
	Corrected int `json:"corrected"` // of those, the ones predicted rightly
}

func (t *training) demo(ctx context.Context, args []string, stdout, stderr io.Writer) (err error) {
	if err := checkArgs(args); err != nil {
		return err
	}
	out, err := t.claim(cleanTask.outputs, "")
	if err != nil {
		return err
	}
	if t.options.Device, err = t.device.open(); err != nil {
		return err
	}
	defer t.device.close(&err)
	data := demo.Generate(t.options.Seed)
	var tables job.Tables
	files := []struct {
		name    string
		content []byte
		table   **dataset.Table
	}{
		{"demo-noisy.csv", data.Noisy, &tables.Train},
		{"demo-trusted.csv", data.Trusted, &tables.Val},
		{"demo-test.csv", data.Test, &tables.Test},
	}
	for _, f := range files {
		if *f.table, err = dataset.ReadInputs(ctx, dataset.Options{}, dataset.Input{Name: f.name, Reader: bytes.NewReader(f.content)}); err != nil {
			return err
		}
	}
	j, err := job.New(tables, 0)
	if err != nil {
		return err
	}
	result, err := t.train(ctx, cleanTask, j, stderr)
	if result == nil {
		return err
	}
	if t.out != "" {
		var made []output
		for _, f := range files {
			made = append(made, output{f.name, contentOf(bytes.NewReader(f.content))})
		}
		if err := out.save(result, "lancbio demo", nil, t.options.Workers, stderr, made...); err != nil {
			return err
		}
	}
	d := demoResult{learnResult: t.describe(result)}
	d.tally(result, tables.Train.Labels(), data.Truth)
	if t.asJSON {
		return json.NewEncoder(stdout).Encode(d)
	}
	return d.print(stdout, result, data.Truth)
}

func (d *demoResult) tally(r *job.Result, given, truth []string) {
	classes := r.Model.Classes()
	for i, v := range r.Verdicts {
		if given[i] == truth[i] {
			continue
		}
		if d.Wrong++; v.Issue {
			if d.Found++; classes[v.Predicted] == truth[i] {
				d.Corrected++
			}
		}
	}
}

func (d *demoResult) print(w io.Writer, r *job.Result, truth []string) error {
	var b strings.Builder
	fmt.Fprintf(&b, "A made-up table describes %d pieces of fruit, and %d of its labels are wrong.\n", d.Rows, d.Wrong)
	fmt.Fprintf(&b, "lancbio is not told which. It gets %d other rows whose labels it can trust.\n\n", demo.TrustedRows)
	if err := printFindings(&b, r, truth); err != nil {
		return err
	}
	fmt.Fprintf(&b, "\nAgainst the truth: it found %d of the %d wrong labels, named the right fruit\nfor %d of them, and flagged %d good labels by mistake.\n",
		d.Found, d.Wrong, d.Corrected, *d.Flagged-d.Found)
	b.WriteString("\nSee the files and the report:  lancbio demo --out demo\nClean your own data:           lancbio clean noisy.csv --trusted checked.csv\n")
	_, err := io.WriteString(w, b.String())
	return err
}
