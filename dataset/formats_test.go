package dataset

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset/internal/filetest"
)

// requireSameRows holds a file to the labels and features of want, however it is read: from
// a file or a reader, packed or not, whole, in batches, or as a rank's share.
func requireSameRows(t *testing.T, want *Table, data []byte) {
	t.Helper()
	e := encoder(t, want)
	features := encoded(t, e, want)
	for _, data := range [][]byte{data, filetest.Gzip(t, data), filetest.Zip(t, zip.Deflate, filetest.Member{Name: "d/rows", Data: data}, filetest.Member{Name: "__MACOSX/d/._rows"})} {
		rows := table(t, string(data), Options{Workers: 3})
		require.Equal(t, want.Labels(), rows.Labels())
		require.Equal(t, features, encoded(t, e, rows))
		own := encoder(t, rows)
		require.ElementsMatch(t, e.Features(), own.Features())
		require.ElementsMatch(t, features[:e.NumFeatures()], encoded(t, own, rows)[:e.NumFeatures()])

		var (
			labels []string
			joined []float64
		)
		for batch, err := range ReadBatches(t.Context(), Options{Unlabelled: true}, Input{Reader: bytes.NewReader(data)}) {
			require.NoError(t, err)
			labels, joined = append(labels, batch.Labels()...), append(joined, encoded(t, e, batch)...)
		}
		require.Equal(t, want.Labels(), labels)
		require.Equal(t, features, joined)

		width := e.NumFeatures()
		require.Equal(t, features[width:2*width], encoded(t, e, table(t, string(data), Options{Rank: 1, Ranks: 2}))[width:2*width])
	}
}

func TestTextFormatsReadAsTheirCSVDoes(t *testing.T) {
	inPieces(t, 700, 1000)
	const header = "% Shops\n@RELATION 'a shop'\n\n@attribute x REAL\n@attribute 'o.n'\tinteger % count\n@attribute city{oslo,\n 'new york', \"it's\"}\n@attribute note string\n@attribute class {no, yes}\n@Data\n"
	texts := map[string]string{"csv": "x,o.n,city,note,class\n", "dense": header, "sparse": header}
	rng := rand.New(rand.NewPCG(1, 2))
	for i := range 80 {
		x, n, city, label := fmt.Sprint(rng.NormFloat64()*1e-4), rng.IntN(3), []string{"oslo", "new york", "it's"}[i%3], []string{"no", "yes"}[rng.IntN(2)]
		note := fmt.Sprintf("a \"très\" long\n%% note, number w%d 😀", rng.IntN(9))
		escaped, _ := json.Marshal(note)
		members := []string{`"x": ` + x, fmt.Sprintf(`"o":{"n":%d}`, n), `"city" : "` + city + `"`, `"note":` + strings.NewReplacer("è", `\u00e8`, "😀", `\ud83d\ude00`).Replace(string(escaped)), `"class":["` + label + `"]`}
		if i%7 == 5 {
			x, members[0] = "?", []string{`"x":null`, `"x":NaN`, `"x":[]`}[i%3]
		}
		if i > 40 {
			rng.Shuffle(len(members), func(a, b int) { members[a], members[b] = members[b], members[a] })
		}
		texts["jsonl"] += "{" + strings.Join(members, ",") + "}\r\n"
		texts["csv"] += fmt.Sprintf("%s,%d,%s,\"%s\",%s\n", x, n, city, strings.ReplaceAll(note, `"`, `""`), label)
		values := []string{x, fmt.Sprint(n), "'" + strings.ReplaceAll(city, "'", `\'`) + "'", string(escaped), label}
		texts["dense"] += strings.Join(values, []string{",", " , ", "\t"}[i%3]) + []string{"\n", ", {1}\n", " % aside\n\n"}[rng.IntN(3)]
		var pairs []string
		for j, v := range values {
			if !slices.Contains([]string{"0", "'oslo'", "no"}, v) {
				pairs = append(pairs, fmt.Sprint(j, " ", v))
			}
		}
		texts["sparse"] += "{" + strings.Join(pairs, ", ") + "}\n"
	}
	want := table(t, texts["csv"], Options{})
	for _, format := range []string{"jsonl", "dense", "sparse"} {
		t.Run(format, func(t *testing.T) { requireSameRows(t, want, []byte(texts[format])) })
	}
	assert.Equal(t, "line 80", table(t, texts["jsonl"], Options{Workers: 2}).Line(79))
	assert.Equal(t, "line 90", table(t, texts["sparse"], Options{Workers: 2}).Line(79))
}

