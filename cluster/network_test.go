package cluster

import (
	"slices"
	"sync"
	"testing"
	"time"
)

// A hub stands in for MPI among goroutines. The tests of the command, with the
// tag mpi, use the real library.
type hub struct {
	arrived sync.Cond
	waiting int
	round   int
	numbers [][]float64
	texts   [][]byte
}

// A spoke is one rank's end of a hub.
type spoke struct {
	*hub
	rank       int
	reductions int
}

// together waits for every rank, and runs do once while they all wait.
func (h *hub) together(do func()) {
	h.arrived.L.Lock()
	defer h.arrived.L.Unlock()
	round := h.round
	if h.waiting++; h.waiting == len(h.numbers) {
		do()
		h.waiting, h.round = 0, round+1
		h.arrived.Broadcast()
	}
	for h.round == round {
		h.arrived.Wait()
	}
}

func (s *spoke) place() (rank, size int, share float64) { return s.rank, len(s.numbers), 1 }

func (s *spoke) reduce(v []float64) error {
	s.numbers[s.rank] = v
	s.reductions++
	s.together(func() {
		result := s.numbers[0]
		for _, other := range s.numbers[1:] {
			for i := range max(len(result), len(other)) { // unequal lengths panic
				result[i] += other[i]
			}
		}
		for _, other := range s.numbers[1:] {
			copy(other, result)
		}
	})
	return nil
}

func (s *spoke) gather(own []byte, _ time.Duration) ([]byte, error) {
	s.texts[s.rank] = own
	s.together(func() {})
	defer s.together(func() {})
	return slices.Concat(s.texts...), nil
}

func (*spoke) close() error { return nil }
func (*spoke) abort()       { panic("aborted") }

// onRanks runs a program on each of n ranks, and returns their results.
func onRanks[T []float64 | string](t *testing.T, n int, program func(w *World) T) []T {
	results := make([]T, n)
	eachRank(t, n, func(w *World) { results[w.Rank()] = program(w) })
	return results
}

func eachRank(t *testing.T, n int, program func(w *World)) {
	h := &hub{arrived: sync.Cond{L: new(sync.Mutex)}, numbers: make([][]float64, n), texts: make([][]byte, n)}
	done := make(chan struct{}, n)
	for rank := range n {
		go func() {
			defer func() { done <- struct{}{} }()
			program(newWorld(&spoke{hub: h, rank: rank}))
		}()
	}
	for range n {
		if <-done; t.Failed() { // the others may be waiting for that rank
			t.FailNow()
		}
	}
}
