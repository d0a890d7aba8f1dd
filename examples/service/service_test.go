package main

import (
	"context"
	"encoding/json"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const typicalB = `{"fields": ["0","2","0","0","0","0","0","0"]}`

func started(t *testing.T, rows source) *service {
	s := &service{rows: rows}
	require.NoError(t, s.tune(t.Context()))
	return s
}

func ask(s *service, method, path, body string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	s.routes().ServeHTTP(w, httptest.NewRequest(method, path, strings.NewReader(body)))
	return w
}

func TestAnswersMatchTheGeneratingModel(t *testing.T) {
	s := started(t, generated(2000))
	var p prediction
	require.NoError(t, json.Unmarshal(ask(s, "POST", "/predict", typicalB).Body.Bytes(), &p))
	assert.Equal(t, "b", p.Class)
	assert.InDelta(t, 0.9647, p.Probability, 0.02) // Bayes' rule gives e⁴/(e⁴ + 2)

	var d description
	require.NoError(t, json.Unmarshal(ask(s, "GET", "/model", "").Body.Bytes(), &d))
	assert.Equal(t, []string{"a", "b", "c"}, d.Classes)
	assert.Len(t, d.Columns, 8)
}

func TestBadRequestsAreRefused(t *testing.T) {
	s := started(t, generated(200))
	for body, want := range map[string]int{
		"":                                       http.StatusBadRequest,
		typicalB + "}":                           http.StatusBadRequest,
		`{"fields": ["1"]}`:                      http.StatusUnprocessableEntity,
		strings.Replace(typicalB, "2", "two", 1): http.StatusUnprocessableEntity,
		strings.Replace(typicalB, "2", "1.7e308", 1): http.StatusUnprocessableEntity,
		typicalB + strings.Repeat(" ", maxBody):      http.StatusRequestEntityTooLarge,
	} {
		assert.Equal(t, want, ask(s, "POST", "/predict", body).Code, "%.60s", body)
	}
	assert.Equal(t, http.StatusMethodNotAllowed, ask(s, "GET", "/predict", "").Code)
}

func TestFailedTuningKeepsTheModel(t *testing.T) {
	path := filepath.Join(t.TempDir(), "rows.csv")
	rows := "size,colour,label\n" + strings.Repeat("1.5,red,cherry\n7.5,green,apple\n", 20)
	require.NoError(t, os.WriteFile(path, []byte(rows), 0o600))
	s := started(t, file(path))

	canceled, cancel := context.WithCancel(t.Context())
	cancel()
	assert.ErrorIs(t, s.tune(canceled), context.Canceled)
	require.NoError(t, os.Remove(path))
	assert.ErrorContains(t, s.tune(t.Context()), "rows.csv")

	answer := ask(s, "POST", "/predict", `{"fields": ["7", "green"]}`).Body.String()
	assert.Contains(t, answer, `"class":"apple"`)
	assert.Contains(t, answer, `"version":1`)
}

func TestModelsAreSwappedUnderRequestsUntilShutdown(t *testing.T) {
	s := started(t, generated(200))
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	done := make(chan error, 1)
	go func() { done <- s.serve(ctx, listener, 0) }()

	for p := (prediction{}); p.Version < 3; {
		last := p.Version
		r, err := http.Post("http://"+listener.Addr().String()+"/predict", "application/json", strings.NewReader(typicalB))
		require.NoError(t, err)
		require.NoError(t, json.NewDecoder(r.Body).Decode(&p))
		require.NoError(t, r.Body.Close())
		require.Equal(t, "b", p.Class)
		require.GreaterOrEqual(t, p.Version, last)
	}
	cancel()
	require.NoError(t, <-done)
	_, err = listener.Accept()
	assert.ErrorIs(t, err, net.ErrClosed)
}
