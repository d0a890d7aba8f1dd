package dataset

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset/internal/filetest"
	"github.com/lancbio/lancbio/sparse"
)

func scaled(t *testing.T, values ...float64) []float64 {
	t.Helper()
	text := "a,label\n"
	for _, v := range values {
		text += fmt.Sprintf("%v,x\n", v)
	}
	rows := table(t, text, Options{})
	return encoded(t, encoder(t, rows), rows)
}

func TestScaling(t *testing.T) {
	for _, pair := range [][2]float64{{1, 3}, {1e300, 3e300}, {1e-300, 3e-300}, {-1.7e308, 1.7e308}, {1e15, 1e15 + 1}, {1e-300, 1e300}} {
		assert.InDeltaSlice(t, []float64{-1, 1}, scaled(t, pair[:]...), 1e-14, "%v", pair)
	}
	assert.Equal(t, []float64{0, 0, 0}, scaled(t, 0.1, 0.1, 0.1))
	assert.Equal(t, []float64{0, 0}, scaled(t, 0, math.NaN()))
	assert.Equal(t, []float64{-1, 0, 1}, scaled(t, 1, math.NaN(), 3))
	// An indicator of share p has variance p(1−p), so its ones become 1/√(1−p).
	one := 1 / math.Sqrt(0.75)
	assert.InDeltaSlice(t, []float64{0, one, 0, 0, one / 4}, scaled(t, 0, 1, 0, 0, math.NaN()), 1e-15)
	assert.InDeltaSlice(t, []float64{0, math.Sqrt2}, scaled(t, 0, 5), 1e-15, "half non-zero is not centred")
}

func TestText(t *testing.T) {
	rows := table(t, "text,label\nto be or not to be,a\nbe quick,b\nBe to,a\n", Options{})
	e := encoder(t, rows)
	assert.Equal(t, []string{"be", "to", "not", "or", "quick"}, e.Features())
	twice, rare := 1+math.Ln2/2, 1+math.Ln2
	be, to := twice, twice*(1+math.Log(4.0/3))
	length := math.Sqrt(be*be + to*to + 2*rare*rare)
	assert.InDeltaSlice(t, []float64{be / length, to / length, rare / length, rare / length, 0}, encoded(t, e, rows)[:5], 1e-15)
	later := table(t, "text\nwholly unseen\n\"quick, unseen\"\n", Options{Unlabelled: true})
	assert.Equal(t, []float64{0, 0, 0, 0, 0, 0, 0, 0, 0, 1}, encoded(t, e, later))
}

func TestLaterFiles(t *testing.T) {
	e := encoder(t, table(t, "a,code,label\n1,x,p\n3,y,q\n", Options{}), table(t, "code,label,a\n7,p,\n", Options{}))
	assert.Equal(t, []string{"a", "code=7", "code=x", "code=y"}, e.Features())
	assert.Equal(t, "label", e.Label())
	for text, want := range map[string][]float64{
		"extra,CODE,a\nhi,7,4\n": {2, 1, 0, 0},
		"a,code,label\n,new,p\n": {0, 0, 0, 0},
		"0,y\n":                  {-2, 0, 0, 1},
		"0,y,p\n":                {-2, 0, 0, 1},
	} {
		assert.Equal(t, want, encoded(t, e, table(t, text, Options{Unlabelled: true})), text)
	}
	for text, message := range map[string]string{
		"a,label\n1,p\n":           `there is no column "code"`,
		"a,code,label\none,x,p\n":  `line 2: column "a": "one" is not a finite number`,
		"code,a\nx,1\n":            `there is no column "label", which has the labels`,
		"1.5,x,2.5,p\n1.5,x,2,p\n": "it has 3 columns of data where the training data has 2",
		"1 1:2\n":                  "LIBSVM",
	} {
		_, err := e.Encode(table(t, text, Options{}))
		assert.ErrorContains(t, err, message)
	}
}

func TestIdentifiers(t *testing.T) {
	var text strings.Builder
	text.WriteString("n,ticket,store_id,size,label\n")
	for i := range 30 {
		fmt.Fprintf(&text, "%d,T-%d,%d,%d,%d\n", i+1, i*i, i%4, 7*i, i%2)
	}
	rows := table(t, text.String(), Options{})
	assert.Equal(t, []string{"store_id", "size"}, encoder(t, rows).Columns())
	assert.Contains(t, encoder(t, rows).Notes(), `Column "ticket" was dropped as an index or identifier; set Options.Text to "ticket" to keep it.`)
}

const mixed = "a,b,town,note,label\n1,0,Oslo,one two three four five six,x\n2,0,Rome,two two four six eight ten,y\n,5,Oslo,,x\n"

