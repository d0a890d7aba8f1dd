package classify

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The version 1 file was made from these rows and weights. The features are the
// price, scaled to ±1, two cities, and two words with the same idf.
const (
	versionOneFile = "../testdata/model-v1.lancbio"
	shopRows       = "price,city,review,label\n" + shopPair + shopPair + shopPair
	shopPair       = "10,oslo,good good good good good,kept\n30,rome,bad bad bad bad bad,zurück\n"
)

var shopWeights = []float64{0, 0.5, 0, -1, 0, 1, 0, 2, 0, -2, 0, 0.25}

const headerBytes = len(modelMagic) + 8

func TestVersionOneFileStillPredicts(t *testing.T) {
	m, err := Load(versionOneFile)
	require.NoError(t, err)
	assert.Equal(t, []string{"kept", "zurück"}, m.Classes())
	assert.Equal(t, []string{"price", "city=oslo", "city=rome", "review:bad", "review:good"}, m.Encoder().Features())
	p := make([]float64, 2)
	class, err := m.PredictRecord(p, []string{"40", "Oslo", "Bad, very"})
	require.NoError(t, err)
	assert.Equal(t, 1, class)
	assert.InDelta(t, 1/(1+math.Exp(-(2*0.5-1+2+0.25))), p[1], 1e-14)
}

func TestModelSurvivesSaving(t *testing.T) {
	mixed, _ := modelFor(t, shopRows, shopWeights)
	numeric, _ := modelFor(t, "a,label\n1,x\n4,y\n", []float64{1, 2, 3, 4})
	path := filepath.Join(t.TempDir(), "model")
	_, err := Load(path)
	assert.ErrorIs(t, err, fs.ErrNotExist)
	for _, m := range []*Model{mixed, numeric, newModel([]string{"", "\xff\n"}, []float64{1e-300, 2, 3, 1e300})} {
		require.NoError(t, m.Save(path))
		assert.ErrorContains(t, newModel([]string{"a", "b"}, []float64{0, math.NaN(), 0, 0}).Save(path), "not finite")
		loaded, err := Load(path)
		require.NoError(t, err)
		assert.Equal(t, m.classes, loaded.classes)
		assert.Equal(t, m.weights, loaded.weights)
		assert.Equal(t, m.byClass, loaded.byClass)
		assert.Equal(t, m.encoder == nil, loaded.encoder == nil)
	}
}

func TestBadModelFilesAreRefused(t *testing.T) {
	good, err := os.ReadFile(versionOneFile)
	require.NoError(t, err)
	read := func(data []byte) error {
		_, err := ReadModel(bytes.NewReader(data))
		return err
	}
	// patched overwrites four bytes, and makes the checksum right again.
	patched := func(at int, v uint32) []byte {
		data := slices.Clone(good[:len(good)-4])
		binary.LittleEndian.PutUint32(data[at:], v)
		return binary.LittleEndian.AppendUint32(data, crc32.Checksum(data, crc32.MakeTable(crc32.Castagnoli)))
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for i := 1; i < len(good); i++ {
		assert.ErrorContains(t, read(good[:i]), "cut short", i)
		flipped := slices.Clone(good)
		flipped[i] ^= 0x10
		assert.Error(t, read(flipped), i)
	}
	for at := headerBytes; at < len(good)-8; at++ {
		assert.NotPanics(t, func() { _ = read(patched(at, 1<<24-1)) }, at)
	}
	assert.ErrorContains(t, read(nil), "not a lancbio model")
	assert.ErrorContains(t, read([]byte(shopRows)), "not a lancbio model")
	assert.ErrorContains(t, read(append(slices.Clone(good), 0)), "after its end")
	assert.ErrorContains(t, read(patched(len(modelMagic), 4)), "version 4")
	assert.ErrorContains(t, read(patched(headerBytes-4, 1<<30)), "cut short")
	assert.ErrorContains(t, read(patched(headerBytes-4, math.MaxUint32)), "damaged")
	assert.ErrorContains(t, read(patched(headerBytes, 0)), "sizes")
	assert.ErrorContains(t, read(patched(headerBytes+4, 1<<24)), "sizes")
	assert.ErrorContains(t, read(patched(headerBytes+8, math.MaxUint32)), "sizes")
	runtime.ReadMemStats(&after)
	assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(32<<20))
}

// The names of the features repeat their column's, so together they can be far
// larger than the file.
func TestReadingNeedsMemoryInProportionToTheFile(t *testing.T) {
	const words = 2000
	var text string
	for i := range words {
		text += "w" + strconv.Itoa(i) + " "
	}
	m, _ := modelFor(t, strings.Repeat("n", 20000)+",price,label\n"+text+",1,a\n"+text+",2,b\n", make([]float64, 2*(words+2)))
	var file bytes.Buffer
	size, err := m.WriteTo(&file)
	require.NoError(t, err)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err = ReadModel(&file)
	runtime.ReadMemStats(&after)
	require.NoError(t, err)
	assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(50*size))
}
