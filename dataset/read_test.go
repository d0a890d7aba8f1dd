package dataset

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/lancbio/lancbio/dataset/internal/filetest"
)

const shop = "unit_price,weight,town,label\n1200.5,-1,Malmö,yes\n3.25,,Oslo,no\n7,2.5,Oslo,yes\n0.5,4,Malmö,no\n"

func TestSavedFormsGiveTheCleanResult(t *testing.T) {
	swap := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(shop) }
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(swap(",", "\t", "\n", "\r\n"))
	require.NoError(t, err)
	indexed := func(name string) string {
		return name + swap("\n1200", "\n0,1200", "\n3", "\n1,3", "\n7", "\n2,7", "\n0", "\n3,0")
	}
	clean := table(t, shop, Options{})
	e := encoder(t, clean)
	require.Equal(t, []string{"unit_price", "weight", "town=malmö", "town=oslo"}, e.Features())
	want := encoded(t, e, clean)

	for name, text := range map[string]string{
		"gzip":               string(filetest.Gzip(t, []byte(shop))),
		"byte-order mark":    "\ufeff" + shop,
		"UTF-16 with tabs":   utf16,
		"CRLF":               swap("\n", "\r\n"),
		"CR":                 swap("\n", "\r"),
		"no final newline":   strings.TrimSpace(shop),
		"decimal commas":     swap(",", ";", ".", ","),
		"thousands points":   swap(",", ";", "1200.5", "1.200,5", ".", ","),
		"thousands commas":   swap("1200.5", `"1,200.5"`),
		"thousands spaces":   swap("1200", "1\u00a0200"),
		"sep line":           "sep=|\n" + swap(",", "|"),
		"title":              "Sales, 2024\n\n" + shop,
		"padded title":       "Sales,,,\n,,,\n" + shop,
		"comments":           "# Exported: today\n# a,b\n" + shop,
		"two header rows":    "Size,,Place,\n" + shop,
		"blank rows":         swap("no\n", "no\n\n  \n,,,\n"),
		"stray spaces":       swap(",", " , "),
		"letter case":        swap("unit_price", "Unit Price", "label", "LABEL", "Oslo,yes", "OSLO,Yes"),
		"quotes":             swap("Oslo", ` "Oslo" `, "7", `"7"`),
		"trailing delimiter": swap("\n", ",\n"),
		"unnamed index":      indexed(","),
		"ID column":          indexed("CustomerID,"),
		"R row names":        indexed(""),
		"NA":                 swap(",,", ",N/A,"),
		"typographic minus":  swap("-1", "\u22121"),
		"totals":             shop + "Total,5.5,,\n",
		"final period":       swap("Oslo,yes", "Oslo.,yes."),
		"index with a point": strings.ReplaceAll(indexed("id,"), ",3.25", ".0,3.25"),
		"no header":          shop[strings.Index(shop, "\n")+1:],
	} {
		t.Run(name, func(t *testing.T) {
			rows := table(t, text, Options{})
			assert.Equal(t, want, encoded(t, encoder(t, rows), rows), "on its own")
			s, err := rows.Set(e, Classes(clean))
			require.NoError(t, err)
			assert.Equal(t, want, elements(s.X), "as a later file")
			assert.Equal(t, []int{1, 0, 1, 0}, s.Labels)
		})
	}
}

func TestPlacesAndNames(t *testing.T) {
	rows := table(t, "a,a,,note,kind\n1,2,3,\"two\r\nlines, \"\"quoted\"\"\",x\n\n4,5,6,\"No\" she said,z\n", Options{})
	assert.Equal(t, []string{"a", "a (2)", "column 3", "note"}, encoder(t, rows).Columns())
	assert.Equal(t, []string{"line 2", "line 5"}, []string{rows.Line(0), rows.Line(1)})
	assert.Equal(t, `1, 2, 3, two lines, "quoted"`, rows.Preview(0))
	assert.Equal(t, `4, 5, 6, "No" she said`, rows.Preview(1))
	assert.Equal(t, []string{`The labels are in column "kind", the last.`}, rows.Notes())
}

