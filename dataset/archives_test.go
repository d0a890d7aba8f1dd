package dataset

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"encoding/hex"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset/internal/filetest"
)

// packedByBzip2 is the output of bzip2 -1 for a header x,label and the rows 1,a and 2,b.
const packedByBzip2 = "425a6831314159265359369abb9e000007d98000100004300032040040200031064c4100cd409a7ce0283b178bb9229c28481b4d5dcf00"

type arrays map[string][]byte

func (a arrays) npz(t *testing.T, method uint16) []byte {
	var members []filetest.Member
	for _, name := range slices.Sorted(maps.Keys(a)) {
		members = append(members, filetest.Member{Name: name + ".npy", Data: a[name]})
	}
	return filetest.Zip(t, method, members...)
}

func (a arrays) with(name string, data []byte) arrays {
	a = maps.Clone(a)
	a[name] = data
	return a
}

func wholes(t *testing.T, values ...int64) []byte {
	return filetest.NPY(t, "<i8", "False", fmt.Sprint(len(values), ","), values...)
}

func reals(t *testing.T, values ...float64) []byte {
	return filetest.NPY(t, "<f8", "False", fmt.Sprint(len(values), ","), values...)
}

func formatName(t *testing.T, name string) []byte {
	return filetest.NPY(t, "|S3", "False", "", []byte(name)...)
}

func TestEveryLayoutOfAnNPZGivesTheSameRows(t *testing.T) {
	inPieces(t, 200, 400)
	const rows, cols = 40, 5
	rng := rand.New(rand.NewPCG(1, 2))
	type triplet struct {
		at [2]int64
		v  float64
	}
	triplets, dense, y := make([]triplet, 90), make([]float64, rows*cols), make([]int64, rows)
	for k := range triplets { // in no order, and some repeated
		i, j, v := rng.Int64N(rows), rng.Int64N(cols), float64(1+rng.IntN(9))
		triplets[k], dense[i*cols+j], y[i] = triplet{[2]int64{i, j}, v}, dense[i*cols+j]+v, j%3
	}
	x, labels := filetest.NPY(t, "<f8", "False", "40, 5", dense...), wholes(t, y...)
	dir := t.TempDir()
	want, err := Read(filetest.Put(t, dir, "X.npy", x), Options{LabelFile: filetest.Put(t, dir, "y.npy", labels)})
	require.NoError(t, err)

	layouts := []arrays{{"X": x, "y": labels}, {"arr_0": x, "arr_1": labels}, {"data": x, "target": labels, "ids": labels}}
	for axis, format := range []string{"csr", "csc", "coo"} {
		if axis < 2 {
			slices.SortStableFunc(triplets, func(a, b triplet) int { return int(a.at[axis] - b.at[axis]) })
		}
		var (
			at     [2][]int64
			values []float64
		)
		for _, e := range triplets {
			at[0], at[1], values = append(at[0], e.at[0]), append(at[1], e.at[1]), append(values, e.v)
		}
		a := arrays{"format": formatName(t, format), "shape": wholes(t, rows, cols), "data": reals(t, values...), "labels": labels}
		if axis == 2 {
			layouts = append(layouts, a.with("row", wholes(t, at[0]...)).with("col", wholes(t, at[1]...)))
			continue
		}
		pointers := make([]int64, 1+[]int{rows, cols}[axis])
		for k := range pointers {
			n, _ := slices.BinarySearch(at[axis], int64(k))
			pointers[k] = int64(n)
		}
		layouts = append(layouts, a.with("indptr", wholes(t, pointers...)).with("indices", wholes(t, at[1-axis]...)))
	}
	for k, a := range layouts {
		requireSameRows(t, want, a.npz(t, []uint16{zip.Store, zip.Deflate}[k%2]))
	}

	splits := string(arrays{"x_train": x, "y_train": labels, "x_test": filetest.NPY(t, "|u1", "False", "1, 2", uint8(1), 2), "y_test": wholes(t, 7)}.npz(t, zip.Store))
	assert.Equal(t, want.Labels(), table(t, splits, Options{Role: "train"}).Labels())
	assert.Equal(t, []string{"7"}, table(t, splits, Options{Role: "test", Label: "y_train"}).Labels())
	_, err = readString(t, splits, Options{})
	assert.ErrorContains(t, err, "x_test, x_train could each hold the rows; set Options.Role")

	delete(layouts[3], "labels")
	beside, err := Read(filetest.Put(t, dir, "X.npz", layouts[3].npz(t, zip.Store)), Options{})
	require.NoError(t, err)
	assert.Equal(t, want.Labels(), beside.Labels())
}

func TestDamagedAndHostileSparseMatrices(t *testing.T) {
	csr := arrays{"format": formatName(t, "csr"), "shape": wholes(t, 2, 3), "data": reals(t, 1, 2), "indices": wholes(t, 0, 2), "indptr": wholes(t, 0, 1, 2), "y": wholes(t, 0, 1)}
	huge := filetest.NPY(t, "<f8", "False", "100000000,", 1.0)
	coo := arrays{"format": formatName(t, "coo"), "shape": wholes(t, 1<<24, 3), "data": huge, "row": huge, "col": huge}
	for want, a := range map[string]arrays{
		`"indices": element 1 is 3; want a whole number from 0 to 2`: csr.with("indices", wholes(t, 0, 3)),
		`"indptr": element 2 is 1; want a whole number from 2 to 2`:  csr.with("indptr", wholes(t, 0, 1, 1)),
		`"indptr": it has 2 elements where the matrix calls for 3`:   csr.with("indptr", wholes(t, 0, 2)),
		"example 1: the value +Inf at index 2":                       csr.with("data", reals(t, 1, math.Inf(1))),
		`"y": it has 1 labels for 2 rows`:                            csr.with("y", wholes(t, 0)),
		`in the format "dia"; convert it with`:                       csr.with("format", formatName(t, "dia")),
		"it claims 16777216 rows, but has only 2 entries":            coo.with("data", csr["data"]),
		`"row": the file is truncated`:                               coo,
	} {
		data := string(a.npz(t, zip.Store))
		assert.Less(t, filetest.AllocatedBytes(func() {
			_, err := readString(t, data, Options{MaxMemory: math.MaxInt64})
			assert.ErrorContains(t, err, want)
		}), uint64(1<<20))
	}
	wide := table(t, string(csr.with("shape", wholes(t, 2, 1<<30)).npz(t, zip.Store)), Options{})
	assert.Equal(t, []string{"0", "2"}, encoder(t, wide).Columns())
	assert.Equal(t, "example 1", wide.Line(1))
}

