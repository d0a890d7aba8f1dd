package raw

import "slices"

// Options has the fields of dataset.Options, which documents them and is
// converted to it.
type Options struct {
	Label, UsualLabel, LabelFile string
	Unlabelled                   bool
	Role                         string

	Format, Encoding, Delimiter, Decimal, Header string
	SkipLines                                    int
	NoQuotes                                     bool
	Missing                                      []string
	DateOrder                                    string
	ExactLabels, KeepOutliers                    bool

	Ignore, Numeric, Categorical, Text []string
	Group                              string

	Workers     int
	MaxMemory   int64
	Progress    func(done, total int64)
	Rank, Ranks int
}

// LeftOut returns the columns that are to be no features.
func (o Options) LeftOut() []string {
	if o.Group == "" {
		return o.Ignore
	}
	return append(slices.Clip(o.Ignore), o.Group)
}
