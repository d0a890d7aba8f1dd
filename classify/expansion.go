package classify

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/lancbio/lancbio/classify/internal/noise"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/expand"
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
	// Knots are placed on knotRows, which has enough of a value that one row in a thousand has.
	knotRows = 20000
	// Rows with more features than maxExpanded are text, which is as good as separable already.
	maxExpanded = 2048
	// The added features of all rows may be addedValues, or as many as twice the given ones.
	addedValues = 1 << 25
	// expansionZ is the lead on the held-out rows, in standard errors, that keeps an expansion.
	// A kernel gets its scales learnt if it leads by hopefulZ without.
	expansionZ, hopefulZ = 2, 0.5
	// minExpansionGain is the least share of the loss that repays a slower model.
	minExpansionGain = 0.01
)

// A jury trains on some rows of a sample, and judges by the rest.
type jury struct {
	ctx     context.Context
	watcher *watcher
	pool    *pool.Pool
	sample  dataset.Set
	train   int     // the rows that come first
	energy  float64 // the mean squared norm of a row's given features
	penalty float64 // the best for those alone
	passes  float64
}

// chooseBasis returns the expansion that wins on a sample of s, or nil. It adds its work to the summary's
// passes, in proportion to the rows. Rows with the same number in groups are never split; nil leaves each alone.
func chooseBasis(ctx context.Context, s dataset.Set, groups []int, o Options, workers *pool.Pool, summary *Summary) (*expand.Basis, error) {
	rows, features := s.X.Dims()
	if _, shared := s.X.(dataset.Share); !o.Expand || shared || rows < minSampleRows || features > maxExpanded {
		return nil, nil
	}
	o.report("trying further features", 0)
	order := rand.New(rand.NewPCG(o.Seed, uint64(rows))).Perm(rows)
	drawn := pass.Subset(s, order[:min(rows, max(sampleRows, min(knotRows, (1<<19)/features)))], workers)
	dense := denseRows(drawn.X)
	n := min(rows, sampleRows)
	j := &jury{ctx: ctx, watcher: &watcher{ctx: ctx}, pool: workers, sample: drawn, train: n - n/3}
	if len(dense) > n {
		j.sample = pass.Subset(s, order[:n], workers)
	}
	for _, row := range dense[:n] {
		j.energy += vec.Dot(row, row) / float64(n)
	}
	room := max(addedValues/rows, 2*features)
	basis, err := j.choose(dense, room)
	summary.Passes += j.passes * float64(n) / float64(rows)
	if err != nil { // on features of extreme size, which may yet serve as they are
		return nil, ctx.Err()
	}
	if basis != nil && basis.Kernel != nil {
		basis.SetKernel(basis.Kernel.Scales, dense[:min(len(dense), maxLandmarks, room-basis.Steps())], j.watcher.stopped)
	}
	return basis, ctx.Err()
}

// denseRows returns those of x.
func denseRows(x dataset.Matrix) [][]float64 {
	rows, cols := x.Dims()
	d, isDense := pass.AsDense(x)
	if !isDense {
		d = dataset.Dense{Data: make([]float64, rows*cols), Stride: cols}
	}
	all := make([][]float64, rows)
	for i := range all {
		if all[i] = d.Data[i*d.Stride:][:cols]; !isDense {
			for j, v := range x.Row(i) {
				all[i][j] = v
			}
		}
	}
	return all
}

// choose tries steps, and then a kernel on top of what is kept, within room features.
func (j *jury) choose(rows [][]float64, room int) (kept *expand.Basis, err error) {
	best, err := j.losses(j.sample, 0, new(0.0))
	if err != nil || !(j.energy > 0) {
		return nil, err
	}
	plain := expand.Basis{Expansion: expand.Expansion{Features: len(rows[0])}}
	// wins keeps b if its losses lead by enough.
	wins := func(b *expand.Basis, losses []float64) {
		if zScore(losses, best) > expansionZ && mean(losses) < (1-minExpansionGain)*mean(best) {
			kept, best, plain = b, losses, *b
		}
	}

	steps := plain
	if steps.Ladders, steps.StepGain = expand.Ladders(rows, j.pool), 1; steps.Ladders != nil && steps.Steps() <= room {
		losses, err := j.try(&steps, &steps.StepGain, steps.Steps())
		if err != nil {
			return nil, err
		}
		wins(&steps, losses)
	}

	landmarks := rows[:min(j.train, sampleLandmarks)]
	if room-plain.Steps() < len(landmarks)/3 {
		return kept, nil
	}
	withKernel := func(scales []float64) (*expand.Basis, []float64, error) {
		b := plain
		b.KernelGain = 1
		if b.SetKernel(scales, landmarks, j.watcher.stopped); j.watcher.stopped() {
			return nil, nil, j.watcher.err
		}
		losses, err := j.try(&b, &b.KernelGain, len(b.Kernel.Landmarks))
		return &b, losses, err
	}
	first, firstLosses, err := withKernel(expand.FirstScales(rows[:j.train]))
	if err != nil || !(zScore(firstLosses, best) > hopefulZ) {
		return kept, err
	}
	n := min(j.train, scaleRows)
	scales, err := expand.LearnScales(j.ctx, rows[:n], j.sample.Labels[:n], len(j.sample.Classes))
	if err != nil {
		return nil, err
	}
	learnt, losses, err := withKernel(scales)
	if err != nil {
		return nil, err
	}
	if mean(firstLosses) < mean(losses) {
		learnt, losses = first, firstLosses
	}
	wins(learnt, losses)
	return kept, nil
}

// try returns the losses under b, whose last features are new, and sets their gain.
func (j *jury) try(b *expand.Basis, gain *float64, added int) ([]float64, error) {
	s := b.Set(j.sample, j.pool, j.watcher.stopped)
	return j.losses(s, added, gain)
}

// penaltySteps bounds the search for a penalty, whose steps are factors of penaltyFactor².
const penaltySteps = 4

// losses returns those of the held-out rows, at the best penalty for the last features of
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
	features := len(e.Ridge) - 1
	own := e.Ridge[features-added : features]
	if added == 0 {
		j.penalty, own = startingPenalty(e.Energies(), len(s.Labels)), e.Ridge[:features]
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
		return noise.HeldOutLosses(e.probabilities(y)[j.train*e.classes:], s.Labels[j.train:]), err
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