func TestRecordsMatchTables(t *testing.T) {
	rows := table(t, mixed, Options{})
	e := encoder(t, rows)
	want, n := encoded(t, e, rows), len(e.Features())
	for i, line := range strings.Split(mixed, "\n")[1:4] {
		features, err := e.EncodeRecord(strings.Split(line, ",")[:4])
		require.NoError(t, err)
		got, last := make([]float64, n), -1
		for j, v := range features {
			require.Greater(t, j, last)
			got[j], last = v, j
		}
		assert.Equal(t, want[i*n:][:n], got)
	}
	_, err := e.EncodeRecord([]string{"1,234", "0", "", ""})
	assert.ErrorContains(t, err, `column "a"`)
	_, err = e.EncodeRecord(nil)
	assert.ErrorContains(t, err, "0 fields; want 4")
	_, _, ok := e.Numeric()
	assert.False(t, ok)

	shift, scale, ok := encoder(t, table(t, "a,label\n2,x\n6,y\n", Options{})).Numeric()
	assert.True(t, ok)
	assert.Equal(t, [][]float64{{4}, {0.5}}, [][]float64{shift, scale})
}

func TestBinary(t *testing.T) {
	rows := table(t, mixed, Options{Missing: []string{"?"}})
	e := encoder(t, rows)
	data, err := e.AppendBinary(nil)
	require.NoError(t, err)
	var back Encoder
	require.NoError(t, back.UnmarshalBinary(data))
	back.perRow, back.notes = e.perRow, e.notes // which are not saved
	assert.Equal(t, e, &back)

	for i := range data {
		require.Error(t, back.UnmarshalBinary(data[:i]))
		for _, b := range []byte{0, 1, 2, 3, 0x7f, 0xff} {
			damaged := slices.Clone(data)
			damaged[i] = b
			if back.UnmarshalBinary(damaged) != nil {
				continue
			}
			if x, err := back.Encode(rows); err == nil {
				require.NoError(t, Set{X: x, Labels: make([]int, 3), Classes: []string{"x"}}.Validate())
			}
		}
	}
}

func TestLIBSVM(t *testing.T) {
	rows := table(t, "# made up\n+1 qid:3 3:1e-3 1:.50 # comment\n-1\r\n\n+1 2: +1\n", Options{})
	assert.Equal(t, []string{"+1", "-1", "+1"}, rows.Labels())
	assert.Equal(t, []string{"1:0.5 3:0.001", "", "2:1"}, []string{rows.Preview(0), rows.Preview(1), rows.Preview(2)})
	assert.Equal(t, "line 5", rows.Line(2))
	one := math.Sqrt(1.5)
	assert.InDeltaSlice(t, []float64{one, 0, one, 0, 0, 0, 0, one, 0}, encoded(t, encoder(t, rows), rows), 1e-15)
	assert.Nil(t, table(t, "1:2 3:4\n", Options{Unlabelled: true}).Labels())
	assert.Equal(t, []string{"a", "b"}, table(t, "label\ttime\na\t12:30\nb\t13:15\n", Options{}).Labels(), "times are not pairs")
}

func TestLIBSVMFilesShareColumns(t *testing.T) {
	var e *Encoder
	a, b := table(t, "1 0:1 2:1\n0 10:1\n", Options{}), table(t, "1 2:1\n0\n", Options{})
	assert.Less(t, filetest.AllocatedBytes(func() { e = encoder(t, b, a, table(t, "1 4294967295:1\n", Options{})) }), uint64(1<<20))
	assert.Equal(t, []string{"0", "2", "10", "4294967295"}, e.Features())
	x, err := e.Encode(b)
	require.NoError(t, err)
	assert.IsType(t, &sparse.CSR{}, x)
	two := encoded(t, e, a)[1]
	assert.Equal(t, []float64{0, two, 0, 0, 0, 0, 0, 0}, elements(x))
	assert.Equal(t, []float64{0, two, 0, 0}, encoded(t, e, table(t, "1 2:1 7:9\n", Options{})))
}

func TestAMatrixLetsItsTableGo(t *testing.T) {
	for _, text := range []string{"1 1:2 900:3\n0 5:1\n0 7:1\n1 8:1\n", "a,b,label\n1,2,x\n3,5,y\n"} {
		rows := table(t, text, Options{})
		x, err := encoder(t, rows).Encode(rows)
		require.NoError(t, err)
		held := weak.Make(rows)
		runtime.GC()
		assert.True(t, held.Value() == nil, "%T", x)
		runtime.KeepAlive(x)
	}
}
