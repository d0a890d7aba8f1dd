package study

import (
	"errors"
	"fmt"
	"slices"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/experiment"
)

// A Setting is a flag that replaces one of the preset's values, by several in a sweep.
type Setting struct {
	Flag string
	// Used reports whether a method reads the setting.
	Used     func(bilevel.Uses) bool
	Adaptive bool     // whether the Adaptive preset reads it
	Choices  []Choice // none unless the flag is given
}

// A Choice is one value of a setting. Labels show it as Symbol=Value.
type Choice struct {
	Flag, Symbol, Value string
	Apply               func(*bilevel.Options)
}

// A Variant is a method with one value for each setting: a row of the table.
type Variant struct {
	Options bilevel.Options
	Swept   []Choice // its values of the settings that have several
	Dim     int      // 0 unless there are several dimensions
	runs    []experiment.Record
}

// Preset returns the preset that the variant starts from. It is Paper for a method
// that the others do not apply to, whatever the plan says.
func (v *Variant) Preset() Preset {
	switch {
	case v.Options.Adaptive:
		return Adaptive
	case experiment.ChoosesSteps(v.Options):
		return Auto
	}
	return Paper
}

// label returns a name such as "lancbio m=50". The method runs only under Paper,
// so elsewhere it appears only to keep two such rows apart.
func (v *Variant) label() string {
	method, preset := v.Options.Method, v.Preset()
	switch {
	case preset == Paper:
		return method.String() + v.settings()
	case method == bilevel.LancBiO:
		return preset.Solver() + v.settings()
	}
	return fmt.Sprintf("%s (--method %v)%s", preset.Solver(), method, v.settings())
}

// settings names the swept values, as in " m=50".
func (v *Variant) settings() (text string) {
	for _, c := range v.Swept {
		text += " " + c.Symbol + "=" + c.Value
	}
	return text
}

// runName tells one run from all others of the command, in a message.
func (v *Variant) runName(seed uint64) string { return v.label() + v.instance(seed) }

// instance names the problem of one run, as in " d=10 seed=1".
func (v *Variant) instance(seed uint64) string {
	if v.Dim > 0 {
		return fmt.Sprintf(" d=%d seed=%d", v.Dim, seed)
	}
	return fmt.Sprintf(" seed=%d", seed)
}

// sweep returns every combination of the values given for the settings that o's method uses.
func (p *Plan) sweep(o bilevel.Options) []*Variant {
	variants := []*Variant{{Options: o}}
	for _, s := range p.Settings {
		if len(s.Choices) == 0 || !s.Used(o.Method.Uses()) {
			continue
		}
		var next []*Variant
		for _, v := range variants {
			for _, c := range s.Choices {
				w := &Variant{Options: v.Options, Swept: slices.Clone(v.Swept)}
				c.Apply(&w.Options)
				if len(s.Choices) > 1 {
					w.Swept = append(w.Swept, c)
				}
				next = append(next, w)
			}
		}
		variants = next
	}
	return variants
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
