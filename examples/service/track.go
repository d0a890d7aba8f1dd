package main

import (
	"context"
	"iter"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/tasks"
)

const (
	// A round takes in the rows that wait, does some steps and publishes a model. Rounds
	// go on for a while after the last rows, and then the core is free.
	stepsPerRound, idleRounds = 4, 25
	// logRange bounds the logarithms of the penalties, so that a feature which has been
	// useless for long can soon count again.
	logRange = 8
	// One row in heldShare is not learnt from. Every model is scored on the latest maxHeld of those.
	heldShare, maxHeld = 5, 500
)

// An example is a posted row that has passed every check.
type example struct {
	features iter.Seq2[int, float64]
	label    int
}

// track follows the posted rows, from the first batch until ctx ends. Each replaces the
// oldest in a window or among the held-out rows, which both start from the last tuning's.
func (s *service) track(ctx context.Context, batch []example) error {
	now := *s.current.Load()
	rng := rand.New(rand.NewPCG(now.version, 0))
	order := rng.Perm(len(now.rows.Labels))
	held := make([]example, min(len(order)/heldShare, maxHeld))
	for at, i := range order[:len(held)] {
		held[at] = example{now.rows.X.Row(i), now.rows.Labels[i]}
	}
	task, places, err := newWindow(now.rows.Subset(slices.Sorted(slices.Values(order[len(held):]))))
	if err != nil {
		return err
	}
	defer func() { _ = task.Close() }() // only a Device can fail to close
	solver, err := newTracker(task, &now)
	if err != nil {
		return err
	}
	row, oldest := denseRows(1, now.model.Features()), 0
	for idle := 0; ctx.Err() == nil; idle++ {
		if batch == nil && idle >= idleRounds {
			select {
			case batch = <-s.posted:
			case <-ctx.Done():
				return nil
			}
		}
		for range len(s.posted) {
			batch = append(batch, <-s.posted...)
		}
		for _, e := range batch {
			if idle = 0; rng.IntN(heldShare) == 0 {
				held = append(held[1:], e)
				continue
			}
			fill(row.Data, e.features)
			if err := task.Replace(places[oldest:][:1], row, []int{e.label}); err != nil {
				return err
			}
			solver.Changed()
			oldest = (oldest + 1) % len(places)
		}
		batch = nil
		for range stepsPerRound {
			if err := solver.Step(); err != nil {
				return err
			}
		}
		now.weights, now.version = slices.Clone(solver.Y()), now.version+1
		now.accuracy = now.accuracyOn(held)
		s.current.Store(new(now))
	}
	return nil
}

// newWindow returns a task on a dense copy of s, in which every third row validates,
// and the task's number for each row.
func newWindow(s dataset.Set) (*tasks.FeatureReg, []int, error) {
	rows, cols := s.X.Dims()
	x, places := denseRows(rows, cols), make([]int, rows)
	var train, val []int
	for i := range rows {
		fill(x.Data[i*cols:][:cols], s.X.Row(i))
		if i%3 == 2 {
			places[i], val = rows-rows/3+len(val), append(val, i)
		} else {
			places[i], train = len(train), append(train, i)
		}
	}
	s.X = x
	penalty := tasks.Penalty{Coefficient: 1 / float64(rows), Exp: true, Bias: true}
	task, err := tasks.NewFeatureReg(s.Subset(train), s.Subset(val), penalty, tasks.Config{})
	return task, places, err
}

// newTracker returns an adaptive solver that starts from the tuned model.
func newTracker(task *tasks.FeatureReg, tuned *snapshot) (*bilevel.Solver, error) {
	nx, _ := task.Dims()
	x, y := make([]float64, nx), []float64(nil)
	for j, penalty := range tuned.penalties {
		x[j] = max(math.Log(penalty*float64(len(tuned.rows.Labels))), -logRange)
	}
	for j := range nx {
		y = append(y, tuned.model.Weights(j)...)
	}
	bounds := bilevel.Bounds{Min: slices.Repeat([]float64{-logRange}, nx), Max: slices.Repeat([]float64{logRange}, nx)}
	return bilevel.NewSolver(task, x, y, bilevel.Options{Adaptive: true, Bounds: bounds})
}

func denseRows(rows, cols int) dataset.Dense {
	return dataset.Dense{Rows: rows, Cols: cols, Stride: cols, Data: make([]float64, rows*cols)}
}

func fill(row []float64, nonZeros iter.Seq2[int, float64]) {
	clear(row)
	for j, v := range nonZeros {
		row[j] = v
	}
}
