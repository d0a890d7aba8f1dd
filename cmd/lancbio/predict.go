package main

import (
	"bufio"
	"cmp"
	"context"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/lancbio/lancbio/classify"
	"github.com/lancbio/lancbio/cmd/internal/report"
	"github.com/lancbio/lancbio/dataset"
)

var predictCommand = command{
	name:    "predict",
	args:    "MODEL DATA…",
	summary: "Classify raw rows with a model from clean or tune",
	details: `
It prints CSV with the columns row, predicted_label and probability, and under
--all-classes a column probability_CLASS for each class. If DATA has labels, the
accuracy goes to standard error. DATA is read a few megabytes at a time, so it may
be of any size, and - is standard input.

  lancbio predict lancbio-out/model.lancbio new.csv > predictions.csv
`,
	declare: declarePredict,
}

// A predictRequest is the command line of predict.
type predictRequest struct {
	data               input
	reader             reader
	asJSON, allClasses bool
}

func declarePredict(f *flags) action {
	r := predictRequest{data: input{role: "test"}, reader: reader{options: dataset.Options{Unlabelled: true, Workers: f.world.Cores()}}}
	f.group("Flags")
	f.toggle(&r.asJSON, "json", "print a line of JSON for each row")
	f.toggle(&r.allClasses, "all-classes", "print the probability of every class too")
	option(f, "workers N", "threads for reading (default: every core)", whole(1, maxWorkers), into(&r.reader.options.Workers))
	r.data.declare(f, "DATA")
	r.reader.declare(f)
	return func(ctx context.Context, args []string, stdout, stderr io.Writer) error {
		if err := checkArgs(args, "MODEL", "DATA…"); err != nil {
			return err
		}
		r.data.paths, r.reader.stderr = args[1:], stderr
		if err := checkStandardInput(f.world.Size(), r.data); err != nil {
			return err
		}
		model, err := classify.Load(args[0])
		if err != nil {
			return err
		}
		if model.Encoder() == nil {
			return fmt.Errorf("%s was saved without an encoder, so it cannot read files; see classify.Model.WithEncoder", args[0])
		}
		defer r.reader.limitHeap()()
		return r.reader.explainMemory(interruptibly(ctx, func() error { return r.predict(ctx, model, stdout) }))
	}
}

// predict writes the predictions for each batch of rows before it reads the next.
func (r *predictRequest) predict(ctx context.Context, model *classify.Model, stdout io.Writer) error {
	o, err := r.reader.start(r.data, model.Encoder().Label())
	if err != nil {
		return err
	}
	defer r.reader.bar.clear()
	var (
		out                  = newPredictionWriter(stdout, model.Classes(), r.asJSON, r.allClasses)
		unknown              unknownLabels
		review               dataset.Review
		rows, labelled, hits int
	)
	for t, err := range dataset.ReadBatches(ctx, o, r.data.parts()...) {
		if err != nil {
			return withFlag(err, "")
		}
		if rows == 0 {
			r.reader.noteStart(r.data, t, o.UsualLabel)
		} else {
			r.reader.noteAll(r.data, t)
		}
		if err = cmp.Or(review.Add(model.Encoder(), t), ctx.Err()); err != nil {
			return withFlag(err, "")
		}
		if isTerminal(stdout) {
			r.reader.bar.clear()
		}
		predicted := make([]int, t.Len())
		err = model.PredictEach(t, func(i, class int, probabilities []float64) error {
			predicted[i] = class
			return cmp.Or(ctx.Err(), out.write(rows+i, class, probabilities))
		})
		if err = cmp.Or(err, out.flush()); err != nil {
			return withFlag(err, "")
		}
		// A feature that happens to be named like a label is no ground for a score.
		if rows += t.Len(); !slices.Contains(model.Encoder().Columns(), t.LabelColumn()) {
			labels := t.LabelIndices(model.Classes())
			unknown.add(t, labels)
			labelled, hits = labelled+len(labels), hits+matches(labels, predicted)
		}
	}
	r.reader.noteReview(r.data, &review)
	if r.reader.bar.clear(); labelled == rows {
		r.reader.noteUnknown(r.data, unknown)
		note(r.reader.stderr, fmt.Sprintf("accuracy %.2f%% (%d of %d rows)\n", 100*float64(hits)/float64(rows), hits, rows))
	} else if o.Label != "" {
		r.reader.note(r.data, fmt.Sprintf("There is no accuracy, since no labels were read from column %q.", o.Label))
	}
	return nil
}

func matches(labels, predicted []int) (n int) {
	for i, label := range labels {
		if label == predicted[i] {
			n++
		}
	}
	return n
}

// A predictionWriter writes CSV, or lines of JSON.
type predictionWriter struct {
	buffer     *bufio.Writer
	classes    []string
	allClasses bool
	table      *csv.Writer // nil for JSON
	fields     []string
	lines      *json.Encoder
}

func newPredictionWriter(w io.Writer, classes []string, asJSON, allClasses bool) *predictionWriter {
	const bufferBytes = 64 << 10
	p := &predictionWriter{buffer: bufio.NewWriterSize(w, bufferBytes), classes: classes, allClasses: allClasses}
	if asJSON {
		p.lines = json.NewEncoder(p.buffer)
	} else {
		p.table = csv.NewWriter(p.buffer)
	}
	return p
}

// A prediction is one line of JSON. Scripts rely on its keys.
type prediction struct {
	Row           int                `json:"row"`
	Label         string             `json:"predicted_label"`
	Probability   float64            `json:"probability"`
	Probabilities map[string]float64 `json:"probabilities,omitempty"`
}

// write writes the prediction for a row, given the probability of each class.
func (p *predictionWriter) write(row, class int, probabilities []float64) error {
	line := prediction{Row: row, Label: p.classes[class], Probability: probabilities[class]}
	if !p.allClasses {
		probabilities = nil
	}
	if p.table == nil {
		line.Probabilities = make(map[string]float64, len(probabilities))
		for c, v := range probabilities {
			line.Probabilities[p.classes[c]] = v
		}
		return p.lines.Encode(line)
	}
	if row == 0 {
		// The prefix keeps a class from passing for a formula, a number or another column.
		header := []string{"row", "predicted_label", "probability"}
		for c := range probabilities {
			header = append(header, "probability_"+p.classes[c])
		}
		if err := p.table.Write(header); err != nil {
			return err
		}
	}
	p.fields = append(p.fields[:0], strconv.Itoa(row), report.CSVText(line.Label), strconv.FormatFloat(line.Probability, 'g', -1, 64))
	for _, v := range probabilities {
		p.fields = append(p.fields, strconv.FormatFloat(v, 'g', -1, 64))
	}
	return p.table.Write(p.fields)
}

func (p *predictionWriter) flush() error {
	if p.table != nil {
		p.table.Flush()
	}
	return p.buffer.Flush()
}
