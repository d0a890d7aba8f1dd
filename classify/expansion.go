package classify

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/lancbio/lancbio/classify/internal/expand"
	"github.com/lancbio/lancbio/classify/internal/groups"
	"github.com/lancbio/lancbio/classify/internal/noise"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/vec"
)

// This file decides whether to add features, for Options.Expand.

const (
	// An expansion is judged on at most sampleRows rows, of which a third is held out, and with
	// sampleLandmarks. Under minSampleRows no lead could be told from chance.
	minSampleRows, sampleRows, sampleLandmarks = 150, 6000, 300
	// The scales are learnt on scaleRows, at a cost of their cube.
	scaleRows = 1600
	// Every pass costs in proportion to the landmarks, and beyond maxLandmarks most tables gain little.
	maxLandmarks = 1500
	// Knots and landmarks are placed on drawnRows, which has enough of a value that one row in a thousand
	// has, or on fewer if those would have over drawnValues. The features to expand are picked on glanceRows.
	drawnRows, drawnValues, glanceRows = 20000, 1 << 21, 1000
	// Many features get few steps each, so their knots are placed on about knotValues, which must be sorted.
	knotValues = 1 << 19
	// The added features of all rows may be addedValues, or as many as twice the given ones.
	addedValues = 1 << 25
	// expansionZ is the lead over the given features on the held-out rows, in standard errors, that keeps an
	// expansion. A kernel must also lead any steps by furtherZ, and gets its scales learnt if it does by hopefulZ without.
	expansionZ, furtherZ, hopefulZ = 2, 1, 0.5
	// minExpansionGain is the least share of the loss that repays a slower model. A kernel is far
	// slower than steps, so where those save over ampleGain it must save twice that share.
	minExpansionGain, ampleGain = 0.01, 0.05
)

// A jury trains on some rows of a sample, and judges by the rest.
type jury struct {
	ctx     context.Context
	watcher *watcher
	pool    *pool.Pool
	rng     *rand.Rand
	sample  dataset.Set // the first of the drawn rows
	groups  []int       // of the drawn rows, as in package groups
	train   int         // the rows that come first
	energy  float64     // the mean squared norm of a row's given features
	penalty float64     // the best for those alone
	passes  float64
}

// chooseBasis returns the expansion that wins on a sample of s, or nil. It adds its work to the summary's
// passes, in proportion to the rows. Rows with the same number in group are never split, and count as one
// both as evidence and in what the model stores; nil leaves each alone.
func chooseBasis(ctx context.Context, s dataset.Set, group []int, o Options, workers *pool.Pool, summary *Summary) (*expand.Basis, error) {
	rows, features := s.X.Dims()
	if _, shared := s.X.(dataset.Share); !o.Expand || shared || rows < minSampleRows {
		return nil, nil
	}
	j := &jury{ctx: ctx, watcher: &watcher{ctx: ctx}, pool: workers, rng: rand.New(rand.NewPCG(o.Seed, uint64(rows)))}
	order := j.rng.Perm(rows)
	inputs := expand.Inputs(s.X, order[:min(rows, glanceRows)])
	if inputs == nil {
		return nil, nil
	}
	o.report("trying further features", 0)
	order = order[:min(rows, max(sampleRows, min(drawnRows, drawnValues/len(inputs))))]
	n := min(rows, sampleRows)
	if j.groups = span(0, len(order)); group != nil {
		j.groups = groups.Of(pick(group, order))
	}
	train, held := j.sides(n, 2.0/3)
	places := slices.Concat(train, held, span(n, len(order)))
	order, j.groups, j.train = pick(order, places), groups.Of(pick(j.groups, places)), len(train)
	j.sample = pass.Subset(s, order[:n], workers)
	basis, err := j.choose(expand.Gather(s.X, order, inputs), roomFor(rows, len(inputs)), features)
	summary.Passes += j.passes * float64(n) / float64(rows)
	if err != nil { // on features of extreme size, which may yet serve as they are
		return nil, ctx.Err()
	}
	return basis, ctx.Err()
}

// MaxAdded returns the most features that [Options.Expand] adds to so many rows like those of x, and the most
// of those that are likenesses to landmarks. A caller can tell by it whether a job will fit in memory.
func MaxAdded(x dataset.Matrix, rows int) (added, landmarks int) {
	own, _ := x.Dims()
	var glance []int
	for i := 0; i < own; i += 1 + own/glanceRows {
		glance = append(glance, i)
	}
	inputs := len(expand.Inputs(x, glance))
	if rows < minSampleRows || inputs == 0 {
		return 0, 0
	}
	room := roomFor(rows, inputs)
	landmarks = min(room, rows, maxLandmarks)
	return min(room, expand.MaxSteps(inputs)+landmarks), landmarks
}

