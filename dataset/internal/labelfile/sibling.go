package labelfile

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/raw"
)

var (
	extension = regexp.MustCompile(`(\.(npy|npz|idx|txt|csv|tsv|jsonl))?(\.(gz|bz2|zip))?$`)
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

// siblings returns the label files that go with a data file by name. A
// file and its gzipped copy count as one.
func siblings(path string) (found []string) {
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

// ReadSibling is [Read] for the label file that goes with the data file at
// path, if there is one.
func ReadSibling(t *raw.Table, path string, o raw.Options) (found bool, err error) {
	if path == "" {
		return false, nil
	}
	switch files := siblings(path); len(files) {
	case 0:
		return false, nil
	case 1:
		t.Note(fmt.Sprintf("The labels are in %s.", files[0]))
		return true, Read(t, files[0], o)
	default:
		return true, diag.Ambiguous("", fmt.Sprintf("both %s and %s could hold the labels", files[0], files[1]), "LabelFile", "to one of them")
	}
}
