package classify

import (
	"context"
	"math"
	"slices"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/vec"
)

// A noiseModel explains the given labels. A row's true class follows a
// classifier's probabilities, raised to the power sharpness (an inverse
// temperature) and normalised. A trusted row shows that class. A noisy row's label
// is drawn from the confusion matrix.
//
// Fitting a noiseModel to a classifier's held-out predictions gives a likelihood
// in which the noisy rows count too. They outnumber the trusted ones, which alone
// are often too few to tell two classifiers apart.
type noiseModel struct {
	*labelling

	sharpness float64
	confusion []float64   // P(label l | class c), at l·classes + c
	prob      []float64   // of each row's true class, by class and then by place
	loss      float64     // the mean negative log-likelihood, plus parameterCost for each rate beyond one
	scratch   []float64   // for each place
	pairs     *noiseModel // the best with a rate for each pair, if there are rows enough
}

const (
	// minNoiseRate is the share of wrong labels that is always thought possible,
	// so that rows can be ranked even when none seems wrong.
	minNoiseRate = 1e-3
	// priorRows is the pseudo-count that draws a class's rates to the common one.
	// It decides for a class of a few rows, and hardly matters for one of hundreds.
	priorRows = 10
	// parameterCost is the log-likelihood that a further rate must earn, as in
	// Akaike's information criterion.
	parameterCost = 1
	// emSteps is the number of expectation–maximisation steps on the confusion
	// matrix. They are few, because they are repeated for every sharpness tried.
	emSteps = 6
	// logSharpnessRange bounds the coarse search for the sharpness, to between
	// about 1/7 and 7. A classifier further off than that needs another penalty.
	logSharpnessRange = 2
	// overconfidence is the power that makes a classifier nearly sure: it turns
	// odds of 2 to 1 into 16 to 1.
	overconfidence = 4
	// trustedFloor is added to the probability of a trusted label. It caps the
	// row's loss at about 14, so that one mistake there cannot decide a comparison.
	trustedFloor = 1e-6
)

// fitNoiseModel returns the best model for a table of log-probabilities. It tries one
// rate of noise for all, and a rate for each pair of classes.
func fitNoiseModel(ctx context.Context, logProb []float64, l *labelling, workers *pool.Pool) (*noiseModel, error) {
	k, rows := l.classes, float64(len(l.labels))
	fits := make([]*noiseModel, 2)
	if l.noisy < k*k { // too few rows to learn about pairs
		fits = fits[:1]
	}
	workers.Run(len(fits), pool.Func(func(pairs, _ int) {
		m := newNoiseModel(l)
		cost := func(logSharpness float64) float64 {
			if ctx.Err() != nil {
				return math.NaN()
			}
			m.sharpen(logProb, math.Exp(logSharpness))
			rate := m.commonRate()
			m.setRate(rate)
			for range pairs * emSteps {
				m.estimatePairs()
			}
			return -(sumOfLogs(m.likelihoods()) + math.Log(rate)) / rows
		}
		m.loss, fits[pairs] = cost(minimise(cost, -logSharpnessRange, logSharpnessRange)), m
	}))
	common, pairs := fits[0], fits[len(fits)-1]
	if pairs == common {
		return common, ctx.Err()
	}
	common.pairs, pairs.pairs = pairs, pairs
	if pairs.loss += parameterCost * float64(k*(k-1)-1) / rows; pairs.loss < common.loss {
		return pairs, ctx.Err()
	}
	return common, ctx.Err()
}

func newNoiseModel(l *labelling) *noiseModel {
	return &noiseModel{labelling: l, confusion: make([]float64, l.classes*l.classes), prob: l.table(), scratch: make([]float64, len(l.labels))}
}

// sumOfLogs takes few logarithms, of products. The numbers must be from 1e-50 to 1e50.
func sumOfLogs(v []float64) (sum float64) {
	product := 1.0
	for _, e := range v {
		if product *= e; !(product > 1e-200 && product < 1e200) {
			sum, product = sum+math.Log(product), 1
		}
	}
	return sum + math.Log(product)
}

// overconfident returns a model whose classifier is much surer than m's, so that
// nearly all its disagreements with the labels are put down to noise.
func (m *noiseModel) overconfident() *noiseModel {
	sure := newNoiseModel(m.labelling)
	for i, p := range m.prob {
		sure.prob[i] = math.Log(p)
	}
	sure.sharpen(sure.prob, overconfidence)
	sure.setRate(sure.commonRate())
	for range emSteps {
		sure.estimatePairs()
	}
	return sure
}

// minimise tries the whole numbers from lo to hi, since f may have two valleys,
// and then searches round the best by golden sections.
func minimise(f func(float64) float64, lo, hi float64) float64 {
	best, least := lo, math.Inf(1)
	for x := lo; x <= hi; x++ {
		if v := f(x); v < least {
			best, least = x, v
		}
	}
	// The brackets of neighbouring whole numbers overlap, and the sections leave
	// an error of 0.06, which in a logarithm is 6%.
	const halfWidth, sections = 0.7, 5
	lo, hi = best-halfWidth, best+halfWidth
	a, b := hi-(hi-lo)/math.Phi, lo+(hi-lo)/math.Phi
	fa, fb := f(a), f(b)
	for range sections {
		if fa < fb {
			hi, b, fb = b, a, fa
			a = hi - (hi-lo)/math.Phi
			fa = f(a)
		} else {
			lo, a, fa = a, b, fb
			b = lo + (hi-lo)/math.Phi
			fb = f(b)
		}
	}
	return (lo + hi) / 2
}

