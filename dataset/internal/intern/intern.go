// Package intern numbers distinct strings. Unlike a map it allocates nothing for each
// string, holds no pointers, and finds one of up to eight bytes in a single cache line.
package intern

import (
	"encoding/binary"
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
	"slices"
	"unsafe"
)

// The hashes are seeded so that no file can be made to collide. No result depends on them.
var (
	longSeed  = maphash.MakeSeed()
	shortSeed = rand.Uint64()
)

// A Table numbers strings from 0 in the order in which they are added. The zero value
// is ready to use. Goroutines may share one that no longer changes.
type Table struct {
	slots []slot // open addressing, at most half full
	text  []byte
	ends  []int
}

type slot struct {
	key    uint64 // the bytes of a short string, or the hash of a long one
	size   uint32
	number uint32 // from 1; 0 in a free slot
}

const (
	shortBytes = 8
	minSlots   = 8
)

// keyOf may read, but does not use, the spare capacity of s.
func keyOf(s []byte) (key uint64) {
	switch {
	case len(s) > shortBytes:
		return maphash.Bytes(longSeed, s)
	case cap(s) >= shortBytes:
		return binary.LittleEndian.Uint64(s[:shortBytes]) & (1<<(8*uint(len(s))) - 1)
	}
	for i, b := range s {
		key |= uint64(b) << (8 * i)
	}
	return key
}

func (t *Table) home(key uint64) int {
	hi, lo := bits.Mul64(key^shortSeed, 0x9e3779b97f4a7c15)
	return int(hi^lo>>32) & (len(t.slots) - 1)
}

// locate returns the slot of s, or the free one where it belongs.
func (t *Table) locate(s []byte, key uint64) *slot {
	for at := t.home(key); ; at = (at + 1) & (len(t.slots) - 1) {
		p := &t.slots[at]
		if p.key == key && p.size == uint32(len(s)) && (len(s) <= shortBytes || string(t.At(int(p.number-1))) == string(s)) || p.number == 0 {
			return p
		}
	}
}

// Find returns the number of s, or −1.
func (t *Table) Find(s []byte) int {
	if t.slots == nil {
		return -1
	}
	return int(t.locate(s, keyOf(s)).number) - 1
}

// Add returns the number of s, which is the former [Table.Len] if s is new.
func (t *Table) Add(s []byte) int { return t.add(s, keyOf(s)) }

func (t *Table) add(s []byte, key uint64) int {
	if 2*len(t.ends) >= len(t.slots) {
		t.Grow(len(t.ends) + 1)
	}
	p := t.locate(s, key)
	if p.number == 0 {
		t.text = append(t.text, s...)
		t.ends = append(t.ends, len(t.text))
		*p = slot{key, uint32(len(s)), uint32(len(t.ends))}
	}
	return int(p.number) - 1
}

// A Batch is many strings in one text. Looking them up together lets their cache misses overlap.
type Batch struct {
	Text  []byte
	Edges []int32 // the start and the end of each

	keys []uint64
}

// At returns string k.
func (b *Batch) At(k int) []byte { return b.Text[b.Edges[2*k]:b.Edges[2*k+1]] }

// Len returns the number of strings.
func (b *Batch) Len() int { return len(b.Edges) / 2 }

func (t *Table) warm(b *Batch) {
	b.keys = slices.Grow(b.keys[:0], b.Len())[:b.Len()]
	for k := range b.keys {
		b.keys[k] = keyOf(b.At(k))
	}
	t.load(b.keys)
}

// load brings the slots of some keys into the cache. Its result only keeps the compiler from dropping that.
//
//go:noinline
func (t *Table) load(keys []uint64) (sum uint32) {
	for _, key := range keys {
		sum += t.slots[t.home(key)].number
	}
	return sum
}

// AddAll appends to dst what [Table.Add] gives for each string.
func (t *Table) AddAll(dst []uint32, b *Batch) []uint32 {
	t.Grow(1)
	t.warm(b)
	dst = slices.Grow(dst, b.Len())
	for k, key := range b.keys {
		dst = append(dst, uint32(t.add(b.At(k), key)))
	}
	return dst
}

// AddEach gives visit what [Table.Add] returns for each of n strings, which stay as they are.
// Like a [Batch], it lets their cache misses overlap.
func (t *Table) AddEach(n int, at func(k int) []byte, visit func(k, number int)) {
	t.Grow(1)
	t.eachKey(n, at, func(k int, key uint64) { visit(k, t.add(at(k), key)) })
}

// Translate returns what [Table.Find] gives for each string of another table.
func (t *Table) Translate(from *Table) []int32 {
	numbers := slices.Repeat([]int32{-1}, from.Len())
	if t != nil && t.slots != nil {
		t.eachKey(from.Len(), from.At, func(k int, key uint64) { numbers[k] = int32(t.locate(from.At(k), key).number) - 1 })
	}
	return numbers
}

// eachKey visits the keys of n strings, once their slots are in the cache.
func (t *Table) eachKey(n int, at func(k int) []byte, visit func(k int, key uint64)) {
	var keys [64]uint64
	for first := 0; first < n; first += len(keys) {
		some := keys[:min(len(keys), n-first)]
		for k := range some {
			some[k] = keyOf(at(first + k))
		}
		t.load(some)
		for k, key := range some {
			visit(first+k, key)
		}
	}
}

// FindAll appends to dst the number of each string that t has.
func (t *Table) FindAll(dst []uint32, b *Batch) []uint32 {
	if t == nil || t.slots == nil {
		return dst
	}
	t.warm(b)
	dst = slices.Grow(dst, b.Len())
	for k, key := range b.keys {
		if number := t.locate(b.At(k), key).number; number > 0 {
			dst = append(dst, number-1)
		}
	}
	return dst
}

// Grow makes room for n strings in all.
func (t *Table) Grow(n int) {
	if 2*n <= len(t.slots) {
		return
	}
	old := t.slots
	t.slots = make([]slot, max(minSlots, 1<<bits.Len(uint(2*n-1))))
	for _, s := range old {
		if s.number == 0 {
			continue
		}
		at := t.home(s.key)
		for t.slots[at].number != 0 {
			at = (at + 1) & (len(t.slots) - 1)
		}
		t.slots[at] = s
	}
}

// Reserve makes room for n more strings, of so many bytes in all.
func (t *Table) Reserve(n, bytes int) {
	t.Grow(t.Len() + n)
	t.text, t.ends = slices.Grow(t.text, bytes), slices.Grow(t.ends, n)
}

// Len returns the number of strings.
func (t *Table) Len() int { return len(t.ends) }

// At returns the string with a number. The caller must not change it.
func (t *Table) At(number int) []byte {
	start := 0
	if number > 0 {
		start = t.ends[number-1]
	}
	return t.text[start:t.ends[number]]
}

// Reset empties t and keeps its memory.
func (t *Table) Reset() {
	clear(t.slots)
	t.text, t.ends = t.text[:0], t.ends[:0]
}

// Bytes returns s without a copy, for reading only.
func Bytes(s string) []byte { return unsafe.Slice(unsafe.StringData(s), len(s)) }

// String returns b without a copy. It is valid until b changes.
func String(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }
