package main

import (
	"bufio"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"

	"github.com/lancbio/lancbio/internal/testkit/suite"
)

//go:embed peer.py
var peerSource string

// settings names the options that peer.py knows.
var settings = []string{"default", "tight", "thorough"}

// scipy is a Python process that runs peer.py, which describes the messages.
type scipy struct {
	cmd     *exec.Cmd
	in      io.WriteCloser
	out     *bufio.Reader
	version string
}

// findPython returns the first of the programs that has SciPy.
func findPython(programs ...string) (string, error) {
	for _, p := range programs {
		if exec.Command(p, "-c", "import scipy.optimize").Run() == nil {
			return p, nil
		}
	}
	return "", fmt.Errorf("cannot import SciPy in %s", strings.Join(programs, " or "))
}

func startSciPy(python string) (*scipy, error) {
	cmd := exec.Command(python, "-c", peerSource)
	cmd.Env, cmd.Stderr = append(os.Environ(), "OPENBLAS_NUM_THREADS=1"), os.Stderr
	in, err := cmd.StdinPipe()
	if err != nil {
		return nil, err
	}
	out, err := cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	s := &scipy{cmd: cmd, in: in, out: bufio.NewReader(out)}
	if s.version, _, err = s.receive(); err != nil {
		return nil, errors.Join(err, s.stop())
	}
	return s, nil
}

// stop ends the process, which leaves when its input does.
func (s *scipy) stop() error { return errors.Join(s.in.Close(), s.cmd.Wait()) }

func (s *scipy) send(lines ...string) error {
	if _, err := io.WriteString(s.in, strings.Join(lines, "\n")+"\n"); err != nil {
		return fmt.Errorf("writing to Python: %w", err)
	}
	return nil
}

// words prints numbers so that they read back exactly.
func words(numbers []float64) string { return strings.Trim(fmt.Sprint(numbers), "[]") }

func (s *scipy) receive() (word string, numbers []float64, err error) {
	line, err := s.out.ReadString('\n')
	if err != nil {
		return "", nil, fmt.Errorf("reading from Python: %w", err)
	}
	word, rest, _ := strings.Cut(strings.TrimSpace(line), " ")
	for field := range strings.FieldsSeq(rest) {
		v, err := strconv.ParseFloat(field, 64)
		if err != nil {
			return "", nil, fmt.Errorf("reading from Python: %w", err)
		}
		numbers = append(numbers, v)
	}
	return word, numbers, nil
}

// solve runs L-BFGS-B on p with the named settings.
func (s *scipy) solve(p *suite.Problem, name string) (run, error) {
	o := &oracle{reference: p.Reference(), y0: p.Y0, bestY: p.Y0, best: math.Inf(1), solved: map[string][]float64{}}
	if err := s.send(name, words(p.X0), words(p.Bounds.Min)); err != nil {
		return run{}, err
	}
	for evaluations := 0; ; evaluations++ {
		word, x, err := s.receive()
		switch {
		case err != nil:
			return run{}, err
		case len(x) != len(p.X0):
			return run{}, fmt.Errorf("reading from Python: %q came with %d numbers, want %d", word, len(x), len(p.X0))
		case word != "evaluate":
			return run{Verdict: p.Judge(x, o.lowerSolution(x)), claimed: word == "success", evaluations: evaluations}, nil
		}
		if err := s.send(words(o.evaluate(x))); err != nil {
			return run{}, err
		}
	}
}

// An oracle gives L-BFGS-B the exact φ and its gradient.
type oracle struct {
	reference   *suite.Reference
	y0, bestY   []float64
	first, best float64              // values of φ
	solved      map[string][]float64 // y* for each x
}

// evaluate returns φ and then its gradient. Each solve starts from the y* of the
// best x so far, so that a wild trial does not change the basin of later ones.
//
// Where g has no minimum, the value is finite and above the first, and the
// gradient is zero. The line search then backs off, which it does not from an
// infinity or a NaN.
func (o *oracle) evaluate(x []float64) []float64 {
	reply := make([]float64, 1+len(x))
	for _, from := range [][]float64{o.bestY, o.y0} {
		y := slices.Clone(from)
		phi, ok := o.reference.Evaluate(reply[1:], x, y)
		if !ok {
			continue
		}
		if len(o.solved) == 0 {
			o.first = phi
		}
		if phi < o.best {
			o.best, o.bestY = phi, y
		}
		reply[0], o.solved[words(x)] = phi, y
		return reply
	}
	reply[0] = o.first + max(o.first-o.best, 1e-9*math.Abs(o.first)) // well above its rounding
	return reply
}

func (o *oracle) lowerSolution(x []float64) []float64 {
	if y, ok := o.solved[words(x)]; ok {
		return y
	}
	return o.bestY
}
