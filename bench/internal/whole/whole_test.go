package whole

import (
	"context"
	"testing"
	"time"

	"github.com/lancbio/lancbio/bench/internal/meter"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestRaceTakesTurnsAndKeepsTheMedianRun(t *testing.T) {
	var order string
	scripted := func(name string, slow bool, walls ...time.Duration) Contender {
		return Contender{name, slow, func(context.Context) (Result, error) {
			r := Result{Usage: meter.Usage{Wall: walls[0]}, Passes: len(order)}
			order, walls = order+name, walls[1:]
			return r, nil
		}}
	}
	got, err := Race(t.Context(), []Contender{scripted("a", false, 9, 1, 4), scripted("b", false, 2, 3, 1), scripted("c", true, 7)}, 3)
	require.NoError(t, err)
	assert.Equal(t, "abcabab", order)
	assert.Equal(t, []Result{
		{Usage: meter.Usage{Wall: 4}, Passes: 5},
		{Usage: meter.Usage{Wall: 2}, Passes: 1},
		{Usage: meter.Usage{Wall: 7}, Passes: 2},
	}, got)
}