func TestLabelColumn(t *testing.T) {
	for _, c := range []struct {
		text string
		o    Options
		want []string
	}{
		{"Target,a\nx,1\nz,2\n", Options{}, []string{"x", "z"}},
		{"x,y,class,z\n1,2,p,3\n4,5,q,6\n", Options{}, []string{"p", "q"}},
		{"a,b\nx,1\nz,2\n", Options{Label: "A"}, []string{"x", "z"}},
		{"7,0.5\n42,1.5\n", Options{Label: "1"}, []string{"7", "42"}},
		{"0,1,2\n0.5,1.5,1\n2.5,3.5,0\n", Options{}, []string{"1", "0"}},
		{"0.5 1.5  1\n2.5\t3.5 0\n", Options{}, []string{"1", "0"}},
		{"y,n,left\nn,y,right\ny,n,left\n", Options{}, []string{"left", "right", "left"}},
		{"a,label\n1,+\n2,-\n3,none\n", Options{}, []string{"+", "-", "none"}},
		{"a,label\n1,NA\n2,EU\n", Options{Missing: []string{"?"}}, []string{"NA", "EU"}},
		{"a,b\n1,2\n", Options{Unlabelled: true}, nil},
		{"a,b\n1,2\n", Options{Unlabelled: true, Label: "kind"}, nil},
		{"a,label\n1,\n", Options{Unlabelled: true}, nil},
	} {
		assert.Equal(t, c.want, table(t, c.text, c.o).Labels(), c.text)
	}
}

func TestClasses(t *testing.T) {
	a, b := table(t, "a,label\n1,+1\n2,42\n3,-1\n", Options{}), table(t, "a,label\n1,7\n2,1.0\n", Options{})
	classes := Classes(a, b)
	assert.Equal(t, []string{"-1", "+1", "7", "42"}, classes)
	s, err := b.Set(encoder(t, a), classes)
	require.NoError(t, err)
	assert.Equal(t, []int{2, 1}, s.Labels)
	_, err = b.Set(encoder(t, a), Classes(a))
	assert.ErrorContains(t, err, `line 2: the label "7" is not one of the 3 known classes`)

	assert.Equal(t, []string{"big cat", "Dog"}, Classes(table(t, "a,label\n1,Dog\n2,big cat\n3,dog\n4,Big  Cat\n", Options{})))
	assert.Len(t, Classes(table(t, "a,label\n1,9007199254740992\n2,9007199254740993\n", Options{})), 2)
}

func TestRefusals(t *testing.T) {
	var continuous, named strings.Builder
	for i := range 30 {
		fmt.Fprintf(&continuous, "%d,%v\n", i%3, math.Sqrt(float64(i+2)))
		fmt.Fprintf(&named, "%d,n%d\n", i%3, i)
	}
	for _, c := range []struct{ text, message, option string }{
		{"a,b\n" + continuous.String(), `line 2: column "b": the labels look continuous`, "Label"},
		{"a,b\n" + named.String(), "30 rows have 30 values", "Label"},
		{"a,b\n" + strings.Repeat("1,checked\n", 30), `every row has the label "checked"`, "Label"},
		{"a,label,target\n1,x,y\n", "could both hold the labels", "Label"},
		{"a;label\n1.234;x\n2;y\n", `line 2: column "a": the mark in "1.234"`, "Decimal"},
		{"a,b,label\n1,2,x\n1,y\n3,4,y\n", "line 3: the row has 2 columns where the table has 3", "Delimiter"},
		{"a,b,label\n1,2,x\n1,2,5,y\n3,4,y\n", "line 3: the row has 4 columns", "Delimiter"},
		{"a,label\n1,x\n\"2,y\n", "line 3: a quotation mark is never closed", "NoQuotes"},
		{"label\ttext\nx\t\"open\ny\tshut\"\n", "line 2: a quotation runs over lines", "NoQuotes"},
		{"oops,2,0\n1,2,0\n3,4,1\n", "line 1: this row could be a header or data", "Header"},
		{"a,label\n1,\xa3\xf3d\x9f\n", "line 2: the text is not UTF-8", "Encoding"},
		{"a,label\n", "no rows of data", ""},
		{" \n\n", "no rows of data", ""},
		{"PK\x03\x04", "a zip archive", ""},
		{strings.Repeat(",", MaxFields), "limit of 1048576 columns", ""},
	} {
		rows, err := readString(t, c.text, Options{})
		if err == nil {
			_, err = NewEncoder(rows)
		}
		require.ErrorContains(t, err, c.message)
		if c.option != "" {
			var e *AmbiguityError
			require.ErrorAs(t, err, &e)
			assert.Equal(t, c.option, e.Option)
			assert.Contains(t, e.Message("--flag"), "rows: ")
			assert.Contains(t, e.Message("--flag"), "; set --flag ")
		}
	}
}

