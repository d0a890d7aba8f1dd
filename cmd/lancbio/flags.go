package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/lancbio/lancbio/cluster"
)

// flags adds to the standard package: flags on either side of the arguments,
// values checked as they are read, and help in groups.
type flags struct {
	set   *flag.FlagSet
	lines []string // the help, in the order of declaration
	bad   error    // why a value was refused

	world *cluster.World // the job that the command is part of
	// signature lists the given flags on which its ranks must agree. Paths and
	// hardware may differ between machines; the data itself is compared later.
	signature string
}

func newFlags() *flags {
	set := flag.NewFlagSet("lancbio", flag.ContinueOnError)
	set.SetOutput(io.Discard)
	return &flags{set: set}
}

// group starts a section of the help.
func (f *flags) group(title string) { f.lines = append(f.lines, "", title+":") }

func (f *flags) describe(synopsis, usage string) {
	f.lines = append(f.lines, fmt.Sprintf("  --%-23s %s", synopsis, usage))
}

func (f *flags) help() string { return strings.Join(f.lines, "\n") + "\n" }

// toggle declares a flag without a value.
func (f *flags) toggle(dst *bool, name, usage string) {
	f.describe(name, usage)
	f.set.BoolVar(dst, name, *dst, usage)
}

// declare adds a flag with a value. The synopsis is its name and a placeholder,
// as in "iters K". read is called only if the flag is given.
func (f *flags) declare(synopsis, usage string, read func(string) error) {
	f.describe(synopsis, usage)
	name, placeholder, _ := strings.Cut(synopsis, " ")
	f.set.Func(name, usage, func(s string) error {
		if err := read(s); err != nil {
			f.bad = fmt.Errorf("--%s %q: %w", name, s, err)
		}
		if slices.Contains([]string{"FILE", "PATH", "DIR"}, placeholder) {
			f.signature += " --" + synopsis
		} else if name != "workers" && name != "device" {
			f.signature += " --" + name + " " + s
		}
		return f.bad
	})
}

// option declares a flag with one value.
func option[T value](f *flags, synopsis, usage string, parse func(string) (T, error), store func(T)) {
	f.declare(synopsis, usage, func(s string) error {
		v, err := parse(s)
		if err == nil {
			store(v)
		}
		return err
	})
}

// parseList reads distinct values separated by commas.
func parseList[T value](s string, parse func(string) (T, error)) ([]T, error) {
	var list []T
	for item := range strings.SplitSeq(s, ",") {
		v, err := parse(strings.TrimSpace(item))
		if err != nil {
			return nil, err
		}
		if slices.Contains(list, v) {
			return nil, fmt.Errorf("%v is listed twice", v)
		}
		list = append(list, v)
	}
	return list, nil
}

// A value is what a flag can hold.
type value interface {
	~int | ~int64 | ~uint64 | ~float64 | ~string | ~bool
}

// into returns a store for option that assigns to *dst.
func into[T value](dst *T) func(T) { return func(v T) { *dst = v } }

// given reports whether the command line has the named flag.
func (f *flags) given(name string) (found bool) {
	f.set.Visit(func(fl *flag.Flag) { found = found || fl.Name == name })
	return found
}

// parse reads the flags and returns the other arguments. Everything after "--" is an argument.
func (f *flags) parse(args []string) ([]string, error) {
	var positional []string
	for len(args) > 0 {
		if err := f.set.Parse(args); err != nil {
			return nil, f.explain(err)
		}
		rest := f.set.Args()
		if used := len(args) - len(rest); len(rest) == 0 || used > 0 && args[used-1] == "--" {
			return append(positional, rest...), nil
		}
		positional, args = append(positional, rest[0]), rest[1:]
	}
	return positional, nil
}

// explain restates an error of package flag with the two dashes that the help uses.
func (f *flags) explain(err error) error {
	if f.bad != nil {
		return f.bad
	}
	if name, ok := strings.CutPrefix(err.Error(), "flag provided but not defined: -"); ok {
		return fmt.Errorf("unknown flag --%s", name)
	}
	if name, ok := strings.CutPrefix(err.Error(), "flag needs an argument: -"); ok {
		return fmt.Errorf("--%s needs a value", name)
	}
	return err
}

// whole returns a parser of the integers from lo to hi.
func whole(lo, hi int) func(string) (int, error) {
	return func(s string) (int, error) {
		n, err := strconv.Atoi(s)
		if err != nil || n < lo || n > hi {
			return 0, fmt.Errorf("want a whole number from %d to %d", lo, hi)
		}
		return n, nil
	}
}

// between returns a parser of the numbers from lo to hi, which its error calls want.
func between(lo, hi float64, want string) func(string) (float64, error) {
	return func(s string) (float64, error) {
		v, err := strconv.ParseFloat(s, 64)
		if err == nil && v >= lo && v <= hi {
			return v, nil
		}
		return 0, errors.New("want " + want)
	}
}

var (
	count       = whole(1, math.MaxInt32)
	finite      = between(-math.MaxFloat64, math.MaxFloat64, "a finite number")
	positive    = between(math.SmallestNonzeroFloat64, math.MaxFloat64, "a finite number above 0")
	nonNegative = between(0, math.MaxFloat64, "a finite number, 0 or more")
	fraction    = between(0, 1, "a number from 0 to 1")
)

func parseDuration(s string) (time.Duration, error) {
	d, err := time.ParseDuration(s)
	if err != nil || d <= 0 {
		return 0, errors.New("want a time above 0 with its unit, such as 40s or 2m")
	}
	return d, nil
}

func parseSeed(s string) (uint64, error) {
	seed, err := strconv.ParseUint(s, 10, 64)
	if err != nil {
		return 0, errors.New("want a whole number from 0 to 2^64-1")
	}
	return seed, nil
}

func parsePath(s string) (string, error) {
	if s == "" {
		return "", errors.New("want a path")
	}
	return s, nil
}

// parsePrecision reports whether s asks for float32.
func parsePrecision(s string) (bool, error) {
	if s != "32" && s != "64" {
		return false, errors.New("want 64 or 32")
	}
	return s == "32", nil
}
