package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
)

// maxBody is the most bytes that a request may carry.
const maxBody = 64 << 10

// maxCells is the most values in the tracker's window, which is dense: 128 MiB a copy.
const maxCells = 1 << 24

// A query is a raw row, with a field for each of the model's columns.
type query struct {
	Fields []string `json:"fields"`
}

// A delivery is raw rows to learn from.
type delivery struct {
	Rows []labelledRow `json:"rows"`
}

type labelledRow struct {
	Fields []string `json:"fields"`
	Label  string   `json:"label"`
}

type prediction struct {
	Class       string  `json:"class"`
	Probability float64 `json:"probability"`
	Version     uint64  `json:"version"`
}

type description struct {
	Version  uint64   `json:"version"`
	Accuracy float64  `json:"accuracy"`
	Columns  []string `json:"columns"`
	Classes  []string `json:"classes"`
}

func (s *service) routes() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("POST /predict", s.predict)
	mux.HandleFunc("POST /rows", s.learn)
	mux.HandleFunc("GET /model", s.describe)
	return http.MaxBytesHandler(mux, maxBody)
}

func (s *service) predict(w http.ResponseWriter, r *http.Request) {
	var q query
	if !decode(w, r, &q) {
		return
	}
	// Load once: the next model may have other columns and classes.
	now := s.current.Load()
	class, probability, err := now.predict(q.Fields)
	if err != nil {
		http.Error(w, err.Error(), http.StatusUnprocessableEntity)
		return
	}
	reply(w, prediction{now.classes[class], probability, now.version})
}

func (s *service) learn(w http.ResponseWriter, r *http.Request) {
	var d delivery
	if !decode(w, r, &d) {
		return
	}
	if status, err := s.accept(d.Rows); err != nil {
		http.Error(w, err.Error(), status)
	} else {
		w.WriteHeader(status)
	}
}

// accept hands the tracker all of the rows or none.
func (s *service) accept(rows []labelledRow) (status int, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.current.Load()
	if n, features := now.rows.X.Dims(); n > maxCells/features {
		return http.StatusConflict, fmt.Errorf("the model's %d rows of %d features are too many to track", n, features)
	}
	if len(rows) == 0 {
		return http.StatusUnprocessableEntity, errors.New(`"rows" is missing or empty`)
	}
	batch := make([]example, len(rows))
	for i, row := range rows {
		if batch[i], err = now.example(row); err != nil {
			return http.StatusUnprocessableEntity, fmt.Errorf("rows[%d]: %w", i, err)
		}
	}
	select {
	case s.posted <- batch:
		s.tracking = true
		return http.StatusAccepted, nil
	default:
		return http.StatusTooManyRequests, errors.New("too many rows are waiting; try again")
	}
}

// decode reads a request's body, or answers it with an error and reports false.
func decode[T query | delivery](w http.ResponseWriter, r *http.Request, request *T) bool {
	body, err := io.ReadAll(r.Body)
	if err == nil {
		err = json.Unmarshal(body, request)
	}
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		http.Error(w, err.Error(), http.StatusRequestEntityTooLarge)
	} else if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
	}
	return err == nil
}

func (s *service) describe(w http.ResponseWriter, _ *http.Request) {
	now := s.current.Load()
	reply(w, description{now.version, now.accuracy, now.model.Encoder().Columns(), now.classes})
}

func reply[T prediction | description](w http.ResponseWriter, answer T) {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(answer) // fails only if the client has gone
}
