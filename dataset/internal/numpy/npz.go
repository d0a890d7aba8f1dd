package numpy

import (
	"archive/zip"
	"errors"
	"fmt"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/array"
	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/libsvm"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/stream"
	"github.com/lancbio/lancbio/dataset/internal/vocab"
)

// A Decoder reads archives, and lone arrays too, as the rows of one table.
type Decoder struct {
	array.Decoder
	// Labelled says that the archives have labels, which Describe gives out.
	Labelled bool

	options raw.Options
	labels  []string // that Describe has yet to give out
	given   int      // those that it has
	byIndex bool     // the matrix is too wide to name all its columns
	used    libsvm.Indices
}

// NewDecoder returns a Decoder that reads under the given options.
func NewDecoder(o raw.Options) Decoder {
	return Decoder{Decoder: array.Decoder{MaxMemory: o.MaxMemory}, options: o}
}

// An archive has its arrays by name.
type archive struct {
	zip   *stream.Zip
	files map[string]*zip.File
}

func (a archive) names() []string { return slices.Sorted(maps.Keys(a.files)) }

func (a archive) has(names ...string) bool {
	return !slices.ContainsFunc(names, func(name string) bool { return a.files[name] == nil })
}

// open reads the header of an array.
func (a archive) open(name string, header func(*stream.Source) (*array.Array, error)) (*array.Array, *stream.Source, error) {
	if !a.has(name) {
		return nil, nil, fmt.Errorf("there is no array %s; the arrays are %s", diag.Quote(name), list(a.names()))
	}
	src, err := a.zip.OpenAsIs(a.files[name])
	if err != nil {
		return nil, nil, arrayError(name, err)
	}
	if head, err := src.Head(); err != nil {
		return nil, nil, arrayError(name, err)
	} else if !Match(head) {
		return nil, nil, arrayError(name, errors.New("it is not in the .npy format"))
	}
	h, err := header(src)
	return h, src, arrayError(name, err)
}

func arrayError(name string, err error) error {
	if _, ambiguous := err.(*diag.Ambiguity); err == nil || ambiguous {
		return err
	}
	return fmt.Errorf("array %s: %w", diag.Quote(name), err)
}

func list(names []string) string { return diag.Shorten(strings.Join(names, ", "), diag.ListLength) }

// maxArrays bounds the headers that are read to choose among them.
const maxArrays = 256

// DecodeArchive passes on the rows of an archive.
func (d *Decoder) DecodeArchive(z *stream.Zip, note func(string), emit func(raw.Block) error) error {
	a := archive{z, map[string]*zip.File{}}
	for _, f := range z.Files {
		a.files[strings.TrimSuffix(path.Base(f.Name), ".npy")] = f
	}
	switch {
	case len(z.Files) > maxArrays:
		return fmt.Errorf("it has %d arrays; want one with a row for each example, and one of labels", len(z.Files))
	case len(a.files) < len(z.Files):
		return errors.New("two of its arrays have the same name; unpack it first")
	case a.has("shape", "data") && (a.has("format") || a.has("indices", "indptr") || a.has("row", "col")):
		m, err := d.openSparse(a)
		if err == nil {
			err = d.readLabels(a, "", m.rows, note)
		}
		if err != nil {
			return err
		}
		return m.decode(emit)
	}
	name, err := d.chooseData(a, note)
	if err != nil {
		return err
	}
	x, src, err := a.open(name, DecodeHeader)
	if err == nil {
		err = d.readLabels(a, name, x.Rows, note)
	}
	if err != nil {
		return err
	}
	return arrayError(name, d.Decode(x, src, emit))
}

// Decode is [array.Decoder.Decode].
func (d *Decoder) Decode(a *array.Array, src *stream.Source, emit func(raw.Block) error) error {
	if d.byIndex {
		return errors.New("it is dense, and the first part is sparse")
	}
	if err := d.checkLabels(a.Rows); err != nil {
		return err
	}
	return d.Decoder.Decode(a, src, emit)
}

// checkLabels holds a part of the given number of rows to the parts before it.
func (d *Decoder) checkLabels(rows int) error {
	if d.Labelled && d.given+len(d.labels) != d.Rows+rows {
		return errors.New("some of the parts have labels and some do not")
	}
	return nil
}

// These match the usual names. What is left of a name says which split the array is of.
var (
	labelName = regexp.MustCompile(`(?i)labels?|targets?|(^|_)y(_|$)|^y(train|test|val)|(train|test|val)y$`)
	dataName  = regexp.MustCompile(`(?i)features?|images?|imgs|inputs?|embeddings?|data|(^|_)x(_|$)|^x(train|test|val)|(train|test|val)x$`)
)

func split(name string, usual *regexp.Regexp) string {
	return strings.ToLower(strings.Trim(usual.ReplaceAllString(name, "$3$4"), "_-. "))
}

var splitName = regexp.MustCompile(`train|test|val`)

