package intern

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTableAgreesWithAMap(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	var (
		one, batched Table
		all          Batch
		numbers      []uint32
	)
	want := map[string]int{}
	for range 5000 {
		s := make([]byte, rng.IntN(12), 12+rng.IntN(2)) // with zeros, which short keys are padded with
		for i := range s[:cap(s)] {
			s[:cap(s)][i] = byte(rng.IntN(2))
		}
		number, seen := want[string(s)]
		require.Equal(t, seen, one.Find(s[:len(s):len(s)]) >= 0)
		if !seen {
			number, want[string(s)] = len(want), len(want)
		}
		require.Equal(t, number, one.Add(s))
		require.Equal(t, string(s), string(one.At(number)))
		all.Edges = append(all.Edges, int32(len(all.Text)), int32(len(all.Text)+len(s)))
		all.Text, numbers = append(all.Text, s...), append(numbers, uint32(number))
	}
	require.Empty(t, batched.FindAll(nil, &all))
	require.Equal(t, numbers, batched.AddAll(nil, &all))
	require.Equal(t, numbers, one.FindAll(nil, &all))
	each := make([]uint32, all.Len())
	new(Table).AddEach(all.Len(), all.At, func(k, number int) { each[k] = uint32(number) })
	require.Equal(t, numbers, each)
}
