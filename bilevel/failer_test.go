package bilevel

import (
	"errors"
	"io"
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel/internal/core"
)

var errUnplugged = errors.New("unplugged")

// remote is a problem on a device that fails in its last call. Each call takes an hour.
type remote struct {
	*quadratic
	calls, last int
}

func newRemote(last int) *remote {
	r := &remote{quadratic: newQuadratic(3, 7), last: last}
	r.tamper = func(_ string, out []float64) {
		if r.calls++; r.Err() != nil && len(out) > 0 {
			out[0] = math.NaN()
		}
	}
	return r
}

func (r *remote) Err() error {
	if r.calls >= r.last {
		return errUnplugged
	}
	return nil
}

func (r *remote) Now() time.Time { return time.Time{}.Add(time.Duration(1+r.calls) * time.Hour) }

func TestAFailureEndsEverySolveWithItsCause(t *testing.T) {
	solves := map[string]func(*remote) error{
		"SolveLower": func(r *remote) error { return SolveLower(t.Context(), r, filled(3, 1), filled(7, 0), 0) },
		"Hypergradient": func(r *remote) error {
			_, err := Hypergradient(t.Context(), r, filled(3, 0), filled(3, 1), filled(7, 0), 0)
			return err
		},
		"WriteCheckpoint": func(r *remote) error { return start(t, r, testOptions(1)).WriteCheckpoint(io.Discard) },
	}
	run := func(o Options) func(*remote) error {
		return func(r *remote) error {
			result, err := start(t, r, o).Run(t.Context())
			require.Equal(t, err != nil, result.Status == Failed)
			require.True(t, core.AllFinite(result.X) && core.AllFinite(result.Y))
			return err
		}
	}
	solves["automatic"] = run(Options{Stop: Stop{Iters: 6}})
	solves["adaptive"] = run(Options{Adaptive: true, Stop: Stop{Iters: 12}})
	for _, m := range Methods() {
		solves[m.String()] = run(methodOptions(m, 3))
	}
	for name, solve := range solves {
		whole := newRemote(math.MaxInt)
		require.NoError(t, solve(whole), name)
		for last := 1; last <= whole.calls; last++ {
			r := newRemote(last)
			err := solve(r)
			require.ErrorIs(t, err, errUnplugged, "%s, call %d of %d", name, last, whole.calls)
			require.NotErrorIs(t, err, ErrNotFinite)
			require.LessOrEqual(t, r.calls, last+4, "%s must not back off and try again", name)
		}
	}
}

func TestTimeFollowsTheProblemsClock(t *testing.T) {
	for _, o := range []Options{{}, testOptions(0)} {
		o.Stop.Time = 70 * time.Hour
		r := newRemote(math.MaxInt)
		result, err := start(t, r, o).Run(t.Context())
		require.NoError(t, err)
		assert.Equal(t, TimeLimit, result.Status)
		assert.Equal(t, time.Duration(r.calls)*time.Hour, result.Elapsed)
		assert.GreaterOrEqual(t, result.Elapsed, o.Stop.Time)
	}
}