func TestFastText(t *testing.T) {
	want := table(t, "text,label\ngood,p\n\"bad, 1:2 x__label__y\",n\nfine too,p\n", Options{Text: []string{"text"}})
	requireSameRows(t, want, []byte("__label__p good\n\nbad, 1:2 x__label__y __label__n\nfine\t__label__p\u00a0too"))
	_, err := encoder(t, want).Encode(table(t, "so good\nso bad\nfine too\n", Options{Unlabelled: true}))
	assert.ErrorContains(t, err, `set Options.Format to "fasttext"`)
	plain := table(t, "good\nbad, 1:2 x__label__y\nfine too\n", Options{Format: "fasttext", Unlabelled: true})
	assert.Equal(t, encoded(t, encoder(t, want), want), encoded(t, encoder(t, want), plain))
}

func TestColumnsOfEachFormat(t *testing.T) {
	codes := strings.Repeat("K1 M1 P2 x\nK2 M2 P1 y\n", 10)
	for text, want := range map[string][]string{
		`{"e":[1,2.5],"w":["a b","c"],"m":[{"r":1}],"label":0}` + "\n" + `{"late":true,"label":1}`: {"e.0", "e.1", "w", "m.0.r", "late"},
		"\ufeff```json\n{\"a\":1.234,\"y\":0},\n{\"a\":2,\"y\":1}\n```":                            {"a"},
		"@relation r\n@attribute a real[0,1]\n@attribute b {p,q}\n@outputs b\n@data\n1,p\n2,q\n":   {"a"},
		"label\ttext\n__label__a\tone\n__label__b\ttwo\n":                                          {"text"},
		"__label__a,1,x\n__label__b,2,y\n":                                                         {"1", "2"},
		"t,x,label\n2024-01-01 08:00,0.5,a\n2024-01-02 09:07,0.8,b\n2024-01-02 19:17,0.8,b\n":      {"t", "x"},
		"t\tlabel\n1/22/2024 8:00\t1\n1/3/2024 9:07\t0\n1/4/2024 9:17\t0\n":                        {"t"},
		"t,label\n08:00,1\n9:07,0\n23:17,0\n":                                                      {"t"},
		"a\tb\tlabel\n08:00\t09:00\t1\n09:07\t10:00\t0\n13:17\t14:00\t0\n":                         {"a", "b"},
		"1 3:25 4:10\n0 3:12 5:30\n":                                                               {"3", "4", "5"},
		"K2 M2 P2 5.83 1\nK1 M1 P2 8.04 2\nK1 M1 P2 5.25 1\n":                                      {"1", "2", "3", "4"},
		"// made today\n" + `{"e":["1","2"],"y":0}` + "\n# and\n" + `{"e":["n/a",3],"y":1}`:        {"e.0", "e.1"},
		"k m p label\n" + codes: {"k", "m", "p"},
	} {
		rows, err := readString(t, text, Options{})
		if assert.NoError(t, err, text) {
			assert.Equal(t, want, encoder(t, rows).Columns(), text)
		}
	}
	sentences := table(t, "text\n"+codes, Options{Unlabelled: true})
	assert.Equal(t, "K1 M1 P2 x", sentences.Preview(0))
}

func TestNominalAttributesAreCategories(t *testing.T) {
	const text = "@relation r\n@attribute n {1,2,3}\n@attribute b {0,1}\n@attribute c {1,2}\n@data\n1,0,1\n2,1,2,{3}\n3,1,2\n"
	rows := table(t, text, Options{})
	assert.Equal(t, 4, encoder(t, rows).NumFeatures())
	assert.Contains(t, rows.Notes(), "The weights of its rows were not used.")
	assert.Equal(t, 2, encoder(t, table(t, text, Options{Numeric: []string{"n"}})).NumFeatures())
}

