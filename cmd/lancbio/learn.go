package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/classify"
	"github.com/lancbio/lancbio/cluster"
	"github.com/lancbio/lancbio/cmd/internal/job"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/atomicfile"
)

const formatsHelp = `
Files may be CSV, TSV, JSON Lines, ARFF, fastText, LIBSVM, NumPy .npy or .npz, IDX, or class
folders of text, and may be packed with gzip, bzip2 or zip.
Several files, or a folder of them, are the parts of one table, and - is standard input.
Columns may hold numbers, categories or text. They are scaled for you and matched by name.
`

var cleanCommand = command{
	name:    "clean",
	args:    "TRAIN… [--trusted FILE]",
	summary: "Find the wrong labels in your data",
	details: formatsHelp + `
It writes rows.csv with a verdict on each row of TRAIN, model.lancbio and report.html.
Without trusted rows, errors that follow a pattern go unseen. Check the top suspects,
fill in their checked_label, and run again with --reviewed.

  lancbio clean noisy.csv
  lancbio clean noisy.csv --trusted checked.csv
  lancbio clean noisy.csv --reviewed lancbio-out/rows.csv
  lancbio clean X.npy --label-file y.npy --trusted X_ok.npy --trusted-label-file y_ok.npy
`,
	declare: func(f *flags) action {
		r := &learnRequest{task: cleanTask, val: input{prefix: "trusted-", role: "trusted"}}
		return r.declare(f, "trusted", "rows whose labels are right; 20 or more, picked at random, work best")
	},
}

var tuneCommand = command{
	name:    "tune",
	args:    "TRAIN…",
	summary: "Train a classifier with a learnt penalty for each feature",
	details: formatsHelp + `
It writes model.lancbio, and report.html with the most telling features.

  lancbio tune reviews.csv --label stars
  lancbio tune 20news-bydate.tar.gz --test 20news-bydate.tar.gz
`,
	declare: func(f *flags) action {
		r := &learnRequest{task: tuneTask, val: input{prefix: "val-", role: "val"}}
		return r.declare(f, "val", "rows to tune the penalties on (default: a part of TRAIN)")
	},
}

// A task is what sets clean and tune apart.
type task struct {
	run     func(*job.Job, context.Context, classify.Options) (*job.Result, error)
	usage   job.Usage
	outputs []string
}

var (
	cleanTask = task{(*job.Job).Clean, job.Cleaning, []string{rowsFile, modelFile, reportFile}}
	tuneTask  = task{(*job.Job).Tune, job.Tuning, []string{modelFile, reportFile}}
)

// training holds the flags that clean, tune and demo share.
type training struct {
	options classify.Options
	device  device
	world   *cluster.World
	out     string
	asJSON  bool
}

func (t *training) declare(f *flags, outUsage string) {
	t.world, t.options = f.world, classify.Options{Seed: 1, Workers: f.world.Cores()}
	f.group("Running")
	option(f, "out DIR", outUsage, parsePath, into(&t.out))
	option(f, "seed S", "selects everything that is random (default 1)", parseSeed, into(&t.options.Seed))
	option(f, "workers N", "threads for reading and training (default: every core)", whole(1, maxWorkers), into(&t.options.Workers))
	t.device.declare(f)
	option(f, "precision 64|32", "bits in the numbers of a pass over the data (default 64)", parsePrecision, into(&t.options.Float32))
	f.toggle(&t.asJSON, "json", "print the result as one line of JSON")
}

// train prepares the folder, runs a task and shows its progress. Any rank but the
// first gets a nil Result, having nothing more to do.
func (t *training) train(ctx context.Context, task task, j *job.Job, stderr io.Writer) (*job.Result, error) {
	if t.out != "" && t.world.Rank() == 0 {
		if err := atomicfile.PrepareFolder(t.out); err != nil {
			return nil, err
		}
	}
	if err := j.Share(t.world); err != nil {
		return nil, err
	}
	bar, o := newProgress(stderr, bilevel.Stop{}), t.options
	defer bar.clear()
	o.Progress, o.Device = bar.stages(), t.world.Device(o.Device)
	result, err := task.run(j, ctx, o)
	if err != nil && ctx.Err() != nil {
		err = errNothingWritten
	}
	if t.world.Rank() > 0 {
		return nil, err
	}
	return result, err
}

