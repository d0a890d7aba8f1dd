package vocab

// A Source says where a term, or any other thing, was seen. The zero value is nowhere.
//
// A thing is private while all its documents are of one group, or are variants of one content.
type Source struct {
	content uint64 // a hash that ignores trivial differences
	group   int32
	seen    sightings
}

type sightings uint8

const (
	once sightings = 1 << iota
	inTwoGroups
	inTwoContents
)

// NewSource returns that of one document.
func NewSource(group int32, content uint64) Source { return Source{content, group, once} }

// Join adds the sightings of other. Their order does not change what [Source.Private] reports.
func (s *Source) Join(other Source) {
	switch {
	case s.seen == 0:
		*s = other
	case other.seen != 0:
		if s.seen |= other.seen; s.group != other.group {
			s.seen |= inTwoGroups
		}
		if s.content != other.content {
			s.seen |= inTwoContents
		}
	}
}

// Private reports whether a thing of so many documents is one group's, or one content's. From
// common documents on, a content is taken to be a stock phrase, and not a record.
func (s Source) Private(documents, common int) bool {
	return s.seen&inTwoGroups == 0 || s.seen&inTwoContents == 0 && documents < common
}
