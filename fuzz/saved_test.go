package fuzz

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/classify"
	"github.com/lancbio/lancbio/dataset"
)

// FuzzModel reads its input as a model file, as the body of one whose length and
// checksum are right, and as an encoder. Whatever is accepted must work.
func FuzzModel(f *testing.F) {
	file, err := os.ReadFile("../testdata/model-v1.lancbio")
	require.NoError(f, err)
	const lengthAt = 16 // after the magic and the version
	f.Add(file, "40,Oslo,bad")
	f.Add(file[lengthAt+4:len(file)-4], "40,Oslo,very bad")
	f.Add(modelBody(2, nil), "1,NaN")
	var tables []*dataset.Table
	dir := f.TempDir()
	for _, text := range []string{shopRows, "a,b,y\n1,0,p\n2,,q\n4,7,p\n", "1,1e9,0\n2,1000000001,1\n", "1 1:2 5:1\n0 1:3\n"} {
		table, err := dataset.Read(write(f, dir, "rows", []byte(text)), dataset.Options{})
		require.NoError(f, err)
		e, err := dataset.NewEncoder(table)
		require.NoError(f, err)
		tables = append(tables, table)
		f.Add(marshal(f, e), "3,NaN")
		f.Add(modelBody(e.NumFeatures(), marshal(f, e)), "3,1e300")
	}
	f.Fuzz(func(t *testing.T, data []byte, record string) {
		if e := new(dataset.Encoder); !refused(t, e.UnmarshalBinary(data)) {
			e = reload(t, e)
			for _, table := range tables {
				if x, err := e.Encode(table); !refused(t, err) {
					entries(t, e, table, x)
				}
			}
			data = modelBody(e.NumFeatures(), data)
		}
		sealed := append(binary.LittleEndian.AppendUint32(slices.Clone(file[:lengthAt]), uint32(len(data))), data...)
		for _, file := range [][]byte{data, seal(sealed)} {
			if m, err := classify.ReadModel(bytes.NewReader(file)); !refused(t, err) {
				checkModel(t, m, strings.Split(record, ","), tables)
			}
		}
	})
}

// seal appends the checksum that ends a saved file.
func seal(b []byte) []byte {
	return binary.LittleEndian.AppendUint32(b, crc32.Checksum(b, crc32.MakeTable(crc32.Castagnoli)))
}

// modelBody returns the body of a model of two classes.
func modelBody(features int, encoder []byte) []byte {
	le := binary.LittleEndian
	b := append(le.AppendUint32(le.AppendUint32(nil, 2), uint32(features)), "\x01\x00\x00\x00p\x01\x00\x00\x00q"...)
	for i := range 2 * (features + 1) {
		b = le.AppendUint64(b, math.Float64bits(float64(i%5-2)/4))
	}
	return append(b, encoder...)
}

func marshal(t testing.TB, e *dataset.Encoder) []byte {
	data, err := e.AppendBinary(nil)
	require.NoError(t, err)
	return data
}

// reload returns e after a trip through its saved form.
func reload(t *testing.T, e *dataset.Encoder) *dataset.Encoder {
	data, loaded := marshal(t, e), new(dataset.Encoder)
	require.NoError(t, loaded.UnmarshalBinary(data))
	require.Equal(t, data, marshal(t, loaded))
	return loaded
}

func checkModel(t *testing.T, m *classify.Model, fields []string, tables []*dataset.Table) {
	var first, second bytes.Buffer
	_, err := m.WriteTo(&first)
	require.NoError(t, err)
	again, err := classify.ReadModel(bytes.NewReader(first.Bytes()))
	require.NoError(t, err)
	_, err = again.WriteTo(&second)
	require.NoError(t, err)
	require.Equal(t, first.Bytes(), second.Bytes())

	for _, table := range tables {
		if classes, p, err := m.PredictTable(table); !refused(t, err) {
			require.True(t, slices.Min(classes) >= 0 && slices.Min(p) > 0 && slices.Max(p) <= 1, "%v %v", classes, p)
		}
	}
	columns, numeric := m.Features(), true
	if e := m.Encoder(); e != nil {
		columns = len(e.Columns())
		_, _, numeric = e.Numeric()
	}
	fields = slices.Repeat(fields, columns/len(fields)+1)[:columns]
	p := make([]float64, len(m.Classes()))
	if class, err := m.PredictRecord(p, fields); !refused(t, err) {
		checkProbabilities(t, class, p)
	}
	if numeric {
		row := make([]float64, columns)
		for j, field := range fields {
			row[j], _ = strconv.ParseFloat(field, 64)
		}
		checkProbabilities(t, m.Predict(p, row), p)
	}
}

func checkProbabilities(t *testing.T, class int, p []float64) {
	sum := 0.0
	for _, v := range p {
		require.Equal(t, class < 0, math.IsNaN(v), "class %d with %v", class, p)
		sum += v
	}
	if class >= 0 {
		require.InDelta(t, 1, sum, 1e-9)
		require.Equal(t, slices.Max(p), p[class])
	}
}
