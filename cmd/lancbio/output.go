package main

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"strings"
	"unicode/utf8"

	"github.com/lancbio/lancbio/cmd/internal/report"
)

// A result is what a command prints: one line of JSON, or a table for people.
type result interface {
	rows() []row
}

type row struct{ name, value string }

func printResult(w io.Writer, r result, asJSON bool) error {
	if asJSON {
		return json.NewEncoder(w).Encode(r)
	}
	var b strings.Builder
	for _, row := range r.rows() {
		fmt.Fprintf(&b, "%-24s %s\n", row.name, row.value)
	}
	_, err := io.WriteString(w, b.String())
	return err
}

// printTable aligns the first column to the left and the others to the right.
func printTable(w io.Writer, t *report.Table) error {
	rows := append([][]string{t.Header}, t.Rows...)
	widths := make([]int, len(t.Header))
	for _, row := range rows {
		for j, text := range row {
			widths[j] = max(widths[j], utf8.RuneCountInString(text))
		}
	}
	var b strings.Builder
	for _, row := range rows {
		line := fmt.Sprintf("%-*s", widths[0], row[0])
		for j, text := range row[1:] {
			line += fmt.Sprintf("  %*s", widths[j+1], text)
		}
		b.WriteString(strings.TrimRight(line, " ") + "\n")
	}
	_, err := io.WriteString(w, b.String())
	return err
}

func printSummary(w io.Writer, sections []report.Section) error {
	for i, s := range sections {
		heading := s.Heading + "\n"
		if i > 0 {
			heading = "\n" + heading
		}
		if _, err := io.WriteString(w, heading); err != nil {
			return err
		}
		if err := printTable(w, s.Table); err != nil {
			return err
		}
	}
	return nil
}

// A number is a float64 that appears in JSON as null if it is NaN or infinite,
// which JSON cannot express.
type number float64

// MarshalJSON implements [json.Marshaler].
func (n number) MarshalJSON() ([]byte, error) {
	if math.IsNaN(float64(n)) || math.IsInf(float64(n), 0) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(n))
}

// note writes to standard error. If that fails there is nowhere left to say
// so, and no reason to give up a run.
func note(stderr io.Writer, text string) { _, _ = io.WriteString(stderr, text) }
