package main

import (
	"bufio"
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
	args:    "MODEL DATA",
	summary: "Classify raw rows with a model from clean or tune",
	details: `
It prints CSV with the columns row, predicted_label and probability. If DATA has
labels, the accuracy goes to standard error.

  lancbio predict lancbio-out/model.lancbio new.csv > predictions.csv
`,
	declare: declarePredict,
}

func declarePredict(f *flags) action {
	var asJSON bool
	data, r := input{role: "test"}, reader{options: dataset.Options{Unlabelled: true}}
	f.group("Flags")
	f.toggle(&asJSON, "json", "print a line of JSON for each row")
	data.declare(f, "DATA")
	r.declare(f)
	return func(ctx context.Context, args []string, stdout, stderr io.Writer) error {
		if err := checkArgs(args, "MODEL", "DATA"); err != nil {
			return err
		}
		model, err := classify.Load(args[0])
		if err != nil {
			return err
		}
		if model.Encoder() == nil {
			return fmt.Errorf("%s was saved without an encoder, so it cannot read files; see classify.Model.WithEncoder", args[0])
		}
		data.path, r.stderr = args[1], stderr
		table, err := r.read(data, model.Encoder().Label())
		if err != nil {
			return err
		}
		predicted, probabilities, err := model.PredictTable(table)
		if err != nil {
			return withFlag(err, "")
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		write := writePredictionsCSV
		if asJSON {
			write = writePredictionsJSON
		}
		if err := write(stdout, model.Classes(), predicted, probabilities); err != nil {
			return err
		}
		// A feature that happens to be named like a label is no ground for a score.
		if labels := table.LabelIndices(model.Classes()); labels != nil && !slices.Contains(model.Encoder().Columns(), table.LabelColumn()) {
			r.noteUnknown(data, table, labels)
			noteAccuracy(stderr, labels, predicted)
		} else if r.options.Label != "" {
			r.note(data, fmt.Sprintf("There is no accuracy, since no labels were read from column %q.", r.options.Label))
		}
		return nil
	}
}

func noteAccuracy(stderr io.Writer, labels, predicted []int) {
	hits := 0
	for i, label := range labels {
		if label == predicted[i] {
			hits++
		}
	}
	note(stderr, fmt.Sprintf("accuracy %.2f%% (%d of %d rows)\n", 100*float64(hits)/float64(len(labels)), hits, len(labels)))
}

func writePredictionsCSV(w io.Writer, classes []string, predicted []int, probabilities []float64) error {
	out := csv.NewWriter(w)
	if err := out.Write([]string{"row", "predicted_label", "probability"}); err != nil {
		return err
	}
	for i, class := range predicted {
		if err := out.Write([]string{strconv.Itoa(i), report.CSVText(classes[class]), strconv.FormatFloat(probabilities[i], 'g', -1, 64)}); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

// A prediction is one line of JSON. Scripts rely on its keys.
type prediction struct {
	Row         int     `json:"row"`
	Label       string  `json:"predicted_label"`
	Probability float64 `json:"probability"`
}

func writePredictionsJSON(w io.Writer, classes []string, predicted []int, probabilities []float64) error {
	out := bufio.NewWriter(w)
	lines := json.NewEncoder(out)
	for i, class := range predicted {
		if err := lines.Encode(prediction{i, classes[class], probabilities[i]}); err != nil {
			return err
		}
	}
	return out.Flush()
}
