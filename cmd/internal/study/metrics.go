package study

import "github.com/lancbio/lancbio/internal/experiment"

// A metric is one number known at each iterate.
type metric struct {
	key   string // in a trace, the same as in JSON
	title string // in a table or a chart
	of    func(point) float64

	// People see the number times scale; mean and deviation are its formats.
	scale           float64
	mean, deviation string
}

type point = experiment.Point

var (
	iterations    = metric{"iterations", "iterations", func(p point) float64 { return float64(p.Stats.Iterations) }, 1, "%.0f", "%.0f"}
	seconds       = metric{"seconds", "seconds", func(p point) float64 { return p.Stats.Elapsed.Seconds() }, 1, "%.3f", "%.3f"}
	passes        = metric{"passes", "data passes", func(p point) float64 { return float64(p.Passes) }, 1, "%.0f", "%.0f"}
	products      = metric{"hvps", "products", func(p point) float64 { return float64(p.Stats.HVPs) }, 1, "%.0f", "%.0f"}
	upper         = metric{"upper", "upper objective", func(p point) float64 { return p.Measured.Upper }, 1, "%#.5g", "%.2g"}
	residual      = metric{"residual", "residual", func(p point) float64 { return p.Measured.Residual }, 1, "%.2e", "%.1e"}
	hypergradient = metric{"hypergradient", "hyper-gradient", func(p point) float64 { return p.Measured.Hypergradient }, 1, "%.2e", "%.1e"}
	testLoss      = metric{"test_loss", "test loss", func(p point) float64 { return p.Test.Loss }, 1, "%#.4g", "%.2g"}
	testAccuracy  = metric{"test_accuracy", "test accuracy (%)", func(p point) float64 { return p.Test.Accuracy }, 100, "%.2f", "%.2f"}
	stationarity  = metric{"stationarity", "stationarity", func(p point) float64 { return p.Measured.Stationarity }, 1, "%.2e", "%.1e"}
	lowerGap      = metric{"lower_gap", "lower gap", func(p point) float64 { return *p.LowerGap }, 1, "%.2e", "%.1e"}
)

// qualityMetrics returns the metrics that say how good an iterate of the task is.
func qualityMetrics(t experiment.Task) []metric {
	switch t {
	case experiment.Synthetic:
		return []metric{upper, residual, hypergradient}
	case experiment.NonConvex:
		return []metric{upper, residual, hypergradient, stationarity, lowerGap}
	}
	return []metric{testAccuracy, testLoss, residual, upper, hypergradient}
}

// shown returns the metric at each point, scaled for people.
func (m metric) shown(points []point) []float64 {
	values := make([]float64, len(points))
	for i, p := range points {
		values[i] = m.scale * m.of(p)
	}
	return values
}
