package fuzz

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/sparse"
)

// FuzzLines reads a training file and a later one as JSON Lines, ARFF or fastText.
func FuzzLines(f *testing.F) {
	const header = "% note\n@relation r\n@attribute 'a b' real\n@attribute c {p,\n'q\\'',0}\n@attribute s string\n@attribute y {0,1}\n@data\n"
	for _, text := range []string{
		`{"a":1.5e3,"o":{"b":[1,null,{"c":"x"}]},"w":["p q","\u00e9\ud83d\ude00"],"y":["a"]}` + "\n" + `{"y":true,"a":NaN,"new":"\n"}`,
		header + "1,p,'x y',0\n?, 'q\\'' ,\"z\\n\",1,{2} % aside\n",
		header + "{0 1,2 x,3 1}\n{}\n{1 0, 0 ?},{1}\n",
		"__label__a good words\nbad __label__b words\n",
	} {
		f.Add([]byte(text), []byte(text), []byte{})
	}
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, first, later, settings []byte) {
		o := options(settings)
		if o.Format != "" {
			o.Format = []string{"jsonl", "arff", "fasttext"}[len(settings)%3]
		}
		if train := read(t, write(t, dir, "first", first), o); train != nil {
			o.Unlabelled = true
			learn(t, train, read(t, write(t, dir, "later", later), o))
		}
	})
}

// FuzzJSONString holds a string in JSON Lines to what encoding/json makes of it.
func FuzzJSONString(f *testing.F) {
	for _, text := range []string{`plain`, `\"\\\/\b\f\n\r\t`, `\u00e9\ud83d\ude00\ud83d\u0041\ude00`, `a\\`} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var want string
		if !utf8.ValidString(text) || json.Unmarshal([]byte(`"q`+text+`q"`), &want) != nil {
			return
		}
		line := `{"x":1,"label":"q` + text + "q\"}\n"
		table, err := dataset.ReadInputs(t.Context(), dataset.Options{}, dataset.Input{Reader: strings.NewReader(line + line)})
		require.NoError(t, err)
		require.Equal(t, []string{want, want}, table.Labels())
	})
}

// FuzzZip reads a zip archive. Checksums would stop nearly every mutation, so it can also
// pack members, which double bars divide; each has a name, a blank, and its content.
func FuzzZip(f *testing.F) {
	array := func(name string, values ...float64) string {
		return name + ".npy " + string(npy("<f8", "False", strconv.Itoa(len(values))+",", values)) + "||"
	}
	format := func(name string) string { return "format.npy " + string(npy("|S3", "False", "", nil)) + name + "||" }
	common := array("shape", 2, 2) + array("data", 1, -2, 3) + array("y", 0, 1)
	for k, members := range []string{
		common + format("csr") + array("indices", 1, 1, 0) + array("indptr", 0, 2, 3),
		common + format("csc") + array("indices", 1, 0, 0) + array("indptr", 0, 2, 3),
		common + format("coo") + array("row", 1, 0, 1) + array("col", 0, 1, 1),
		array("y_train", 0, 1) + "x_train.npy " + string(npy("<f8", "True", "2, 2", []float64{1, 2, 3, 4})),
		"train.csv " + shopRows + "||__MACOSX/._train.csv x||test.csv a",
		"a/1 good words||b/1 bad words",
	} {
		f.Add([]byte(members), byte(1+2*k))
		f.Add(zipped(members, zip.Deflate), byte(0))
	}
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, data []byte, choices byte) {
		if choices&1 != 0 {
			data = zipped(string(data), zip.Store)
		}
		if choices&2 != 0 {
			data = compress(t, data)
		}
		o := dataset.Options{Role: "train", Unlabelled: choices&4 != 0, Workers: int(choices >> 6)}
		if table := read(t, write(t, dir, "data", data), o); table != nil {
			learn(t, table, nil)
		}
	})
}

// zipped leaves out the members that package zip refuses.
func zipped(members string, method uint16) []byte {
	var b bytes.Buffer
	z := zip.NewWriter(&b)
	for member := range strings.SplitSeq(strings.TrimSuffix(members, "||"), "||") {
		name, content, _ := strings.Cut(member, " ")
		if w, err := z.CreateHeader(&zip.FileHeader{Name: name, Method: method}); err == nil {
			_, _ = w.Write([]byte(content))
		}
	}
	_ = z.Close()
	return b.Bytes()
}

// FuzzMatrixMarket holds any matrix that is read to what is read of its own entries.
func FuzzMatrixMarket(f *testing.F) {
	for _, text := range []string{
		"coordinate real general\n% note\n2 3 3\n2 3 1.5D+01\n1 1 -1\n1 1 .25",
		"coordinate pattern symmetric\n3 3 2\n2 1\n3 3\n",
		"array integer skew-symmetric\n3 3\n1\n0\n3\n",
	} {
		f.Add("%%MatrixMarket matrix " + text)
	}
	spell := func(m *sparse.CSR) string {
		rows, cols := m.Dims()
		lines := []string{"%%MatrixMarket matrix coordinate real general", fmt.Sprint(rows, cols, m.NNZ())}
		for i := range rows {
			for j, v := range m.Row(i) {
				lines = append(lines, fmt.Sprint(i+1, j+1, v))
			}
		}
		return strings.Join(lines, "\n")
	}
	f.Fuzz(func(t *testing.T, text string) {
		m, err := sparse.ReadMatrixMarket(strings.NewReader(text))
		if err != nil {
			require.Regexp(t, `^sparse: line \d+: `, err.Error())
			return
		}
		if rows, _ := m.Dims(); rows > 1<<16 {
			return
		}
		again, err := sparse.ReadMatrixMarket(strings.NewReader(spell(m)))
		require.NoError(t, err)
		require.Equal(t, spell(m), spell(again))
	})
}
