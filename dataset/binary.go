package dataset

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/vocab"
)

// The first form of an encoder starts with a [raw.Naming], and later ones with versionMark plus
// their version. The second adds the style and bounds of each number and the rules of each text. The
// third adds the derived features of each column, the rules of each category and the weight of repeated words.
// It has the pattern of dates in place of a unit.
const versionMark, latestVersion = 0x10, 3

// AppendBinary appends e to b in the form that [Encoder.UnmarshalBinary] reads.
// The form has no length or checksum: the file that holds it adds them.
func (e *Encoder) AppendBinary(b []byte) ([]byte, error) {
	number := func(n int) { b = binary.AppendUvarint(b, uint64(n)) }
	float := func(v float64) { b = binary.LittleEndian.AppendUint64(b, math.Float64bits(v)) }
	text := func(s string) { number(len(s)); b = append(b, s...) }
	texts := func(list []string) {
		number(len(list))
		for _, s := range list {
			text(s)
		}
	}
	flag := func(set bool) {
		if number(0); set {
			b[len(b)-1] = 1
		}
	}
	const columnBytes = 48 // about what a numeric one takes
	if b = slices.Grow(b, columnBytes*len(e.columns)); e.version > 1 {
		number(versionMark + e.version)
	}
	number(int(e.naming))
	flag(e.dense)
	number(e.width)
	number(e.labelAt + 1)
	text(e.label)
	texts(e.markers)
	number(len(e.columns))
	for _, c := range e.columns {
		d := e.detailOf(&c)
		text(e.nameOf(&c))
		number(int(c.Kind))
		number(c.position)
		if e.version > 2 {
			flag(d.gaps)
		}
		if c.Kind == raw.Numeric {
			float(c.mean)
			float(c.shift)
			float(c.scale)
			if e.version == 1 {
				continue
			}
			if flag(d.style != nil); d.style != nil {
				number(int(d.style.Syntax))
				number(int(d.style.Order))
				flag(d.style.DecimalComma)
				if e.version > 2 && d.style.Syntax != literal.Amounts {
					text(string(d.style.Pattern))
				} else {
					text(d.style.Unit)
				}
				flag(d.style.Lenient)
			}
			if flag(d.bounds != nil); d.bounds != nil {
				float(d.bounds.low)
				float(d.bounds.high)
			}
			if e.version == 2 {
				continue
			}
			flag(d.excess)
			number(len(d.codes))
			for _, code := range d.codes {
				float(code)
			}
			continue
		}
		if e.version > 2 || e.version == 2 && c.Kind == raw.Text {
			number(int(d.vocabulary.Rules))
		}
		if e.version > 2 && c.Kind == raw.Text {
			float(d.vocabulary.Repeats)
		}
		texts(d.vocabulary.Terms)
		// Words come by falling frequency, so their weights form long runs.
		for rest := d.vocabulary.IDF; len(rest) > 0; {
			run := 1
			for run < len(rest) && rest[run] == rest[0] {
				run++
			}
			number(run)
			float(rest[0])
			rest = rest[run:]
		}
	}
	return b, nil
}

// UnmarshalBinary replaces e by the encoder in data, or leaves it alone and
// returns an error. It allocates in proportion to len(data), whatever that holds.
func (e *Encoder) UnmarshalBinary(data []byte) error {
	r := decoder{rest: data, version: 1}
	if len(data) > 0 && data[0] >= versionMark+2 {
		r.version = r.number(versionMark+latestVersion) - versionMark
	}
	d := Encoder{version: r.version}
	d.naming, d.dense, d.width = raw.Naming(r.number(int(raw.ByIndex))), r.flag(), r.number(MaxColumns)
	d.labelAt, d.label, d.markers = r.number(d.width+1)-1, r.text(), r.texts()
	for n := r.number(MaxColumns); n > 0 && !r.failed; n-- {
		c := d.addColumn(r.text(), column{Kind: raw.Kind(r.number(int(raw.Text))), position: r.number(max(0, d.width-1))})
		var more detail
		more.gaps = r.version > 2 && r.flag()
		r.require(c.Kind != 0 && (d.naming == raw.ByIndex || d.width > 0))
		if c.Kind == raw.Numeric {
			c.mean, c.shift, c.scale = r.float(), r.float(), r.float()
			if r.version > 1 {
				more.style, more.bounds = r.style(), r.bounds()
			}
			if r.version > 2 {
				more.excess, more.codes = r.flag(), r.codes()
				r.require(!more.excess || more.bounds != nil)
			}
			r.require(literal.IsFinite(c.shift*c.scale) && (more.bounds == nil || literal.IsFinite((more.bounds.hold(0)-c.shift)*c.scale)))
		} else {
			more.vocabulary = r.vocabulary(c.Kind == raw.Text)
			more.exact = more.vocabulary.Rules == vocab.Exact
		}
		if more.vocabulary != nil || more.style != nil || more.bounds != nil || more.len() > 0 {
			*d.editDetail(c) = more
		}
	}
	if r.failed || len(r.rest) > 0 {
		return errors.New("dataset: the encoder's data is damaged")
	}
	if err := d.index(); err != nil {
		return fmt.Errorf("dataset: the encoder's data is damaged: %w", err)
	}
	d.parseIndices()
	*e = d
	return nil
}

