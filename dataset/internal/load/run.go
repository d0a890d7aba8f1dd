package load

import (
	"bytes"
	"cmp"
	"context"
	"errors"

	"github.com/lancbio/lancbio/dataset/internal/arff"
	"github.com/lancbio/lancbio/dataset/internal/array"
	"github.com/lancbio/lancbio/dataset/internal/corpus"
	"github.com/lancbio/lancbio/dataset/internal/csv"
	"github.com/lancbio/lancbio/dataset/internal/fasttext"
	"github.com/lancbio/lancbio/dataset/internal/fields"
	"github.com/lancbio/lancbio/dataset/internal/idx"
	"github.com/lancbio/lancbio/dataset/internal/jsonl"
	"github.com/lancbio/lancbio/dataset/internal/libsvm"
	"github.com/lancbio/lancbio/dataset/internal/numpy"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/stream"
)

// A format is a decoder. It passes on blocks, and then says what columns they have.
type format interface {
	// Describe fills in t, which has the blocks that were passed on since the last call.
	Describe(t *raw.Table) error
}

// A textFormat is a format whose files are lines of text.
type textFormat interface {
	format
	Decode(text *stream.Text, emit func(raw.Block) error) error
}

// A run is one reading of the parts, from first to last.
type run struct {
	ctx     context.Context
	parts   []part
	options raw.Options

	format  format // of the first part; nil for corpora
	arrays  numpy.Decoder
	text    string // the name of the format, if it is one of text
	corpora []corpus.Corpus
	notes   []string

	source        *stream.Source // of the current part
	before, total int64          // the bytes of the earlier parts, and of all or 0
}

func newRun(ctx context.Context, parts []part, o raw.Options) *run {
	r := &run{ctx: ctx, parts: parts, options: o, arrays: numpy.NewDecoder(o)}
	if repeatable(parts) {
		for _, p := range parts {
			r.total += p.info.Size()
		}
	}
	return r
}

func (r *run) note(sentence string) { r.notes = append(r.notes, sentence) }

// done returns the bytes that have been read.
func (r *run) done() int64 { return r.before + r.source.Consumed() }

func (r *run) report(done int64) {
	if r.options.Progress != nil {
		r.options.Progress(done, r.total)
	}
}

// decode passes on the blocks of all the parts, not yet numbered, or else sets r.corpora.
func (r *run) decode(emit func(raw.Span) error) (err error) {
	if first := r.parts[0]; first.isDir() {
		r.corpora, err = corpus.ReadDir(r.ctx, first.Name, r.corpusSettings(r.report))
		return err
	}
	blocks := 0
	for _, p := range r.parts {
		name, noted := "", len(r.notes)
		if len(r.parts) > 1 {
			name = p.Name
		}
		err := r.decodePart(p, func(b raw.Block) error {
			blocks++
			r.report(r.done())
			err := emit(raw.Span{Block: b, Part: name})
			noted = min(noted, len(r.notes)) // a batch takes the notes so far
			return err
		})
		switch {
		case name == "":
			return err
		case err != nil && !errors.Is(err, raw.ErrNoRows) && !errors.Is(err, stream.ErrEmpty):
			return &PartError{name, err}
		}
		for k := noted; k < len(r.notes); k++ {
			r.notes[k] = "In " + name + ": " + r.notes[k]
		}
	}
	if blocks == 0 {
		return raw.ErrNoRows
	}
	return nil
}

func (r *run) corpusSettings(progress func(done int64)) corpus.Settings {
	o := r.options
	return corpus.Settings{Encoding: o.Encoding, RootFiles: o.Unlabelled, Cut: !o.Unlabelled, Workers: o.Workers, MaxMemory: o.MaxMemory, Progress: progress}
}

var errMixedFormats = errors.New("it is not in the format of the first part")

