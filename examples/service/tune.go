package main

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/lancbio/lancbio/classify"
	"github.com/lancbio/lancbio/dataset"
)

// A service shares one pointer between its tuner and its handlers. What that
// points to never changes, so no prediction waits for a lock or sees half a model.
type service struct {
	rows    source
	notes   []string // what the last reading assumed, which is logged once
	current atomic.Pointer[snapshot]

	// Posted rows are encoded for the current model, so once there are some, no tuning
	// may replace it. Predictions do not take the lock.
	mu       sync.Mutex
	tracking bool
	posted   chan []example
}

// maxWaiting is the most requests whose rows may wait for the tracker.
const maxWaiting = 256

func newService(rows source) *service {
	return &service{rows: rows, posted: make(chan []example, maxWaiting)}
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
	notes := slices.Concat(table.Notes(), encoder.Notes())
	for _, note := range notes {
		if !slices.Contains(s.notes, note) {
			log.Print(note)
		}
	}
	s.notes = notes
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
	limits := limitsOf(train.X)
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.tracking {
		s.current.Store(&snapshot{
			version: version, accuracy: tuning.Candidates[tuning.Chosen].Accuracy,
			model: model, classes: model.Classes(), rows: train, penalties: tuning.Penalties, limits: limits,
		})
	}
	return nil
}

// keepLearning tunes after every pause until rows are posted, and tracks those from
// then on, until ctx ends. A failure leaves the last model in service. After one in
// tracking, the next rows start again from the last tuning.
func (s *service) keepLearning(ctx context.Context, pause time.Duration) {
	for tracked := false; ctx.Err() == nil; {
		var due <-chan time.Time
		if !tracked {
			due = time.After(pause)
		}
		var err error
		select {
		case <-ctx.Done():
		case <-due:
			err = s.tune(ctx)
		case batch := <-s.posted:
			tracked, err = true, s.track(ctx, batch)
		}
		if err != nil && ctx.Err() == nil {
			log.Printf("keeping model %d: %v", s.current.Load().version, err)
		}
	}
}

// A source supplies the labelled rows for a version of the model.
type source func(version uint64) (*dataset.Table, error)

// file reads a table whose labels are in the named column, or if that is empty in the usual one.
func file(path, label string) source {
	return func(uint64) (*dataset.Table, error) { return dataset.Read(path, dataset.Options{Label: label}) }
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
		return dataset.ReadInputs(context.Background(), dataset.Options{}, dataset.Input{Name: "generated rows", Reader: bytes.NewReader(csv)})
	}
}
