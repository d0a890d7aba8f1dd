package suite

import "math"

// An entry says how one entry x, in natural units, sets a parameter of the model.
type entry struct {
	form    form
	typical float64
	min     float64 // the lower bound on x, or −∞
	// centre is a value of x at which the parameter matters. A start is at most
	// below and above away from it, in the logarithm of the parameter.
	centre, below, above float64
	// knee is the size under which a multiple no longer acts on a logarithmic scale.
	knee float64
	// depth, if not 0, is the distance below the centre at which φ has reached its
	// limit, and soon after which float64 cannot resolve y*. The reference goes no lower.
	depth float64
	// positive rules out a start at x = 0, where g would have no minimum.
	positive bool
}

type form int

const (
	logarithm  form = iota // typical·eˣ
	multiple               // typical·x
	reciprocal             // 1/(typical·x)
)

// logPenalty returns the entry log λ, for a penalty that matters near the given λ.
func logPenalty(lambda, below, above float64) entry {
	return entry{form: logarithm, typical: 1, min: math.Inf(-1), centre: math.Log(lambda), below: below, above: above}
}

// parameter returns the parameter and its derivative in x.
func (e entry) parameter(x float64) (value, slope float64) {
	switch e.form {
	case multiple:
		return e.typical * x, e.typical
	case reciprocal:
		value = 1 / (e.typical * x)
		return value, -value / x
	}
	value = e.typical * math.Exp(x)
	return value, value
}

// lowest returns the least x at which the reference works.
func (e entry) lowest() float64 {
	if e.depth == 0 {
		return e.min
	}
	return max(e.min, e.away(-e.depth))
}

// siUnit returns the factor that makes x what a user would write.
func (e entry) siUnit() float64 {
	if e.form == logarithm {
		return 1
	}
	return e.typical
}

// away returns the x that is the given logarithmic distance from the centre.
func (e entry) away(distance float64) float64 {
	if e.form == logarithm {
		return e.centre + distance
	}
	return e.centre * math.Exp(distance)
}

// coordinate maps x to the scale on which the judge moves, where a step of 1
// changes the parameter by a factor of about e.
func (e entry) coordinate(x float64) float64 {
	if e.form == logarithm {
		return x
	}
	return math.Asinh(x / e.knee)
}

// fromCoordinate inverts coordinate, and also returns the derivative of x in t.
func (e entry) fromCoordinate(t float64) (x, slope float64) {
	if e.form == logarithm {
		return t, 1
	}
	return max(e.knee*math.Sinh(t), e.min), e.knee * math.Cosh(t)
}

// drawStart returns a start in natural units, and the name of its kind. A far
// start puts a log-penalty where φ is nearly flat.
func (m *model) drawStart(rng random) (kind string, x []float64) {
	kinds := []string{"zero", "zero", "near", "near", "near", "far below", "far above", "scattered"}
	kind, x = kinds[rng.IntN(len(kinds))], make([]float64, len(m.entries))
	for i, e := range m.entries {
		switch {
		case kind == "zero" && !e.positive:
		case kind == "far below":
			x[i] = e.away(-e.below * rng.uniform(0.6, 1))
		case kind == "far above":
			x[i] = e.away(e.above * rng.uniform(0.6, 1))
		case kind == "scattered":
			x[i] = e.away(rng.uniform(-e.below, e.above))
		default:
			x[i] = e.away(rng.uniform(-e.below, e.above) / 4)
		}
		x[i] = max(x[i], e.min)
	}
	return kind, x
}
