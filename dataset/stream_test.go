package dataset

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"runtime"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset/internal/filetest"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/stream"
)

// inPieces has files cut into pieces and batches of a few rows until the test ends.
func inPieces(t testing.TB, piece, batch int) {
	sizes := [...]int{stream.PieceBytes, stream.SampleBytes, raw.BatchBytes}
	t.Cleanup(func() { stream.PieceBytes, stream.SampleBytes, raw.BatchBytes = sizes[0], sizes[1], sizes[2] })
	stream.PieceBytes, stream.SampleBytes, raw.BatchBytes = piece, piece, batch
}

const awkwardHeader = "id,n,x,long,kind,note,label"

// awkwardRows has every kind of cell, and every kind of row that depends on those around it.
func awkwardRows(n int, eol string) (rows []string) {
	rng := rand.New(rand.NewPCG(1, 2))
	pick := func(choices ...string) string { return choices[rng.IntN(len(choices))] }
	for i := range n {
		note := pick(`"one, two`+eol+`three ""four"" five six"`, `"No" she said to all of them`, `a 5" nail is too long`, "")
		rows = append(rows, fmt.Sprintf("%d,%s,%.3f,%v,%s,%s,%s%s", i, pick("0", "-7", "NA", " 12 ", `"3"`), rng.NormFloat64(),
			rng.NormFloat64()*1e-4, pick("red", "Red", "1.50", "grün"), note, pick("a", "B", "b"), pick(eol, eol, eol+eol, eol+"# aside"+eol)))
	}
	return rows
}

func samples(t *testing.T) map[string][]byte {
	var pairs strings.Builder
	pixels := make([]uint8, 300*1000)
	for i := range 300 {
		fmt.Fprintf(&pairs, "%d %d:0.5 %d:%de-3 4000000000:1\n# aside\n", i%3, 1+i%7, 9+i, i)
		pixels[1000*i+i], pixels[1000*i+999] = uint8(i), 7
	}
	csv := func(eol string) []byte {
		return []byte("Title" + eol + awkwardHeader + eol + strings.Join(awkwardRows(300, eol), "") + "Total,1" + strings.Repeat(eol+",,", 50))
	}
	return map[string][]byte{
		"LF": csv("\n"), "CR": csv("\r"), "CRLF.gz": filetest.Gzip(t, csv("\r\n")),
		"LIBSVM": []byte(pairs.String()), "IDX": filetest.IDX(t, 0x08, pixels, 300, 1000),
	}
}

// contents is everything that a table tells, in a form that can be joined and compared.
type contents struct {
	labels, lines, previews, notes []string
	features                       []float64
}

func (c *contents) add(t *testing.T, e *Encoder, rows *Table) *contents {
	all := make([]int, rows.Len())
	for i := range all {
		all[i] = i
	}
	lines, previews, err := rows.Excerpts(all)
	require.NoError(t, err)
	last := rows.Len() - 1
	require.Equal(t, []string{lines[last], previews[last]}, []string{rows.Line(last), rows.Preview(last)})
	c.labels, c.notes = append(c.labels, rows.Labels()...), append(c.notes, rows.Notes()...)
	c.lines, c.previews, c.features = append(c.lines, lines...), append(c.previews, previews...), append(c.features, encoded(t, e, rows)...)
	return c
}

func saved(t *testing.T, e *Encoder) []byte {
	b, err := e.AppendBinary(nil)
	require.NoError(t, err)
	return b
}