// roomFor returns the number of features that may be added to so many rows and inputs.
func roomFor(rows, inputs int) int { return max(addedValues/rows, 2*inputs) }

// sizesOf returns the number of rows in each group.
func sizesOf(group []int) map[int]int {
	sizes := make(map[int]int, len(group))
	for _, g := range group {
		sizes[g]++
	}
	return sizes
}

// sides divides the first n drawn rows by their groups, so that about a share of them is first.
func (j *jury) sides(n int, share float64) (first, second []int) {
	rows := groups.Divide(j.groups[:n], make([]int, n), j.rng.Uint64(), share, 1-share)
	return rows[0], rows[1]
}

// oneOfEach returns the first row of each group among the first n drawn rows.
func (j *jury) oneOfEach(drawn expand.Columns, n int) expand.Columns {
	var places []int
	for i, first := range j.groups[:min(n, len(drawn.Rows))] {
		if first == i {
			places = append(places, i)
		}
	}
	return drawn.Pick(places)
}

// groupSums returns the sum of the held-out rows' losses in each of their groups. So a group is one
// piece of evidence, but weighs what it does in training.
func (j *jury) groupSums(losses []float64) (sums []float64) {
	places := make(map[int]int, len(losses))
	for i, loss := range losses {
		at, known := places[j.groups[j.train+i]]
		if !known {
			at, sums = len(sums), append(sums, 0)
			places[j.groups[j.train+i]] = at
		}
		sums[at] += loss
	}
	return sums
}

// lead is zScore for losses that may be few: the normal deviate that is about as rare as their Student's t.
func lead(a, b []float64) float64 {
	z, n := zScore(a, b), float64(len(a))
	return math.Copysign(math.Sqrt(max(n-1.5, 0)*math.Log1p(z*z/n)), z)
}

// A bid is a basis, with the losses under it.
type bid struct {
	expand.Basis
	losses []float64
	drawn  expand.Columns // the features of its kernel
}

// gain returns the share of the other's loss that b saves.
func (b *bid) gain(other *bid) float64 { return 1 - mean(b.losses)/mean(other.losses) }

func (b *bid) beats(other *bid, z, gain float64) bool {
	return lead(b.losses, other.losses) > z && b.gain(other) > gain
}

// choose tries steps, and then a kernel on top of what is kept, within room features.
func (j *jury) choose(drawn expand.Columns, room, features int) (_ *expand.Basis, err error) {
	if j.train == len(j.sample.Labels) {
		return nil, nil
	}
	best := &bid{Basis: expand.Basis{Expansion: expand.Expansion{Features: features}}}
	if best.losses, err = j.losses(j.sample, 0, nil); err != nil || !(j.energy > 0) {
		return nil, err
	}
	quantities, linear, steps := drawn.Quantities(), best, *best
	knotRows := max(sampleRows, knotValues/max(len(quantities.Features), 1))
	steps.Ladders, steps.StepGain = expand.Ladders(j.oneOfEach(quantities, knotRows), j.pool), 1
	if n := steps.Steps(); n > 0 && n <= room {
		if steps.losses, err = j.try(&steps.Basis, &steps.StepGain, n); err != nil {
			return nil, err
		}
		if steps.beats(linear, expansionZ, minExpansionGain) {
			best = &steps
		}
	}
	if room -= best.Steps(); room >= min(j.train, sampleLandmarks)/3 {
		b, err := j.bestKernel(best, drawn, quantities)
		if err != nil {
			return nil, err
		}
		gain := minExpansionGain
		if best.gain(linear) > ampleGain {
			gain *= 2
		}
		if b.beats(linear, expansionZ, gain) && b.beats(best, furtherZ, gain) {
			landmarks := min(b.drawn.Distinct(), maxLandmarks, room)
			b.SetKernel(j.oneOfEach(b.drawn, len(j.groups)), b.Kernel.Scales, max(landmarks, min(len(b.Kernel.Landmarks), room)), j.rng, j.watcher.stopped)
			best = b
		}
	}
	if best.Added() == 0 {
		return nil, nil
	}
	return new(best.Basis), nil // a copy, which does not keep the drawn rows alive
}

