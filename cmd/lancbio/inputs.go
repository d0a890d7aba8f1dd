package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/lancbio/lancbio/dataset"
)

// An input is one of a command's data files, with the options that are its own.
type input struct {
	path      string
	prefix    string // of its flags, as in --test-label-file
	labelFile string
	role      string
}

// declare adds the flags of an input, whose rows the help calls by name.
func (in *input) declare(f *flags, name string) {
	option(f, in.prefix+"label-file FILE", "labels of "+name+", if they are in a file of their own", parsePath, into(&in.labelFile))
	option(f, in.prefix+"role NAME", fmt.Sprintf("which of several sets of class folders is %s (default %s)", name, in.role), parseText, into(&in.role))
}

// A reader reads inputs under the options that they share, and passes on what
// it had to assume.
type reader struct {
	options dataset.Options
	stderr  io.Writer
	notes   []string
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
	list("ignore COLUMN,…", "columns to leave out", &o.Ignore)
	list("numeric COLUMN,…", "columns to read as numbers", &o.Numeric)
	list("categorical COLUMN,…", "columns to read as categories", &o.Categorical)
	list("text COLUMN,…", "columns to read as words", &o.Text)
	list("missing WORD,…", "the markers of a missing value, in place of NA, null, ? and the like", &o.Missing)
	option(f, "format csv|libsvm", "the format of a text file", oneOf("csv", "libsvm"), into(&o.Format))
	option(f, "encoding NAME", "a code page, such as windows-1251 or shift_jis", parseText, into(&o.Encoding))
	option(f, "delimiter C", "one character, tab or space", parseText, into(&o.Delimiter))
	option(f, "decimal .|,", "the decimal mark", oneOf(".", ","), into(&o.Decimal))
	option(f, "header yes|no", "whether the first row names the columns", oneOf("yes", "no"), into(&o.Header))
	option(f, "skip-lines N", "lines above the table", whole(0, math.MaxInt32), into(&o.SkipLines))
	f.toggle(&o.NoQuotes, "no-quotes", "read quotation marks as ordinary text")
}

func parseText(s string) (string, error) {
	if s == "" {
		return "", errors.New("want a value that is not empty")
	}
	return s, nil
}

func oneOf(a, b string) func(string) (string, error) {
	return func(s string) (string, error) {
		if s != a && s != b {
			return "", fmt.Errorf("want %q or %q", a, b)
		}
		return s, nil
	}
}

// read reads an input. If no flag says where its labels are, it first tries the
// column that held them in training, which need not be in the same place.
func (r *reader) read(in input, trainingLabel string) (t *dataset.Table, err error) {
	o := r.options
	if o.LabelFile, o.Role = in.labelFile, in.role; o.LabelFile != "" {
		if in.prefix == "" && o.Label != "" {
			return nil, usageError{errors.New("give --label or --label-file, not both")}
		}
		o.Label = ""
	}
	if trainingLabel != "" && o.Label == "" && o.LabelFile == "" {
		asInTraining := o
		asInTraining.Label = trainingLabel
		t, err = dataset.Read(in.path, asInTraining)
		if _, ok := errors.AsType[*dataset.AmbiguityError](err); ok {
			return nil, withFlag(err, in.prefix)
		}
		if err == nil && t.LabelColumn() != "" && t.Labels() != nil {
			r.note(in, fmt.Sprintf("The labels are in column %q, as in training.", t.LabelColumn()))
		}
	}
	if t == nil {
		if t, err = dataset.Read(in.path, o); err != nil {
			return nil, withFlag(err, in.prefix)
		}
	}
	for _, sentence := range t.Notes() {
		r.note(in, sentence)
	}
	return t, nil
}

func (r *reader) note(in input, sentence string) {
	r.notes = append(r.notes, in.path+": "+sentence)
	note(r.stderr, in.path+": "+sentence+"\n")
}

// noteUnknown points out the rows whose labels, numbered by the model's classes, are not among them.
func (r *reader) noteUnknown(in input, t *dataset.Table, labels []int) {
	if first := slices.Index(labels, -1); first >= 0 {
		known := slices.DeleteFunc(slices.Clone(labels), func(c int) bool { return c < 0 })
		r.note(in, fmt.Sprintf("Rows with a label that is not in the training data count as wrong: %d, the first being %s (%s).",
			len(labels)-len(known), strconv.Quote(fmt.Sprintf("%.40s", t.Labels()[first])), t.Line(first)))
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

// checkArgs reports a command line without exactly the named arguments.
func checkArgs(args []string, names ...string) error {
	switch {
	case len(args) < len(names):
		return usageError{fmt.Errorf("%s is missing", names[len(args)])}
	case len(args) > len(names):
		return usageError{fmt.Errorf("unexpected argument %q", args[len(names)])}
	}
	return nil
}
