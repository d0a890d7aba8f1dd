package autodiff

import (
	"fmt"

	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/internal/pool"
)

// An Option says how a [Problem] runs.
type Option func(*settings)

type settings struct {
	workers int
	device  pass.Device
	pool    *pool.Pool // of that many, once the options are checked
}

// Workers shares the work among n goroutines, the caller's included, so 0 and 1 start none.
// Results do not depend on n. The functions given to [Expr.Map] must then be safe for
// concurrent use. [Problem.Close] stops the goroutines.
func Workers(n int) Option { return func(s *settings) { s.workers = n } }

func newSettings(options []Option) (s settings, err error) {
	for _, set := range options {
		set(&s)
	}
	if s.workers < 0 {
		return s, failure("NewProblem", fmt.Errorf("Workers is %d, but it must not be negative", s.workers)).err
	}
	s.pool = pool.New(s.workers)
	return s, nil
}
