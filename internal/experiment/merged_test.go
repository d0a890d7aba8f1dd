package experiment

import (
	"fmt"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/merge"
	workers "github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/testkit"
)

func TestMergingChangesNoIterate(t *testing.T) {
	var c corpus
	rng := testkit.Rand(1)
	for i := range 64 {
		text := ""
		for range 40 {
			text += fmt.Sprintf("w%d ", rng.IntN(1+rng.IntN(6000)))
		}
		class := strconv.Itoa(i / 8)
		c.texts, c.classes = append(c.texts, text+"topic"+class), append(c.classes, class)
	}
	pool, test, err := countWords(c, c)
	require.NoError(t, err)
	e := &Experiment{setup: Setup{Task: Newsgroups}, work: &posts{pool: pool, test: test, groups: merge.New(pool.X, workers.New(1))}}
	for _, m := range bilevel.Methods() {
		o := e.Paper(m)
		o.Stop.Iters, o.Inner.Step, o.Outer.Step = 4, 0.5, 20
		var lengths []int
		var got [][]float64
		for _, f := range []form{paperForm, unmergedForm} {
			in, err := e.open(1, f)
			require.NoError(t, err)
			s, err := in.solver(1, o)
			require.NoError(t, err)
			_, err = s.Advance(t.Context())
			require.NoError(t, err, m)
			at := s.Measure()
			lengths, got = append(lengths, len(s.Y())), append(got, []float64{at.Upper, at.Lower, at.Hypergradient, at.InnerGradient})
		}
		assert.Less(t, 2*lengths[0], lengths[1])
		assert.InEpsilonSlice(t, got[1], got[0], 1e-8, m)
	}
}
