package vocab

import (
	"slices"
	"sync"
)

// A Text is a string, which may have been cut into [Words] already. Under other rules it
// is cut again.
type Text struct {
	String  string
	lexicon *lexicon // nil if it has not
	tokens  []uint32 // as numbered there
}

// Bytes returns the memory that t takes, without its lexicon.
func (t Text) Bytes() int { return len(t.String) + 4*len(t.tokens) }

// A lexicon numbers the tokens of one Cutter's texts.
type lexicon struct {
	Numbering
	mu     sync.Mutex
	latest translation // kept for the other workers, and for the other tables of an archive
}

// A translation has the term of a vocabulary that each token of a lexicon is, or −1.
type translation struct {
	from  *lexicon
	to    *Vocabulary
	terms []int32
}

// translate may be called by several goroutines, once l no longer grows.
func (l *lexicon) translate(v *Vocabulary) translation {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.latest.to != v {
		terms := make([]int32, len(l.All))
		for k, token := range l.All {
			terms[k] = int32(v.Lookup(token))
		}
		l.latest = translation{l, v, terms}
	}
	return l.latest
}

// A Cutter cuts texts ahead of their use, so that learning and encoding need not both do
// it. Its texts may be used once it is done. The zero value is ready to use.
type Cutter struct {
	lexicon *lexicon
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
		c.lexicon = new(lexicon)
	}
	c.cut(text, rules)
	c.numbers = c.numbers[:0]
	for token := range c.tokens {
		c.numbers = append(c.numbers, uint32(c.lexicon.Add(token)))
	}
	return Text{text, c.lexicon, c.numbers}
}
