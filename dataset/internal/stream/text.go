package stream

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/lancbio/lancbio/dataset/internal/charset"
	"github.com/lancbio/lancbio/dataset/internal/limit"
)

// unsupportedFormats holds the first bytes of formats that users may well try.
var unsupportedFormats = []struct{ magic, advice string }{
	{"PK\x03\x04", "a zip archive, such as .xlsx or .npz; unpack it, or save the sheet as CSV"},
	{"\xd0\xcf\x11\xe0", "an Excel workbook; save the sheet as CSV"},
	{"PAR1\x15", "a Parquet file; save it as CSV"},
	{"\x89HDF", "an HDF5 file; save the array as .npy"},
	{"BZh91AY", "compressed with bzip2; unpack it first"},
	{"\xfd7zXZ", "compressed with xz; unpack it first"},
	{"\x28\xb5\x2f\xfd", "compressed with Zstandard; unpack it first"},
	{`{"`, "JSON; save it as CSV"},
	{`[{`, "JSON; save it as CSV"},
}

// ReadText reads the whole of src, which starts with head, as UTF-8. The
// encoding and the notes are those of [charset.DecodeFile].
func ReadText(src *Source, head []byte, encoding string) (text string, notes []string, err error) {
	for _, f := range unsupportedFormats {
		if bytes.HasPrefix(head, []byte(f.magic)) {
			return "", nil, errors.New("the file is " + f.advice)
		}
	}
	data, err := readLines(src)
	if err != nil {
		return "", nil, err
	}
	return charset.DecodeFile(data, encoding)
}

// readLines reads src to its end, or to the first limit that it breaks.
func readLines(src *Source) ([]byte, error) {
	var data []byte
	if info, err := src.file.Stat(); err == nil && !src.gzipped {
		if info.Size() > limit.Bytes {
			return nil, limit.ErrTooLarge
		}
		data = make([]byte, 0, info.Size()+chunkBytes)
	}
	for lineStart := 0; ; {
		if cap(data)-len(data) < chunkBytes {
			data = slices.Grow(data, max(chunkBytes, min(len(data), limit.Bytes-len(data))))
		}
		n, err := src.Read(data[len(data):][:chunkBytes])
		if i := bytes.LastIndexAny(data[len(data):][:n], "\r\n"); i >= 0 {
			lineStart = len(data) + i + 1
		}
		data = data[:len(data)+n]
		switch {
		case len(data) > limit.Bytes:
			return nil, limit.ErrTooLarge
		case len(data)-lineStart > limit.LineBytes:
			return nil, fmt.Errorf("line %d is longer than the limit of %d bytes", 1+bytes.Count(data, []byte("\n")), limit.LineBytes)
		case err == io.EOF:
			return data, nil
		case err != nil:
			return nil, err
		}
	}
}