func TestOptionsSettleAmbiguities(t *testing.T) {
	means := func(text string, o Options) []float64 { return encoder(t, table(t, text, o)).Means() }
	assert.Equal(t, []float64{1234}, means("a;label\n1.234;x\n", Options{Decimal: ","}))
	assert.Equal(t, []float64{1.234}, means("a;label\n1.234;x\n", Options{Decimal: "."}))
	assert.Equal(t, []float64{3}, means("2019,2020\n3,1\n", Options{Header: "yes"}))
	assert.Equal(t, []float64{3}, means("1,2\na:label\n3:1\n", Options{SkipLines: 1, Delimiter: ":"}))
	assert.Equal(t, []float64{3}, means("a,label\n3,x\n-999,y\n", Options{Missing: []string{"-999"}}))
	assert.Equal(t, []float64{3}, means("id,b,label\n3,1,x\n", Options{Numeric: []string{"id"}, Ignore: []string{"2"}}))
	assert.Equal(t, []string{"кошка"}, table(t, "a,label\n1,\xea\xee\xf8\xea\xe0\n", Options{Encoding: "cp1251"}).Labels())
	assert.Equal(t, 2, table(t, "label\ttext\nx\t\"open\ny\tshut\"\n", Options{NoQuotes: true}).Len())
	e := encoder(t, table(t, "a,b,label\n1,red,x\n1.0,red,x\n3+,blue,y\n", Options{Categorical: []string{"a"}, Text: []string{"b"}}))
	assert.Equal(t, []string{"a=1", "a=3+", "b:red", "b:blue"}, e.Features())

	_, err := NewEncoder(table(t, shop, Options{Ignore: []string{"twon"}}))
	assert.ErrorContains(t, err, `there is no column "twon"`)
	_, err = readString(t, shop, Options{Decimal: "comma"})
	assert.ErrorContains(t, err, `the decimal mark is "comma"`)
}

func TestDamagedFilesFailCheaply(t *testing.T) {
	whole, pairs := filetest.Gzip(t, filetest.NPY(t, "|u1", "False", "10, 100", make([]uint8, 1000)...)), filetest.Gzip(t, []byte("1 1:1\n0 2:1\n"))
	for _, c := range []struct {
		data    []byte
		message string
	}{
		{filetest.NPY[uint8](t, "|u1", "False", "1000000, 1000", 1), "claims 1000000000 bytes of data but 1 follow"},
		{filetest.NPY[uint8](t, "|u1", "False", "2, 18446744073709551615", 1), "beyond the limit"},
		{filetest.NPY[uint8](t, "|u1", "False", "18446744073709551615, 2", 1), "the limit is"},
		{filetest.NPY[uint8](t, "|u1", "False", "1, 1", 1, 2), "data goes on"},
		{filetest.NPY[uint8](t, "|u1", "False", "0, 1"), `a dimension of "0"`},
		{filetest.NPY[uint8](t, "|u1", "False", "1,", 1), "one dimension"},
		{filetest.NPY[uint8](t, "|O", "False", "1, 1"), "pickled"},
		{filetest.NPY[uint8](t, "<c16", "False", "1, 1"), `"c16" is not supported`},
		{filetest.NPY[uint8](t, "|u1", "False", "1, 1")[:30], "byte 30, inside the .npy header"},
		{[]byte("\x00\x00\x08\x02\x00\x0f\x00\x00\x00\x00\x01\x00"), "the file is truncated"},
		{whole[:len(whole)-9], "the gzip data is truncated"},
		{pairs[:len(pairs)-9], "the gzip data is truncated"},
		{filetest.BadChecksum(whole), "the gzip data is damaged"},
	} {
		var err error
		assert.Less(t, filetest.AllocatedBytes(func() { _, err = readString(t, string(c.data), Options{Unlabelled: true}) }), uint64(2<<20))
		assert.ErrorContains(t, err, c.message)
		assert.ErrorContains(t, err, "rows: ")
	}
}
