package main

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset"
)

const typicalB = `{"fields": ["0","2","0","0","0","0","0","0"]}`

func started(t *testing.T, rows source) *service {
	s := newService(rows)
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
	s := started(t, file(path, ""))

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

// drawn draws rows as generated does, but names the classes by the letters of labels.
func drawn(rng *rand.Rand, rows int, labels string) (d delivery) {
	for range rows {
		class := rng.IntN(3)
		row := labelledRow{Label: string(labels[class])}
		var mean [8]float64
		mean[class] = 2
		for _, m := range mean {
			row.Fields = append(row.Fields, fmt.Sprintf("%.3f", m+rng.NormFloat64()))
		}
		d.Rows = append(d.Rows, row)
	}
	return d
}

func marshalled(t *testing.T, d delivery) string {
	body, err := json.Marshal(d)
	require.NoError(t, err)
	return string(body)
}

func TestPostedRowsAreTracked(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, rng := started(t, generated(1500)), rand.New(rand.NewPCG(1, 2))
		go s.keepLearning(t.Context(), time.Second)
		predicted := func() (p prediction) {
			require.NoError(t, json.Unmarshal(ask(s, "POST", "/predict", typicalB).Body.Bytes(), &p))
			return p
		}
		for i := range 30 {
			require.Equal(t, http.StatusAccepted, ask(s, "POST", "/rows", marshalled(t, drawn(rng, 100, "bca"))).Code)
			predicted() // beside the tracker
			if synctest.Wait(); i == 0 {
				assert.Equal(t, "b", predicted().Class, "most of the window is still old")
			}
		}
		p := predicted()
		assert.Equal(t, "c", p.Class)
		assert.InDelta(t, 0.9647, p.Probability, 0.03)
		assert.InDelta(t, 0.866, s.current.Load().accuracy, 0.05) // that of Bayes' rule

		time.Sleep(time.Minute)
		assert.Equal(t, p, predicted(), "the tracker rests, and no tuning replaces its model")
	})
}

func TestOutliersDoNoHarm(t *testing.T) {
	for _, value := range []string{"999", "-40", "1e30", "1.79e308"} {
		synctest.Test(t, func(t *testing.T) {
			s, rng := started(t, generated(2000)), rand.New(rand.NewPCG(1, 2))
			go s.keepLearning(t.Context(), time.Hour)
			fresh, bad := drawn(rng, 2000, "abc"), drawn(rng, 20, "abc")
			accuracy := func() (share float64) {
				for _, row := range fresh.Rows {
					class, _, err := s.current.Load().predict(row.Fields)
					if require.NoError(t, err); row.Label == string("abc"[class]) {
						share += 1 / float64(len(fresh.Rows))
					}
				}
				return share
			}
			before := accuracy()
			for _, row := range bad.Rows {
				row.Fields[0] = value
			}
			require.Equal(t, http.StatusAccepted, ask(s, "POST", "/rows", marshalled(t, bad)).Code)
			synctest.Wait()
			require.NotNil(t, s.current.Load().weights)
			assert.InDelta(t, before, accuracy(), 0.01, value)
			assert.InDelta(t, accuracy(), s.current.Load().accuracy, 0.04, value)
		})
	}
}

func TestTheLabelIsNamedAndNotesAreLoggedOnce(t *testing.T) {
	path, rows := filepath.Join(t.TempDir(), "rows.csv"), "fruit,size\n"
	for i := range 20 {
		rows += fmt.Sprintf("cherry,1.%d\napple,7.%d\n", i, i)
	}
	require.NoError(t, os.WriteFile(path, []byte(rows), 0o600))
	var logged strings.Builder
	defer log.SetOutput(log.Writer())
	log.SetOutput(&logged)
	s := started(t, file(path, "fruit"))
	require.NoError(t, s.tune(t.Context()))
	assert.ElementsMatch(t, []string{"apple", "cherry"}, s.current.Load().classes)
	assert.Equal(t, 1, strings.Count(logged.String(), `"size"`), logged.String())
}

func TestBadRowsChangeNothing(t *testing.T) {
	const good = `{"fields": ["0","2","0","0","0","0","0","0"], "label": "b"}`
	s := started(t, generated(200))
	second := func(old, with string) string {
		return `{"rows": [` + good + "," + strings.Replace(good, old, with, 1) + "]}"
	}
	for body, want := range map[string]string{
		"{":                            "400 unexpected end",
		good:                           `422 "rows" is missing`,
		second(`"b"`, `"z"`):           `422 rows\[1\]: the label "z"`,
		second(`"2",`, ""):             `422 rows\[1\]: .* 7 fields`,
		second("2", "two"):             `422 rows\[1\]: .*"two"`,
		strings.Repeat(" ", 1+maxBody): "413 ",
	} {
		w := ask(s, "POST", "/rows", body)
		assert.Regexp(t, want, fmt.Sprint(w.Code, " ", w.Body))
	}
	assert.Empty(t, s.posted)
	require.NoError(t, s.tune(t.Context()))
	assert.EqualValues(t, 2, s.current.Load().version)

	for range maxWaiting {
		require.Equal(t, http.StatusAccepted, ask(s, "POST", "/rows", second("", "")).Code)
	}
	assert.Equal(t, http.StatusTooManyRequests, ask(s, "POST", "/rows", second("", "")).Code)
	require.NoError(t, s.tune(t.Context()))
	assert.EqualValues(t, 2, s.current.Load().version, "the waiting rows were encoded for this model")
}

func TestSparseRowsAreTrackedUnlessTooMany(t *testing.T) {
	path, rows := filepath.Join(t.TempDir(), "rows.csv"), "colour,label\n"
	rows += strings.Repeat("red,cherry\ngreen,apple\nblue,plum\nyellow,lemon\n", 20)
	require.NoError(t, os.WriteFile(path, []byte(rows), 0o600))
	const redApple = `{"rows": [{"fields": ["red"], "label": "apple"}]}`
	synctest.Test(t, func(t *testing.T) {
		s := started(t, file(path, ""))
		go s.keepLearning(t.Context(), time.Hour)
		for range 60 {
			require.Equal(t, http.StatusAccepted, ask(s, "POST", "/rows", redApple).Code)
			synctest.Wait()
		}
		assert.Contains(t, ask(s, "POST", "/predict", `{"fields": ["red"]}`).Body.String(), `"class":"apple"`)

		s.current.Store(&snapshot{rows: dataset.Set{X: dataset.Dense{Rows: maxCells, Cols: 2}}})
		assert.Equal(t, http.StatusConflict, ask(s, "POST", "/rows", redApple).Code)
	})
}
