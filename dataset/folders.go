package dataset

import (
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"
)

// A folderStore keeps the texts of a corpus as a table of one column.
type folderStore struct{ files, texts []string }

// readFolders reads class folders from an archive, or from the directory at
// t.path if there is none.
func (t *Table) readFolders(archive *source, o Options) (err error) {
	c := collector{texts: map[string]string{}}
	if archive != nil {
		err = c.readSource(archive)
	} else if err = c.readDir(t.path, ""); err == nil && len(c.texts) == 0 && o.Unlabelled {
		c.loose = true
		err = c.readDir(t.path, "")
	}
	if err != nil {
		return err
	}
	if len(c.texts) == 0 {
		return errNoClassFolders
	}
	corpora := map[string][]string{}
	for _, name := range c.sortedNames() {
		key := folder(folder(name))
		corpora[key] = append(corpora[key], name)
	}
	key, err := chooseCorpus(slices.Sorted(maps.Keys(corpora)), o.Role)
	if err != nil {
		return err
	}
	if len(corpora) > 1 {
		t.note(fmt.Sprintf("Of %d corpora, %s was read.", len(corpora), quote(key)))
	}
	s := &folderStore{files: corpora[key]}
	for _, name := range s.files {
		s.texts = append(s.texts, c.texts[name])
		if !c.loose {
			t.labels = append(t.labels, path.Base(folder(name)))
		}
	}
	t.store, t.rows, t.names, t.profiles = s, len(s.files), []string{"text"}, []profile{{kind: textKind}}
	if n := len(Classes(t)); n > MaxClasses {
		return fmt.Errorf("there are %d class folders; the limit is %d", n, MaxClasses)
	}
	if o.LabelFile != "" {
		return fmt.Errorf("its folders are the labels, so the label file %s has no use", o.LabelFile)
	}
	return nil
}

// chooseCorpus returns the only corpus, or the only one whose name ends in role.
func chooseCorpus(keys []string, role string) (string, error) {
	if len(keys) == 1 {
		return keys[0], nil
	}
	matches := slices.DeleteFunc(slices.Clone(keys), func(key string) bool {
		return role == "" || !strings.HasSuffix(fold(key), fold(role))
	})
	if len(matches) == 1 {
		return matches[0], nil
	}
	cause := fmt.Sprintf("there are %d sets of class folders, in %s", len(keys), shorten(fmt.Sprintf("%q", keys), 200))
	if role != "" {
		cause += fmt.Sprintf(", and %d of them end in %s", len(matches), quote(role))
	}
	return "", ambiguous("", cause, "Role", "to the end of one name")
}

func (s *folderStore) reader(at []int, _ []column, _ spelling) func([]cell, int) ([]cell, error) {
	return func(dst []cell, row int) ([]cell, error) {
		if at[0] >= 0 {
			dst = append(dst, cell{column: at[0], text: s.texts[row]})
		}
		return dst, nil
	}
}

func (s *folderStore) place(row int) string { return shorten(s.files[row], 4096) }

func (s *folderStore) preview(row int) string { return s.texts[row] }
