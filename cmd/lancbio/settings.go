package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/cmd/internal/study"
)

// declareSetting adds a flag for a field of the options. Labels call it symbol,
// or by the flag's name if that is empty.
func declareSetting[T int | float64](r *runRequest, synopsis, symbol, usage string, parse func(string) (T, error),
	used func(bilevel.Uses) bool, field func(*bilevel.Options) *T,
) {
	name, _, _ := strings.Cut(synopsis, " ")
	if symbol == "" {
		symbol = name
	}
	s := &study.Setting{Flag: name, Used: used, Adaptive: name == "inner-iters" || name == "subspace"}
	r.Settings = append(r.Settings, s)
	r.flags.declare(synopsis, usage, func(text string) error {
		values, err := parseList(text, parse)
		s.Choices = nil
		for _, v := range values {
			s.Choices = append(s.Choices, study.Choice{
				Flag: name, Symbol: symbol, Value: fmt.Sprint(v),
				Apply: func(o *bilevel.Options) { *field(o) = v },
			})
		}
		return err
	})
}

func (r *runRequest) declareSettings() {
	type options = *bilevel.Options
	always := func(bilevel.Uses) bool { return true }
	schedule := func(level, usage string, of func(options) *bilevel.Schedule) {
		declareSetting(r, level+"-step STEP", "", usage, positive, always, func(o options) *float64 { return &of(o).Step })
		declareSetting(r, level+"-decay DECAY", "", "how fast it shrinks", nonNegative, always, func(o options) *float64 { return &of(o).Decay })
		declareSetting(r, level+"-min MIN", "", "where it stops shrinking", nonNegative, always, func(o options) *float64 { return &of(o).Min })
	}
	schedule("outer", "the step on x (lambda)", func(o options) *bilevel.Schedule { return &o.Outer })
	schedule("inner", "the step on y (theta)", func(o options) *bilevel.Schedule { return &o.Inner })
	declareSetting(r, "inner-iters T", "T", "steps on y in each outer iteration", count,
		func(u bilevel.Uses) bool { return u.InnerIters }, func(o options) *int { return &o.InnerIters })
	declareSetting(r, "linear-step STEP", "eta", "the step on v (eta)", positive,
		func(u bilevel.Uses) bool { return u.LinearStep }, func(o options) *float64 { return &o.Linear.Step })
	declareSetting(r, "linear-iters I", "I", "steps on v in each outer iteration", count,
		func(u bilevel.Uses) bool { return u.LinearIters }, func(o options) *int { return &o.Linear.Iters })

	krylov := func(u bilevel.Uses) bool { return u.Subspace }
	declareSetting(r, "subspace M", "m", "the Krylov subspace's largest dimension", count, krylov, func(o options) *int { return &o.Subspace.Dim })
	declareSetting(r, "subspace-start M", "", "its dimension at first", count, krylov, func(o options) *int { return &o.Subspace.Start })
	declareSetting(r, "subspace-grow K", "", "iterations after which it grows by a tenth", count, krylov, func(o options) *int { return &o.Subspace.GrowEvery })
	declareSetting(r, "hold M0", "m0", "steps at the start of each epoch in which x stands still", whole(0, maxDim), krylov, func(o options) *int { return &o.Subspace.Hold })
}

func (r *runRequest) declareSaving() {
	f, s := r.flags, &r.Saving
	f.group("Checkpoints")
	option(f, "checkpoint FILE", "save the state regularly, and at the end of each run", parsePath, into(&s.Path))
	option(f, "checkpoint-every TIME", fmt.Sprintf("solving time between saves (default %v)", study.DefaultInterval), parseDuration, into(&s.Interval))
	f.describe("resume[=FILE]", "continue from the checkpoint; --iters and --time are totals")
	f.set.BoolFunc("resume", "", func(value string) error {
		if s.Resume, s.Source = value != "false", ""; s.Resume && value != "true" {
			s.Source = value
		}
		f.signature += fmt.Sprintf(" --resume=%t", s.Resume)
		if value == "" {
			f.bad = errors.New("--resume= needs a file")
		}
		return f.bad
	})
}
