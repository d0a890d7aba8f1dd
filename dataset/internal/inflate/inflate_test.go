package inflate

import (
	"bytes"
	"compress/gzip"
	"io"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"
)

func pack(t testing.TB, data []byte, level int) []byte {
	var b bytes.Buffer
	w, err := gzip.NewWriterLevel(&b, level)
	require.NoError(t, err)
	if level%2 == 0 {
		w.Name, w.Comment, w.Extra = "name", "comment", []byte("extra")
	}
	_, err = w.Write(data)
	require.NoError(t, err)
	require.NoError(t, w.Close())
	return b.Bytes()
}

// sample has bytes of very uneven frequency, which get long codes, and repeats at all distances.
func sample(rng *rand.Rand, n int) (data []byte) {
	for len(data) < n {
		data = append(data, byte(rng.ExpFloat64()*12))
		if distance := 1 + rng.IntN(1<<rng.IntN(16)); rng.IntN(4) == 0 && distance <= len(data) {
			for range rng.IntN(1 << rng.IntN(10)) {
				data = append(data, data[len(data)-distance])
			}
		}
	}
	return data[:n]
}

func TestReadsWhatTheStandardLibraryWrites(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, level := range []int{gzip.HuffmanOnly, gzip.NoCompression, gzip.BestSpeed, 6} {
		for _, n := range []int{0, 1, 40, 3000, 400_000} {
			first, second := sample(rng, n), sample(rng, 500)
			packed := slices.Concat(pack(t, first, level), pack(t, second, level))
			for _, r := range []io.Reader{iotest.DataErrReader(bytes.NewReader(packed)), iotest.OneByteReader(bytes.NewReader(packed))} {
				got, err := io.ReadAll(NewReader(r))
				require.NoError(t, err)
				require.True(t, bytes.Equal(slices.Concat(first, second), got), "level %d, %d bytes", level, n)
			}
		}
	}
}

func TestEveryTruncationIsReported(t *testing.T) {
	data := sample(rand.New(rand.NewPCG(3, 4)), 600)
	for _, level := range []int{gzip.NoCompression, 6} {
		packed := pack(t, data, level)
		for n := 1; n < len(packed); n++ {
			got, err := io.ReadAll(NewReader(bytes.NewReader(packed[:n])))
			require.ErrorIs(t, err, io.ErrUnexpectedEOF, "%d bytes", n)
			require.True(t, bytes.HasPrefix(data, got))
		}
		_, err := io.ReadAll(NewReader(io.MultiReader(bytes.NewReader(packed[:99]), iotest.ErrReader(iotest.ErrTimeout))))
		require.ErrorIs(t, err, iotest.ErrTimeout)
	}
}

// agree compares what is unpacked before any error too, since few changes pass the checksum.
func agree(t *testing.T, packed []byte) {
	const most = 1 << 20
	got, err := io.ReadAll(io.LimitReader(NewReader(bytes.NewReader(packed)), most))
	r, wantErr := gzip.NewReader(bytes.NewReader(packed))
	if wantErr != nil {
		return // it also refuses long names
	}
	want, wantErr := io.ReadAll(io.LimitReader(r, most))
	n := min(len(got), len(want))
	require.True(t, bytes.Equal(want[:n], got[:n]))
	padded := err == nil && packed[len(packed)-1] == 0 || bytes.Contains(packed, []byte("\x00\x1f\x8b"))
	if wantErr != gzip.ErrHeader && (!padded || wantErr != io.ErrUnexpectedEOF) && max(len(got), len(want)) < most {
		require.Equal(t, wantErr == nil, err == nil, "%v against %v", wantErr, err)
		require.Equal(t, wantErr == gzip.ErrChecksum, err == errChecksum, "%v against %v", wantErr, err)
	}
}

func TestDamageIsJudgedAsByTheStandardLibrary(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for _, n := range []int{30, 2000} {
		packed := pack(t, sample(rng, n), 5)
		for range 500 {
			damaged := bytes.Clone(packed)
			damaged[rng.IntN(len(damaged))] ^= 1 << rng.IntN(8)
			agree(t, damaged)
		}
	}
}

func FuzzReader(f *testing.F) {
	for level, n := range []int{20, 50, 300, 3000} {
		f.Add(pack(f, sample(rand.New(rand.NewPCG(7, 8)), n), level))
	}
	f.Fuzz(agree)
}