func (r *run) decodePart(p part, emit func(raw.Block) error) (err error) {
	if r.source, err = p.open(r.ctx); err != nil {
		return err
	}
	r.source.MaxMemory = r.options.MaxMemory
	defer func() {
		r.source.Close()
		r.before = r.done()
	}()
	err = r.decodeContent(r.source, 0, emit)
	if e, ok := errors.AsType[*stream.Unsupported](err); ok {
		if e.Packed = e.Packed || r.source.Packed(); !e.Packed && p.Reader == nil {
			e.Path = p.Name
		}
	}
	return err
}

// maxZipDepth admits an .npz file in a zip archive.
const maxZipDepth = 2

var errCorpusAsPart = errors.New("an archive of class folders cannot be a part of a table")

// decodeContent reads the current part, or a member that lies in the given number of zip archives.
func (r *run) decodeContent(src *stream.Source, depth int, emit func(raw.Block) error) error {
	head, err := src.Head()
	switch {
	case err != nil:
		return err
	case stream.IsZip(head) && depth < maxZipDepth:
		return r.decodeZip(src, depth, emit)
	case numpy.Match(head):
		return r.decodeArray(src, numpy.DecodeHeader, emit)
	case idx.Match(head):
		return r.decodeArray(src, idx.DecodeHeader, emit)
	case corpus.Match(head) && len(r.parts) > 1:
		return errCorpusAsPart
	case corpus.Match(head):
		r.corpora, err = corpus.Decode(src, r.corpusSettings(func(int64) { r.report(r.done()) }))
		return err
	}
	if err := stream.RefuseUnsupported(head); err != nil {
		return err
	}
	if r.options.Format == "" && r.options.SkipLines == 0 && bytes.HasPrefix(head, []byte(`[{"`)) {
		return jsonl.RefuseDocument(string(head), true) // its one line may be too long to read
	}
	return r.decodeText(src, r.options.Format, emit)
}

func (r *run) useArrays() error {
	if r.format != nil && r.format != &r.arrays {
		return errMixedFormats
	}
	r.format = &r.arrays
	return nil
}

func (r *run) decodeArray(src *stream.Source, header func(*stream.Source) (*array.Array, error), emit func(raw.Block) error) error {
	if err := r.useArrays(); err != nil {
		return err
	}
	a, err := header(src)
	if err != nil {
		return err
	}
	return r.arrays.Decode(a, src, emit)
}

// textFormatOf recognises the format of a text by its start.
func textFormatOf(start string, o raw.Options) string {
	for n := 0; n < o.SkipLines && start != ""; n++ {
		_, start = stream.CutLine(start)
	}
	switch {
	case o.Delimiter != "":
	case jsonl.Match(start):
		return "jsonl"
	case arff.Match(start):
		return "arff"
	case fasttext.Match(start):
		return "fasttext"
	case libsvm.Match(start):
		return "libsvm"
	}
	return "csv"
}

func (r *run) newTextFormat(name string) textFormat {
	switch name {
	case "csv":
		return &csv.Decoder{Options: r.options, Note: r.note}
	case "libsvm":
		return &libsvm.Decoder{Options: r.options}
	}
	r.options.Decimal = cmp.Or(r.options.Decimal, ".") // as these formats define it
	switch name {
	case "jsonl":
		return &jsonl.Decoder{Table: fields.Table{Options: r.options}}
	case "arff":
		return &arff.Decoder{Table: fields.Table{Options: r.options}, Note: r.note}
	}
	return &fasttext.Decoder{Table: fields.Table{Options: r.options}}
}

// decodeText reads src in the named format, or if that is empty in the one it seems to have.
func (r *run) decodeText(src *stream.Source, name string, emit func(raw.Block) error) error {
	text, err := stream.NewText(src, r.options.Encoding)
	if err != nil {
		return err
	}
	start, _, err := text.Peek(stream.SampleBytes)
	if err != nil {
		return err
	}
	if name == "" {
		name = textFormatOf(start, r.options)
	}
	if r.format == nil {
		r.format, r.text = r.newTextFormat(name), name
	}
	// A later part that shows no signs of a format is held to that of the first.
	decoder, ok := r.format.(textFormat)
	if !ok || name != r.text && name != "csv" && name != "libsvm" {
		return errMixedFormats
	}
	return decoder.Decode(text, emit)
}
