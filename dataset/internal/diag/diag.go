// Package diag words the readers' errors and notes.
package diag

import (
	"fmt"
	"io/fs"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// An Ambiguity reports input that has more than one reading. It has the fields of
// the exported error of package dataset, and is converted to that on its way out.
type Ambiguity struct{ Path, Place, Cause, Option, Hint string }

// Ambiguous returns an [Ambiguity] whose path is yet to be filled in.
func Ambiguous(place, cause, option, hint string) error {
	return &Ambiguity{Place: place, Cause: cause, Option: option, Hint: hint}
}

func (e *Ambiguity) Error() string { return e.Message("Options." + e.Option) }

// Message is the text of the error with the option called by the given name.
func (e *Ambiguity) Message(option string) string {
	parts := slices.DeleteFunc([]string{"dataset", e.Path, e.Place, e.Cause}, func(s string) bool { return s == "" })
	return fmt.Sprintf("%s; set %s %s", strings.Join(parts, ": "), option, e.Hint)
}

// These lengths, in characters, keep a message to a few lines of a terminal.
const (
	quotedLength = 40  // of one value
	ListLength   = 200 // of a list of names
)

// Shorten cuts s to about n characters, and turns each run of blanks and
// control characters into one space.
func Shorten(s string, n int) string {
	var short []rune
	for word := range strings.FieldsFuncSeq(s, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }) {
		if len(short) > 0 {
			short = append(short, ' ')
		}
		for _, r := range word {
			if len(short) >= n {
				return string(short) + "…"
			}
			short = append(short, r)
		}
	}
	return string(short)
}

// Quote makes a user's text fit for a message.
func Quote(s string) string { return strconv.Quote(Shorten(s, quotedLength)) }

// Line names a line of a file, counted from 1.
func Line(line int) string { return "line " + strconv.Itoa(line) }

// WithoutPath strips the file name from an error of package os, so that a
// message gives it once.
func WithoutPath(err error) error {
	if e, ok := err.(*fs.PathError); ok {
		return e.Err
	}
	return err
}

// List names the first few of a user's names.
func List(names []string) string {
	const shown = 4
	var quoted []string
	for _, name := range names[:min(len(names), shown)] {
		quoted = append(quoted, Quote(name))
	}
	if len(names) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(quoted, ", "), len(names)-shown)
	}
	return strings.Join(quoted, ", ")
}
