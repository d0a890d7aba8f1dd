package corpus

import (
	"fmt"
	"slices"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/limit"
	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/stream"
	"github.com/lancbio/lancbio/dataset/internal/vocab"
)

// Table returns the corpus that the options choose as a table of one column.
func Table(all []Corpus, o raw.Options) (*raw.Table, error) {
	names := make([]string, len(all))
	for k, c := range all {
		names[k] = c.Name
	}
	name, err := chooseCorpus(names, o.Role)
	if err != nil {
		return nil, err
	}
	c := all[slices.Index(names, name)]
	t := &raw.Table{Labels: raw.NewLabels(c.Labels), Names: []string{"text"}, LabelColumn: -1, Profiles: []raw.Profile{{Kind: raw.Text}}, TextOnly: true}
	for t.Rows < len(c.Texts) {
		first, size := t.Rows, 0
		for ; t.Rows < len(c.Texts) && size < stream.PieceBytes; t.Rows++ {
			size += c.Texts[t.Rows].Bytes()
		}
		t.Spans = append(t.Spans, raw.Span{Block: block{c.files[first:t.Rows], c.Texts[first:t.Rows], size}, First: first})
	}
	if len(all) > 1 {
		t.Note(fmt.Sprintf("Of %d corpora, %s was read.", len(all), diag.Quote(name)))
	}
	if len(c.flawed) > 0 {
		t.Note(fmt.Sprintf("Bytes that are no characters were read as gaps between words, in %d of %d texts, such as %q; set Options.Encoding to read them.",
			len(c.flawed), t.Rows, c.flawed[0]))
	}
	classes := map[string]bool{}
	for _, label := range slices.Compact(slices.Clone(c.Labels)) {
		classes[literal.Key(label)] = true
	}
	if len(classes) > limit.Classes {
		return nil, fmt.Errorf("there are %d class folders; the limit is %d", len(classes), limit.Classes)
	}
	if o.LabelFile != "" {
		return nil, fmt.Errorf("its folders are the labels, so the label file %s has no use", o.LabelFile)
	}
	return t, nil
}

// chooseCorpus returns the only corpus, or the only one whose name ends in role.
func chooseCorpus(keys []string, role string) (string, error) {
	if len(keys) == 1 {
		return keys[0], nil
	}
	matches := slices.DeleteFunc(slices.Clone(keys), func(key string) bool {
		return role == "" || !strings.HasSuffix(literal.Fold(key), literal.Fold(role))
	})
	if len(matches) == 1 {
		return matches[0], nil
	}
	cause := fmt.Sprintf("there are %d sets of class folders, in %s", len(keys), diag.Shorten(fmt.Sprintf("%q", keys), diag.ListLength))
	if role != "" {
		cause += fmt.Sprintf(", and %d of them end in %s", len(matches), diag.Quote(role))
	}
	return "", diag.Ambiguous("", cause, "Role", "to the end of one name")
}

// A block keeps texts of a corpus as rows of one column.
type block struct {
	files []string
	texts []vocab.Text
	bytes int
}

func (b block) Len() int { return len(b.texts) }

func (b block) Bytes() int { return b.bytes }

func (b block) Read(dst *raw.Row, row int, binding *raw.Binding) error {
	dst.Start(1)
	for _, link := range binding.Links {
		dst.Cells = append(dst.Cells, dst.TextCell(link.To, b.texts[row]))
	}
	return nil
}

// maxPathLength is Linux's PATH_MAX, so only an archive can hold a name that is cut.
const maxPathLength = 4096

func (b block) Place(row int) string { return diag.Shorten(b.files[row], maxPathLength) }

func (b block) Preview(row int, _ []int) string { return b.texts[row].String }
