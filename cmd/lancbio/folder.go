package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/lancbio/lancbio/cmd/internal/job"
	"github.com/lancbio/lancbio/cmd/internal/report"
	"github.com/lancbio/lancbio/cmd/internal/study"
	"github.com/lancbio/lancbio/internal/atomicfile"
)

const (
	rowsFile   = "rows.csv"
	modelFile  = "model.lancbio"
	reportFile = "report.html"
)

// A folder is where clean, tune or demo leaves its results, in place of all those of an earlier run.
type folder struct {
	dir string
	// reviewed is the folder's own rows.csv, as it was before it was read, if the new one carries
	// its checked labels on.
	reviewed os.FileInfo
}

// An output is a file of a folder, and what writes it.
type output struct {
	name  string
	write func(io.Writer) error
}

// claim refuses an --out in which the named outputs would destroy an input or checked labels.
// reviewed is the file whose checked labels the run carries on, if any. It must not have been read
// yet, and is not one of the inputs.
func (t *training) claim(outputs []string, reviewed string, inputs ...input) (folder, error) {
	dir := t.out
	f, rows := folder{dir: dir}, filepath.Join(dir, rowsFile)
	if dir == "" || t.world.Rank() > 0 {
		return f, nil
	}
	entries, _ := os.ReadDir(dir) // if it is unusable, making it says why
	if slices.ContainsFunc(entries, func(e os.DirEntry) bool { return study.IsTrace(e.Name()) }) {
		if err := protectReport(dir, "run"); err != nil {
			return f, err
		}
	}
	switch writesRows := slices.Contains(outputs, rowsFile); {
	case writesRows && sameFile(rows, reviewed):
		f.reviewed, _ = os.Stat(rows)
	case !writesRows && job.IsRowsFile(rows):
		outputs = append(slices.Clone(outputs), rowsFile) // which goes with its model
	}
	if err := protectInputs(dir, outputs, inputs...); err != nil || !slices.Contains(outputs, rowsFile) {
		return f, err
	}
	return f, f.protectCheckedLabels()
}

// protectReport refuses a folder whose report belongs with the files of other commands.
func protectReport(dir, commands string) error {
	if _, err := os.Stat(filepath.Join(dir, reportFile)); err != nil {
		return nil
	}
	return usageError{fmt.Errorf("%s holds the results of %s, whose report would be replaced; choose another --out", dir, commands)}
}

// protectCheckedLabels returns an error if rows.csv holds work that the new results lack.
func (f folder) protectCheckedLabels() error {
	rows := filepath.Join(f.dir, rowsFile)
	if atomicfile.Unchanged(rows, f.reviewed) {
		return nil
	}
	switch checked, err := job.HasCheckedLabels(rows); {
	case err != nil:
		return fmt.Errorf("%s may hold checked labels: %w", rows, err)
	case checked:
		return usageError{fmt.Errorf("%s has checked labels, which would be lost; give it to clean as --reviewed, or choose another --out", rows)}
	}
	return nil
}

// save writes the files of a result and any others. It replaces nothing until all are on the disk.
func (f folder) save(r *job.Result, title string, notes []string, workers int, stderr io.Writer, others ...output) error {
	files, err := atomicfile.Open(f.dir)
	if err != nil {
		return err
	}
	defer files.Close()
	if r.Verdicts != nil {
		others = append(others, output{rowsFile, r.WriteRows})
	}
	var (
		page              report.Page
		pageErr, filesErr error
	)
	job.Together(workers, func() {
		for _, o := range append(others, output{modelFile, contentOf(r.Model)}) {
			if filesErr == nil {
				filesErr = files.Add(o.name, o.write)
			}
		}
	}, func() { page, pageErr = r.Page(title, notes) })
	if err = cmp.Or(filesErr, pageErr); err == nil {
		err = files.Add(reportFile, page.Write)
	}
	if err != nil {
		return errors.Join(err, fmt.Errorf("no file in %s was replaced", f.dir))
	}
	return f.commit(files, r.Verdicts != nil, stderr)
}

// commit looks at rows.csv again, since a person may have worked on it during the training.
func (f folder) commit(files *atomicfile.Folder, writesRows bool, stderr io.Writer) error {
	rows := filepath.Join(f.dir, rowsFile)
	stale := !writesRows && job.IsRowsFile(rows)
	edited := (writesRows || stale) && f.protectCheckedLabels() != nil
	keep := func(path string) bool { return edited && path == rows }
	if edited {
		note(stderr, rows+" was edited during the run, so it stays, though it belongs to an earlier model\n")
	} else if stale {
		if err := atomicfile.Remove(rows); err != nil {
			note(stderr, fmt.Sprintf("%s stays, though it belongs to an earlier model: %v\n", rows, err))
		} else {
			note(stderr, "removed "+rows+", which belonged to an earlier model\n")
		}
	}
	return files.Commit(keep, func(path, saved string) {
		if keep(path) {
			path = saved
		}
		noteSaved(stderr, path, saved)
	})
}

func contentOf(source io.WriterTo) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := source.WriteTo(w)
		return err
	}
}

// noteSaved says where the file that was meant for path went.
func noteSaved(stderr io.Writer, path, saved string) {
	if saved != path {
		note(stderr, atomicfile.Diverted(path, saved)+"\n")
	} else {
		note(stderr, "wrote "+path+"\n")
	}
}
