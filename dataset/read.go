package dataset

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
)

// Read reads a table from a CSV or TSV file, a LIBSVM file, a NumPy .npy or IDX
// array, or class folders of text in a directory or a tar archive. The format
// is recognised by content, and any file may be gzipped.
//
// What Read assumes is listed in [Table.Notes]. Where it cannot assume safely,
// the error is an [*AmbiguityError].
func Read(path string, o Options) (*Table, error) {
	if err := o.check(); err != nil {
		return nil, fmt.Errorf("dataset: %w", err)
	}
	t := &Table{path: path, label: -1, optional: o.Unlabelled}
	if err := t.read(o); err != nil {
		return nil, fileError(path, err)
	}
	if _, ok := t.store.(*csvStore); !ok {
		if columns := slices.Concat(o.Ignore, o.Numeric, o.Categorical, o.Text); len(columns) > 0 {
			t.badOption = fmt.Errorf("an option names the column %s, but only CSV files have columns to choose from", quote(columns[0]))
		}
	}
	return t, nil
}

// ParseCSV is [Read] for the content of a CSV or TSV file that is already in
// memory. Errors call it by name.
func ParseCSV(name string, data []byte, o Options) (*Table, error) {
	if err := o.check(); err != nil {
		return nil, fmt.Errorf("dataset: %w", err)
	}
	if len(data) > MaxBytes {
		return nil, fileError(name, errTooLarge)
	}
	t := &Table{path: name, noFile: true, label: -1, optional: o.Unlabelled}
	text, err := t.decode(data, o.Encoding)
	if err == nil {
		err = t.readCSV(text, o)
	}
	if err != nil {
		return nil, fileError(name, err)
	}
	return t, nil
}

func (t *Table) read(o Options) error {
	if info, err := os.Stat(t.path); err == nil && info.IsDir() {
		return t.readFolders(nil, o)
	}
	src, head, err := openPeeking(t.path)
	if err != nil {
		return err
	}
	defer src.close()
	switch {
	case isArray(head):
		return t.readArray(src, head, o)
	case len(head) == tarBlock && bytes.HasPrefix(head[257:], []byte("ustar")) && bytes.IndexByte(head, 0) >= 0:
		return t.readFolders(src, o)
	}
	text, err := t.readText(src, head, o.Encoding)
	if err != nil {
		return err
	}
	if o.Format == "libsvm" || o.Format == "" && o.Delimiter == "" && isLIBSVM(text) {
		return t.readLIBSVM(text, o)
	}
	return t.readCSV(text, o)
}

// openPeeking opens a file and returns its first bytes without consuming them.
func openPeeking(path string) (*source, []byte, error) {
	src, err := openSource(path)
	if err != nil {
		return nil, nil, err
	}
	head, err := io.ReadAll(io.LimitReader(src, tarBlock))
	if err != nil {
		src.close()
		return nil, nil, err
	}
	src.content = counter{r: io.MultiReader(bytes.NewReader(head), src.content.r)}
	return src, head, nil
}

// foreignFormats holds the first bytes of formats that users may well try.
var foreignFormats = []struct{ magic, advice string }{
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

// readText reads a whole file as UTF-8.
func (t *Table) readText(src *source, head []byte, encoding string) (string, error) {
	for _, f := range foreignFormats {
		if bytes.HasPrefix(head, []byte(f.magic)) {
			return "", errors.New("the file is " + f.advice)
		}
	}
	data, err := readLines(src)
	if err != nil {
		return "", err
	}
	return t.decode(data, encoding)
}

func (t *Table) decode(data []byte, encoding string) (string, error) {
	text, guessed, err := decodeFile(data, encoding)
	if guessed {
		t.note("Some text is not UTF-8, and was read as Windows-1252.")
	}
	return text, err
}

// readLines reads src to its end, or to the first limit that it breaks.
func readLines(src *source) ([]byte, error) {
	const chunk = 64 << 10
	var data []byte
	if info, err := src.file.Stat(); err == nil && !src.gzipped {
		if info.Size() > MaxBytes {
			return nil, errTooLarge
		}
		data = make([]byte, 0, info.Size()+chunk)
	}
	for lineStart := 0; ; {
		if cap(data)-len(data) < chunk {
			data = slices.Grow(data, max(chunk, min(len(data), MaxBytes-len(data))))
		}
		n, err := src.Read(data[len(data):][:chunk])
		if i := bytes.LastIndexAny(data[len(data):][:n], "\r\n"); i >= 0 {
			lineStart = len(data) + i + 1
		}
		data = data[:len(data)+n]
		switch {
		case len(data) > MaxBytes:
			return nil, errTooLarge
		case len(data)-lineStart > MaxLineBytes:
			return nil, fmt.Errorf("line %d is longer than the limit of %d bytes", 1+bytes.Count(data, []byte("\n")), MaxLineBytes)
		case err == io.EOF:
			return data, nil
		case err != nil:
			return nil, err
		}
	}
}

// cutLine splits off the first line, whichever of LF, CRLF and CR ends it.
func cutLine(text string) (line, rest string) {
	i := strings.IndexAny(text, "\r\n")
	switch {
	case i < 0:
		return text, ""
	case strings.HasPrefix(text[i:], "\r\n"):
		return text[:i], text[i+2:]
	}
	return text[:i], text[i+1:]
}

// isFence reports the line that opens or closes a block copied from Markdown.
func isFence(line string) bool { return strings.HasPrefix(line, "```") }

var (
	errTooLarge    = fmt.Errorf("the file holds more than the limit of %d bytes", MaxBytes)
	errNoRows      = errors.New("the file has no rows of data")
	errTooManyRows = fmt.Errorf("the file has more than the limit of %d rows", MaxRows)
)
