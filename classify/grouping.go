package classify

import (
	"fmt"

	"github.com/lancbio/lancbio/classify/internal/groups"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/disjoint"
	"github.com/lancbio/lancbio/internal/pool"
)

// minGroups is one each to train on, to tune on and to hold out.
const minGroups = 3

// chained is how many times copies must enlarge the largest group to be taken for chance. Fewer
// may be one individual under several numbers.
const chained = 4

// summer returns what adds up a vector over the processes that share the rows of s.
func (o Options) summer(s dataset.Set) func([]float64) error {
	ranks, ok := o.Device.(interface{ Sum([]float64) error })
	if _, shared := s.X.(dataset.Share); shared && ok {
		return ranks.Sum
	}
	return func([]float64) error { return nil }
}

// grouping returns two groupings of the rows of a and then b, which may be the zero Set: that
// of the copies, and that which also joins near copies and the rows that Options.Groups does.
func (o Options) grouping(a, b dataset.Set, workers *pool.Pool) (copies, group []int, err error) {
	sets, rows := []dataset.Set{a}, len(a.Labels)+len(b.Labels)
	if b.X != nil {
		sets = append(sets, b)
	}
	if o.Groups != nil && len(o.Groups) != rows {
		return nil, nil, fmt.Errorf("classify: Options.Groups has %d numbers, but the sets have %d rows", len(o.Groups), rows)
	}
	if copies, group, err = groups.Copies(sets, o.summer(a), workers); err != nil {
		return nil, nil, err
	}
	if o.Groups != nil {
		// Rows that are equal in many groups would chain those into one, which no fold could hold.
		given := groups.Of(o.Groups)
		if group = groups.Join(group, given); disjoint.Largest(group) > max(rows/minGroups, chained*disjoint.Largest(given)) {
			group = given
		}
	}
	if n := groups.Count(group[:len(a.Labels)]); n < minGroups {
		return nil, nil, fmt.Errorf("classify: too few groups of rows: %d; at least %d are needed to hold some out. Copies of a row are one group", n, minGroups)
	}
	return copies, group, nil
}
