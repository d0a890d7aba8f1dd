package main

import (
	"encoding/json"
	"errors"
	"io"
	"net/http"
)

// maxBody is the most bytes that a request may carry.
const maxBody = 64 << 10

// A query is a raw row, with a field for each of the model's columns.
type query struct {
	Fields []string `json:"fields"`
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
	mux.HandleFunc("GET /model", s.describe)
	return http.MaxBytesHandler(mux, maxBody)
}

func (s *service) predict(w http.ResponseWriter, r *http.Request) {
	var q query
	body, err := io.ReadAll(r.Body)
	if err == nil {
		err = json.Unmarshal(body, &q)
	}
	if err != nil {
		status := http.StatusBadRequest
		if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
			status = http.StatusRequestEntityTooLarge
		}
		http.Error(w, err.Error(), status)
		return
	}
	// Load once: the next model may have other columns and classes.
	now := s.current.Load()
	classes := now.model.Classes()
	probabilities := make([]float64, len(classes))
	best, err := now.model.PredictRecord(probabilities, q.Fields)
	if err == nil && best < 0 {
		err = errors.New("the row's values are too large to score")
	}
	if err != nil {
		http.Error(w, err.Error(), http.StatusUnprocessableEntity)
		return
	}
	reply(w, prediction{classes[best], probabilities[best], now.version})
}

func (s *service) describe(w http.ResponseWriter, _ *http.Request) {
	now := s.current.Load()
	reply(w, description{now.version, now.accuracy, now.model.Encoder().Columns(), now.model.Classes()})
}

func reply[T prediction | description](w http.ResponseWriter, answer T) {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(answer) // fails only if the client has gone
}
