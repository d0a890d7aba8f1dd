package study

import (
	"encoding/csv"
	"io"
	"math"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/lancbio/lancbio/internal/atomicfile"
	"github.com/lancbio/lancbio/internal/experiment"
)

// writeTrace writes a run's samples to a file such as synthetic_lancbio_m=50_seed=1.csv.
func (s *Series) writeTrace(v *Variant, rec experiment.Record) error {
	metrics := append([]metric{iterations, seconds, passes, products}, qualityMetrics(rec.Task)...)
	rows := make([][]string, 1+len(rec.Trace))
	for _, m := range metrics {
		rows[0] = append(rows[0], m.key)
		for i, p := range rec.Trace {
			rows[i+1] = append(rows[i+1], traceField(m.of(p)))
		}
	}
	label := v.label()
	if v.Preset() != Paper { // scripts find the file by the method and the preset
		label = rec.Method.String() + " " + string(v.Preset()) + v.settings()
	}
	name := strings.ReplaceAll(rec.Task.String()+" "+label+v.instance(rec.Seed), " ", "_") + ".csv"
	path := filepath.Join(s.plan.Out, name)
	saved, err := atomicfile.Save(path, func(w io.Writer) error { return csv.NewWriter(w).WriteAll(rows) }, nil)
	if saved != path {
		s.hooks.Note(atomicfile.Diverted(path, saved) + "\n")
	}
	return err
}

// IsTrace reports whether a file has the name of a trace.
func IsTrace(name string) bool {
	task, rest, _ := strings.Cut(name, "_")
	_, err := experiment.ParseTask(task)
	return err == nil && strings.Contains(rest, "seed=") && strings.HasSuffix(rest, ".csv")
}

// traceField is empty where JSON has null, and writes counts without an exponent.
func traceField(v float64) string {
	switch {
	case math.IsNaN(v) || math.IsInf(v, 0):
		return ""
	case v == math.Trunc(v) && math.Abs(v) < 1<<53:
		return strconv.FormatInt(int64(v), 10)
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}
