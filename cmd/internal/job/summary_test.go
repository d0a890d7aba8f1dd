package job

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/classify"
	"github.com/lancbio/lancbio/dataset"
)

func TestACaveatForTrustedRowsThatLackAClass(t *testing.T) {
	r := &Result{trusted: 1, job: &Job{val: dataset.Set{Labels: []int{0, 1, 2}, Classes: []string{"a", "b", "c"}}}}
	r.Verdicts = make([]classify.Verdict, 1)
	assert.Empty(t, r.Caveats())
	r.job.val.Labels[2] = 0
	require.Len(t, r.Caveats(), 1)
	assert.Contains(t, r.Caveats()[0], "lack a class")
}
