package fuzz

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset"
)

const shopRows = "price,city,review,label\n10,oslo,good good and very good,kept\n30,rome,\"bad, bad and very bad\",zurück\nNA,Oslo,,kept\n"

// FuzzText reads a training file and a later one as CSV or LIBSVM.
func FuzzText(f *testing.F) {
	for _, text := range []string{
		shopRows,
		"1,2,0\n3,4,1\n5,,0\n",
		"sep=;\nTitle\n\nid;Größe;y\n1;1.234,5;a\n2;-0,5;b\nTotal;1;\n",
		"# note\r\na\tb\tclass\r\n1e308\t1'000\t+1\r\n-1e308\t\"2\n\"\t1.0\r\n1e-320\t?\t-1\r\n",
		"\xff\xfea\x00,\x00y\x00\n\x001\x00,\x00p\x00\n\x002\x00,\x00q\x00\n\x00",
		"```\n| a | a | y |\n|---|---|---|\n| 5% | caf\xe9 | x |\n| $7 | tea | z |\n```\n",
		"  1.5  2 0\r -3  4e2 1\r",
		"+1 qid:3 1:.50 7: 1e-3 # note\n-1 4294967295:2 0:nan\n1\n",
		"id,v,y\n" + strings.Repeat("7,1,a\nk,2,b\n", 11),
	} {
		f.Add([]byte(text), []byte(text), []byte{})
	}
	f.Add([]byte(shopRows), []byte("CITY,review,price\nrome,good,1e300\n"), bytes.Repeat([]byte{15, 1}, 8))
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, first, later, settings []byte) {
		o := options(settings)
		train := read(t, write(t, dir, "first", first), o)
		if train == nil {
			return
		}
		o.Unlabelled = true
		learn(t, train, read(t, write(t, dir, "later", later), o))
	})
}

// FuzzNumbers holds a cell that strconv reads as a decimal number to that value, and to its
// spelling, wherever it stands in a row.
func FuzzNumbers(f *testing.F) {
	for _, cell := range []string{"7", "-0.50", "9007199254740993", "0.0012345678901234567", "-1.234567890123456789e-05", "+.5E3", "1e-320"} {
		f.Add(cell, uint8(len(cell)))
	}
	f.Fuzz(func(t *testing.T, cell string, before uint8) {
		want, err := strconv.ParseFloat(cell, 64)
		if err != nil || strings.Trim(cell, "0123456789+-.eE") != "" || strings.ContainsAny(cell, "xX_") {
			return
		}
		at := int(before % 40)
		row := cell + "," + strings.Repeat("1.5,", at) + cell + "," + strings.Repeat("2,", 40) + cell + "\n"
		o := dataset.Options{Unlabelled: true, Format: "csv", Header: "no", Delimiter: ","}
		if _, err := time.Parse("20060102", cell[:min(len(cell), 8)]); err == nil { // perhaps a date, unless the user says otherwise
			o.Numeric = []string{"1", strconv.Itoa(at + 2), strconv.Itoa(at + 43)}
		}
		table, err := dataset.ReadInputs(t.Context(), o, dataset.Input{Name: "row", Reader: strings.NewReader(row + row + row)})
		require.NoError(t, err)
		require.True(t, strings.HasPrefix(table.Preview(0), cell[:min(len(cell), 100)]))
		e, err := dataset.NewEncoder(table)
		require.NoError(t, err)
		means := e.Means()
		require.Equal(t, []float64{want, want, want}, []float64{means[0], means[1+at], means[len(means)-1]})
	})
}

