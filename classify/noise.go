package classify

import (
	"math"
	"slices"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

// A channel explains the given labels. A row's true class follows a classifier's
// probabilities, raised to the power sharpness and normalised. A trusted row
// shows that class, and a noisy one shows label l for class c with probability
// flip[l][c].
//
// Fitting a channel to a classifier's held-out predictions gives a likelihood in
// which the noisy rows count too. They outnumber the trusted ones, which alone
// are often too few to tell two classifiers apart.
type channel struct {
	labels  []int
	noisy   int // the noisy rows come first
	classes int

	sharpness float64
	flip      []float64
	prob      []float64 // of each row's true class
	loss      float64   // the mean negative log-likelihood, with a charge for flip's parameters
	pairs     *channel  // the best with a rate for each pair, if there are rows enough
}

const (
	// leastNoise is the share of wrong labels that is always thought possible,
	// so that rows can be ranked even when none seems wrong.
	leastNoise = 1e-3
	// priorRows is the weight, in rows, that draws a class's flips to the common rate.
	priorRows = 10
	// charge is the log-likelihood that a parameter of flip must earn.
	charge = 1
	// pairSteps is the number of steps that fit the rates of the pairs.
	pairSteps = 6
)

// fitChannel returns the best channel for log-probabilities, with a row for each
// label. It tries one rate of noise for all, and a rate for each pair of classes.
func fitChannel(logProb []float64, labels []int, noisy int) *channel {
	k := len(logProb) / len(labels)
	fit := func(pairs bool) *channel {
		c := &channel{labels: labels, noisy: noisy, classes: k, flip: make([]float64, k*k), prob: make([]float64, len(logProb))}
		cost := func(logSharpness float64) float64 {
			c.sharpen(logProb, math.Exp(logSharpness))
			rate := c.commonRate()
			c.setRate(rate)
			for i := 0; i < pairSteps && pairs; i++ {
				c.estimatePairs()
			}
			return mean(c.losses()) - math.Log(rate)/float64(len(labels))
		}
		c.loss = cost(minimise(cost, -2, 2))
		return c
	}
	common := fit(false)
	if noisy < k*k { // too few rows to learn about pairs
		return common
	}
	pairs := fit(true)
	common.pairs, pairs.pairs = pairs, pairs
	if pairs.loss += charge * float64(k*(k-1)-1) / float64(len(labels)); pairs.loss < common.loss {
		return pairs
	}
	return common
}

// confusions returns a channel whose classifier is much surer than c's, so that
// nearly all its disagreements with the labels are put down to noise.
func (c *channel) confusions() *channel {
	sure := *c
	sure.flip, sure.prob = slices.Clone(c.flip), logs(make([]float64, len(c.prob)), c.prob)
	sure.sharpen(sure.prob, 4)
	sure.setRate(sure.commonRate())
	for range pairSteps {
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
	lo, hi = best-0.7, best+0.7
	a, b := hi-(hi-lo)/math.Phi, lo+(hi-lo)/math.Phi
	fa, fb := f(a), f(b)
	for range 5 {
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

func (c *channel) row(i int) []float64 { return c.prob[i*c.classes:][:c.classes] }

// shown returns the probabilities with which each class shows the label of row i.
func (c *channel) shown(i int) []float64 { return c.flip[c.labels[i]*c.classes:][:c.classes] }

func (c *channel) sharpen(logProb []float64, sharpness float64) {
	c.sharpness = sharpness
	for i, v := range logProb {
		c.prob[i] = max(sharpness*v, -300)
	}
	kernel.Exp(c.prob)
	for p := range slices.Chunk(c.prob, c.classes) {
		vec.Scale(p, 1/mean(p)/float64(len(p)), p)
	}
}

// setRate makes wrong labels this common, and spreads them evenly.
func (c *channel) setRate(rate float64) {
	for i := range c.flip {
		c.flip[i] = rate / float64(c.classes-1)
		if i%(c.classes+1) == 0 {
			c.flip[i] = 1 - rate
		}
	}
}

// commonRate returns the likeliest share of wrong labels, if they are spread
// evenly. It counts one wrong label more than it sees: a few wrong labels can also
// be explained by a less confident classifier, and this breaks the tie their way.
// The log-likelihood is concave in it, so bisection finds it. Beyond
// 1 − 1/k, a label would speak against its own class.
func (c *channel) commonRate() float64 {
	k := float64(c.classes)
	lo, hi := leastNoise, 1-1/k
	for range 10 {
		rate := math.Sqrt(lo * hi)
		slope := 1 / rate
		for i, label := range c.labels[:c.noisy] {
			p := c.prob[i*c.classes+label]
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

// estimatePairs is one step of expectation–maximisation on flip.
func (c *channel) estimatePairs() {
	k := c.classes
	counts := make([]float64, k*k) // divided by flip, until the next loop
	for i := range c.noisy {
		vec.Axpy(counts[c.labels[i]*k:][:k], 1/vec.Dot(c.shown(i), c.row(i)), c.row(i))
	}
	vec.Mul(counts, counts, c.flip)
	right, totals := 0.0, make([]float64, k)
	for l := range k {
		right += counts[l*k+l]
		vec.Axpy(totals, 1, counts[l*k:][:k])
	}
	c.setRate(min(max(1-right/float64(c.noisy), leastNoise), 1-1/float64(k)))
	for i := range counts {
		c.flip[i] = (counts[i] + priorRows*c.flip[i]) / (totals[i%k] + priorRows)
	}
}

// losses returns the negative log-likelihood of each label.
func (c *channel) losses() []float64 {
	losses := make([]float64, len(c.labels))
	for i, label := range c.labels {
		if i < c.noisy {
			losses[i] = -math.Log(vec.Dot(c.shown(i), c.row(i)))
		} else { // even a trusted row must not decide alone
			losses[i] = -math.Log(c.row(i)[label] + 1e-6)
		}
	}
	return losses
}

// verdict judges noisy row i.
func (c *channel) verdict(i int) Verdict {
	p, label := c.row(i), c.labels[i]
	v := Verdict{Predicted: likeliest(p), Score: min(c.shown(i)[label]*p[label]/vec.Dot(c.shown(i), p), 1)}
	v.Issue = v.Score < 0.5 && v.Predicted != label
	// Under this weight the row's ordinary gradient is that of its likelihood.
	// It is (Score − p)/(1 − p), in a form that survives p = 1.
	var others, shownByOthers float64
	for class, e := range p {
		if class != label {
			others, shownByOthers = others+e, shownByOthers+e*c.shown(i)[class]
		}
	}
	v.Weight = v.Score * max(1-shownByOthers/others/c.shown(i)[label], 0)
	return v
}

// likeliest returns the first class with the greatest probability.
func likeliest(p []float64) int { return slices.Index(p, slices.Max(p)) }
