package cluster

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"strings"
	"time"
)

// Outside the passes, ranks exchange their status. That is always the same
// all-gather, whatever its purpose. So a rank that gives up early still matches
// the call that the others make next, and they learn why.

// A rankStatus is what a rank sends. Its size is fixed, as an all-gather needs.
type rankStatus struct {
	Elapsed         time.Duration
	Failed, Leaving bool
	Digest          [sha256.Size]byte // of the whole text
	Text            [1000]byte        // its start: the error, or what should be the same
}

func (s rankStatus) text() string {
	return strings.ToValidUTF8(string(bytes.TrimRight(s.Text[:], "\x00")), "")
}

// abortTimeout is how long a failed rank waits for the others before it ends the
// job. It outlasts most passes, yet a job that is stuck soon frees its machines.
const abortTimeout = 10 * time.Second

// gatherStatus returns the statuses of all ranks, and the error of one that has
// failed or left: this rank's own if it has one.
func (w *World) gatherStatus(text string, own error, leaving bool) ([]rankStatus, error) {
	if w.left || w.broken {
		return nil, cmp.Or(own, w.err)
	}
	var timeout time.Duration
	if own != nil {
		if text = own.Error(); leaving {
			timeout = abortTimeout
		}
	}
	mine := rankStatus{Elapsed: time.Since(w.start), Failed: own != nil, Leaving: leaving, Digest: sha256.Sum256([]byte(text))}
	copy(mine.Text[:], text)
	all := make([]rankStatus, w.size)
	raw, err := binary.Append(nil, binary.LittleEndian, mine)
	if err == nil {
		raw, err = w.net.gather(raw, timeout)
	}
	if err == nil {
		_, err = binary.Decode(raw, binary.LittleEndian, all)
	}
	if err != nil {
		return nil, cmp.Or(own, w.lose(err))
	}
	w.elapsed, err = all[0].Elapsed, own
	var early error
	for rank, s := range all {
		if s.Failed && err == nil {
			err = fmt.Errorf("rank %d: %s", rank, s.text())
		}
		if s.Leaving != leaving {
			early = fmt.Errorf("cluster: one of ranks %d and %d finished before the other", w.rank, rank)
		}
		w.left = w.left || s.Leaving
	}
	if err = cmp.Or(err, early); w.left {
		w.err = err
	}
	return all, err
}

// Agree returns an error on every rank if any rank passes one. It makes the
// outcome of what one rank does alone, such as writing a file, known to all.
func (w *World) Agree(err error) error {
	if w != nil {
		_, err = w.gatherStatus("", err, false)
	}
	return err
}

// Same returns an error on every rank unless all pass the same value. The error
// calls it what.
func (w *World) Same(what, value string) error {
	if w == nil {
		return nil
	}
	all, err := w.gatherStatus(value, nil, false)
	if err != nil {
		return err
	}
	for rank, s := range all {
		if s.Digest != all[0].Digest {
			return fmt.Errorf("cluster: the ranks differ in their %s\n  rank 0: %s\n  rank %d: %s\n%s", what, all[0].text(), rank, s.text(), optOut)
		}
	}
	return nil
}

// Leave ends this rank's part in the job, for a cause that is nil on success. If
// any rank has a cause, rank 0 passes one to report.
//
// A rank with a cause may find the others stuck in a pass that it will never
// join. After ten seconds it then reports for itself and aborts the job, in which
// case Leave does not return.
func (w *World) Leave(cause error, report func(error)) {
	if w != nil {
		_, cause = w.gatherStatus("", cause, true)
	}
	if w != nil && w.broken {
		report(fmt.Errorf("rank %d: %w", w.rank, cause))
		w.net.abort()
		return
	}
	// A launcher kills the job when the first rank exits with an error. None can
	// before all have closed, so the report comes first.
	if cause != nil && w.Rank() == 0 {
		report(cause)
	}
	if w != nil {
		if err := w.net.close(); err != nil {
			report(err)
		}
	}
}
