package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/cmd/internal/study"
	"github.com/lancbio/lancbio/internal/atomicfile"
	"github.com/lancbio/lancbio/internal/experiment"
)

func (r *runRequest) execute(ctx context.Context, args []string, stdout, stderr io.Writer) (err error) {
	if err := r.chooseTask(args); err != nil {
		return usageError{err}
	}
	if _, err := os.Stat(filepath.Join(r.Out, modelFile)); err == nil && r.Writes() {
		if err := protectReport(r.Out, "clean or tune"); err != nil {
			return err
		}
	}
	if r.Setup.Device, err = r.device.open(); err != nil {
		return err
	}
	defer r.device.close(&err)
	r.Setup.Kernel = r.device.kernel()
	series, err := study.Load(&r.Plan)
	if errors.As(err, new(study.PlanError)) {
		return usageError{err}
	} else if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, series.Close()) }()
	releaseTables(r.Setup.World)

	tabulate := series.Total() > 1 && !r.asJSON
	hooks := study.Hooks{
		Note: func(text string) { note(stderr, text) },
		Progress: func(stop bilevel.Stop) (func(bilevel.Stats), func()) {
			bar := newProgress(stderr, stop)
			return bar.update, bar.clear
		},
		Finished: func(v *study.Variant, rec experiment.Record) error {
			if tabulate {
				return nil
			}
			return printResult(stdout, newRunResult(v, rec), r.asJSON)
		},
	}
	if r.log { // which shows the progress too, and would break up the bar
		hooks.Log, hooks.Progress = stderr, nil
	}
	err = series.Run(ctx, hooks)
	// Whatever ended the runs, those that were done are still shown.
	if series.Done() == 0 {
		return err
	}
	if tabulate {
		err = errors.Join(err, printSummary(stdout, series.Summary()))
	}
	if r.Writes() {
		i := currentInfo()
		page := series.Page(fmt.Sprintf("%s, %d cores, %s kernels, lancbio %s.", i.CPU, i.Cores, r.Setup.Kernel, i.Version))
		path := filepath.Join(r.Out, reportFile)
		saved, failure := atomicfile.Save(path, page.Write, nil)
		if err = errors.Join(err, failure); failure == nil {
			noteSaved(stderr, path, saved)
		}
	}
	return err
}
