// Package study carries out "lancbio run": it expands a [Plan] into the variants of
// each method, runs them as a [Series] that can be interrupted and resumed, and
// sums them up in tables, traces and charts.
//
// Its errors speak of the command's flags.
package study

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/experiment"
)

// A Preset selects a solver together with its settings.
type Preset string

// The presets, by their names on the command line.
const (
	Auto     Preset = "auto"
	Adaptive Preset = "adaptive"
	Paper    Preset = "paper"
)

// Solver names the solver that the preset runs.
func (p Preset) Solver() string {
	if p == Auto {
		return "quasi-newton"
	}
	return string(p)
}

// QuasiNewton describes the solver of the Auto preset to people.
const QuasiNewton = "L-BFGS on x, Newton on y"

// SingleLoop describes the solver of the Adaptive preset to people.
const SingleLoop = "LancBiO's single loop"

// A Plan says which runs to make: each variant of each method, on each seed, at each dimension.
type Plan struct {
	Setup   experiment.Setup // without its Dim
	Dims    []int            // at least one, also for a task that has no dimension
	Methods []bilevel.Method
	// MethodsGiven says that Methods is the user's choice, and not the default.
	MethodsGiven bool
	Preset       Preset
	Seed         uint64 // the first
	Seeds        int
	Batch        int // 0 leaves the size to the preset
	Stop         bilevel.Stop
	// The preset depends on the task, the data and the method, so changes to it wait here.
	Settings []*Setting
	Saving   Saving
	Out      string // the folder for the traces, if any
}

// A PlanError is a fault of the plan, as opposed to one of the data.
type PlanError struct{ error }

// Writes reports whether this process writes the traces and the report.
func (p *Plan) Writes() bool { return p.Out != "" && p.Setup.World.Rank() == 0 }

// hasAuto reports whether the Auto and Adaptive presets apply under a method's name.
func hasAuto(m bilevel.Method) bool { return m.Uses().Subspace }

// ChoosePreset takes auto unless something asked for is the paper's alone, so
// that a comparison of methods is like for like by default.
func (p *Plan) ChoosePreset() error {
	paperOnly := ""
	for _, s := range p.Settings {
		if len(s.Choices) > 0 {
			if p.Preset == Adaptive && !s.Adaptive {
				return fmt.Errorf("--%s needs --preset paper: adaptive chooses its own steps", s.Flag)
			}
			paperOnly = s.Flag
		}
	}
	if p.Setup.MiniBatch {
		paperOnly = "batch"
	}
	switch others := slices.ContainsFunc(p.Methods, func(m bilevel.Method) bool { return !hasAuto(m) }); {
	case p.Preset == Auto && p.Setup.MiniBatch:
		return errors.New("--batch needs --preset paper or adaptive: auto works on all rows")
	case p.Preset == Auto && paperOnly != "":
		return fmt.Errorf("--%s needs --preset paper: auto chooses its own steps", paperOnly)
	case p.Preset == "" && (others || paperOnly != ""):
		p.Preset = Paper
	case p.Preset == "":
		p.Preset = Auto
	}
	return nil
}

// unread returns a note on each flag that was given although the solvers do not read it.
func (p *Plan) unread() (notes []string) {
	for _, s := range p.Settings {
		if len(s.Choices) > 0 && !slices.ContainsFunc(p.Methods, func(m bilevel.Method) bool { return s.Used(m.Uses()) }) {
			notes = append(notes, "--"+s.Flag+" has no effect: no chosen method uses it")
		}
	}
	if p.Preset == Paper || !p.MethodsGiven {
		return notes
	}
	var replaced, kept []string
	for _, m := range p.Methods {
		if hasAuto(m) {
			replaced = append(replaced, m.String())
		} else {
			kept = append(kept, m.String())
		}
	}
	if replaced != nil {
		name := "quasi-Newton"
		if p.Preset == Adaptive {
			name = Adaptive.Solver()
		}
		notes = append(notes, "--method "+strings.Join(replaced, ",")+" has no effect without --preset paper: the "+name+" solver runs in its place")
	}
	if kept != nil {
		notes = append(notes, "--preset "+string(p.Preset)+" has no effect on "+strings.Join(kept, ", ")+": the paper's settings apply")
	}
	return notes
}

// options returns the preset for a method under the requested limits and batch size.
func (p *Plan) options(e *experiment.Experiment, m bilevel.Method) bilevel.Options {
	o := e.Paper(m)
	switch {
	case p.Preset == Auto && hasAuto(m):
		o = e.Auto(m)
	case p.Preset == Adaptive && hasAuto(m):
		o = e.Adaptive(m)
	}
	iters := o.Stop.Iters
	if o.Stop = p.Stop; p.Stop.Iters == 0 && p.Stop.Time == 0 {
		o.Stop.Iters = iters
	}
	o.Batch = cmp.Or(p.Batch, o.Batch)
	return o
}