// options reads pairs of bytes as an option and its value.
func options(settings []byte) (o dataset.Options) {
	for in := (&input{data: settings}); len(in.data) >= 2; {
		column := func() string { return pick(in, "1", "2", "3", "0", "a", "y", "city") }
		switch in.below(16) {
		case 0:
			o.Label = column()
		case 1:
			o.Format = pick(in, "csv", "libsvm")
		case 2:
			o.Encoding = pick(in, "windows-1251", "shift_jis", "utf-16le", "utf-8")
		case 3:
			o.Delimiter = pick(in, ",", ";", "tab", "space", "|", ".", `"`, "1", "\n")
		case 4:
			o.Decimal = pick(in, ".", ",")
		case 5:
			o.Header = pick(in, "yes", "no")
		case 6:
			o.SkipLines = in.below(5)
		case 7:
			o.NoQuotes = true
		case 8:
			o.Missing = append(o.Missing, pick(in, "0", "-999", "a", ""))
		case 9:
			o.Ignore = append(o.Ignore, column())
		case 10:
			o.Numeric = append(o.Numeric, column())
		case 11:
			o.Categorical = append(o.Categorical, column())
		case 12:
			o.Text = append(o.Text, column())
		case 13:
			o.Unlabelled = true
		case 14:
			o.Workers = 3
		}
	}
	return o
}

// FuzzFiles reads NPY, IDX, tar and gzip data with a file of labels. Checksums
// would stop nearly every mutation, so it can also do the packing itself.
func FuzzFiles(f *testing.F) {
	const asIs, gzipped, archived = 0, 1, 2
	values := []float64{1, 0, 3, -4, 0, 1e300}
	const members = "0train/a/1 good words\x00" + "0train/b/1 bad words\x00" + "2train/b/2 ../a/1\x00" + "1train/a/2 train/b/1\x00" + "5train/c/ "
	f.Add(npy("<f8", "False", "2, 3", values), npy("<f8", "False", "2,", values[:2]), byte(asIs))
	f.Add(npy(">f2", "True", "4, 2, 3", values), npy("<U1", "False", "4,", values[:2]), byte(gzipped))
	f.Add(npy("|i1", "False", "2, 24", values), npy("<f8", "False", "2, 2", []float64{0, 1, 1, 0}), byte(asIs))
	f.Add(idx(2, 3, values), []byte("\x00\x00\x08\x01\x00\x00\x00\x02\x07\x2a"), byte(asIs))
	f.Add(compress(f, idx(3, 2, values)), []byte("label\ncat\ndog\ncat\n"), byte(asIs))
	f.Add([]byte("a,b\n1,2\n3,4\n"), []byte("id,y\n0,p\n1,q\n"), byte(gzipped))
	f.Add([]byte(members), []byte{}, byte(archived|gzipped))
	f.Add(archive(members), []byte{}, byte(asIs))
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, data, labels []byte, packing byte) {
		if packing&archived != 0 {
			data = archive(string(data))
		}
		if packing&gzipped != 0 {
			data = compress(t, data)
		}
		path, o := write(t, dir, "data", data), dataset.Options{Unlabelled: packing&4 != 0}
		if packing&8 != 0 {
			o.Role = "train"
		}
		if len(labels) > 0 {
			o.LabelFile = write(t, dir, "answers", labels)
		}
		if table := read(t, path, o); table != nil {
			learn(t, table, nil)
		}
	})
}

// refused reports whether there is an error, which must name its package.
func refused(t *testing.T, err error) bool {
	if err != nil && !strings.HasPrefix(err.Error(), "dataset: ") && !strings.HasPrefix(err.Error(), "classify: ") {
		t.Fatalf("the error %q does not name its package", err)
	}
	return err != nil
}

// read returns nil if the file is refused.
func read(t *testing.T, path string, o dataset.Options) *dataset.Table {
	table, err := dataset.Read(path, o)
	if refused(t, err) {
		return nil
	}
	require.Positive(t, table.Len())
	if labels := table.Labels(); labels != nil || !o.Unlabelled {
		require.Len(t, labels, table.Len())
	}
	for i := range min(table.Len(), 100) {
		require.NotEmpty(t, table.Line(i))
		require.True(t, utf8.ValidString(table.Preview(i)) && !strings.ContainsAny(table.Preview(i), "\n\r\x1b"))
	}
	return table
}

