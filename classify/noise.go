package classify

import (
	"context"
	"math"
	"slices"

	"github.com/lancbio/lancbio/internal/kernel"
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
	labels  []int
	noisy   int // the noisy rows come first
	classes int

	sharpness float64
	confusion []float64   // P(label l | class c), at l·classes + c
	prob      []float64   // of each row's true class
	loss      float64     // the mean negative log-likelihood, plus parameterCost for each rate beyond one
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
	// minLogProb keeps a probability, and the product of two, above underflow.
	minLogProb = -300
	// trustedFloor is added to the probability of a trusted label. It caps the
	// row's loss at about 14, so that one mistake there cannot decide a comparison.
	trustedFloor = 1e-6
)

// fitNoiseModel returns the best model for log-probabilities, with a row for each
// label. It tries one rate of noise for all, and a rate for each pair of classes.
func fitNoiseModel(ctx context.Context, logProb []float64, labels []int, noisy int) (*noiseModel, error) {
	k := len(logProb) / len(labels)
	fit := func(pairs bool) *noiseModel {
		m := &noiseModel{labels: labels, noisy: noisy, classes: k, confusion: make([]float64, k*k), prob: make([]float64, len(logProb))}
		cost := func(logSharpness float64) float64 {
			if ctx.Err() != nil {
				return math.NaN()
			}
			m.sharpen(logProb, math.Exp(logSharpness))
			rate := m.commonRate()
			m.setRate(rate)
			for i := 0; i < emSteps && pairs && ctx.Err() == nil; i++ {
				m.estimatePairs()
			}
			return mean(m.losses()) - math.Log(rate)/float64(len(labels))
		}
		m.loss = cost(minimise(cost, -logSharpnessRange, logSharpnessRange))
		return m
	}
	common := fit(false)
	if noisy < k*k { // too few rows to learn about pairs
		return common, ctx.Err()
	}
	pairs := fit(true)
	common.pairs, pairs.pairs = pairs, pairs
	if pairs.loss += parameterCost * float64(k*(k-1)-1) / float64(len(labels)); pairs.loss < common.loss {
		return pairs, ctx.Err()
	}
	return common, ctx.Err()
}

// overconfident returns a model whose classifier is much surer than m's, so that
// nearly all its disagreements with the labels are put down to noise.
func (m *noiseModel) overconfident() *noiseModel {
	sure := *m
	sure.confusion, sure.prob = slices.Clone(m.confusion), logs(make([]float64, len(m.prob)), m.prob)
	sure.sharpen(sure.prob, overconfidence)
	sure.setRate(sure.commonRate())
	for range emSteps {
		sure.estimatePairs()
	}
	return &sure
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

func (m *noiseModel) row(i int) []float64 { return m.prob[i*m.classes:][:m.classes] }

// likelihoods returns the probability of the label of row i under each class.
func (m *noiseModel) likelihoods(i int) []float64 {
	return m.confusion[m.labels[i]*m.classes:][:m.classes]
}

func (m *noiseModel) sharpen(logProb []float64, sharpness float64) {
	m.sharpness = sharpness
	for i, v := range logProb {
		m.prob[i] = max(sharpness*v, minLogProb)
	}
	kernel.Exp(m.prob)
	for p := range slices.Chunk(m.prob, m.classes) {
		vec.Scale(p, 1/mean(p)/float64(len(p)), p)
	}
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
	lo, hi := minNoiseRate, 1-1/k
	const bisections = 10 // of the logarithm, which leaves the rate within 1%
	for range bisections {
		rate := math.Sqrt(lo * hi)
		slope := 1 / rate
		for i, label := range m.labels[:m.noisy] {
			p := m.prob[i*m.classes+label]
			change := (1-p)/(k-1) - p
			slope += change / (p + rate*change)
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
	for i := range m.noisy {
		vec.Axpy(counts[m.labels[i]*k:][:k], 1/vec.Dot(m.likelihoods(i), m.row(i)), m.row(i))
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

// losses returns the negative log-likelihood of each label.
func (m *noiseModel) losses() []float64 {
	losses := make([]float64, len(m.labels))
	for i, label := range m.labels {
		if i < m.noisy {
			losses[i] = -math.Log(vec.Dot(m.likelihoods(i), m.row(i)))
		} else {
			losses[i] = -math.Log(m.row(i)[label] + trustedFloor)
		}
	}
	return losses
}

// verdict judges noisy row i.
func (m *noiseModel) verdict(i int) Verdict {
	p, label := m.row(i), m.labels[i]
	v := Verdict{Predicted: likeliest(p), Score: min(m.likelihoods(i)[label]*p[label]/vec.Dot(m.likelihoods(i), p), 1)}
	v.Issue = v.Score < 0.5 && v.Predicted != label
	// Under this weight the row's ordinary gradient is that of its likelihood.
	// It is (Score − p)/(1 − p), in a form that survives p = 1.
	var others, othersLikelihood float64
	for class, e := range p {
		if class != label {
			others, othersLikelihood = others+e, othersLikelihood+e*m.likelihoods(i)[class]
		}
	}
	v.Weight = v.Score * max(1-othersLikelihood/others/m.likelihoods(i)[label], 0)
	return v
}

// likeliest returns the first class with the greatest probability.
func likeliest(p []float64) int { return slices.Index(p, slices.Max(p)) }