// A decoder reads values until one is wrong, and zeros from then on.
type decoder struct {
	rest    []byte
	failed  bool
	version int
}

func (r *decoder) require(ok bool) bool {
	if !ok {
		r.rest, r.failed = nil, true
	}
	return ok
}

func (r *decoder) number(limit int) int {
	n, size := binary.Uvarint(r.rest)
	if !r.require(size > 0 && n <= uint64(limit)) {
		return 0
	}
	r.rest = r.rest[size:]
	return int(n)
}

func (r *decoder) take(n int) (b []byte) {
	if r.require(n <= len(r.rest)) {
		b, r.rest = r.rest[:n], r.rest[n:]
	}
	return b
}

func (r *decoder) float() float64 {
	if b := r.take(8); b != nil {
		if v := math.Float64frombits(binary.LittleEndian.Uint64(b)); r.require(literal.IsFinite(v)) {
			return v
		}
	}
	return 0
}

func (r *decoder) flag() bool { return r.number(1) == 1 }

func (r *decoder) style() *literal.Style {
	if !r.flag() {
		return nil
	}
	s := &literal.Style{Syntax: literal.Syntax(r.number(int(literal.Clocks))), Order: literal.Order(r.number(int(literal.YMD))),
		DecimalComma: r.flag(), Unit: r.text(), Lenient: r.flag()}
	if r.version > 2 && s.Syntax != literal.Amounts {
		s.Unit, s.Pattern = "", literal.Pattern(s.Unit)
	}
	return s
}

func (r *decoder) bounds() *bounds {
	if !r.flag() {
		return nil
	}
	b := &bounds{r.float(), r.float()}
	r.require(b.low/2 < b.high/2)
	return b
}

func (r *decoder) codes() (codes []float64) {
	for n := r.number(len(r.rest)); n > 0 && !r.failed; n-- {
		code := r.float()
		r.require(code != 0 && (codes == nil || code > codes[len(codes)-1]))
		codes = append(codes, code)
	}
	return codes
}

func (r *decoder) text() string { return string(r.take(r.number(len(r.rest)))) }

func (r *decoder) texts() (list []string) {
	for n := r.number(len(r.rest)); n > 0 && !r.failed; n-- {
		list = append(list, r.text())
	}
	return list
}

// maxIDF is above any idf that was learnt, which is at most 1 + ln(1 + rows).
const maxIDF = 100

// vocabulary reads rules and terms, and if those are weighted the runs of their idf.
func (r *decoder) vocabulary(weighted bool) *vocab.Vocabulary {
	var rules vocab.Rules
	switch {
	case weighted && r.version == 1:
		rules = vocab.Runs
	case weighted:
		rules = vocab.Rules(r.number(int(vocab.Runs)))
	case r.version > 2:
		rules = vocab.Rules(r.number(int(vocab.Exact)))
	}
	var repeats float64
	if weighted {
		if repeats = 1; r.version > 2 {
			repeats = r.float()
			r.require(repeats >= 0 && repeats <= 1)
		}
	}
	terms := r.texts()
	var idf []float64
	for weighted && len(idf) < len(terms) && !r.failed {
		run, v := r.number(len(terms)-len(idf)), r.float()
		r.require(run > 0 && v >= 1 && v < maxIDF)
		for range run {
			idf = append(idf, v)
		}
	}
	v := vocab.New(terms, idf)
	v.Rules, v.Repeats = rules, repeats
	r.require(v.Distinct())
	return v
}
