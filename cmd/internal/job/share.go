package job

import (
	"strings"

	"github.com/lancbio/lancbio/cluster"
	"github.com/lancbio/lancbio/dataset"
)

// A source says where each training row came from. A [dataset.Table] is one.
type source interface {
	Line(row int) string
	Preview(row int) string
}

// excerpts is a source that has let the table go.
type excerpts []struct{ line, preview string }

func (e excerpts) Line(row int) string    { return e[row].line }
func (e excerpts) Preview(row int) string { return e[row].preview }

// Share lets go of the tables, and of the training and validation rows that other
// ranks hold. Rank 0 first notes what its report needs of them, and keeps the test
// rows. Only its Result can be shown. A nil World changes nothing.
func (j *Job) Share(w *cluster.World) (err error) {
	if w == nil {
		return nil
	}
	var kept excerpts
	if w.Rank() == 0 {
		kept, j.deviations = make(excerpts, len(j.given)), deviations(j.train.X)
		for i := range kept {
			kept[i].line, kept[i].preview = j.source.Line(i), j.source.Preview(i)
		}
	} else {
		j.test, j.testTable = dataset.Set{}, nil
	}
	j.source = kept
	// A label may be a piece of the file's text, which it would keep alive.
	for _, names := range [][]string{j.given, j.train.Classes, j.val.Classes, j.test.Classes} {
		for i, name := range names {
			names[i] = strings.Clone(name)
		}
	}
	if j.train, err = w.Share(j.train); err == nil && j.val.X != nil {
		j.val, err = w.Share(j.val)
	}
	return err
}