// bestKernel returns the best that it finds on top of plain. It tries one on the quantities alone too,
// since many indicators would drown them in the distance.
func (j *jury) bestKernel(plain *bid, all, quantities expand.Columns) (best *bid, err error) {
	try := func(drawn expand.Columns, scales []float64) error {
		b := &bid{Basis: plain.Basis, drawn: drawn}
		b.KernelGain = 1
		if b.SetKernel(j.oneOfEach(drawn, j.train), scales, min(j.train, sampleLandmarks), j.rng, j.watcher.stopped); j.watcher.stopped() {
			return j.watcher.err
		}
		b.losses, err = j.try(&b.Basis, &b.KernelGain, len(b.Kernel.Landmarks))
		if err == nil && (best == nil || mean(b.losses) < mean(best.losses)) {
			best = b
		}
		return err
	}
	err = try(all, expand.FirstScales(all.Rows[:j.train]))
	if n := len(quantities.Features); err == nil && n > 0 && n < len(all.Features) {
		err = try(quantities, expand.FirstScales(quantities.Rows[:j.train]))
	}
	first, second := j.sides(min(j.train, scaleRows), 0.5)
	if err != nil || second == nil || !(lead(best.losses, plain.losses) > hopefulZ) {
		return best, err
	}
	rows := slices.Concat(first, second)
	scales, err := expand.LearnScales(j.ctx, best.drawn.Pick(rows).Rows, pick(j.sample.Labels, rows), len(j.sample.Classes), len(first))
	if err == nil {
		err = try(best.drawn, scales)
	}
	return best, err
}

// try returns the losses under b, whose last features are new, and sets their gain.
func (j *jury) try(b *expand.Basis, gain *float64, added int) ([]float64, error) {
	s := b.Set(j.sample, j.pool, j.watcher.stopped)
	return j.losses(s, added, gain)
}

// penaltySteps bounds the search for a penalty, whose steps are factors of penaltyFactor².
const penaltySteps = 4

// losses returns those of the held-out groups, at the best penalty for the last features of
// s, or if none are added for all. It sets gain to what stands in for that penalty.
func (j *jury) losses(s dataset.Set, added int, gain *float64) (best []float64, err error) {
	spec := pass.Spec{Set: s, Bias: true, Float32: true, Models: 1}
	p, err := j.watcher.Open(spec, j.pool)
	if err != nil {
		return nil, err
	}
	e := newEnsemble(p, spec, j.pool)
	defer func() { j.passes, err = j.passes+float64(e.Halves)/2, finish(p, err) }()
	clear(e.Weights[j.train:])
	sizes := sizesOf(j.groups[:len(s.Labels)])
	for i, g := range j.groups[:j.train] { // a group counts once here too, or the jury would reward undoing its weight
		e.Weights[i] *= float64(len(s.Labels)) / float64(len(sizes)*sizes[g])
	}
	features := len(e.Ridge) - 1
	own := e.Ridge[features-added : features]
	if added == 0 {
		j.penalty, own = startingPenalty(e.Energies(), len(sizes)), e.Ridge[:features]
		j.energy = mean(e.Energies()[:features]) * float64(features)
	}
	// New features start with as much energy for their penalty as the given ones.
	factor, y, tolerance := 1.0, make([]float64, e.Size()), 10*coldTolerance
	if added > 0 {
		factor = mean(e.Energies()[features-added:features]) * float64(added) / j.energy
	}
	fit := func(factor float64) ([]float64, error) {
		e.penalise(j.penalty)
		vec.Scale(own, factor, own)
		err := e.solve(j.ctx, y, tolerance)
		tolerance = 2 * warmTolerance
		return j.groupSums(noise.HeldOutLosses(e.probabilities(y)[j.train*e.classes:], s.Labels[j.train:])), err
	}
	if best, err = fit(factor); err != nil {
		return nil, err
	}
	for _, step := range []float64{penaltyFactor * penaltyFactor, 1 / (penaltyFactor * penaltyFactor)} { // the cheaper first
		moved := 0
		for ; moved < penaltySteps; moved++ {
			next, err := fit(factor * step)
			if err != nil {
				return nil, err
			}
			if !(mean(next) < (1-minExpansionGain/4)*mean(best)) {
				break
			}
			best, factor = next, factor*step
		}
		if moved > 0 {
			break
		}
	}
	if added == 0 {
		j.penalty *= factor
	} else {
		*gain = 1 / math.Sqrt(factor)
	}
	return best, nil
}
