package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/experiment"
)

// A setting is a flag that replaces one of the preset's values, by several in a sweep.
type setting struct {
	flag    string
	used    func(bilevel.Uses) bool
	choices []choice // none unless the flag is given
}

// A choice is one value of a setting.
type choice struct {
	flag, symbol, value string
	apply               func(*bilevel.Options)
}

// declareSetting adds a flag for a field of the options. Labels call it symbol,
// or by the flag's name if that is empty.
func declareSetting[T int | float64](r *runRequest, synopsis, symbol, usage string, parse func(string) (T, error),
	used func(bilevel.Uses) bool, field func(*bilevel.Options) *T,
) {
	name, _, _ := strings.Cut(synopsis, " ")
	if symbol == "" {
		symbol = name
	}
	s := &setting{flag: name, used: used}
	r.settings = append(r.settings, s)
	r.flags.declare(synopsis, usage, func(text string) error {
		values, err := parseList(text, parse)
		s.choices = nil
		for _, v := range values {
			s.choices = append(s.choices, choice{name, symbol, fmt.Sprint(v), func(o *bilevel.Options) { *field(o) = v }})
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

// A variant is a method with one value for each setting: a row of the table.
type variant struct {
	options bilevel.Options
	swept   []choice // its values of the settings that have several
	dim     int      // 0 unless there are several dimensions
	runs    []experiment.Record
}

// label returns a name such as "lancbio m=50".
func (v *variant) label() string {
	label := v.options.Method.String()
	if v.preset() == presetAuto {
		label += " " + presetAuto
	}
	for _, c := range v.swept {
		label += " " + c.symbol + "=" + c.value
	}
	return label
}

// runName tells one run from all others of the command, in a message.
func (v *variant) runName(seed uint64) string {
	name := v.label()
	if v.dim > 0 {
		name += fmt.Sprintf(" d=%d", v.dim)
	}
	return fmt.Sprintf("%s seed=%d", name, seed)
}

// sweep returns every combination of the values given for the settings that o's method uses.
func (r *runRequest) sweep(o bilevel.Options) []*variant {
	variants := []*variant{{options: o}}
	for _, s := range r.settings {
		if len(s.choices) == 0 || !s.used(o.Method.Uses()) {
			continue
		}
		var next []*variant
		for _, v := range variants {
			for _, c := range s.choices {
				w := &variant{options: v.options, swept: slices.Clone(v.swept)}
				c.apply(&w.options)
				if len(s.choices) > 1 {
					w.swept = append(w.swept, c)
				}
				next = append(next, w)
			}
		}
		variants = next
	}
	return variants
}

// unused returns the flags that were given although no chosen method reads them.
func (r *runRequest) unused() (names []string) {
	for _, s := range r.settings {
		if len(s.choices) > 0 && !slices.ContainsFunc(r.methods, func(m bilevel.Method) bool { return s.used(m.Uses()) }) {
			names = append(names, s.flag)
		}
	}
	return names
}

// checkSubspace restates the solver's rules between settings in terms of the flags.
func checkSubspace(s bilevel.Subspace) error {
	switch {
	case (s.Start == 0) != (s.GrowEvery == 0):
		return errors.New("--subspace-start and --subspace-grow need each other")
	case s.Start > s.Dim:
		return fmt.Errorf("--subspace-start %d is above --subspace %d", s.Start, s.Dim)
	}
	return nil
}

func (v *variant) preset() string {
	if experiment.IsAuto(v.options) {
		return presetAuto
	}
	return presetPaper
}
