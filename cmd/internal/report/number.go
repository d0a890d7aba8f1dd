package report

import (
	"fmt"
	"math"
	"strings"
)

// FormatNumber shows NaN, which stands for a value that a method lacks, as a dash.
func FormatNumber(format string, v float64) string {
	if math.IsNaN(v) {
		return "-"
	}
	return strings.TrimSuffix(fmt.Sprintf(format, v), ".") // %#g keeps a bare point
}
