package scaling

import (
	"math"
	"slices"

	"github.com/lancbio/lancbio/internal/kernel"
)

const (
	// A row of a trial is one integer, with its class in the low bits.
	classBits = 16
	maxCode   = 1 << (63 - classBits)
	// minCodes is the fewest values that a straight line cannot fit.
	minCodes = 3
	// codeZ is how far neighbours must differ, in standard errors, in a lone trial.
	codeZ = 3
	// minRoughness is the least that neighbours must differ, as a share of what any two values
	// do. It is about 1 for codes, and near 0 for a quantity.
	minRoughness = 0.5
	// Up to fewCodes may lie in a smooth order by chance. They pass nonetheless if their mean gap is over
	// wideGap, as a quantity's seldom is, or if under fewRows leave no other way to learn a curve.
	fewCodes, wideGap, fewRows = 32, 10, 150
)

func isCode(v float64) bool { return v == math.Trunc(v) && math.Abs(v) < maxCode }

// MayBeCodes reports whether the extremes of the column allow for codes.
func (m *Moments) MayBeCodes() bool { return m.low < m.high && isCode(m.low) && isCode(m.high) }

// A CodeTrial tells codes from a quantity. The classes change smoothly along a quantity,
// whereas neighbouring codes have no more in common than any others.
type CodeTrial struct {
	rows    []int64
	classes int
	failed  bool
}

// NewCodeTrial returns a trial with room for so many rows.
func NewCodeTrial(rows int) CodeTrial { return CodeTrial{rows: make([]int64, 0, rows)} }

// Add takes the value of a row, and its class.
func (t *CodeTrial) Add(v float64, class int) {
	if math.IsNaN(v) || t.failed {
		return
	}
	if t.failed = !isCode(v) || class < 0 || class >= 1<<classBits; !t.failed {
		t.rows, t.classes = append(t.rows, int64(v)<<classBits|int64(class)), max(t.classes, class+1)
	}
}

// Passed reports whether the values repeat, and neighbouring ones differ in their classes. It
// asks for more evidence if it is one of many trials.
//
// It is an analysis of variance on the indicators of the classes (Light and Margolin's), once
// between all the values and once between each and the next. Both sums of squares are taken
// less what chance would give.
func (t *CodeTrial) Passed(trials int) bool {
	if t.failed || len(t.rows) == 0 {
		return false
	}
	span := t.sort()
	var (
		within, neighbours, variance float64
		sizes                        []float64 // the rows of each value
		counts                       = make([]int, t.classes)
		last                         []int64
		lastSquares                  float64
	)
	for start, end := 0, 0; start < len(t.rows); start = end {
		for end < len(t.rows) && t.rows[end]>>classBits == t.rows[start]>>classBits {
			end++
		}
		run := t.rows[start:end]
		squares := sumOfSquares(run, counts)
		if last != nil {
			pair := t.rows[start-len(last) : end]
			both := sumOfSquares(pair, counts)
			chance := both / float64(len(pair)-1)
			neighbours += both - squares - lastSquares - chance
			variance += 3 * chance * chance // 2 for a χ², and half as much again as pairs overlap
		}
		sizes, within, last, lastSquares = append(sizes, float64(len(run))), within+squares, run, squares
	}
	values := float64(len(sizes))
	if values < minCodes || 2*values > float64(len(t.rows)) || isBell(sizes) {
		return false
	}
	total := sumOfSquares(t.rows, counts)
	between := total - within - (values-1)*total/float64(len(t.rows)-1)
	rough := neighbours > minRoughness*between || values <= fewCodes && (float64(span) > wideGap*values || len(t.rows) < fewRows)
	z := math.Sqrt(codeZ*codeZ + 4*math.Log(float64(trials)))
	return rough && neighbours > z*math.Sqrt(1+variance) // the 1 keeps a row or two of a rare class from deciding
}

// sort orders the rows by their values, and returns the range of those.
func (t *CodeTrial) sort() (span int64) {
	low := slices.Min(t.rows) >> classBits
	if span = slices.Max(t.rows)>>classBits - low; span > 16*int64(len(t.rows)) {
		slices.Sort(t.rows)
		return span
	}
	sorted := make([]int64, len(t.rows))
	kernel.CountingSort(sorted, t.rows, int(span)+1, func(row int64) int { return int(row>>classBits - low) })
	t.rows = sorted
	return span
}

// isBell reports whether a histogram rises and falls smoothly between thin ends, as that of a
// measurement does. Near its peak, one step may be a large change.
func isBell(sizes []float64) bool {
	const thin, smooth = 0.25, 0.4 // of the mean size; the correlation of neighbours
	var mean, squares, products float64
	for _, n := range sizes {
		mean += n / float64(len(sizes))
	}
	for k, n := range sizes {
		if squares += (n - mean) * (n - mean); k > 0 {
			products += (n - mean) * (sizes[k-1] - mean)
		}
	}
	return max(sizes[0], sizes[len(sizes)-1]) < thin*mean && products > smooth*squares
}

// sumOfSquares returns that of the indicators of the classes of some rows, about their mean.
// It needs a zero for each class, and leaves them so.
func sumOfSquares(rows []int64, counts []int) float64 {
	const mask = 1<<classBits - 1
	squares := 0 // of the counts
	for _, row := range rows {
		squares += 2*counts[row&mask] + 1
		counts[row&mask]++
	}
	for _, row := range rows {
		counts[row&mask] = 0
	}
	return float64(len(rows)) - float64(squares)/float64(len(rows))
}
