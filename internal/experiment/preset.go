package experiment

import (
	"cmp"

	"github.com/lancbio/lancbio/bilevel"
)

// settings are a preset's numbers in the paper's symbols. Zero means not stated.
type settings struct {
	lambda, decay, floor float64 // λₖ = max(floor, lambda/k^decay)
	theta, eta           float64
	T, I                 int
	m                    bilevel.Subspace
	iters, batch         int
}

// over returns s, with base's values where s states none.
func (s settings) over(base settings) settings {
	return settings{
		cmp.Or(s.lambda, base.lambda), cmp.Or(s.decay, base.decay), cmp.Or(s.floor, base.floor),
		cmp.Or(s.theta, base.theta), cmp.Or(s.eta, base.eta),
		cmp.Or(s.T, base.T), cmp.Or(s.I, base.I), cmp.Or(s.m, base.m),
		cmp.Or(s.iters, base.iters), cmp.Or(s.batch, base.batch),
	}
}

// A preset holds the values common to all methods, and the exceptions. Where the
// paper's authors give no value for a method, it takes the common one.
type preset struct {
	common settings
	except exceptions
}

type exceptions map[bilevel.Method]settings

func (p preset) of(m bilevel.Method) settings { return p.except[m].over(p.common) }

// paper holds the settings that the paper's authors ran, except where marked ours.
var paper = [...]preset{
	Synthetic: { // the number of iterations is ours
		settings{lambda: 1, theta: 1e-5, eta: 1e-5, T: 5, I: 5, m: bilevel.Subspace{Dim: 80, Start: 1, GrowEvery: 20}, iters: 2000},
		exceptions{
			bilevel.StocBiO: {T: 10, I: 10},
			bilevel.TTSA:    {I: 10, decay: 0.4, floor: 0.01},
		},
	},
	NonConvex: { // ours; η is θ, since both must be below 2/‖A‖
		common: settings{lambda: 5e-4, theta: 0.5, eta: 0.5, T: 1, I: 5, m: bilevel.Subspace{Dim: 10}, iters: 500},
	},
	HyperClean: {
		settings{lambda: 500, theta: 0.1, eta: 0.05, T: 5, I: 5, m: bilevel.Subspace{Dim: 10}, iters: 3000},
		exceptions{
			bilevel.AmIGOGD: {T: 10},
			bilevel.AmIGOCG: {T: 10},
			bilevel.SOBA:    {iters: 6000},
			bilevel.TTSA:    {I: 10},
			bilevel.StocBiO: {T: 10, I: 10},
			bilevel.F2SA:    {T: 10},
			bilevel.HJFBiO:  {eta: 0.1, iters: 6000},
		},
	},
	Newsgroups: { // ours, from the paper's search grid; η is θ
		common: settings{lambda: 5000, decay: 0.4, theta: 10, eta: 10, T: 5, I: 5, m: bilevel.Subspace{Dim: 10}, iters: 200},
	},
}

// miniBatch and then fashion amend HyperClean's settings.
var (
	miniBatch = preset{
		settings{lambda: 100, theta: 0.1, eta: 0.1, batch: 256},
		exceptions{
			bilevel.LancBiO:       {T: 3},
			bilevel.LancBiOMINRES: {T: 3}, // follows LancBiO
			bilevel.SubBiO:        {T: 3},
			bilevel.SOBA:          {batch: 128},
		},
	}
	fashion = preset{except: exceptions{
		bilevel.AmIGOCG: {lambda: 100},
		bilevel.F2SA:    {lambda: 10},
	}}
)

// Paper returns the paper's settings for a method on this task and data.
func (e *Experiment) Paper(m bilevel.Method) bilevel.Options {
	s := paper[e.setup.Task].of(m)
	if e.setup.Task == HyperClean && e.setup.MiniBatch {
		s = miniBatch.of(m).over(s)
	}
	if data, ok := e.work.(*images); ok && data.scaling.name == fashionMNIST {
		s = fashion.of(m).over(s)
	}
	if m == bilevel.F2SA {
		s.decay = cmp.Or(s.decay, 1.0/7) // its own rate, unless the task sets one for all
	}
	if !m.Uses().InnerIters {
		s.T = 1
	}
	return bilevel.Options{
		Method:     m,
		Outer:      bilevel.Schedule{Step: s.lambda, Decay: s.decay, Min: s.floor},
		Inner:      bilevel.Schedule{Step: s.theta},
		InnerIters: s.T,
		Linear:     bilevel.Linear{Step: s.eta, Iters: s.I},
		Subspace:   s.m,
		Batch:      s.batch,
		Stop:       bilevel.Stop{Iters: s.iters},
	}
}

// Auto returns the auto preset, which sets nothing but a limit on iterations. That is
// a backstop for the other tasks, which end by converging or stalling. The
// learning tasks get a low one, since they go on fitting their validation rows
// long after the test loss has stopped falling.
func (e *Experiment) Auto(m bilevel.Method) bilevel.Options {
	iters := 1000
	if e.setup.Task.Source() != "" {
		iters = 20
	}
	return bilevel.Options{Method: m, Stop: bilevel.Stop{Iters: iters}}
}

// Adaptive returns the adaptive preset. Its limits on iterations serve as those of
// [Experiment.Auto] do, and are higher because a step is about one product.
func (e *Experiment) Adaptive(m bilevel.Method) bilevel.Options {
	iters := 10000
	switch {
	case e.setup.MiniBatch:
		iters = 2500 // 32 times through HyperClean's rows, in batches of 256
	case e.setup.Task.Source() != "":
		iters = 100
	}
	o := bilevel.Options{Adaptive: true, Method: m, Stop: bilevel.Stop{Iters: iters}}
	if e.setup.MiniBatch {
		o.Batch = miniBatch.common.batch
	}
	return o
}

// ChoosesSteps reports whether o selects the quasi-Newton or the adaptive solver.
func ChoosesSteps(o bilevel.Options) bool { return o.Outer.Step == 0 }

// solverName returns what [bilevel.Result] calls the solver that o selects.
func solverName(o bilevel.Options) string {
	switch {
	case o.Adaptive:
		return "adaptive"
	case ChoosesSteps(o):
		return "quasi-newton"
	}
	return "paper"
}