var errNothingWritten = errors.New("interrupted; no file was written")

// A learnRequest is the command line of clean or tune.
type learnRequest struct {
	task             task
	train, val, test input
	probabilities    input // of clean
	reviewed         input // likewise
	reader           reader
	training         training
	features         string // as given, or empty
}

const defaultOut = "lancbio-out"

func (r *learnRequest) declare(f *flags, valFlag, valUsage string) action {
	r.train, r.test, r.training.out = input{role: "train"}, input{prefix: "test-", role: "test"}, defaultOut
	f.group("Data")
	option(f, valFlag+" FILE", valUsage, parsePath, r.val.setPath)
	if valFlag == "trusted" {
		option(f, "probabilities FILE", "judge the labels by your own model's out-of-sample probabilities, as CSV or .npy", parsePath, r.probabilities.setPath)
		option(f, "reviewed FILE", "an earlier rows.csv, with checked_label filled in for the rows that you have checked", parsePath, r.reviewed.setPath)
	}
	option(f, "test FILE", "rows to score the final model on; they influence nothing", parsePath, r.test.setPath)
	r.train.declare(f, "TRAIN")
	r.val.declare(f, "--"+valFlag)
	r.test.declare(f, "--test")
	f.group("Model")
	option(f, "features auto|linear", "auto adds features that are not linear, if they win on held-out rows (default auto)", oneOf("auto", "linear"), into(&r.features))
	r.training.declare(f, "the folder for the results (default "+defaultOut+")")
	r.reader.declare(f)
	return func(ctx context.Context, args []string, stdout, stderr io.Writer) error {
		if err := checkArgs(args, "TRAIN…"); err != nil {
			return err
		}
		for _, name := range []string{valFlag, "test"} {
			for _, own := range []string{name + "-label-file", name + "-role"} {
				if f.given(own) && !f.given(name) {
					return usageError{fmt.Errorf("--%s needs --%s", own, name)}
				}
			}
		}
		r.train.paths, r.reader.stderr = args, stderr
		if err := checkStandardInput(f.world.Size(), r.train, r.val, r.test, r.probabilities, r.reviewed); err != nil {
			return err
		}
		r.reader.adviseHeap(r.train)
		defer r.reader.limitHeap()()
		return r.reader.explainMemory(r.execute(ctx, stdout, stderr))
	}
}

func (r *learnRequest) execute(ctx context.Context, stdout, stderr io.Writer) (err error) {
	out, err := r.training.claim(r.task.outputs, strings.Join(r.reviewed.paths, ""), r.train, r.val, r.test, r.probabilities)
	if err != nil {
		return err
	}
	if r.training.options.Device, err = r.training.device.open(); err != nil {
		return err
	}
	defer r.training.device.close(&err)
	var j *job.Job
	err = interruptibly(ctx, func() (err error) {
		j, err = r.load(ctx)
		return err
	})
	if errors.Is(err, errInterrupted) {
		return errNothingWritten
	} else if err != nil {
		return err
	}
	var cramped error
	r.training.options.Expand, cramped = r.mayExpand(j)
	result, err := r.training.train(ctx, r.task, j, stderr)
	if result == nil {
		return err
	}
	if cramped != nil { // only now, since a job that is refused even so needs no note
		r.reader.note(r.train, fmt.Sprintf("The features stay linear: %v.", r.reader.explainMemory(cramped)))
	}
	if warning := result.Warning(); warning != "" {
		r.reader.note(r.train, warning)
	}
	title := "lancbio " + result.Task + " " + filepath.Base(r.train.name())
	if err := out.save(result, title, r.reader.notes, r.training.options.Workers, stderr); err != nil {
		return err
	}
	if r.training.asJSON {
		return json.NewEncoder(stdout).Encode(r.training.describe(result))
	}
	return printFindings(stdout, result, nil)
}

// mayExpand reports whether to try further features, or the lack of memory that forbids it.
func (r *learnRequest) mayExpand(j *job.Job) (ok bool, cramped error) {
	if r.features == "linear" {
		return false, nil
	}
	if r.training.world != nil {
		if r.features == "auto" {
			r.reader.note(r.train, "The features stay linear, since none are added under MPI.")
		}
		return false, nil
	}
	cramped = j.CheckExpansion(r.task.usage)
	return cramped == nil, cramped
}

