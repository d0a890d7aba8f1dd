package corpus

import (
	"fmt"
	"slices"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/limit"
	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/raw"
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
	t := raw.NewTable(store{c.files, c.Texts}, len(c.Texts), []string{"text"}, raw.ByName)
	t.Labels, t.Profiles, t.TextOnly = c.Labels, []raw.Profile{{Kind: raw.Text}}, true
	if len(all) > 1 {
		t.Note(fmt.Sprintf("Of %d corpora, %s was read.", len(all), diag.Quote(name)))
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

// A store keeps the texts of a corpus as a table of one column.
type store struct{ files, texts []string }

func (s store) Reader(at []int, _ []raw.Column, _ literal.Notation) func([]raw.Cell, int) ([]raw.Cell, error) {
	return func(dst []raw.Cell, row int) ([]raw.Cell, error) {
		if at[0] >= 0 {
			dst = append(dst, raw.Cell{Column: at[0], Text: s.texts[row]})
		}
		return dst, nil
	}
}

// maxPathLength is Linux's PATH_MAX, so only an archive can hold a name that is cut.
const maxPathLength = 4096

func (s store) Place(row int) string { return diag.Shorten(s.files[row], maxPathLength) }

func (s store) Preview(row int) string { return s.texts[row] }
