package autodiff

import (
	"math"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/testkit"
)

func TestWhatTheProcessHasNoRoomForIsRefused(t *testing.T) {
	testkit.LimitAddressSpace(t, 1<<30)
	dot := func(_, y Expr) Expr { return y.Dot(y) }
	outer := func(x, y Expr) Expr { return y.Sub(x.T()).Square().Sum() } // needs no array
	kept := func(x, y Expr) Expr { return y.Sub(x.T()).Exp().Sum() }
	chain := func(x, y Expr) Expr { // each array fits, but not all
		a := y.Sub(x.T())
		for range 40 {
			a = a.Sin().T()
		}
		return a.Sum()
	}
	_, err := NewProblem(40_000, 40_000, dot, outer)
	assert.NoError(t, err)
	for _, c := range []struct {
		nx, ny int
		g      func(x, y Expr) Expr
		want   string
	}{
		{40_000, 40_000, kept, "40000×40000, from Sub at "},
		{100_000, 100_000, kept, "100000×100000"},
		{3000, 3000, chain, "3000×3000"},
		{math.MaxInt/2 + 1, 1, dot, "not enough memory"},
		{1, math.MaxInt, dot, "not enough memory"},
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := NewProblem(c.nx, c.ny, dot, c.g)
		runtime.ReadMemStats(&after)
		assert.ErrorIs(t, err, bilevel.ErrTooLarge)
		assert.ErrorIs(t, err, ErrFormula)
		assert.ErrorContains(t, err, c.want)
		assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(8<<20))
	}
}
