package main

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/lancbio/lancbio/classify"
	"github.com/lancbio/lancbio/dataset"
)

// A service shares one pointer between its tuner and its handlers. What that
// points to never changes, so no request waits for a lock or sees half a model.
type service struct {
	rows    source
	current atomic.Pointer[snapshot]
}

// A snapshot is a model with what is known about it.
type snapshot struct {
	model    *classify.Model
	version  uint64  // counts the models from 1
	accuracy float64 // on held-out rows
}

// tune trains a model on the latest rows and swaps it in. Only one goroutine
// may call it at a time.
func (s *service) tune(ctx context.Context) error {
	version := uint64(1)
	if last := s.current.Load(); last != nil {
		version = last.version + 1
	}
	table, err := s.rows(version)
	if err != nil {
		return err
	}
	encoder, err := dataset.NewEncoder(table)
	if err != nil {
		return err
	}
	train, err := table.Set(encoder, dataset.Classes(table))
	if err != nil {
		return err
	}
	// One worker is this goroutine alone. The other cores stay with the handlers.
	tuning, err := classify.Tune(ctx, train, dataset.Set{}, classify.Options{Workers: 1})
	if err != nil {
		return err
	}
	model, err := tuning.Model.WithEncoder(encoder)
	if err != nil {
		return err
	}
	s.current.Store(&snapshot{model, version, tuning.Candidates[tuning.Chosen].Accuracy})
	return nil
}

// keepTuning tunes after every pause until ctx ends. A failure leaves the last
// model in service.
func (s *service) keepTuning(ctx context.Context, pause time.Duration) {
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-time.After(pause):
			if err := s.tune(ctx); err != nil && ctx.Err() == nil {
				log.Printf("keeping model %d: %v", s.current.Load().version, err)
			}
		}
	}
}

// A source supplies the labelled rows for a version of the model.
type source func(version uint64) (*dataset.Table, error)

func file(path string) source {
	return func(uint64) (*dataset.Table, error) { return dataset.Read(path, dataset.Options{}) }
}

// generated draws new rows for every version. All eight columns are noise, but
// class a adds 2 to the first, b to the second and c to the third.
func generated(rows int) source {
	return func(version uint64) (*dataset.Table, error) {
		rng := rand.New(rand.NewPCG(version, 0))
		csv := []byte("x1,x2,x3,x4,x5,x6,x7,x8,label\n")
		for range rows {
			class := rng.IntN(3)
			var mean [8]float64
			mean[class] = 2
			for _, m := range mean {
				csv = fmt.Appendf(csv, "%.4f,", m+rng.NormFloat64())
			}
			csv = append(csv, "abc"[class], '\n')
		}
		return dataset.ParseCSV("generated rows", csv, dataset.Options{})
	}
}
