package fuzz

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/tasks"
	"github.com/lancbio/lancbio/vec"
)

// FuzzCheckpoint saves a run, and may damage the file under a right checksum. An
// intact run must resume to the bit, and a damaged one be refused or stay finite.
func FuzzCheckpoint(f *testing.F) {
	p, err := tasks.NewSynthetic(4, 1, 1)
	require.NoError(f, err)
	fuzzInputs(f, 40, func(t *testing.T, in *input) {
		x, y, v := p.Start()
		o := bilevel.Options{Method: pick(in, bilevel.LancBiO, bilevel.LancBiOMINRES), V0: v, Stop: bilevel.Stop{Iters: 1 + in.below(12)}}
		if in.oneIn(2) {
			o.Method, o.Subspace.Dim = pick(in, o.Method, pick(in, bilevel.Methods()...)), 1+in.below(5)
			o.Outer.Step, o.Inner.Step = 1e-2, 1e-6
		}
		original, err := bilevel.NewSolver(p, x, y, o)
		require.NoError(t, err)
		resumed, err := bilevel.NewSolver(p, x, y, o)
		require.NoError(t, err)
		_, err = original.Run(t.Context())
		require.NoError(t, err)
		var saved bytes.Buffer
		require.NoError(t, original.WriteCheckpoint(&saved))

		file := damage(in, saved.Bytes())
		intact := bytes.Equal(file, saved.Bytes())
		if err := resumed.Restore(bytes.NewReader(file)); err != nil {
			require.False(t, intact, err)
			require.ErrorIs(t, err, bilevel.ErrCheckpoint)
			require.Equal(t, x, resumed.X())
			return
		}
		got, _ := resumed.Run(t.Context())
		resumed.Measure()
		require.True(t, finite(vec.Norm(got.X)+vec.Norm(got.Y)), "%+v", got)
		if intact {
			want, _ := original.Run(t.Context())
			require.Equal(t, want.Status, got.Status)
			require.Equal(t, slices.Concat(want.X, want.Y, original.V()), slices.Concat(got.X, got.Y, resumed.V()))
		}
	})
}

// damage edits a copy of a checkpoint, and makes its length and checksum right.
func damage(in *input, file []byte) []byte {
	const lengthAt, bodyAt = 16, 24
	le := binary.LittleEndian
	body := slices.Clone(file[bodyAt : len(file)-4])
	for range in.below(4) {
		at := in.below(len(body) + 1)
		switch in.below(8) {
		case 0:
			body = slices.Insert(body, at, in.bytes(8)...)
		case 1:
			body = slices.Delete(body, at, min(at+in.below(65), len(body)))
		case 2, 3:
			copy(body[at:], in.bytes(1))
		default: // a whole word, counting from the end, where there is no text
			at = max(len(body)-8*in.below(len(body)/8+1)-in.below(2), 0)
			copy(body[at:], le.AppendUint64(nil, pick(in, uint64(in.below(12)), math.Float64bits(in.float()))))
		}
	}
	return seal(append(le.AppendUint64(slices.Clone(file[:lengthAt]), uint64(len(body))), body...))
}
