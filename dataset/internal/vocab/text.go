package vocab

import (
	"slices"

	"github.com/lancbio/lancbio/dataset/internal/intern"
)

// A Text is a string, which may have been cut into [Words] already. Under other rules it
// is cut again.
type Text struct {
	String  string
	lexicon *intern.Table // nil if it has not
	tokens  []uint32      // as numbered there
}

// Bytes returns the memory that t takes, without its lexicon.
func (t Text) Bytes() int { return len(t.String) + 4*len(t.tokens) }

// A Cutter cuts texts ahead of their use, so that learning and encoding need not both do
// it. Its texts may be used once it is done. The zero value is ready to use.
type Cutter struct {
	lexicon *intern.Table
	tokenizer
	numbers []uint32
}

// Cut returns text with its tokens.
func (c *Cutter) Cut(text string) Text {
	t := c.borrow(text, Words)
	t.tokens = slices.Clone(t.tokens)
	return t
}

// borrow is Cut with a result that is valid until the next call.
func (c *Cutter) borrow(text string, rules Rules) Text {
	if c.lexicon == nil {
		c.lexicon = new(intern.Table)
	}
	c.numbers = c.lexicon.AddAll(c.numbers[:0], c.cut(text, rules))
	return Text{text, c.lexicon, c.numbers}
}
