package suite

import (
	"math"
)

// A table describes the features of a regression, as they come from a file.
type table struct {
	deviation []float64 // of each feature
	noise     float64   // the size of a residual
}

// typicalDeviation returns the geometric mean of the deviations of every step-th
// feature from first on.
func (t table) typicalDeviation(first, step int) float64 {
	var sum, n float64
	for j := first; j < len(t.deviation); j += step {
		sum, n = sum+math.Log(t.deviation[j]), n+1
	}
	return math.Exp(sum / n)
}

// softplus is log(1 + eᵘ), the logistic loss at the margin −u.
func softplus(u, _ float64) (s, su, suu, sq, suq float64) {
	e := math.Exp(-math.Abs(u))
	su = 1 / (1 + e)
	suu = e * su * su
	if u < 0 {
		su *= e
	}
	return max(u, 0) + math.Log1p(e), su, suu, 0, 0
}

// regression returns a linear or logistic model without its penalties. y holds a
// weight for each feature and then a free intercept; g and f are the mean losses on
// training and validation rows. The features are correlated, not centred, and
// differ in scale by up to 1e4. About half of them bear on the target.
func regression(rng random, features int, logistic bool) (*model, table) {
	m := emptyModel(features + 1)
	spread, correlation := rng.logUniform(2, 100), rng.uniform(0, 0.95)
	t := table{deviation: make([]float64, features)}
	mean, truth := rng.normals(features, 2), make([]float64, features)
	for j := range truth {
		t.deviation[j] = rng.logUniform(1/spread, spread)
		if j == 0 || rng.oneIn(2) {
			truth[j] = rng.NormFloat64() * math.Sqrt(2/float64(features))
		}
	}
	size, intercept, noise := rng.logUniform(0.1, 100), 3*rng.NormFloat64(), rng.logUniform(0.3, 2)
	rows := 20 + int(rng.uniform(1.2, 3)*float64(features))
	m.about, t.noise = "linear", size*noise
	if logistic {
		// So many rows are seldom separable, which would leave g without a minimum as λ → 0.
		m.about, t.noise, rows = "logistic", 0.5, 40+6*features
	}
	draw := func() term {
		a, z, signal := make([]float64, features+1), rng.NormFloat64(), 0.0
		for j := range features {
			z = correlation*z + math.Sqrt(1-correlation*correlation)*rng.NormFloat64()
			a[j], signal = t.deviation[j]*(mean[j]+z), signal+truth[j]*z
		}
		a[features] = 1
		loss := term{weight: 1 / float64(rows), shape: halfSquare, row: row{dense: a}}
		if !logistic {
			loss.target = size * (intercept + signal + noise*rng.NormFloat64())
			return loss
		}
		loss.shape = softplus
		if rng.Float64() < 1/(1+math.Exp(-signal-intercept/10)) {
			for j := range a {
				a[j] = -a[j]
			}
		}
		return loss
	}
	var sum, squares float64
	for range rows {
		m.g.add(draw())
		held := draw()
		m.f.add(held)
		sum, squares = sum+held.weight*held.target, squares+held.weight*held.target*held.target
	}
	m.scale = (squares - sum*sum) / 2 // the loss of predicting the mean
	if logistic {
		m.scale = math.Ln2 // the loss of tossing a coin
	}
	if rng.oneIn(4) {
		for j, d := range t.deviation {
			m.y0[j] = t.noise * rng.NormFloat64() / d / math.Sqrt(float64(features))
		}
	}
	return m, t
}

// penalise adds p·shape(y[j], q) to g for every step-th feature from first on.
func (m *model) penalise(first, step, p, q int, s shape) {
	for j := first; j < m.ny-1; j += step {
		m.g.add(term{weight: 1, p: p, q: q, shape: s, row: single(j)})
	}
}