// row returns the probabilities of row i.
func (m *noiseModel) row(i int) []float64 {
	p := make([]float64, m.classes)
	for c := range p {
		p[c] = m.prob[c*len(m.labels)+m.place[i]]
	}
	return p
}

// given returns the probability of a label under each class.
func (m *noiseModel) given(label int) []float64 { return m.confusion[label*m.classes:][:m.classes] }

func (m *noiseModel) sharpen(logProb []float64, sharpness float64) {
	m.sharpness = sharpness
	vec.Scale(m.prob, sharpness, logProb)
	clear(m.scratch)
	kernel.Softmax(m.prob, len(m.labels), m.classes, m.scratch)
}

// setRate makes wrong labels this common, and spreads them evenly.
func (m *noiseModel) setRate(rate float64) {
	for i := range m.confusion {
		m.confusion[i] = rate / float64(m.classes-1)
		if i%(m.classes+1) == 0 {
			m.confusion[i] = 1 - rate
		}
	}
}

// commonRate returns the likeliest share of wrong labels, if they are spread
// evenly. It counts one wrong label more than it sees: a few wrong labels can also
// be explained by a less confident classifier, and this breaks the tie their way.
// The log-likelihood is concave in it, so bisection finds it. Beyond
// 1 − 1/k, a label would speak against its own class.
func (m *noiseModel) commonRate() float64 {
	k := float64(m.classes)
	lo, hi, spread := minNoiseRate, 1-1/k, 1/(k-1)
	const bisections = 10 // of the logarithm, which leaves the rate within 1%
	for range bisections {
		rate := math.Sqrt(lo * hi)
		slope := 1 / rate
		for label := range m.classes {
			for _, p := range m.run(m.prob, label, label) {
				change := (1-p)*spread - p
				slope += change / (p + rate*change)
			}
		}
		if slope > 0 {
			lo = rate
		} else {
			hi = rate
		}
	}
	return (lo + hi) / 2
}

// estimatePairs is one step of expectation–maximisation on the confusion matrix.
func (m *noiseModel) estimatePairs() {
	k := m.classes
	counts := make([]float64, k*k) // divided by confusion, until the next loop
	inverses := m.likelihoods()[:m.noisy]
	for i, likelihood := range inverses {
		inverses[i] = 1 / likelihood
	}
	for i := range counts {
		counts[i] = vec.Dot(m.run(inverses, 0, i/k), m.run(m.prob, i%k, i/k))
	}
	vec.Mul(counts, counts, m.confusion)
	right, totals := 0.0, make([]float64, k)
	for l := range k {
		right += counts[l*k+l]
		vec.Axpy(totals, 1, counts[l*k:][:k])
	}
	m.setRate(min(max(1-right/float64(m.noisy), minNoiseRate), 1-1/float64(k)))
	for i := range counts {
		m.confusion[i] = (counts[i] + priorRows*m.confusion[i]) / (totals[i%k] + priorRows)
	}
}

// likelihoods returns the probability of the label at each place, until the next call on m.
func (m *noiseModel) likelihoods() []float64 {
	clear(m.scratch)
	for i, rate := range m.confusion {
		label, class := i/m.classes, i%m.classes
		vec.Axpy(m.run(m.scratch, 0, label), rate, m.run(m.prob, class, label))
	}
	for i := m.noisy; i < len(m.labels); i++ {
		m.scratch[i] = m.prob[m.labels[i]*len(m.labels)+i] + trustedFloor
	}
	return m.scratch
}

// trustedLosses returns the negative log-likelihood of each trusted label.
func (m *noiseModel) trustedLosses() (losses []float64) {
	for _, likelihood := range m.likelihoods()[m.noisy:] {
		losses = append(losses, -math.Log(likelihood))
	}
	return losses
}

// verdict judges noisy row i.
func (m *noiseModel) verdict(i int) Verdict {
	p, label, given := m.row(i), m.labels[i], m.given(m.labels[i])
	v := Verdict{Predicted: likeliest(p), Score: min(given[label]*p[label]/vec.Dot(given, p), 1)}
	v.Issue = v.Score < 0.5 && v.Predicted != label
	// Under this weight the row's ordinary gradient is that of its likelihood.
	// It is (Score − p)/(1 − p), in a form that survives p = 1.
	var others, othersLikelihood float64
	for class, e := range p {
		if class != label {
			others, othersLikelihood = others+e, othersLikelihood+e*given[class]
		}
	}
	v.Weight = v.Score * max(1-othersLikelihood/others/given[label], 0)
	return v
}

// likeliest returns the first class with the greatest probability.
func likeliest(p []float64) int { return slices.Index(p, slices.Max(p)) }