func TestPiecesWorkersBatchesAndRanksChangeNothing(t *testing.T) {
	for name, data := range samples(t) {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			path, o := filetest.Put(t, dir, "x", data), Options{}
			if name == "IDX" {
				o.LabelFile = filetest.Put(t, dir, "y", []byte(strings.Repeat("a\nb\nb\n", 100)))
			}
			whole, err := Read(path, o)
			require.NoError(t, err)
			require.Equal(t, 300, whole.Len())
			e := encoder(t, whole)
			want := new(contents).add(t, e, whole)

			for workers, piece := range []int{1: 1, 2: 700, 3: 90} {
				if o.Workers = workers; workers == 0 {
					continue
				}
				inPieces(t, piece, 5000)
				rows, err := ReadInputs(t.Context(), o, Input{"x", iotest.HalfReader(bytes.NewReader(data))})
				require.NoError(t, err)
				require.Equal(t, saved(t, e), saved(t, encoder(t, rows)))
				require.Equal(t, want, new(contents).add(t, e, rows))
			}

			got, batches := new(contents), 0
			for rows, err := range ReadBatches(t.Context(), o, Input{Name: path}) {
				require.NoError(t, err)
				got.add(t, e, rows)
				batches++
			}
			require.ElementsMatch(t, want.notes, got.notes)
			got.notes = want.notes
			require.Equal(t, want, got)
			require.Greater(t, batches, 1)

			inPieces(t, 1500, 5000)
			sum := make([]float64, len(want.features))
			for o.Rank, o.Ranks = 0, 3; o.Rank < o.Ranks; o.Rank++ {
				rows, err := Read(path, o)
				require.NoError(t, err)
				require.Less(t, rows.raw.Bytes(), whole.raw.Bytes())
				require.Equal(t, saved(t, e), saved(t, encoder(t, rows)))
				s, err := rows.Set(e, Classes(rows))
				require.NoError(t, err)
				require.NoError(t, s.Validate())
				require.Len(t, s.X.(Share).Held, 100)
				got = new(contents).add(t, e, rows)
				for k, v := range got.features {
					sum[k] += v
				}
			}
			got.features = sum
			require.Equal(t, want, got)
		})
	}
}

func TestErrorsAndNotesFarIntoAFile(t *testing.T) {
	inPieces(t, 50, 500)
	start := "a,b,label\n" + strings.Repeat("1,2.5,\"x\ny\"\n", 300)
	for bad, message := range map[string]string{
		"1,x\n":            "line 602: the row has 2 columns",
		"1,2,\"x\n3,4,y\n": "line 602: a quotation mark is never closed",
		"1,2,\x00\n":       "line 602 has a NUL byte",
		"1,2,caf\xe9\n":    "line 602: the text is not UTF-8",
		"1,2,\"[x, y]\"\n": `line 602: column "label": the row has several labels`,
	} {
		for _, o := range []Options{{}, {Workers: 3}, {Ranks: 2}} {
			rows, err := readString(t, start+bad, o)
			if err == nil {
				_, err = NewEncoder(rows)
			}
			assert.ErrorContains(t, err, message)
		}
	}
	for bad, message := range map[string]string{
		"1,2,\n":        "Rows without a label were left out: 1, the first on line 602.",
		"1,two,x\n":     `count as missing: 1, such as "two" on line 602`,
		"1,\"2,5\",x\n": `read by theirs: 1, such as "2,5" on line 602`,
	} {
		for _, o := range []Options{{}, {Workers: 3}, {Ranks: 2}} {
			rows := table(t, start+bad, o)
			assert.Contains(t, strings.Join(append(rows.Notes(), encoder(t, rows).Notes()...), "\n"), message)
		}
	}
	assert.Equal(t, "café", table(t, start+"1,2,caf\xe9\n", Options{Encoding: "windows-1252"}).Labels()[300])
}

func TestNumbersKeepTheirSpelling(t *testing.T) {
	cells := []string{"1.50", "-0", "007", "1e3", "0.1234567890123456789012", "12345678901234567", "+2"}
	rows := table(t, "a,label\n"+strings.Join(cells, ",x\n")+",y\n", Options{Categorical: []string{"a"}})
	for i, cell := range cells {
		assert.Equal(t, cell, rows.Preview(i))
	}
	assert.Contains(t, encoder(t, rows).Features(), "a=12345678901234567")
}

