package dataset

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

var (
	extension = regexp.MustCompile(`(\.(npy|idx|txt|csv|tsv))?(\.gz)?$`)
	namePart  = regexp.MustCompile(`[^-_. ]+`)
	// labelParts gives the counterparts, in the name of a label file, of a part
	// of the name of a data file.
	labelParts = map[string][]string{
		"x": {"y"}, "xtrain": {"ytrain"}, "xtest": {"ytest"}, "xval": {"yval"}, "trainx": {"trainy"}, "testx": {"testy"}, "valx": {"valy"},
		"images": {"labels"}, "image": {"label"}, "imgs": {"labels"},
		"data": {"labels", "label", "target", "targets"}, "features": {"labels", "target", "targets"}, "inputs": {"labels", "targets"}, "embeddings": {"labels"},
	}
)

func stem(name string) string { return extension.ReplaceAllString(strings.ToLower(name), "") }

// labelStems returns the names, without extensions, that the label file of a
// data file usually has.
func labelStems(name string) []string {
	base := strings.Replace(stem(name), "idx3", "idx1", 1)
	stems := []string{base + "_labels", base + "-labels", base + ".labels", base + "_y", "y_" + base, "labels_" + base}
	for _, at := range namePart.FindAllStringIndex(base, -1) {
		for _, part := range labelParts[base[at[0]:at[1]]] {
			stems = append(stems, base[:at[0]]+part+base[at[1]:])
		}
	}
	return stems
}

// siblingLabels returns the label files that go with a data file by name. A
// file and its gzipped copy count as one.
func siblingLabels(path string) (found []string) {
	search := func(dir string, stems []string) {
		entries, _ := os.ReadDir(dir) // a folder that cannot be listed offers none
		for _, e := range entries {
			file := filepath.Join(dir, e.Name())
			if !e.IsDir() && slices.Contains(stems, stem(e.Name())) && !slices.Contains(found, strings.TrimSuffix(file, ".gz")) {
				found = append(found, file)
			}
		}
	}
	dir, name := filepath.Dir(path), filepath.Base(path)
	search(dir, labelStems(name))
	if len(found) == 0 && filepath.Base(dir) == "images" {
		search(filepath.Join(dir, "..", "labels"), append(labelStems(name), stem(name)))
	}
	return found
}

func (t *Table) readSiblingLabels(o Options) (found bool, err error) {
	if t.noFile {
		return false, nil
	}
	switch files := siblingLabels(t.path); len(files) {
	case 0:
		return false, nil
	case 1:
		t.note(fmt.Sprintf("The labels are in %s.", files[0]))
		return true, t.readLabelFile(files[0], o)
	default:
		return true, ambiguous("", fmt.Sprintf("both %s and %s could hold the labels", files[0], files[1]), "LabelFile", "to one of them")
	}
}

// readLabelFile reads a label for each row of t.
func (t *Table) readLabelFile(path string, o Options) error {
	t.spelling.markers = slices.Clone(o.Missing)
	labels, place, err := t.readLabelList(path, o)
	if err == nil && len(labels) != t.rows {
		err = fmt.Errorf("it has %d labels for %d rows", len(labels), t.rows)
	}
	if err == nil {
		err = t.setLabels(labels, place)
	}
	if e, ok := errors.AsType[*AmbiguityError](err); ok {
		e.Path = path
	} else if err != nil {
		return fmt.Errorf("label file %s: %w", path, withoutPath(err))
	}
	return err
}

func (t *Table) readLabelList(path string, o Options) (labels []string, place func(int) string, err error) {
	src, head, err := openPeeking(path)
	if err != nil {
		return nil, nil, err
	}
	defer src.close()
	if isArray(head) {
		a, err := readAnyArray(src, head)
		if err != nil {
			return nil, nil, err
		}
		labels, err = a.labels()
		return labels, a.place, err
	}
	text, err := t.readText(src, head, o.Encoding)
	if err != nil {
		return nil, nil, err
	}
	var lines []int
	blank := 0 // the first blank line
	for s := newSplitter(dialect{noQuotes: o.NoQuotes}, text, 0, 1); !s.done(); {
		line := s.line
		if err := s.next(); err != nil {
			return nil, nil, err
		}
		switch {
		case len(labels) > MaxRows:
			return nil, nil, errTooManyRows
		case s.fields[0] != "" && !isFence(s.fields[0]):
			labels, lines = append(labels, s.fields[0]), append(lines, line)
		case blank == 0:
			blank = line
		}
	}
	if len(labels) < t.rows && blank > 0 && blank <= t.rows {
		return nil, nil, fmt.Errorf("line %d: the label is empty", blank)
	}
	if len(labels) == t.rows+1 && isWord(labels[0]) && !slices.Contains(labels[1:], labels[0]) {
		t.note(fmt.Sprintf("The first line of the label file, %s, is a header.", quote(labels[0])))
		labels, lines = labels[1:], lines[1:]
	}
	if len(labels) > 2 && countFunc(labels, func(s string) bool { return strings.ContainsAny(s, ",;\t") }) == len(labels) &&
		2*len(slices.Compact(slices.Sorted(slices.Values(labels)))) > len(labels) {
		return nil, nil, fmt.Errorf("line %d: %s has several columns; want one label a line", lines[0], quote(labels[0]))
	}
	return labels, func(row int) string { return lineName(lines[row]) }, nil
}
