package job

import (
	"cmp"
	"encoding/csv"
	"errors"
	"io"
	"math"
	"os"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// A spreadsheet may save rows.csv with another delimiter, other line ends, quotes, a title,
// UTF-16 or a code page. What follows needs only the ASCII in it, so it takes them all.

var (
	// rowsHeader is how every release begins the file.
	rowsHeader    = regexp.MustCompile(`^"?row\W+given_label\W+predicted_label\W+label_score\W+weight\W+is_label_issue\b`)
	checkedHeader = regexp.MustCompile(`(?i)(?:^|([,;\t|]))[" ]*checked_label[" ]*(?:([,;\t|])|$)`)
)

// readStart returns up to limit bytes of a file's text. Anything but a regular file has none.
func readStart(path string, limit int64) (string, error) {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return "", nil
	}
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	var text strings.Builder
	_, err = io.Copy(&text, io.LimitReader(transform.NewReader(f, unicode.BOMOverride(transform.Nop)), limit))
	return strings.ReplaceAll(text.String(), "\r", "\n"), errors.Join(err, f.Close())
}

// IsRowsFile reports whether path begins as [Result.WriteRows] has it.
func IsRowsFile(path string) bool {
	start, _ := readStart(path, 256) // what cannot be read is not known to be ours
	return rowsHeader.MatchString(start)
}

// HasCheckedLabels reports whether path is a table with anything under checked_label.
func HasCheckedLabels(path string) (bool, error) {
	text, err := readStart(path, math.MaxInt64)
	if err != nil {
		return false, err
	}
	const headerLines = 10 // a title may come first
	for range headerLines {
		line, rest, _ := strings.Cut(text, "\n")
		if m := checkedHeader.FindStringSubmatch(line); m != nil {
			return anyChecked(text, rune(cmp.Or(m[1], m[2], ",")[0]))
		}
		text = rest
	}
	return false, nil
}

// anyChecked is given a table from its header on. A broken quote is an error, for it could hide a cell.
func anyChecked(table string, delimiter rune) (bool, error) {
	r := csv.NewReader(strings.NewReader(table))
	r.Comma, r.FieldsPerRecord, r.ReuseRecord = delimiter, -1, true
	record, err := r.Read()
	column := slices.IndexFunc(record, func(name string) bool { return strings.EqualFold(strings.TrimSpace(name), "checked_label") })
	for err == nil && column >= 0 {
		if record, err = r.Read(); column < len(record) && strings.TrimSpace(record[column]) != "" {
			return true, nil
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return false, err
}
