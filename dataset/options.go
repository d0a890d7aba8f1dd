package dataset

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/csv"
	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/internal/memory"
)

// Options settles what [Read] cannot tell from a file. The zero value detects
// everything. A column is given by its name, in any letter case, or by its
// number from 1.
type Options struct {
	// Label is the column of labels, or their array in an .npz file. By default it is the one
	// named label, labels, class, target, y or category, and otherwise the last.
	Label string
	// UsualLabel is taken for Label if that is empty and the file has such a column.
	// It suits files that are read after one whose label column is known.
	UsualLabel string
	// LabelFile holds a label for each row, as .npy, IDX or one label a line.
	// By default it is found beside the data if the naming is clear.
	LabelFile string
	// Unlabelled makes labels optional, as for rows to predict. The last column
	// is then not taken for them.
	Unlabelled bool
	// Role picks, among several corpora in one folder or archive, the one whose
	// name ends so: "train" picks 20news-bydate-train. It picks likewise among the
	// files of a zip archive and the arrays of an .npz file.
	Role string

	// Format is "csv", "libsvm", "jsonl", "arff" or "fasttext". The other formats cannot be mistaken.
	Format string
	// Encoding names the encoding of every text file that has no byte-order mark, such
	// as "windows-1252" or "shift_jis". By default it is UTF-8. Text in another is an error.
	// In class folders, the files that are UTF-8 stay so.
	Encoding string
	// Delimiter is one ASCII character, "tab", or "space" for runs of blanks.
	Delimiter string
	// Decimal is the decimal mark, "." or ",".
	Decimal string
	// Header is "yes" if the first row names the columns, and "no" if it is data.
	Header string
	// SkipLines is the number of lines above the table.
	SkipLines int
	// NoQuotes makes a quotation mark an ordinary character.
	NoQuotes bool
	// Missing replaces the markers of a missing value, which are NA, N/A, #N/A,
	// <NA>, NaN, null, none, "?", "-" and "." in any case. An empty cell is
	// always missing. Nominal and string attributes of ARFF have no markers by default.
	Missing []string
	// DateOrder is "dmy", "mdy" or "ymd", for a column in which every date has several
	// readings, as 01/02/2024 has.
	DateOrder string
	// ExactLabels makes a class of each spelling of a label, and of each list of labels.
	// KeepOutliers learns no [Encoder.Bounds].
	ExactLabels, KeepOutliers bool

	// Ignore lists columns to leave out. Numeric, Categorical and Text list
	// columns to read as that kind, even if they look like identifiers. Dates and
	// times are numeric.
	Ignore, Numeric, Categorical, Text []string
	// Group is a column in which rows with one value belong together, as those of one
	// patient do. It is no feature, and later files need not have it. By default it is an
	// identifier that repeats, if there is one. See [Groups].
	Group string

	// Workers is the number of goroutines that read the table, learn an encoder from
	// it and encode it. It changes no result. Below 2, none is started.
	Workers int
	// MaxMemory is the most bytes that the table may take, together with its matrix
	// when it is encoded. Beyond it the error wraps [ErrMemory]. By default it is what
	// the process may use.
	MaxMemory int64
	// Progress, if not nil, is told how many bytes of the input have been read, and how
	// many there are, or 0 if that is unknown. It runs on the caller's goroutine.
	Progress func(done, total int64)
	// Ranks, if above 1, is the number of processes that share the rows, and Rank is
	// this one's number from 0. [Encoder.Encode] then gives a [Share] of every Ranks-th
	// row from row Rank. Such a table keeps its labels but not its cells. It reads its
	// files again whenever it needs them, under the context of the first reading, so
	// they must not change. Class folders, pipes and readers are kept whole.
	Rank, Ranks int
}

// ErrMemory is wrapped by the refusal of input that needs more than [Options.MaxMemory].
var ErrMemory = memory.ErrExceeded

// An AmbiguityError reports input that has more than one reading, and the
// option that chooses among them.
type AmbiguityError struct {
	Path   string
	Place  string // such as "line 3"; empty if it is the whole file
	Cause  string
	Option string // the name of a field of Options
	Hint   string // what to set it to; it reads on from "set OPTION"
}

func (e *AmbiguityError) Error() string { return (*diag.Ambiguity)(e).Error() }

// Message is the text of the error with the option called by another name, such
// as that of a command-line flag.
func (e *AmbiguityError) Message(option string) string {
	return (*diag.Ambiguity)(e).Message(option)
}

func (o Options) check(inputs int) error {
	switch {
	case inputs == 0:
		return errors.New("there is no input to read")
	case o.MaxMemory < 0:
		return fmt.Errorf("the most memory is %d bytes; want 0 or more", o.MaxMemory)
	case o.Rank < 0 || o.Rank >= max(1, o.Ranks):
		return fmt.Errorf("the rank is %d; want 0 to %d", o.Rank, max(1, o.Ranks)-1)
	}
	for _, c := range []struct {
		name, value string
		allowed     []string
	}{
		{"format", o.Format, []string{"csv", "libsvm", "jsonl", "arff", "fasttext"}},
		{"decimal mark", o.Decimal, []string{".", ","}},
		{"header setting", o.Header, []string{"yes", "no"}},
	} {
		if c.value != "" && !slices.Contains(c.allowed, c.value) {
			return fmt.Errorf("the %s is %q; want %s", c.name, c.value, `"`+strings.Join(c.allowed, `" or "`)+`"`)
		}
	}
	if !slices.Contains(literal.OrderNames, o.DateOrder) {
		return fmt.Errorf(`the date order is %q; want "dmy", "mdy" or "ymd"`, o.DateOrder)
	}
	if _, ok := csv.ParseDelimiter(o.Delimiter); !ok && o.Delimiter != "" {
		return fmt.Errorf("the delimiter is %q; want one ASCII character, \"tab\" or \"space\"", o.Delimiter)
	}
	if o.SkipLines < 0 {
		return fmt.Errorf("the number of lines to skip is %d; want 0 or more", o.SkipLines)
	}
	if o.Label != "" && o.LabelFile != "" {
		return fmt.Errorf("both a label column, %q, and a label file are given; want one", o.Label)
	}
	return nil
}
