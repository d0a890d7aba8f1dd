package paper

import (
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/engine"
)

// Settings holds the bilevel.Options that the loop reads, validated and with
// their defaults filled in.
type Settings struct {
	Method       Method
	Outer, Inner Schedule
	InnerIters   int
	Subspace     Subspace
	Linear       Linear
	// Steps names the step sizes that the method reads, for advice in errors.
	Steps string
}

// A Method makes an estimator.
type Method struct {
	// build gets the first y and v, and may reuse the storage of v.
	build func(p *core.Oracle, y, v engine.Vector, o Settings) estimator
	// FirstOrder methods call LowerGradX and never Linearize.
	FirstOrder bool
}

// The estimators. SOBA is AmIGOGD with one step.
var (
	LancBiO       = Method{build: newLancBiO}
	LancBiOMINRES = Method{build: newLancBiOMINRES}
	SubBiO        = Method{build: newSubBiO}
	AmIGOGD       = Method{build: newAmIGOGD}
	AmIGOCG       = Method{build: newAmIGOCG}
	TTSA          = Method{build: newTTSA}
	StocBiO       = Method{build: newStocBiO}
	F2SA          = Method{build: newF2SA, FirstOrder: true}
	HJFBiO        = Method{build: newHJFBiO, FirstOrder: true}
)

// Linear is bilevel.Linear.
type Linear struct {
	Step  float64
	Iters int
}

// Schedule is bilevel.Schedule.
type Schedule struct{ Step, Decay, Min float64 }

func (s Schedule) at(k int) float64 {
	return max(s.Min, s.Step/math.Pow(float64(k), s.Decay))
}

// Subspace is bilevel.Subspace.
type Subspace struct{ Dim, Start, GrowEvery, Hold int }

// at returns m for iteration k = 1, 2, ….
func (s Subspace) at(k int) int {
	if s.Start == 0 {
		return s.Dim
	}
	m := s.Start
	for n := (k - 1) / s.GrowEvery; n > 0 && m < s.Dim; n-- {
		m += min((m-1)/10+1, s.Dim-m) // in integers: ⌈1.1·50⌉ is 56 in floating point
	}
	return m
}