func TestBatchesHoldToTheFirstDecimalMark(t *testing.T) {
	inPieces(t, 20, 200)
	whole := "a;label\n" + strings.Repeat("1;x\n", 300)
	e := encoder(t, table(t, "a;label\n0;x\n2;y\n", Options{}))
	last := func(text string) (v float64, err error) {
		for rows, err := range ReadBatches(t.Context(), Options{}, Input{Reader: strings.NewReader(text)}) {
			require.NoError(t, err)
			x, err := e.Encode(rows)
			if err != nil {
				return 0, err
			}
			v = elements(x)[rows.Len()-1]
		}
		return v, nil
	}
	want := encoded(t, e, table(t, "a,label\n1234,x\n", Options{}))[0]
	got, err := last(whole + "2,5;x\n" + whole[8:] + "1.234;x\n")
	require.NoError(t, err)
	assert.Equal(t, want, got)
	got, err = last(whole + "2.5;x\n" + whole[8:] + "1,234;x\n")
	require.NoError(t, err)
	assert.Equal(t, want, got)
}

func TestPartsAreOneTable(t *testing.T) {
	dir, rows := t.TempDir(), awkwardRows(90, "\n")
	part := func(name, header string, rows []string) string {
		return filetest.Put(t, dir, name, []byte(header+strings.Join(rows, "")))
	}
	whole := table(t, awkwardHeader+"\n"+strings.Join(rows, ""), Options{})
	first := part("parts/p9.csv", awkwardHeader+"\n", rows[:30])
	part("parts/p10.csv", "", rows[30:60])
	part("parts/p11.csv", awkwardHeader+"\n", nil)
	part("parts/p12.csv", "", nil)
	last := part("parts/p100.csv", awkwardHeader+"\n", rows[60:])
	part("parts/_SUCCESS", "", nil)

	got, err := Read(dir+"/parts", Options{})
	require.NoError(t, err)
	assert.Equal(t, whole.Labels(), got.Labels())
	assert.Equal(t, encoded(t, encoder(t, whole), whole), encoded(t, encoder(t, got), got))
	assert.Equal(t, "line 2 of "+last, got.Line(60))
	assert.Contains(t, got.Notes()[0], "p9.csv, p10.csv, p11.csv, p12.csv, p100.csv")

	for other, message := range map[string]string{
		part("swapped", strings.Replace(awkwardHeader, "n,x", "x,n", 1)+"\n", rows): "its header is not that of the first part",
		part("narrow", "1,2\n3,4\n", nil):                                           "line 1: the row has 2 columns",
		filetest.Put(t, dir, "array", filetest.IDX(t, 0x08, []uint8{1}, 1, 1)):      "it is not in the format of the first part",
		dir: "it is no folder of part files",
	} {
		_, err = ReadInputs(t.Context(), Options{}, Input{Name: first}, Input{Name: other})
		assert.ErrorContains(t, err, "dataset: "+other+": "+message)
	}
	_, err = ReadInputs(t.Context(), Options{}, Input{Name: first}, Input{Name: dir + "/absent"})
	assert.ErrorIs(t, err, os.ErrNotExist)
	_, err = ReadInputs(t.Context(), Options{})
	assert.ErrorContains(t, err, "no input")
}

// endless repeats a line for ever.
type endless string

func (e endless) Read(p []byte) (n int, _ error) {
	for len(p)-n >= len(e) {
		n += copy(p[n:], e)
	}
	return n + copy(p[n:], strings.Repeat("\n", len(p)-n)), nil
}

func TestEndlessInputEnds(t *testing.T) {
	inPieces(t, 4096, 20_000)
	for _, line := range []endless{"1,2,a\n", "1 2:3\n"} {
		for _, workers := range []int{0, 3} {
			in, before := Input{"stream", line}, runtime.NumGoroutine()
			_, err := ReadInputs(t.Context(), Options{Workers: workers, MaxMemory: 1 << 18}, in)
			require.ErrorIs(t, err, ErrMemory)
			assert.ErrorContains(t, err, "the limit is 256 KiB")

			ctx, cancel := context.WithCancel(t.Context())
			_, err = ReadInputs(ctx, Options{Workers: workers, Progress: func(done, total int64) {
				assert.Zero(t, total)
				assert.True(t, workers > 0 || runtime.NumGoroutine() <= before)
				if done > 100_000 {
					cancel()
				}
			}}, in)
			require.ErrorIs(t, err, context.Canceled)
			cancel()

			rows := 0
			for batch, err := range ReadBatches(t.Context(), Options{Workers: workers, MaxMemory: 1 << 18, Unlabelled: true}, in) {
				require.NoError(t, err)
				if rows += batch.Len(); rows > 30_000 {
					break
				}
			}
		}
	}
	broken := errors.New("broken")
	_, err := ReadInputs(t.Context(), Options{}, Input{"stream", io.MultiReader(io.LimitReader(endless("1,2,a\n"), 1<<16), iotest.ErrReader(broken))})
	assert.ErrorIs(t, err, broken)
}