// load reads and encodes the inputs. Under MPI a rank keeps its share of the training
// and validation rows, and only the first reads the test rows.
func (r *learnRequest) load(ctx context.Context) (_ *job.Job, err error) {
	o, world := &r.reader.options, r.training.world
	o.Workers, o.Rank, o.Ranks = r.training.options.Workers, world.Rank(), world.Size()
	var tables job.Tables
	if tables.Train, err = r.reader.read(ctx, r.train, ""); err != nil {
		return nil, err
	}
	if tables.Val, err = r.readBeside(ctx, r.val, tables.Train, world.Size()); err != nil {
		return nil, err
	}
	if world.Rank() == 0 {
		if tables.Test, err = r.readBeside(ctx, r.test, tables.Train, 1); err != nil {
			return nil, err
		}
	}
	j, err := job.New(tables, o.MaxMemory)
	if err != nil {
		return nil, withFlag(err, "")
	}
	for _, sentence := range j.Encoder().Notes() {
		r.reader.note(r.train, sentence)
	}
	if err := r.readInto(ctx, r.probabilities, j.ReadProbabilities); err != nil {
		return nil, err
	}
	if err := r.readInto(ctx, r.reviewed, j.ReadReviewed); err != nil {
		return nil, err
	}
	if tables.Test != nil {
		var review dataset.Review
		if err := review.Add(j.Encoder(), tables.Test); err != nil {
			return nil, withFlag(err, "")
		}
		r.reader.noteReview(r.test, &review)
		var unknown unknownLabels
		unknown.add(tables.Test, tables.Test.LabelIndices(j.Classes()))
		r.reader.noteUnknown(r.test, unknown)
	}
	return j, nil
}

// readInto has a job read an optional file about its training rows, and passes on the notes.
func (r *learnRequest) readInto(ctx context.Context, in input, read func(context.Context, dataset.Input, dataset.Options) ([]string, error)) error {
	if in.paths == nil {
		return nil
	}
	notes, err := read(ctx, in.parts()[0], r.reader.options)
	for _, sentence := range notes {
		r.reader.note(in, sentence)
	}
	return withFlag(err, "")
}

// readBeside reads an optional input, whose rows the given number of ranks share.
func (r *learnRequest) readBeside(ctx context.Context, in input, train *dataset.Table, ranks int) (t *dataset.Table, err error) {
	if in.paths == nil {
		return nil, nil
	}
	same := slices.EqualFunc(in.paths, r.train.paths, sameFile)
	if same && in.labelFile == "" && ranks == r.training.world.Size() {
		if t, err = train.WithRole(in.role); err != nil {
			return nil, withFlag(err, in.prefix)
		}
	}
	if r.reader.options.Ranks = ranks; t != nil {
		r.reader.noteAll(in, t)
	} else if t, err = r.reader.read(ctx, in, train.LabelColumn()); err != nil {
		return nil, err
	}
	if same && t.Line(0) == train.Line(0) && slices.Equal(t.Labels(), train.Labels()) {
		r.reader.note(in, "These are the training rows again, so scores on them are too good.")
	}
	return t, nil
}

// sameFile reports whether two paths lead to one file that exists.
func sameFile(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(first, second)
}

// protectInputs refuses a folder in which the outputs would replace an input, or
// become texts of a corpus.
func protectInputs(out string, outputs []string, inputs ...input) error {
	dir, err := filepath.Abs(out)
	if err != nil {
		return err
	}
	var paths []string
	for _, in := range inputs {
		paths = append(append(paths, in.paths...), in.labelFile)
	}
	for _, in := range paths {
		for _, name := range outputs {
			if path := filepath.Join(out, name); sameFile(path, in) {
				return usageError{fmt.Errorf("%s is an input and would be overwritten; choose another --out", path)}
			}
		}
		for above := dir; above != filepath.Dir(above); above = filepath.Dir(above) {
			if info, err := os.Stat(in); err == nil && info.IsDir() && sameFile(above, in) {
				return usageError{fmt.Errorf("the results in %s would become part of the input %s; choose an --out outside it", out, in)}
			}
		}
	}
	return nil
}
