// Package fasttext decodes the training format of fastText: on each line a text, in which
// the word that starts with __label__ is the label.
package fasttext

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/lancbio/lancbio/dataset/internal/fields"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/stream"
)

const (
	prefix = "__label__"
	// sampleLines outvote a few rows without a label.
	sampleLines = 20
)

// Match reports whether most of the first lines have a label. A table with such labels in
// a column has a header above them, or a delimiter beside them.
func Match(text string) bool {
	votes := 0
	for n := 0; n < sampleLines && text != ""; n++ {
		var line string
		line, text = fields.FirstLine(text)
		before, label, after := cutLabel(line)
		switch {
		case label != "" && before+after != "" && !strings.ContainsAny(strings.TrimSuffix(label, ","), ",;|"):
			votes++
		case n == 0 && strings.Contains(line, "\t"):
			return false
		case line != "":
			votes--
		}
	}
	return votes > 0
}

// cutLabel cuts a line around its first label, which keeps its prefix.
func cutLabel(line string) (before, label, after string) {
	for at := 0; ; at += len(prefix) {
		n := strings.Index(line[at:], prefix)
		if n < 0 {
			return line, "", ""
		}
		at += n
		if last, _ := utf8.DecodeLastRuneInString(line[:at]); at > 0 && !unicode.IsSpace(last) {
			continue
		}
		if n = strings.IndexFunc(line[at:], unicode.IsSpace); n < 0 {
			return line[:at], line[at:], ""
		}
		return line[:at], line[at : at+n], line[at+n:]
	}
}

// A Decoder reads files as the columns "text" and, if a line has one, "label".
type Decoder struct{ fields.Table }

// Decode passes on the rows of a file.
func (d *Decoder) Decode(text *stream.Text, emit func(raw.Block) error) error {
	line, err := text.SkipLines(d.Options.SkipLines)
	if err != nil {
		return err
	}
	return d.Table.Decode(text, line, func() fields.Parser { return parse }, emit)
}

func parse(r *fields.Row, line string) (bool, error) {
	var text, labels []string
	for line != "" {
		before, label, after := cutLabel(line)
		if text, line = append(text, before), after; label != "" {
			labels = append(labels, strings.TrimSuffix(label[len(prefix):], ","))
		}
	}
	j, err := r.Column("text")
	if r.Add(j, strings.TrimSpace(strings.Join(text, ""))); err != nil || labels == nil {
		return true, err
	}
	slices.Sort(labels)
	if labels = slices.Compact(labels); len(labels) > 1 { // a list, for the reader of labels to judge
		labels[0] = `["` + strings.Join(labels, `", "`) + `"]`
	}
	j, err = r.Column("label")
	return r.Add(j, labels[0]), err
}

// Describe is [fields.Table.Describe], and marks the text as such however short it is.
func (d *Decoder) Describe(t *raw.Table) error {
	if err := d.Table.Describe(t); err != nil {
		return err
	}
	t.Profiles[0].Kind = raw.Text
	return nil
}
