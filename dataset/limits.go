package dataset

import "github.com/lancbio/lancbio/dataset/internal/limit"

// The readers refuse input beyond these limits, before they allocate for it.
const (
	// MaxRows is the most rows in a file, and the most files and folders in a
	// corpus.
	MaxRows = limit.Rows // 2²⁴
	// MaxFields is the most columns in a CSV file or an array given to [Read].
	MaxFields = limit.Fields // 2²⁰
	// MaxColumns is the most features of an [Encoder], and the most distinct
	// indices in a LIBSVM file.
	MaxColumns = limit.Columns // 2²⁴
	// MaxIndex is the largest index in a LIBSVM file.
	MaxIndex = limit.Index // 2³² − 1
	// MaxClasses is the most distinct labels in a file.
	MaxClasses = limit.Classes // 2¹⁶
	// MaxBytes is the most data in a text file of labels, or in one example of an
	// array. A table is limited only by [Options.MaxMemory].
	MaxBytes = limit.Bytes // 1 GiB
	// MaxLineBytes is the longest line of a CSV, LIBSVM or label file.
	MaxLineBytes = limit.LineBytes // 64 MiB
	// MaxTextBytes is the largest size of one text of a corpus.
	MaxTextBytes = limit.TextBytes // 64 MiB
	// MaxExpansion is the most bytes that packed data may yield for each byte read,
	// once it has yielded ExpansionGrace bytes, unless all that it yields fits in
	// [Options.MaxMemory]. MNIST yields about 5, and zeros about 1,000.
	MaxExpansion = limit.Expansion // 200
	// ExpansionGrace is how much packed data may yield at any ratio.
	ExpansionGrace = limit.ExpansionGrace // 16 MiB
)
