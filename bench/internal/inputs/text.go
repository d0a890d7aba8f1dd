package inputs

import (
	"bufio"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/lancbio/lancbio/dataset"
)

// TwoClassText writes the training and test texts of a corpus as LIBSVM files, with
// the tf-idf features that lancbio learns from the training texts. The first half of
// the classes, in the order of their names, becomes -1 and the rest 1.
func TwoClassText(dir, corpus string) (Files, error) {
	train, errTrain := dataset.Read(corpus, dataset.Options{Role: "train"})
	test, errTest := dataset.Read(corpus, dataset.Options{Role: "test"})
	if err := errors.Join(errTrain, errTest); err != nil {
		return Files{}, err
	}
	encoder, err := dataset.NewEncoder(train)
	if err != nil {
		return Files{}, err
	}
	classes := dataset.Classes(train)
	save := func(path string, t *dataset.Table) error {
		s, err := t.Set(encoder, classes)
		if err != nil {
			return err
		}
		return write(path, func(w *bufio.Writer) { writeTwoClasses(w, s) })
	}
	f := Files{Train: filepath.Join(dir, "text-train.svm"), Test: filepath.Join(dir, "text-test.svm")}
	return f, errors.Join(save(f.Train, train), save(f.Test, test))
}

func writeTwoClasses(w *bufio.Writer, s dataset.Set) {
	var line []byte
	for i, class := range s.Labels {
		label := "1"
		if class < len(s.Classes)/2 {
			label = "-1"
		}
		line = append(line[:0], label...)
		for j, v := range s.X.Row(i) {
			line = fmt.Appendf(line, " %d:%.6g", j+1, v)
		}
		_, _ = w.Write(append(line, '\n'))
	}
}