// learn checks that an encoder takes the rows it learnt from, and is the same
// after saving. The later table may be nil.
func learn(t *testing.T, train, later *dataset.Table) {
	e, err := dataset.NewEncoder(train)
	if refused(t, err) {
		return
	}
	x, err := e.Encode(train)
	require.NoError(t, err)
	want := entries(t, e, train, x)
	x, err = reload(t, e).Encode(train)
	require.NoError(t, err)
	require.Equal(t, want, entries(t, e, train, x))

	if train.Labels() != nil {
		s, err := train.Set(e, dataset.Classes(train))
		require.NoError(t, err)
		require.NoError(t, s.Validate())
	}
	if later == nil {
		return
	}
	if x, err := e.Encode(later); !refused(t, err) {
		entries(t, e, later, x)
	}
	if both, err := dataset.NewEncoder(train, later); !refused(t, err) {
		x, err := reload(t, both).Encode(later)
		require.NoError(t, err)
		entries(t, both, later, x)
	}
}

type entry struct {
	row, column int
	value       float64
}

// entries checks the shape of the features of a table, and lists them.
func entries(t *testing.T, e *dataset.Encoder, table *dataset.Table, x dataset.Matrix) (list []entry) {
	rows, cols := x.Dims()
	require.Equal(t, table.Len(), rows)
	require.Equal(t, [2]int{cols, cols}, [2]int{e.NumFeatures(), len(e.Features())})
	for i := range rows {
		last := -1
		for j, v := range x.Row(i) {
			if j <= last || j >= cols || v == 0 || !finite(v) {
				t.Fatalf("row %d has %v in column %d of %d, after column %d", i, v, j, cols, last)
			}
			list, last = append(list, entry{i, j, v}), j
		}
	}
	return list
}

func write(t testing.TB, dir, name string, data []byte) string {
	path := filepath.Join(dir, name)
	require.NoError(t, os.WriteFile(path, data, 0o600))
	return path
}

// compressor is shared because a new one takes a megabyte.
var compressor, _ = gzip.NewWriterLevel(nil, gzip.HuffmanOnly)

func compress(t testing.TB, data []byte) []byte {
	var b bytes.Buffer
	compressor.Reset(&b)
	_, err := compressor.Write(data)
	require.NoError(t, err)
	require.NoError(t, compressor.Close())
	return b.Bytes()
}

// archive makes a tar file from members that NULs divide. Each has a type flag,
// a name, a blank, and its content or target. Those that tar refuses are left out.
func archive(members string) []byte {
	var b bytes.Buffer
	w := tar.NewWriter(&b)
	for member := range strings.FieldsFuncSeq(members, func(r rune) bool { return r == 0 }) {
		name, content, _ := strings.Cut(member[1:], " ")
		h := tar.Header{Typeflag: member[0], Name: name, Linkname: content}
		if h.Typeflag == tar.TypeReg {
			h.Linkname, h.Size = "", int64(len(content))
		}
		if w.WriteHeader(&h) == nil {
			_, _ = w.Write([]byte(content)[:h.Size])
		}
	}
	_ = w.Close()
	return b.Bytes()
}

// npy puts a header before little-endian values.
func npy(descr, fortran, shape string, values []float64) []byte {
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': (%s), }\n", descr, fortran, shape)
	data, _ := binary.Append(nil, binary.LittleEndian, values)
	return slices.Concat([]byte("\x93NUMPY\x01\x00"), []byte{byte(len(header)), 0}, []byte(header), data)
}

func idx(rows, cols int, values []float64) []byte {
	b, _ := binary.Append(nil, binary.BigEndian, []uint32{0x0e02, uint32(rows), uint32(cols)})
	b, _ = binary.Append(b, binary.BigEndian, values)
	return b
}
