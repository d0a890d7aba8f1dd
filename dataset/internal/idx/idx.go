// Package idx decodes the IDX format of MNIST: two zero bytes, the element type,
// the rank, a 32-bit size for each dimension, and the elements in row-major order.
// All numbers are big-endian.
package idx

import (
	"encoding/binary"
	"fmt"
	"io"

	"github.com/lancbio/lancbio/dataset/internal/array"
	"github.com/lancbio/lancbio/dataset/internal/limit"
	"github.com/lancbio/lancbio/dataset/internal/stream"
)

// elementTypes gives the element types by their code in the third byte of a file.
var elementTypes = map[byte]struct {
	class byte
	width int
}{
	0x08: {'u', 1}, 0x09: {'i', 1}, 0x0b: {'i', 2}, 0x0c: {'i', 4}, 0x0d: {'f', 4}, 0x0e: {'f', 8},
}

// Match reports whether head is the start of an IDX file.
func Match(head []byte) bool {
	return len(head) > 2 && head[0] == 0 && head[1] == 0 && elementTypes[head[2]].width > 0
}

// DecodeHeader reads the type and shape of an array, and leaves its elements
// for [array.Array.ReadData].
func DecodeHeader(src *stream.Source) (*array.Array, error) {
	a := new(array.Array)
	err := readHeader(a, src)
	if stream.IsEOF(err) {
		err = fmt.Errorf("the file ends at byte %d, inside the IDX header", src.Offset())
	}
	return a, err
}

func readHeader(a *array.Array, src *stream.Source) error {
	var word [4]byte
	if _, err := io.ReadFull(src, word[:]); err != nil {
		return err
	}
	element := elementTypes[word[2]]
	a.Kind, a.ItemSize, a.Order, a.Rank = element.class, element.width, binary.BigEndian, int(word[3])
	if word[0] != 0 || word[1] != 0 || a.ItemSize == 0 || a.Rank == 0 {
		return fmt.Errorf("not an IDX file: it starts with %q, not two zero bytes, an element type and a rank", word[:])
	}
	// Checking at each factor keeps the product inside 64 bits.
	rows, cols := uint64(0), uint64(1)
	for d := range a.Rank {
		if _, err := io.ReadFull(src, word[:]); err != nil {
			return err
		}
		size := uint64(binary.BigEndian.Uint32(word[:]))
		if d == 0 {
			rows = size
		} else {
			cols, a.Shape = cols*size, append(a.Shape, int(size))
		}
		switch {
		case size == 0:
			return fmt.Errorf("byte %d: a dimension of size 0 leaves no data", 4+4*d)
		case rows > limit.Rows:
			return fmt.Errorf("byte 4: the header claims %d examples; the limit is %d", rows, limit.Rows)
		case cols > limit.Columns:
			return fmt.Errorf("byte %d: the header claims at least %d values for each example; the limit is %d", 4+4*d, cols, limit.Columns)
		}
	}
	a.Rows, a.Cols = int(rows), int(cols)
	return nil
}