// ofOtherSplits reports a pair such as y_train and x_test, as when one option serves both
// readings of a file.
func ofOtherSplits(a, b string) bool {
	a, b = splitName.FindString(strings.ToLower(a)), splitName.FindString(strings.ToLower(b))
	return a != "" && b != "" && a != b
}

// chooseData returns the array of features: the one that the role names, or else the only
// one with rows of several numbers.
func (d *Decoder) chooseData(a archive, note func(string)) (string, error) {
	role, names := strings.ToLower(d.options.Role), a.names()
	if a.has(d.options.Role) {
		return d.options.Role, nil
	}
	var tables []string
	for _, name := range names {
		h, _, err := a.open(name, DecodeHeader)
		if err != nil && (len(names) == 1 || dataName.MatchString(name) && split(name, dataName) == "") {
			return "", err
		}
		if err == nil && h.Rank > 1 && !h.HoldsStrings() && name != d.options.Label && !labelName.MatchString(name) || len(names) == 1 {
			tables = append(tables, name)
		}
	}
	if len(tables) == 0 {
		return "", fmt.Errorf("none of its arrays, %s, holds a row of numbers for each example", list(names))
	}
	chosen := tables
	for _, fits := range []func(string) bool{
		func(name string) bool { return role != "" && strings.Contains(strings.ToLower(name), role) },
		dataName.MatchString,
		func(name string) bool { return name == "arr_0" && len(names) == 2 },
	} {
		if fewer := slices.DeleteFunc(slices.Clone(chosen), func(name string) bool { return !fits(name) }); len(fewer) > 0 {
			chosen = fewer
		}
	}
	if len(chosen) > 1 {
		return "", diag.Ambiguous("", "the arrays "+list(chosen)+" could each hold the rows", "Role", "to the name of one")
	}
	if len(tables) > 1 {
		note(fmt.Sprintf("Of %d arrays of rows, %s was read.", len(tables), diag.Quote(chosen[0])))
	}
	return chosen[0], nil
}

// chooseLabels returns the array of labels for the named one, or "".
func (d *Decoder) chooseLabels(a archive, data string) (string, error) {
	names := slices.DeleteFunc(a.names(), func(name string) bool {
		return name == data || data == "" && slices.Contains(sparseArrays, name)
	})
	if o := d.options; o.LabelFile != "" || len(names) == 0 || o.Label != "" && o.Unlabelled && !a.has(o.Label) {
		return "", nil
	} else if o.Label != "" && !ofOtherSplits(o.Label, data) {
		return o.Label, nil
	}
	named := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !labelName.MatchString(name) })
	paired := slices.DeleteFunc(slices.Clone(named), func(name string) bool { return split(name, labelName) != split(data, dataName) })
	switch {
	case len(paired) == 1:
		return paired[0], nil
	case len(named) == 1 && split(named[0], labelName) == "":
		return named[0], nil
	case len(names) == 1 && (!d.options.Unlabelled || names[0] == "arr_1"):
		return names[0], nil
	case d.options.Unlabelled:
		return "", nil
	}
	return "", diag.Ambiguous("", "no one of the arrays "+list(names)+" is named as the labels would be", "Label", "to the name of one")
}

func (d *Decoder) readLabels(a archive, data string, rows int, note func(string)) error {
	name, err := d.chooseLabels(a, data)
	if name == "" {
		return err
	}
	labels, err := d.labelsIn(a, name, rows)
	switch {
	case err == nil:
		d.labels, d.Labelled = append(d.labels, labels...), true
		note(fmt.Sprintf("The labels are in the array %s.", diag.Quote(name)))
	case d.options.Unlabelled:
		note("No labels were read: " + err.Error())
		return nil
	}
	return err
}

func (d *Decoder) labelsIn(a archive, name string, rows int) ([]string, error) {
	y, src, err := a.open(name, DecodeHeader)
	if err != nil {
		return nil, err
	}
	if y.Rows != rows {
		return nil, arrayError(name, fmt.Errorf("it has %d labels for %d rows", y.Rows, rows))
	}
	if err := y.ReadData(src, d.MaxMemory); err != nil {
		return nil, arrayError(name, err)
	}
	labels, spellings := make([]string, rows), vocab.Numbering{}
	for i := range labels {
		label, err := y.Label(i)
		if err != nil {
			return nil, arrayError(name, err)
		}
		labels[i] = spellings.Copy(label)
	}
	return labels, nil
}

// Describe gives t, which has the rows since the last call, its columns, and its labels if
// the archives have them.
func (d *Decoder) Describe(t *raw.Table) (err error) {
	if d.byIndex {
		err = d.used.Describe(t)
	} else {
		err = d.Decoder.Describe(t)
	}
	if err != nil || !d.Labelled {
		return err
	}
	labels := d.labels[:t.Rows:t.Rows]
	d.labels, d.given, t.Notation.Markers = d.labels[t.Rows:], d.given+t.Rows, slices.Clone(d.options.Missing)
	if err := t.SetLabels(labels, t.Place); !d.options.Unlabelled {
		return err
	}
	return nil
}
