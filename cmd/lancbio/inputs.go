package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/dataset"
)

// An input is one of a command's data files, with the options that are its own.
type input struct {
	paths     []string // its parts, of which there is usually one
	prefix    string   // of its flags, as in --test-label-file
	labelFile string
	role      string
}

// standardInput is the path that stands for it.
const standardInput = "-"

func (in *input) setPath(path string) { in.paths = []string{path} }

// name is what notes and titles call the input.
func (in *input) name() string {
	if len(in.paths) > 1 {
		return fmt.Sprintf("%s and %d more", in.parts()[0].Name, len(in.paths)-1)
	}
	return in.parts()[0].Name
}

func (in *input) parts() (parts []dataset.Input) {
	for _, path := range in.paths {
		if path == standardInput {
			parts = append(parts, dataset.Input{Name: "standard input", Reader: os.Stdin})
		} else {
			parts = append(parts, dataset.Input{Name: path})
		}
	}
	return parts
}

// checkStandardInput reports a command line that would read it twice, or on several ranks.
func checkStandardInput(ranks int, inputs ...input) error {
	uses := 0
	for _, in := range inputs {
		for _, path := range in.paths {
			if path == standardInput {
				uses++
			}
		}
		if in.labelFile == standardInput {
			return usageError{fmt.Errorf("--%slabel-file cannot be standard input", in.prefix)}
		}
	}
	switch {
	case uses > 1:
		return usageError{errors.New("standard input, -, can be only one of the inputs")}
	case uses > 0 && ranks > 1:
		return usageError{errors.New("standard input, -, reaches only one rank; name a file that each can read")}
	}
	return nil
}

// declare adds the flags of an input, whose rows the help calls by name.
func (in *input) declare(f *flags, name string) {
	option(f, in.prefix+"label-file FILE", "labels of "+name+", if they are in a file of their own", parsePath, into(&in.labelFile))
	option(f, in.prefix+"role NAME", fmt.Sprintf("which of several sets in one folder or archive is %s (default %s)", name, in.role), parseText, into(&in.role))
}

// A reader reads inputs under the options that they share, and passes on what
// it had to assume.
type reader struct {
	options dataset.Options
	stderr  io.Writer
	notes   []string
	bar     *progress // of the input that is being read
}

// declare adds a flag for each field of [dataset.Options] that all inputs share.
func (r *reader) declare(f *flags) {
	o := &r.options
	list := func(synopsis, usage string, dst *[]string) {
		f.declare(synopsis, usage, func(s string) error {
			items, err := parseList(s, parseText)
			*dst = append(*dst, items...)
			return err
		})
	}
	f.group("Reading, detected unless given (a COLUMN is a name, or a number from 1)")
	option(f, "label COLUMN", "the column of labels", parseText, into(&o.Label))
	option(f, "group COLUMN", "rows with one value in this column are held out together", parseText, into(&o.Group))
	list("ignore COLUMN,…", "columns to leave out", &o.Ignore)
	list("numeric COLUMN,…", "columns to read as numbers, dates or times", &o.Numeric)
	list("categorical COLUMN,…", "columns to read as categories", &o.Categorical)
	list("text COLUMN,…", "columns to read as words", &o.Text)
	list("missing WORD,…", "the markers of a missing value, in place of NA, null, ? and the like", &o.Missing)
	option(f, "format NAME", "the format of a text file: csv, libsvm, jsonl, arff or fasttext", oneOf("csv", "libsvm", "jsonl", "arff", "fasttext"), into(&o.Format))
	option(f, "encoding NAME", "the code page of files that are not UTF-8, such as windows-1252 or shift_jis", parseText, into(&o.Encoding))
	option(f, "delimiter C", "one character, tab or space", parseText, into(&o.Delimiter))
	option(f, "decimal .|,", "the decimal mark", oneOf(".", ","), into(&o.Decimal))
	option(f, "date-order dmy|mdy|ymd", "how to read dates such as 01/02/2024, if their column does not show it", oneOf("dmy", "mdy", "ymd"), into(&o.DateOrder))
	f.toggle(&o.ExactLabels, "exact-labels", "make a class of each spelling of a label, such as a and A")
	f.toggle(&o.KeepOutliers, "keep-outliers", "leave outliers as they are, even if they flatten their column")
	option(f, "header yes|no", "whether the first row names the columns", oneOf("yes", "no"), into(&o.Header))
	option(f, "skip-lines N", "lines above the table", whole(0, math.MaxInt32), into(&o.SkipLines))
	f.toggle(&o.NoQuotes, "no-quotes", "read quotation marks as ordinary text")
	option(f, "max-memory SIZE", "refuse a job that needs more, such as 4GiB (default: what the process may use)", parseSize, into(&o.MaxMemory))
}

func parseText(s string) (string, error) {
	if s == "" {
		return "", errors.New("want a value that is not empty")
	}
	return s, nil
}