func TestZipArchives(t *testing.T) {
	file := func(name, text string) filetest.Member { return filetest.Member{Name: name, Data: []byte(text)} }
	pack := func(members ...filetest.Member) string { return string(filetest.Zip(t, zip.Store, members...)) }
	train, test := file(`set\train.csv`, "x,label\n1,a\n2,b\n"), file("set/test.csv", "x,label\n3,c\n")
	assert.Equal(t, []string{"a", "b"}, table(t, pack(file("set/", ""), file("README.md", "?"), file("set/.DS_Store", "?"), train), Options{}).Labels())
	assert.Equal(t, []string{"c"}, table(t, pack(train, test), Options{Role: "test"}).Labels())
	assert.Equal(t, []string{"a", "b"}, table(t, pack(file("a/1.txt", "one"), file("b/1.txt", "")), Options{}).Labels())
	for data, want := range map[string]string{
		pack(train, test): "holds 2 files",
		pack():            "holds no file of data",
		pack(train)[:60]:  "truncated or damaged",
		string(bytes.Replace([]byte(pack(train)), []byte("1,a"), []byte("7,a"), 1)): "checksum error",
	} {
		_, err := readString(t, data, Options{})
		assert.ErrorContains(t, err, want)
	}
	_, err := ReadInputs(t.Context(), Options{MaxMemory: 100}, Input{Reader: bytes.NewReader([]byte(pack(train)))})
	assert.ErrorIs(t, err, ErrMemory)
}

func TestPackedZerosAreReadIfTheyFit(t *testing.T) {
	const rows, cols = 1 << 10, 17 << 10
	npy := filetest.NPY(t, "|u1", "False", fmt.Sprint(rows, ", ", cols), make([]uint8, rows*cols)...)
	lines := filetest.Gzip(t, bytes.Repeat([]byte(strings.Repeat("0.00000000000000,", cols/17-1)+"0.00000000000000\n"), rows/16))
	for name, data := range map[string][]byte{
		"npz": filetest.Zip(t, zip.Deflate, filetest.Member{Name: "X.npy", Data: npy}),
		"npy": slices.Concat(filetest.Gzip(t, npy[:len(npy)-rows*cols]), filetest.GzipZeros(t, 17)),
		"IDX": slices.Concat(filetest.Gzip(t, filetest.IDX(t, 0x08, []uint8{}, rows, cols)), filetest.GzipZeros(t, 17)),
		"CSV": bytes.Repeat(lines, 16),
	} {
		require.Greater(t, rows*cols, max(ExpansionGrace, MaxExpansion*len(data)), name)
		assert.Equal(t, rows, table(t, string(data), Options{Unlabelled: true}).Len(), name)
		_, err := readString(t, string(data), Options{Unlabelled: true, MaxMemory: 1 << 20})
		assert.ErrorIs(t, err, ErrMemory, name)
	}
}

func TestBombIsRefusedEarly(t *testing.T) {
	bomb := bytes.Repeat(filetest.Gzip(t, bytes.Repeat([]byte(strings.Repeat("0.00000000000000,", 99)+"a\n"), 1<<9)), 2000)
	var done int64
	_, err := readString(t, string(bomb), Options{MaxMemory: 128 << 20, Progress: func(n, _ int64) { done = n }})
	assert.ErrorIs(t, err, ErrMemory)
	assert.Less(t, done, int64(len(bomb)/20))
}

func TestBzip2(t *testing.T) {
	data, err := hex.DecodeString(packedByBzip2)
	require.NoError(t, err)
	assert.Equal(t, []string{"a", "b"}, table(t, string(data), Options{}).Labels())
	_, err = readString(t, string(data[:30]), Options{})
	assert.ErrorContains(t, err, "the bzip2 data is truncated")
}

func TestKindsOfTar(t *testing.T) {
	// member returns a file whose header has no magic word, as in V7.
	member := func(kind byte, name, text string) []byte {
		b := make([]byte, 512+(len(text)+511)/512*512)
		copy(b, name)
		copy(b[124:], fmt.Sprintf("%011o %011o         %c", len(text), 0, kind))
		sum := 0
		for _, c := range b {
			sum += int(c)
		}
		copy(b[148:], fmt.Sprintf("%06o\x00", sum))
		copy(b[512:], text)
		return b
	}
	v7 := slices.Concat(member(0, "c/a/1", "one"), member(tar.TypeCont, "c/b/1", "two"), make([]byte, 1024))
	for name, data := range map[string][]byte{
		"V7":          v7,
		"labelled":    slices.Concat(member('V', "backup 1/2", ""), v7),
		"incremental": slices.Concat(member('D', "c/a/", "Y1\x00\x00"), v7),
		"padded":      slices.Concat(filetest.Gzip(t, v7), make([]byte, 10_000)),
	} {
		assert.Equal(t, []string{"a", "b"}, table(t, string(data), Options{}).Labels(), name)
	}
}
