package dataset

// The readers refuse input beyond these limits, before they allocate for it.
const (
	// MaxRows is the most examples in an IDX file, and the most files and
	// folders in a corpus.
	MaxRows = 1 << 24
	// MaxColumns is the most values in one example of an IDX file.
	MaxColumns = 1 << 24
	// MaxClasses is the most distinct labels in an IDX file.
	MaxClasses = 1 << 16
	// MaxBytes is the most data in an IDX file or a corpus, once unpacked.
	MaxBytes = 1 << 30
	// MaxTextBytes is the largest size of one text of a corpus.
	MaxTextBytes = 64 << 20
	// MaxExpansion is the most bytes that gzip data may yield for each byte
	// read, once it has yielded ExpansionGrace bytes. MNIST yields about 5 and
	// a decompression bomb about 1,000. An honest file that packs so well can
	// be unpacked first.
	MaxExpansion = 200
	// ExpansionGrace is how much gzip data may yield at any ratio.
	ExpansionGrace = 16 << 20
)
