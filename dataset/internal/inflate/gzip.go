// Package inflate reads gzip data (RFC 1952 and RFC 1951). Unpacking cannot be shared
// among workers, so it bounds the reading of a packed file, and compress/flate, which
// takes a byte at a time through an interface, is too slow for that.
package inflate

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
)

var (
	errHeader   = errors.New("gzip: invalid header")
	errChecksum = errors.New("gzip: invalid checksum")
	errCorrupt  = errors.New("corrupt input")
)

const (
	windowBytes = 32 << 10  // how far back a match may reach
	outputBytes = 128 << 10 // unpacked at a time
	inputBytes  = 64 << 10
	// slackBytes is room after the output for the longest match, copied in whole words.
	slackBytes = 258 + 32
)

// A Reader unpacks the members of a gzip file, one after another.
type Reader struct {
	r       io.Reader
	readErr error // of r, to be returned once its bytes are used up

	in    [inputBytes + padBytes]byte
	pos   int // of the next byte of in to go into bits
	end   int // of what has been read
	bits  uint64
	count uint // of those that are valid

	out        [windowBytes + outputBytes + slackBytes]byte
	given, put int // out[given:put] is unpacked but not yet read
	floor      int // where the history of this member starts in out

	step      func(*Reader) error // what comes next in the stream
	bare      bool                // there is no header or trailer
	lastBlock bool
	stored    int // bytes left in a stored block
	tables    tables

	summed    int // out[summed:put] is not yet in these
	crc, size uint32
	err       error
}

// NewReader returns a Reader of r. A stream that ends early gives [io.ErrUnexpectedEOF].
func NewReader(r io.Reader) *Reader { return &Reader{r: r, step: (*Reader).readHeader} }

// NewRawReader is [NewReader] for DEFLATE data without gzip's frame, as in a zip archive.
func NewRawReader(r io.Reader) *Reader {
	return &Reader{r: r, step: (*Reader).readBlockHeader, bare: true}
}

func (z *Reader) Read(p []byte) (int, error) {
	for z.given == z.put {
		if z.err != nil {
			return 0, z.err
		}
		if drop := z.put - windowBytes; drop >= outputBytes {
			if !z.bare {
				z.sum()
			}
			z.put = copy(z.out[:], z.out[drop:z.put])
			z.given, z.summed, z.floor = z.put, z.put, max(0, z.floor-drop)
		}
		z.err = z.step(z)
	}
	n := copy(p, z.out[z.given:z.put])
	z.given += n
	return n, nil
}

func (z *Reader) sum() {
	z.crc, z.size = crc32.Update(z.crc, crc32.IEEETable, z.out[z.summed:z.put]), z.size+uint32(z.put-z.summed)
	z.summed = z.put
}

// The flags of a member's header.
const (
	hasHeaderCRC = 1 << (1 + iota)
	hasExtra
	hasName
	hasComment
)

func (z *Reader) readHeader() (err error) {
	var crc uint32
	next := func() byte {
		var b [1]byte
		if err == nil {
			err = z.readBytes(b[:])
		}
		crc = crc32.Update(crc, crc32.IEEETable, b[:])
		return b[0]
	}
	next16 := func() int { return int(next()) | int(next())<<8 }
	var fixed [10]byte
	for err == nil && fixed[0] == 0 { // tar programs pad their output with zeros
		crc = 0
		fixed[0] = next()
	}
	if err == io.ErrUnexpectedEOF {
		return io.EOF // there is no further member
	}
	for i := 1; i < len(fixed); i++ {
		fixed[i] = next()
	}
	if err == nil && string(fixed[:3]) != "\x1f\x8b\x08" {
		return errHeader
	}
	flags := fixed[3]
	if flags&hasExtra != 0 {
		for range next16() {
			next()
		}
	}
	for _, text := range []byte{hasName, hasComment} {
		for more := flags&text != 0; more; {
			more = next() != 0
		}
	}
	if want := int(uint16(crc)); flags&hasHeaderCRC != 0 && next16() != want && err == nil {
		return errHeader
	}
	z.floor, z.crc, z.size, z.step = z.put, 0, 0, (*Reader).readBlockHeader
	return err
}

func (z *Reader) readTrailer() error {
	if z.bare {
		return io.EOF
	}
	var trailer [8]byte
	if err := z.readBytes(trailer[:]); err != nil {
		return err
	}
	if z.sum(); binary.LittleEndian.Uint32(trailer[:]) != z.crc || binary.LittleEndian.Uint32(trailer[4:]) != z.size {
		return errChecksum
	}
	z.step = (*Reader).readHeader
	return nil
}
