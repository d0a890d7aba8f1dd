package bilevel

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"os"
	"slices"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func save(t *testing.T, s *Solver) []byte {
	t.Helper()
	var b bytes.Buffer
	require.NoError(t, s.WriteCheckpoint(&b))
	return b.Bytes()
}

// Each leg is cancelled a little later than the last, so the checkpoints fall
// both between iterations and after abandoned ones.
func TestResumedRunIsBitIdentical(t *testing.T) {
	for _, c := range scenarios(14) {
		t.Run(c.name, func(t *testing.T) {
			whole, s := start(t, c.problem, c.options), start(t, c.problem, c.options)
			last := finish(t, whole).Iterations
			for leg := 1; s.Stats().Iterations < last; leg++ {
				resumed := start(t, c.problem, c.options)
				require.NoError(t, resumed.Restore(bytes.NewReader(save(t, s))))
				require.Equal(t, save(t, s), save(t, resumed))
				s = resumed

				ctx, cancel := context.WithCancel(t.Context())
				calls := 0
				c.q.onCall(func() {
					if calls++; calls == leg {
						cancel()
					}
				})
				s.options.Stop.Iters = 1
				_, _ = s.Run(ctx)
				cancel()
				if leg%7 == 0 {
					stepTo(t, s, min(s.Stats().Iterations+1, last))
				}
			}
			assert.Equal(t, course(whole), course(s))
		})
	}
}

func TestBadCheckpointsLeaveTheSolverAsItWas(t *testing.T) {
	for _, o := range []Options{testOptions(6), {Stop: Stop{Iters: 4}}, {Adaptive: true, Stop: Stop{Iters: 5}}} {
		source, s := start(t, newQuadratic(2, 4), o), start(t, newQuadratic(2, 4), o)
		finish(t, source)
		stepTo(t, s, 3)
		good, before := save(t, source), save(t, s)
		refuse := func(data []byte) error {
			err := s.Restore(bytes.NewReader(data))
			require.ErrorIs(t, err, ErrCheckpoint)
			return err
		}
		for i := 16; i < len(good); i++ {
			assert.ErrorContains(t, refuse(good[:i]), "cut short")
			flipped := slices.Clone(good)
			flipped[i] ^= 1 << (i % 8)
			if err := refuse(flipped); i >= 24 { // past the length
				assert.ErrorContains(t, err, "checksum")
			}
		}
		assert.ErrorContains(t, refuse(nil), "not a lancbio checkpoint")
		assert.ErrorContains(t, refuse(append(slices.Clone(good), 0)), "after its end")
		assert.ErrorContains(t, refuse(slices.Concat(good[:12], []byte{3}, good[13:])), "version 3")
		assert.ErrorIs(t, s.Restore(iotest.ErrReader(io.ErrClosedPipe)), io.ErrClosedPipe)
		assert.Equal(t, before, save(t, s))

		// Whatever a valid checksum covers, Restore refuses it or Step survives it.
		for i := 24; i < len(good)-4; i++ {
			forged := slices.Clone(good[:len(good)-4])
			forged[i] ^= 0xc3
			forged = binary.LittleEndian.AppendUint32(forged, crc32.Checksum(forged, crc32.MakeTable(crc32.Castagnoli)))
			if s.Restore(bytes.NewReader(forged)) == nil {
				require.NotPanics(t, func() { _ = errors.Join(s.Step(), s.Step()) })
			}
		}
	}
}

func TestForeignCheckpointsAreRefused(t *testing.T) {
	p, o := batched(LancBiO, 5)
	source := start(t, p, o)
	finish(t, source)
	restore := func(change func(*sampled, *Options)) error {
		p, o := batched(LancBiO, 5)
		change(p, &o)
		return start(t, p, o).Restore(bytes.NewReader(save(t, source)))
	}
	for want, change := range map[string]func(*sampled, *Options){
		"lengths 3 and 7": func(p *sampled, _ *Options) { p.nx++ },
		"f and g were":    func(p *sampled, _ *Options) { p.t[0] += 0.01 },
		"another problem": func(p *sampled, _ *Options) { p.a[0] *= 2 },
		"choice of steps": func(_ *sampled, o *Options) { *o = Options{} },
		"Method":          func(_ *sampled, o *Options) { o.Method = SOBA },
		"Outer":           func(_ *sampled, o *Options) { o.Outer.Decay = 0.5 },
		"Subspace":        func(_ *sampled, o *Options) { o.Subspace.Dim++ },
		"Seed":            func(_ *sampled, o *Options) { o.Seed++ },
		"Bounds":          func(_ *sampled, o *Options) { o.Bounds.Max = filled(3, 9) },
	} {
		assert.ErrorContains(t, restore(change), want)
	}
	assert.NoError(t, restore(func(p *sampled, o *Options) {
		p.t[0] *= 1 + 1e-7 // as other kernels might round
		o.Stop, o.Linear.Iters = Stop{}, 9
	}))
}

// The files were written on amd64, and other processors round differently.
func TestVersionOneFilesResume(t *testing.T) {
	restore := func(name string, o Options) *Solver {
		data, err := os.ReadFile("../testdata/checkpoint-v1-" + name + ".lancbio")
		require.NoError(t, err)
		s := start(t, newQuadratic(3, 7), o)
		require.NoError(t, s.Restore(bytes.NewReader(data)))
		require.Equal(t, 6, s.Stats().Iterations)
		return s
	}
	paper, whole := restore("lancbio", testOptions(9)), start(t, newQuadratic(3, 7), testOptions(15))
	require.NoError(t, paper.Step())
	require.NoError(t, whole.Step())
	assert.Equal(t, 7+2, paper.Stats().HVPs, "the second epoch goes on")
	finish(t, paper)
	finish(t, whole)
	assert.InDeltaSlice(t, iterates(whole), iterates(paper), 1e-11)

	auto := restore("auto", Options{})
	r := finish(t, auto)
	assert.Equal(t, Converged, r.Status)
	assert.InDeltaSlice(t, newQuadratic(3, 7).solution(), r.X, 1e-7)
}

// versionTwoRuns are the options of the files of version 2, by name. Each file holds
// a run on newQuadratic(3, 7), after six iterations.
func versionTwoRuns() map[string]Options {
	return map[string]Options{
		"auto":     {Scale: filled(3, 0.125), MaxMove: 2},
		"adaptive": {Adaptive: true, Subspace: Subspace{Dim: 4}},
		"lancbio":  testOptions(600),
	}
}

func TestVersionTwoFilesResume(t *testing.T) {
	for name, o := range versionTwoRuns() {
		data, err := os.ReadFile("../testdata/checkpoint-v2-" + name + ".lancbio")
		require.NoError(t, err)
		q := newQuadratic(3, 7)
		s := start(t, q, o)
		require.NoError(t, s.Restore(bytes.NewReader(data)), name)
		assert.Equal(t, 6, s.Stats().Iterations, name)
		assert.InDeltaSlice(t, q.solution(), finish(t, s).X, 1e-7, name)
	}
}
