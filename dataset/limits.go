package dataset

// The readers refuse input beyond these limits, before they allocate for it.
const (
	// MaxRows is the most rows in a file, and the most files and folders in a
	// corpus.
	MaxRows = 1 << 24
	// MaxFields is the most columns in a CSV file or an array given to [Read].
	MaxFields = 1 << 20
	// MaxColumns is the most features of an [Encoder], the most distinct
	// indices in a LIBSVM file, and the most values in an example of [ReadIDX].
	MaxColumns = 1 << 24
	// MaxIndex is the largest index in a LIBSVM file.
	MaxIndex = 1<<32 - 1
	// MaxClasses is the most distinct labels in a file.
	MaxClasses = 1 << 16
	// MaxBytes is the most data in a file or a corpus, once unpacked.
	MaxBytes = 1 << 30
	// MaxLineBytes is the longest line of a CSV, LIBSVM or label file.
	MaxLineBytes = 64 << 20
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
