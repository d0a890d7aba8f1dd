package job

import (
	"cmp"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/classify"
	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/internal/pool"
)

// A watcher is a Device that keeps the first failure of its passes. A job opens
// many, and one that fails while it scores would otherwise only leave a NaN.
type watcher struct {
	pass.Device
	failure error
}

// watch puts a watcher around the Device of o, if it has one.
func watch(o *classify.Options) *watcher {
	w := &watcher{Device: o.Device}
	if o.Device != nil {
		o.Device = w
	}
	return w
}

func (w *watcher) Open(s pass.Spec, workers *pool.Pool) (pass.Pass, error) {
	p, err := w.Device.Open(s, workers)
	if err != nil {
		return nil, err
	}
	if clock, ok := p.(bilevel.Clock); ok {
		return struct {
			watchedPass
			bilevel.Clock
		}{watchedPass{p, w}, clock}, nil
	}
	return watchedPass{p, w}, nil
}

type watchedPass struct {
	pass.Pass
	by *watcher
}

func (p watchedPass) Close() error {
	p.by.failure = cmp.Or(p.by.failure, p.Err())
	return p.Pass.Close()
}
