package dataset

import (
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/schema"
)

// Groups returns a group number for each row of the tables in turn, or nil if the first has
// neither the column of [Options.Group] nor an identifier that repeats. Rows of one group must
// not be split between training and validation.
//
// Rows with one value have one number, in whichever table they are. A row whose cell is missing,
// or whose table lacks the column, has a number of its own. Where several identifiers repeat,
// sharing any of them joins two rows. The numbers count from 0 in the order of first use.
func Groups(tables ...*Table) ([]int, error) {
	if len(tables) == 0 || len(tables[0].raw.Groups) == 0 {
		return nil, nil
	}
	all := make([]*raw.Table, len(tables))
	for k, t := range tables {
		all[k] = &t.raw
	}
	groups := schema.Groups(all, all[0].Groups)
	for _, t := range tables {
		if err := t.raw.Err(); err != nil {
			return nil, fileError(t.path, err)
		}
	}
	return groups, nil
}
