package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/term"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/experiment"
	"github.com/lancbio/lancbio/internal/memory"
)

const (
	barCells    = 20                     // leaves room for the text in 80 columns
	barInterval = 100 * time.Millisecond // looks smooth, and costs a fast run nothing
	// Away from a terminal, a line is due after each tenth of the run, but no
	// sooner than the first interval and no later than the second. A short run then
	// adds nothing to a log, and a long one shows that it is alive.
	minLineInterval = time.Second
	maxLineInterval = time.Minute
)

// progress shows how far a run has come: a bar on a terminal, sparse lines otherwise.
type progress struct {
	w       io.Writer
	stop    bilevel.Stop
	columns int // the terminal's width, or 0 if w is not one

	shownAt   time.Duration // the solving time at the last output
	shownDone float64       // the fraction done at the last output
	barWidth  int           // the length of the bar now on the screen
}

func newProgress(w io.Writer, stop bilevel.Stop) *progress {
	p := &progress{w: w, stop: stop}
	if f, ok := w.(*os.File); ok && isTerminal(f) && os.Getenv("TERM") != "dumb" {
		p.columns = 80
		if columns, _, err := term.GetSize(int(f.Fd())); err == nil && columns > 0 {
			p.columns = columns
		}
	}
	return p
}

func isTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

// update is called after each iteration, and prints if it is time to.
func (p *progress) update(s bilevel.Stats) {
	p.show(experiment.Done(p.stop, s), s.Elapsed, func() string {
		return fmt.Sprintf("iteration %d  %.1fs  upper %.6g", s.Iterations, s.Elapsed.Seconds(), s.Upper)
	})
}

// stages returns a callback for a job that starts now and names its stages.
func (p *progress) stages() func(stage string, done float64) {
	start := time.Now()
	return func(stage string, done float64) {
		elapsed := time.Since(start)
		p.show(done, elapsed, func() string { return fmt.Sprintf("%.1fs  %s", elapsed.Seconds(), stage) })
	}
}

// reading returns a callback for the reading of an input that starts now.
func (p *progress) reading(name string) func(done, total int64) {
	start := time.Now()
	return func(done, total int64) {
		elapsed := time.Since(start)
		share := unknownShare
		if total > 0 {
			share = min(float64(done)/float64(total), 1)
		}
		p.show(share, elapsed, func() string {
			return fmt.Sprintf("%.1fs  %s read of %q", elapsed.Seconds(), memory.Format(float64(done)), name)
		})
	}
}

// unknownShare is the share done of work whose size is unknown.
const unknownShare = -1.0

// show prints the share done and a description, if it is time to.
func (p *progress) show(done float64, elapsed time.Duration, describe func() string) {
	waited := elapsed - p.shownAt
	due := waited >= barInterval
	if p.columns == 0 {
		due = waited >= maxLineInterval || waited >= minLineInterval && done >= p.shownDone+0.1
	}
	if !due {
		return
	}
	p.shownAt, p.shownDone = elapsed, done
	text, bar := describe(), ""
	if done != unknownShare {
		text = fmt.Sprintf("%3.0f%%  %s", 100*done, text)
		bar = fmt.Sprintf("[%-*s] ", barCells, strings.Repeat("=", int(done*barCells)))
	}
	if p.columns == 0 {
		note(p.w, text+"\n")
		return
	}
	bar += text
	bar = strings.ToValidUTF8(bar[:min(len(bar), p.columns-1)], "") // a line that wraps cannot be redrawn
	note(p.w, fmt.Sprintf("\r%-*s", p.barWidth, bar))
	p.barWidth = max(p.barWidth, len(bar))
}

// clear removes the bar, so that the result starts on a clean line.
func (p *progress) clear() {
	if p.barWidth > 0 {
		note(p.w, "\r"+strings.Repeat(" ", p.barWidth)+"\r")
		p.barWidth = 0
	}
}
