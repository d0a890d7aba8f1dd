package report

import (
	"strconv"
	"strings"
)

// CSVText returns s as a CSV field's content that a spreadsheet will not run as
// a formula: it puts an apostrophe before text that starts like one. Numbers
// such as -1 and +1 are harmless and stay as they are. Quoting is left to
// encoding/csv.
func CSVText(s string) string {
	trimmed := strings.TrimLeft(s, " ")
	if trimmed == "" || !strings.Contains("=+-@\t\r\n", trimmed[:1]) {
		return s
	}
	if _, err := strconv.ParseFloat(s, 64); err == nil && strings.Trim(s, "+-.0123456789eE") == "" {
		return s
	}
	return "'" + s
}