func TestMatricesAreRefusedBeforeTheyAreAllocated(t *testing.T) {
	for _, training := range []string{"1 1:1 2:2 3:3\n0 1:2 2:1 3:1\n", "1 1:1 2:1\n0 1:2 3:1\n0 1:3 4:1\n0 1:3 5:1\n0 1:3 6:1\n0 1:3 7:1\n"} {
		e := encoder(t, table(t, strings.Repeat(training, 2), Options{}))
		rows := table(t, strings.Repeat("1 2:1 3:1\n", 20_000), Options{})
		rows.options.MaxMemory = rows.raw.Bytes() + 400_000
		_, err := e.Encode(rows)
		require.ErrorIs(t, err, ErrMemory)
		assert.ErrorContains(t, err, "encoding 20000 rows as")
	}
	_, err := readString(t, string(filetest.IDX(t, 0x08, []uint8{1}, 1<<20, 1<<10)), Options{MaxMemory: 1 << 20})
	assert.ErrorContains(t, err, "1048576 × 1024 values that the header claims needs 1 GiB, and the limit is 1 MiB")
}

func TestASharedFileMustNotChange(t *testing.T) {
	path := filetest.Put(t, t.TempDir(), "rows", []byte(shop))
	rows, err := Read(path, Options{Ranks: 2})
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(path, []byte(shop+"1,2,Oslo,no\n"), 0o600))
	_, err = NewEncoder(rows)
	assert.ErrorContains(t, err, "the file changed")
	_, _, err = rows.Excerpts([]int{1})
	assert.ErrorContains(t, err, "the file changed")
}

// FuzzPieces holds any text, read in small pieces by several workers, to the result of one piece.
func FuzzPieces(f *testing.F) {
	f.Add(awkwardHeader+"\n"+strings.Join(awkwardRows(8, "\n"), "")+"Total,1\n,\n", uint8(9))
	f.Add("1;2,5;\r\n3;\"4\r\n\";\r\n5;6\r\n#\r\n", uint8(3))
	f.Add("+1 1:.5 7:1e-3 # note\n-1 9:2 0:nan\r1\n", uint8(5))
	f.Add("{\"a\":1,\"y\":0}\n{\"y\":1,\"b\":[\"p\"]}\n\n{\"b\":\"q\",\"a\":2.5,\"y\":0}\n", uint8(7))
	f.Add("@attribute a real\n@attribute y {p,q}\n@data\n{0 2}\n1,q\n% note\n{1 q}\n", uint8(4))
	f.Fuzz(func(t *testing.T, text string, piece uint8) {
		read := func(workers int) (*contents, string) {
			rows, err := ReadInputs(t.Context(), Options{Workers: workers}, Input{Reader: strings.NewReader(text)})
			if err != nil {
				return nil, err.Error()
			}
			e, err := NewEncoder(rows)
			if err != nil {
				return nil, err.Error()
			}
			return new(contents).add(t, e, rows), string(saved(t, e))
		}
		want, wantText := read(1)
		defer func(size int) { stream.PieceBytes = size }(stream.PieceBytes)
		stream.PieceBytes = 1 + int(piece)
		got, gotText := read(2)
		require.Equal(t, wantText, gotText)
		require.Equal(t, want, got)
	})
}

func TestADocumentIsKnownByALineLongerThanTheSample(t *testing.T) {
	inPieces(t, 4096, 20_000)
	document := "{\n\"data\": [" + strings.Repeat(`{"x":1,"label":"a"},`, 1000) + `{"x":2,"label":"b"}]` + "\n}\n"
	_, err := ReadInputs(t.Context(), Options{}, Input{"stream", strings.NewReader(document)})
	assert.ErrorContains(t, err, "one JSON object, not JSON Lines; convert it with")
}
