package main

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"strings"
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
