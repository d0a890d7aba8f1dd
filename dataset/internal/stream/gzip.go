package stream

import (
	"bufio"
	"compress/gzip"
	"io"
)

// A gzipReader unpacks the members of a gzip file in turn. It passes over zeros between and
// after them, with which tar programs pad their output.
type gzipReader struct {
	packed *bufio.Reader
	member gzip.Reader
	err    error // io.EOF between members
}

func newGzipReader(packed *bufio.Reader) *gzipReader { return &gzipReader{packed: packed, err: io.EOF} }

func (z *gzipReader) Read(p []byte) (n int, err error) {
	for n == 0 && len(p) > 0 {
		if z.err == io.EOF {
			z.err = z.nextMember()
		}
		if z.err != nil {
			return 0, z.err
		}
		n, z.err = z.member.Read(p)
	}
	return n, nil
}

func (z *gzipReader) nextMember() (err error) {
	for b := byte(0); b == 0; {
		if b, err = z.packed.ReadByte(); err != nil {
			return err
		}
	}
	_ = z.packed.UnreadByte() // which cannot fail after ReadByte
	err = z.member.Reset(z.packed)
	z.member.Multistream(false)
	return err
}
