package tasks

import (
	"fmt"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/memory"
)

// checkRoom refuses to allocate that many float64 values if the process has no room for them.
func checkRoom(work string, floats float64) error {
	if err := memory.CheckRoom(work, 8*floats); err != nil {
		return fmt.Errorf("tasks: %w: %w", bilevel.ErrTooLarge, err)
	}
	return nil
}
