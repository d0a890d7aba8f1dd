// Package noise explains given labels by a classifier's held-out predictions, and judges them.
package noise

import (
	"context"
	"math"
	"slices"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/vec"
)

// A Model explains the given labels. A row's true class follows a
// classifier's probabilities, raised to the power sharpness (an inverse
// temperature) and normalised. A noisy row's label is drawn from the confusion matrix.
// A trusted row shows its class, but the classes may have other shares among those.
//
// Fitting a Model to a classifier's held-out predictions gives a likelihood
// in which the noisy rows count too. They outnumber the trusted ones, which alone
// are often too few to tell two classifiers apart.
type Model struct {
	*Labelling

	Sharpness float64
	Bias      []float64  // added to each class's score after that, or nil
	confusion []float64  // P(label l | class c), at l·classes + c
	Prob      []float64  // of each row's true class, by class and then by place
	Loss      float64    // the mean negative log-likelihood, plus ParameterCost for each rate beyond one
	scratch   []float64  // for each place
	sums      []float64  // for each run and class
	pool      *pool.Pool // while it is being fitted; nil for one worker
	Pairs     *Model     // the best with a rate for each pair, if there are rows enough
}

const (
	// minNoiseRate is the share of wrong labels that is always thought possible,
	// so that rows can be ranked even when none seems wrong.
	minNoiseRate = 1e-3
	// priorRows is the pseudo-count that draws a class's rates to the common one.
	// It decides for a class of a few rows, and hardly matters for one of hundreds.
	priorRows = 10
	// ParameterCost is the log-likelihood that a further rate must earn, as in
	// Akaike's information criterion.
	ParameterCost = 1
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
	// minShared is the smallest table of probabilities that repays a second worker.
	minShared = 32 << 10
)

// Fit returns the best model for a table of log-probabilities. It tries one
// rate of noise for all, and a rate for each pair of classes.
func Fit(ctx context.Context, logProb []float64, l *Labelling, workers *pool.Pool) (*Model, error) {
	k, rows := l.Classes, float64(len(l.Labels))
	common, pairs := NewModel(l), NewModel(l)
	if len(logProb) >= minShared {
		common.pool, pairs.pool = workers, workers
		defer func() { common.pool, pairs.pool = nil, nil }()
	}
	// cost fits m with one rate, and then takes some steps on the rates of the pairs.
	cost := func(m *Model, steps int) func(logSharpness float64) float64 {
		return func(logSharpness float64) float64 {
			if ctx.Err() != nil {
				return math.NaN()
			}
			m.Sharpen(logProb, math.Exp(logSharpness))
			rate := m.commonRate()
			m.setRate(rate)
			for range steps {
				m.estimatePairs()
			}
			return -(sumOfLogs(m.likelihoods()) + math.Log(rate)) / rows
		}
	}
	f := cost(common, 0)
	if common.Loss = f(minimise(f, -logSharpnessRange, logSharpnessRange)); l.Noisy < k*k { // too few rows to learn about pairs
		return common, ctx.Err()
	}
	f = cost(pairs, emSteps)
	pairs.Loss = f(minimise(f, -logSharpnessRange, logSharpnessRange))
	pairs.Loss += pairs.pairsCost() / rows
	if common.Pairs, pairs.Pairs = pairs, pairs; pairs.Loss < common.Loss {
		return pairs, ctx.Err()
	}
	return common, ctx.Err()
}

// pairsCost is what m's rate for each pair of classes must earn over one for all. Where few pairs stand
// out from the mean, only those are paid for, each with the cost of picking it among all.
func (m *Model) pairsCost() float64 {
	k, pairs := m.Classes, float64(m.Classes*(m.Classes-1))
	mean, raised := float64(k)/pairs, 0.0
	for class := range k {
		mean -= m.confusion[class*(k+1)] / pairs
	}
	for i, rate := range m.confusion {
		if i%(k+1) != 0 && rate > mean {
			raised++
		}
	}
	return min(ParameterCost*(pairs-1), raised*(ParameterCost+math.Log(pairs)))
}

// NewModel returns a model that has still to be sharpened.
func NewModel(l *Labelling) *Model {
	return &Model{
		Labelling: l, confusion: make([]float64, l.Classes*l.Classes), Prob: l.Table(),
		scratch: make([]float64, len(l.Labels)), sums: make([]float64, len(l.runs)*l.Classes),
	}
}