func TestFormatErrors(t *testing.T) {
	const arff, row = "@relation r\n@attribute a real\n@attribute b {p,q}\n@data\n1,p\n", `{"a":1,"y":0}` + "\n"
	for text, want := range map[string]string{
		row + `{"a":1,"a":2}`:                        `line 2: the key "a" occurs twice`,
		row + `{"a":'x'}`:                            `line 2: character 6: "'x'}" stands where JSON Lines has a value`,
		row + `{"a":"\q"}`:                           "has an escape",
		row + `{"a":"x`:                              "line 2: the line ends inside a string",
		row + `{"a":1} {"a":2}`:                      "has the end of the line",
		`{"a":1` + "\n" + row:                        "line 1: the line ends where JSON has a comma or }",
		row + strings.Repeat(`{"a":`, 100_000):       "nested more than",
		`[{"a":1},{"a":2}]`:                          "a JSON array, not JSON Lines; convert it with: python3 -c",
		"[\n {\n  \"a\": 1\n }\n]":                   "a JSON array",
		"{\n \"a\": 1\n}\n{\n \"a\": 2\n}":           "jq -c . ",
		`{"n":2,"rows":[{"a":1},{"a":2}]}`:           "['rows']",
		`{"columns":["a"],"data":[[1],[2]]}`:         "orient='split'",
		arff + "2\n":                                 "line 6: the row has 1 values where there are 2",
		arff + "2,p q\n":                             "line 6: the row goes on",
		arff + "2,'p\n":                              "line 6: a quotation mark is never closed",
		arff + "{2 1}\n":                             `line 6: the index "2" is not a whole number from 0 to 1`,
		arff + "{0 1,0 2}\n":                         "line 6: index 0 occurs twice",
		arff + "{0 1\n":                              "line 6: the row lacks its closing brace",
		"@relation r\n@attribute a real\n":           "does not end with a line @data",
		"@attribute a relational\n":                  `line 1: the attribute "a" is relational`,
		"@attribute a {p,q\n@data\n":                 "line 2: the values of the attribute",
		"__label__a x\n__label__a __label__b y":      `line 2: column "label": the row has several labels`,
		"PAR1\x15\x04":                               "a Parquet file; convert it with: python3 -c",
		"\xfd7zXZ\x00":                               "compressed with xz; convert it with: xz -dc ",
		"%%MatrixMarket matrix array real general\n": "a Matrix Market file",
		string(filetest.Gzip(t, []byte("PAR1\x15"))): "unpack it, and convert it with",
		string(filetest.Zip(t, zip.Store, filetest.Member{Name: "xl/workbook.xml"})): "an Excel workbook",
	} {
		_, err := readString(t, text, Options{})
		assert.ErrorContains(t, err, want)
	}
	_, err := ReadInputs(t.Context(), Options{}, Input{"a", strings.NewReader("a,y\n1,0\n")}, Input{"b", strings.NewReader(row)})
	assert.ErrorContains(t, err, "b: it is not in the format of the first part")
}

func TestKeysThatALaterFileLacksAreMissing(t *testing.T) {
	train := table(t, `{"a":1,"b":5,"c":"p","y":0}`+"\n"+`{"a":2,"b":9,"c":"q","y":1}`, Options{})
	later, blank := table(t, `{"y":0,"a":4}`, Options{}), table(t, "a,b,c,y\n4,,,0\n", Options{})
	e := encoder(t, train)
	assert.Equal(t, encoded(t, e, blank), encoded(t, e, later))
	var review Review
	require.NoError(t, review.Add(e, later))
	assert.Contains(t, strings.Join(review.Notes(), ""), "Keys that no row of it has count as missing")
	require.NoError(t, review.Add(e, train))
	assert.Empty(t, review.Notes())

	both := encoder(t, train, later)
	assert.Equal(t, encoded(t, encoder(t, train, blank), train), encoded(t, both, train))
	assert.Contains(t, strings.Join(both.Notes(), ""), "Keys that no row of ")
	_, err := e.Encode(table(t, `{"z":1,"y":0}`, Options{}))
	assert.ErrorContains(t, err, `there is no column "a"`)
}
