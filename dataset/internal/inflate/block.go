package inflate

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"slices"
)

func (z *Reader) readBlockHeader() error {
	z.lastBlock, z.step = z.take(1) == 1, (*Reader).readCoded
	sound := false
	switch z.take(2) {
	case 0:
		var sizes [4]byte
		if err := z.readBytes(sizes[:]); err != nil {
			return err
		}
		z.stored, z.step = int(binary.LittleEndian.Uint16(sizes[:])), (*Reader).readStored
		sound = z.stored == int(^binary.LittleEndian.Uint16(sizes[2:]))
	case 1:
		sound = z.useCodes(fixedLengths, literalSymbols)
	case 2:
		sound = z.readCodes()
	}
	if !sound {
		return cmp.Or(z.overrun(), errCorrupt)
	}
	return z.overrun()
}

func (z *Reader) endBlock() {
	if z.step = (*Reader).readBlockHeader; z.lastBlock {
		z.step = (*Reader).readTrailer
	}
}

func (z *Reader) readStored() error {
	n := min(z.stored, windowBytes+outputBytes-z.put)
	if err := z.readBytes(z.out[z.put:][:n]); err != nil {
		return err
	}
	if z.put, z.stored = z.put+n, z.stored-n; z.stored == 0 {
		z.endBlock()
	}
	return nil
}

// fixedLengths are those of the literals and then the distances in section 3.2.6 of RFC 1951.
var fixedLengths = slices.Concat(bytes.Repeat([]byte{8}, 144), bytes.Repeat([]byte{9}, 112),
	bytes.Repeat([]byte{7}, 24), bytes.Repeat([]byte{8}, 8), bytes.Repeat([]byte{5}, distanceSymbols))

func (z *Reader) useCodes(lengths []uint8, literals int) bool {
	return build(z.tables.literals[:], literalBits, lengths[:literals], literalMeanings[:]) &&
		build(z.tables.distances[:], distanceBits, lengths[literals:], distanceMeanings[:])
}

// lengthOrder is the order in which the code of the code lengths is given.
var lengthOrder = [...]uint8{16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15}

// readCodes reads the codes of a dynamic block, and reports whether they are sound.
func (z *Reader) readCodes() bool {
	const lengthBits = 7
	var (
		own     [len(lengthOrder)]uint8
		table   [1 << lengthBits]entry
		lengths [literalSymbols + distanceSymbols]uint8
	)
	literals, distances := z.take(5)+endOfBlock+1, z.take(5)+1
	for _, symbol := range lengthOrder[:z.take(4)+4] {
		own[symbol] = uint8(z.take(3))
	}
	if literals > usedLiterals || distances > usedDistances || !build(table[:], lengthBits, own[:], literalMeanings[:]) {
		return false
	}
	for k := 0; k < literals+distances; {
		e := table[z.peek()%(1<<lengthBits)]
		z.take(e.length())
		length, run := uint8(e.value()), 1
		switch {
		case e&isInvalid != 0 || length == 16 && k == 0:
			return false
		case length == 16:
			length, run = lengths[k-1], 3+z.take(2)
		case length == 17:
			length, run = 0, 3+z.take(3)
		case length == 18:
			length, run = 0, 11+z.take(7)
		}
		if k+run > literals+distances {
			return false
		}
		for ; run > 0; run, k = run-1, k+1 {
			lengths[k] = length
		}
	}
	return z.useCodes(lengths[:literals+distances], literals)
}

// readCoded unpacks until the block ends, the output is full, or more input is needed.
func (z *Reader) readCoded() error {
	z.load()
	before, lastPos := z.put, z.end-wordBytes
	if z.pos > lastPos { // the input has ended, so each round has to be checked
		lastPos = z.pos
	}
	stop := z.decode(lastPos)
	if err := z.overrun(); err != nil {
		z.put = before
		return err
	}
	if stop&isInvalid != 0 {
		return errCorrupt
	}
	if stop&isEnd != 0 {
		z.endBlock()
	}
	return nil
}

// decode loads words of input up to lastPos. It returns the entry that stopped it, or 0.
// A round takes up to three literals or one match, for which 56 bits are enough.
func (z *Reader) decode(lastPos int) (stop entry) {
	const literalMask, distanceMask = 1<<literalBits - 1, 1<<distanceBits - 1
	bits, count, pos, put := z.bits, z.count, z.pos, z.put
	for pos <= lastPos && put < windowBytes+outputBytes {
		bits, count, pos = refill(bits, count, z.in[:], pos)
		e := z.tables.literals[bits&literalMask]
		if e&isLink != 0 {
			e = follow(z.tables.literals[:], e, bits>>literalBits)
		}
		bits, count = bits>>e.length(), count-e.length()
		if e&isLiteral != 0 {
			z.out[put] = byte(e.value())
			put++
			if e = z.tables.literals[bits&literalMask]; e&isLiteral != 0 {
				z.out[put], bits, count = byte(e.value()), bits>>e.length(), count-e.length()
				put++
				if e = z.tables.literals[bits&literalMask]; e&isLiteral != 0 {
					z.out[put], bits, count = byte(e.value()), bits>>e.length(), count-e.length()
					put++
				}
			}
			continue
		}
		if e&(isEnd|isInvalid) != 0 {
			stop = e
			break
		}
		length := e.value() + int(bits&(1<<e.extraBits()-1))
		bits, count = bits>>e.extraBits(), count-e.extraBits()
		if e = z.tables.distances[bits&distanceMask]; e&isLink != 0 {
			e = follow(z.tables.distances[:], e, bits>>distanceBits)
		}
		bits >>= e.length()
		distance := e.value() + int(bits&(1<<e.extraBits()-1))
		bits, count = bits>>e.extraBits(), count-e.length()-e.extraBits()
		if e&isInvalid != 0 || distance > put-z.floor {
			stop = isInvalid
			break
		}
		to, from, end := put, put-distance, put+length
		switch put = end; {
		case distance >= 2*wordBytes:
			for ; to < end; to, from = to+2*wordBytes, from+2*wordBytes {
				*(*[2 * wordBytes]byte)(z.out[to:]) = [2 * wordBytes]byte(z.out[from:])
			}
		case distance == 1:
			for word := uint64(z.out[from]) * 0x0101010101010101; to < end; to += wordBytes {
				binary.LittleEndian.PutUint64(z.out[to:], word)
			}
		default: // each word has at least distance bytes right, and the next mends the rest
			for step := min(distance, wordBytes); to < end; to, from = to+step, from+step {
				binary.LittleEndian.PutUint64(z.out[to:], binary.LittleEndian.Uint64(z.out[from:]))
			}
		}
	}
	z.bits, z.count, z.pos, z.put = bits, count, pos, put
	return stop
}