// each runs some tasks, on the workers if there are any.
func (m *Model) each(tasks int, do func(task int)) {
	if m.pool != nil {
		m.pool.Run(tasks, pool.Func(func(task, _ int) { do(task) }))
		return
	}
	for task := range tasks {
		do(task)
	}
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

// logs returns a table of the logarithms of m's probabilities.
func (m *Model) logs() []float64 {
	table := m.Table()
	for i, p := range m.Prob {
		table[i] = math.Log(p)
	}
	return table
}

// trueShares returns each class's expected share of the noisy rows. It adds half a row to each.
func (m *Model) trueShares() []float64 {
	shares := make([]float64, m.Classes)
	for class := range shares {
		shares[class] = (total(m.of(m.Prob, class, run{hi: m.Noisy})) + 0.5) / (float64(m.Noisy) + float64(m.Classes)/2)
	}
	return shares
}

// Overconfident returns a model whose classifier is much surer than m's, so that
// nearly all its disagreements with the labels are put down to noise.
func (m *Model) Overconfident() *Model {
	sure := NewModel(m.Labelling)
	sure.Sharpen(m.logs(), overconfidence)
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
func (m *Model) row(i int) []float64 { return m.RowOf(m.Prob, i) }

// given returns the probability of a label under each class.
func (m *Model) given(label int) []float64 { return m.confusion[label*m.Classes:][:m.Classes] }

// Sharpen sets the probabilities from a table of logarithms.
func (m *Model) Sharpen(logProb []float64, sharpness float64) {
	m.Sharpness = sharpness
	rows := len(m.Labels)
	m.each((rows+runRows-1)/runRows, func(task int) {
		r := run{lo: task * runRows, hi: min((task+1)*runRows, rows)}
		for class := range m.Classes {
			vec.Scale(m.of(m.Prob, class, r), sharpness, m.of(logProb, class, r))
		}
		clear(m.scratch[r.lo:r.hi])
		kernel.Softmax(m.Prob[r.lo:], rows, m.Classes, m.scratch[r.lo:r.hi])
	})
}

// setRate makes wrong labels this common, and spreads them evenly.
func (m *Model) setRate(rate float64) {
	for i := range m.confusion {
		m.confusion[i] = rate / float64(m.Classes-1)
		if i%(m.Classes+1) == 0 {
			m.confusion[i] = 1 - rate
		}
	}
}

// commonRate returns the likeliest share of wrong labels, if they are spread
// evenly. It counts one wrong label more than it sees: a few wrong labels can also
// be explained by a less confident classifier, and this breaks the tie their way.
// The log-likelihood is concave in it, so bisection finds it. Beyond
// 1 − 1/k, a label would speak against its own class.
func (m *Model) commonRate() float64 {
	k := float64(m.Classes)
	lo, hi, spread := minNoiseRate, 1-1/k, 1/(k-1)
	const bisections = 10 // of the logarithm, which leaves the rate within 1%
	for range bisections {
		rate := math.Sqrt(lo * hi)
		m.each(len(m.runs), func(at int) {
			m.sums[at] = rateSlope(m.of(m.Prob, m.runs[at].label, m.runs[at]), rate, spread)
		})
		if 1/rate+total(m.sums[:len(m.runs)]) > 0 {
			lo = rate
		} else {
			hi = rate
		}
	}
	return (lo + hi) / 2
}

// rateSlope returns the derivative by the rate of the log-likelihood of labels, whose classes have the
// probabilities p. Two rows share a division. Their likelihoods are at least rate·spread/2, so the product is safe.
func rateSlope(p []float64, rate, spread float64) (slope float64) {
	for ; len(p) >= 2; p = p[2:] {
		a, b := (1-p[0])*spread-p[0], (1-p[1])*spread-p[1]
		u, v := p[0]+rate*a, p[1]+rate*b
		slope += (a*v + b*u) / (u * v)
	}
	for _, e := range p {
		a := (1-e)*spread - e
		slope += a / (e + rate*a)
	}
	return slope
}

// estimatePairs is one step of expectation–maximisation on the confusion matrix.
func (m *Model) estimatePairs() {
	k := m.Classes
	m.each(len(m.runs), func(at int) {
		inverses := m.likelihoodsOf(m.runs[at])
		for i, likelihood := range inverses {
			inverses[i] = 1 / likelihood
		}
		for class := range k {
			m.sums[at*k+class] = vec.Dot(inverses, m.of(m.Prob, class, m.runs[at]))
		}
	})
	counts := make([]float64, k*k)
	for at, r := range m.runs {
		kernel.Add(counts[r.label*k:][:k], m.sums[at*k:])
	}
	vec.Mul(counts, counts, m.confusion)
	right, totals := 0.0, make([]float64, k)
	for l := range k {
		right += counts[l*k+l]
		vec.Axpy(totals, 1, counts[l*k:][:k])
	}
	m.setRate(min(max(1-right/float64(m.Noisy), minNoiseRate), 1-1/float64(k)))
	for i := range counts {
		m.confusion[i] = (counts[i] + priorRows*m.confusion[i]) / (totals[i%k] + priorRows)
	}
}

// likelihoods returns the probability of the label at each place, until the next call on m.
func (m *Model) likelihoods() []float64 {
	m.each(len(m.runs), func(at int) { m.likelihoodsOf(m.runs[at]) })
	apart := m.Apart()
	if apart > m.Noisy {
		shift := m.shift(apart)
		for i := m.Noisy; i < apart; i++ {
			m.scratch[i] = m.asTrusted(i, shift)
		}
	}
	for i := apart; i < len(m.Labels); i++ { // which may have been picked for their labels
		m.scratch[i] = 1
	}
	return m.scratch
}

// likelihoodsOf is likelihoods for one run.
func (m *Model) likelihoodsOf(r run) []float64 {
	likelihoods := m.scratch[r.lo:r.hi]
	clear(likelihoods)
	for class, rate := range m.given(r.label) {
		vec.Axpy(likelihoods, rate, m.of(m.Prob, class, r))
	}
	return likelihoods
}

// shift returns the ratio of each class's share among the trusted rows before end to that among the noisy ones.
func (m *Model) shift(end int) []float64 {
	ratios := m.Shares(m.Noisy, end)
	for class, share := range m.trueShares() {
		ratios[class] /= share
	}
	return ratios
}

// asTrusted returns the probability of trusted row i's label, once the classes' odds are multiplied by shift.
func (m *Model) asTrusted(i int, shift []float64) float64 {
	var sum float64
	for class, ratio := range shift {
		sum += ratio * m.Prob[class*len(m.Labels)+i]
	}
	return shift[m.Labels[i]]*m.Prob[m.Labels[i]*len(m.Labels)+i]/sum + trustedFloor
}

// Posterior returns the probability that noisy row i's label is right, and the weight under
// which the row's ordinary gradient is that of its likelihood.
func (m *Model) Posterior(i int) (right, weight float64) {
	p, label, given := m.row(i), m.Labels[i], m.given(m.Labels[i])
	right = min(given[label]*p[label]/vec.Dot(given, p), 1)
	// The weight is (right − p)/(1 − p), in a form that survives p = 1.
	var others, othersLikelihood float64
	for class, e := range p {
		if class != label {
			others, othersLikelihood = others+e, othersLikelihood+e*given[class]
		}
	}
	return right, right * max(1-othersLikelihood/others/given[label], 0)
}

// Likeliest returns the first class with the greatest probability.
func Likeliest(p []float64) int { return slices.Index(p, slices.Max(p)) }

// HeldOutLosses returns each row's loss at the best sharpness.
func HeldOutLosses(prob []float64, labels []int) []float64 {
	l := NewLabelling(labels, 0, len(prob)/len(labels))
	logProb, table, losses := l.Table(), l.Table(), make([]float64, len(labels))
	for i := range labels {
		l.SetLogs(logProb, i, prob[i*l.Classes:])
	}
	cost := func(logSharpness float64) float64 {
		vec.Scale(table, math.Exp(logSharpness), logProb)
		for i, label := range labels {
			losses[i] = table[label*len(labels)+i]
		}
		kernel.Softmax(table, len(labels), l.Classes, losses)
		return total(losses)
	}
	cost(minimise(cost, -1, 1))
	return losses
}

func total(v []float64) (sum float64) {
	for _, e := range v {
		sum += e
	}
	return sum
}