func oneOf(choices ...string) func(string) (string, error) {
	return func(s string) (string, error) {
		if !slices.Contains(choices, s) {
			return "", errors.New(`want "` + strings.Join(choices, `" or "`) + `"`)
		}
		return s, nil
	}
}

// start returns the options for an input. If no flag says where its labels are, they are
// first looked for in the column that held them in training, which need not be in the
// same place.
func (r *reader) start(in input, trainingLabel string) (dataset.Options, error) {
	o := r.options
	if o.UsualLabel, o.LabelFile, o.Role = trainingLabel, in.labelFile, in.role; o.LabelFile != "" {
		if in.prefix == "" && o.Label != "" {
			return o, usageError{errors.New("give --label or --label-file, not both")}
		}
		o.Label = ""
	}
	r.bar = newProgress(r.stderr, bilevel.Stop{})
	o.Progress = r.bar.reading(filepath.Base(in.name()))
	return o, nil
}

// read reads an input as one table.
func (r *reader) read(ctx context.Context, in input, trainingLabel string) (*dataset.Table, error) {
	o, err := r.start(in, trainingLabel)
	if err != nil {
		return nil, err
	}
	t, err := dataset.ReadInputs(ctx, o, in.parts()...)
	if r.bar.clear(); err != nil {
		return nil, withFlag(err, in.prefix)
	}
	r.noteStart(in, t, trainingLabel)
	return t, nil
}

// noteStart passes on the notes of an input's first table, or its only one.
func (r *reader) noteStart(in input, t *dataset.Table, trainingLabel string) {
	if len(in.paths) > 1 {
		r.note(in, fmt.Sprintf("These %d files were read as one table.", len(in.paths)))
	}
	// A table that lacks that column has a note of its own on where its labels are.
	chosen := slices.ContainsFunc(t.Notes(), func(s string) bool { return strings.HasPrefix(s, "The labels are in ") })
	if trainingLabel != "" && r.options.Label == "" && !chosen && t.LabelColumn() != "" && t.Labels() != nil {
		r.note(in, fmt.Sprintf("The labels are in column %q, as in training.", t.LabelColumn()))
	}
	r.noteAll(in, t)
}

func (r *reader) noteAll(in input, t *dataset.Table) {
	for _, sentence := range t.Notes() {
		r.note(in, sentence)
	}
}

// noteReview passes on what an encoder could not read in a later input as it learnt to.
func (r *reader) noteReview(in input, review *dataset.Review) {
	for _, sentence := range review.Notes() {
		r.note(in, sentence)
	}
}

// optionAdvice is how the library's notes name an option.
var optionAdvice = regexp.MustCompile(`\bset Options\.(\w+)`)

func (r *reader) note(in input, sentence string) {
	r.bar.clear()
	sentence = optionAdvice.ReplaceAllStringFunc(sentence, func(advice string) string {
		return "set --" + kebab(strings.TrimPrefix(advice, "set Options."))
	})
	r.notes = append(r.notes, in.name()+": "+sentence)
	note(r.stderr, in.name()+": "+sentence+"\n")
}

// unknownLabels counts the rows whose labels are not among a model's classes.
type unknownLabels struct {
	rows  int
	first string
}

// add takes the labels of t as numbered by those classes.
func (u *unknownLabels) add(t *dataset.Table, labels []int) {
	for i, label := range labels {
		if label >= 0 {
			continue
		}
		if u.rows++; u.rows == 1 {
			u.first = fmt.Sprintf("%s (%s)", strconv.Quote(fmt.Sprintf("%.40s", t.Labels()[i])), t.Line(i))
		}
	}
}

func (r *reader) noteUnknown(in input, u unknownLabels) {
	if u.rows > 0 {
		r.note(in, fmt.Sprintf("Rows with a label that is not in the training data count as wrong: %d, the first being %s.", u.rows, u.first))
	}
}

// withFlag restates an ambiguity with the flag that settles it. The prefix is
// that of the input concerned.
func withFlag(err error, prefix string) error {
	e, ok := errors.AsType[*dataset.AmbiguityError](err)
	if !ok {
		return err
	}
	if e.Option != "LabelFile" && e.Option != "Role" {
		prefix = ""
	}
	return errors.New(e.Message("--" + prefix + kebab(e.Option)))
}

// kebab turns LabelFile into label-file.
func kebab(field string) string {
	var b strings.Builder
	for i, r := range field {
		if i > 0 && unicode.IsUpper(r) {
			b.WriteByte('-')
		}
		b.WriteRune(unicode.ToLower(r))
	}
	return b.String()
}

// checkArgs reports a command line without exactly the named arguments. A last name that
// ends in … may be repeated.
func checkArgs(args []string, names ...string) error {
	switch {
	case len(args) < len(names):
		return usageError{fmt.Errorf("%s is missing", strings.TrimSuffix(names[len(args)], "…"))}
	case len(args) > len(names) && (len(names) == 0 || !strings.HasSuffix(names[len(names)-1], "…")):
		return usageError{fmt.Errorf("unexpected argument %q", args[len(names)])}
	}
	return nil
}
