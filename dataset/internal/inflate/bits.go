package inflate

import (
	"encoding/binary"
	"io"
)

// Bits are loaded a word at a time, and may run past the end of the input into padding.
// Whoever uses them asks overrun afterwards.
const (
	wordBytes = 8
	padBytes  = 4 * wordBytes
)

// load reads until a word of input is at hand, or the input has ended.
func (z *Reader) load() {
	if z.end-z.pos >= wordBytes || z.readErr != nil {
		return
	}
	keep := max(0, z.pos-wordBytes) // readBytes steps back over what is in bits
	z.end, z.pos = copy(z.in[:], z.in[keep:z.end]), z.pos-keep
	for z.end-z.pos < wordBytes && z.readErr == nil {
		var n int
		n, z.readErr = z.r.Read(z.in[z.end:inputBytes])
		z.end += n
	}
	clear(z.in[z.end:][:padBytes])
}

// refill returns at least 56 valid bits, given a word of input. Bits above the count are
// those that the next refill will put there again.
func refill(bits uint64, count uint, in []byte, pos int) (uint64, uint, int) {
	return bits | binary.LittleEndian.Uint64(in[pos:])<<(count&63), count | 56, pos + int((63-count)>>3)
}

// overrun returns an error if bits were used that the input did not have.
func (z *Reader) overrun() error {
	switch {
	case 8*(z.pos-z.end) <= int(z.count):
		return nil
	case z.readErr == io.EOF:
		return io.ErrUnexpectedEOF
	}
	return z.readErr
}

// peek returns at least 56 bits, or zeros after an overrun.
func (z *Reader) peek() uint64 {
	if z.load(); z.overrun() != nil {
		z.bits, z.count = 0, 0
		return 0
	}
	z.bits, z.count, z.pos = refill(z.bits, z.count, z.in[:], z.pos)
	return z.bits
}

// take consumes n bits.
func (z *Reader) take(n uint) int {
	v := z.peek() & (1<<n - 1)
	z.bits, z.count = z.bits>>n, z.count-min(n, z.count)
	return int(v)
}

// readBytes drops the rest of the current byte, and fills p.
func (z *Reader) readBytes(p []byte) error {
	z.pos, z.bits, z.count = z.pos-int(z.count/8), 0, 0
	for len(p) > 0 {
		if z.load(); z.pos >= z.end {
			z.pos = z.end + 1
			return z.overrun()
		}
		n := copy(p, z.in[z.pos:z.end])
		p, z.pos = p[n:], z.pos+n
	}
	return nil
}
