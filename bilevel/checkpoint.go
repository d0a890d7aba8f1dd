package bilevel

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/fnv"
	"io"
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/envelope"
)

// The body is what Solver.transfer moves, in that order. Any change to it needs
// a new version.
var checkpointFormat = envelope.Format{Name: "checkpoint", Magic: "\x89lancckp\r\n\x1a\n", Version: 2, MaxBody: math.MaxInt64}

// WriteCheckpoint streams all that later iterations depend on, the random state
// included, for [Solver.Restore]. Call it between iterations, as from
// Options.Observe. It evaluates f and g once each, which is not counted in Stats
// and has no effect on later iterates.
//
// To keep an earlier file whole through a crash, write to a temporary file in
// the same folder, sync it and rename it.
func (s *Solver) WriteCheckpoint(w io.Writer) error {
	values := s.objectives()
	if err := s.core.Failure(); err != nil { // Restore would refuse values of NaN
		return fmt.Errorf("bilevel: writing a checkpoint: %w", err)
	}
	if _, err := checkpointFormat.Write(w, func(c *envelope.Codec) { s.transfer(c, &values) }); err != nil {
		return fmt.Errorf("bilevel: writing a checkpoint: %w", err)
	}
	return nil
}

// Restore puts s in the state that [Solver.WriteCheckpoint] saved, which must be
// all that r holds. With the same kernels, later iterates are bit-identical to
// those of the solver that wrote it.
//
// s must have the same problem and the same options, apart from its start, Observe,
// MaxMemory and the limits in Stop. The problem is recognised by its sizes, and by
// f and g at the saved point, to five digits. Errors wrap [ErrCheckpoint] and
// leave s as it was, for which Restore briefly needs the solver's [Memory] again.
func (s *Solver) Restore(r io.Reader) error {
	nx, ny := len(s.core.X), s.core.NY
	if err := checkRoom("restoring", nx, ny, float64(Memory(nx, ny, s.options))/8); err != nil {
		return fmt.Errorf("%w: %w", err, ErrCheckpoint)
	}
	fresh := assemble(s.problem, nil, nil, nil, s.options)
	var saved objectives
	err := checkpointFormat.Read(r, func(c *envelope.Codec) { fresh.transfer(c, &saved) })
	if err == nil {
		err = saved.match(fresh.objectives())
		err = cmp.Or(s.core.Failure(), err)
	}
	if err != nil {
		return fmt.Errorf("bilevel: %w: %w", ErrCheckpoint, err)
	}
	fresh.unread, fresh.logged = s.unread, s.logged
	s.state = fresh.state
	return nil
}

// objectives are f and g at one point, on all rows.
type objectives struct{ f, g float64 }

func (s *Solver) objectives() objectives {
	p := s.core.Problem
	return objectives{p.Upper(nil, nil, s.core.X, s.core.Y), p.Lower(nil, s.core.X, s.core.Y)}
}

// match allows for the rounding of other kernels, which may work in float32.
func (saved objectives) match(now objectives) error {
	agree := func(a, b float64) bool {
		if !core.Finite(a) || !core.Finite(b) {
			return core.Finite(a) == core.Finite(b)
		}
		return math.Abs(a-b) <= 1e-5*max(math.Abs(a), math.Abs(b))
	}
	if agree(saved.f, now.f) && agree(saved.g, now.g) {
		return nil
	}
	return fmt.Errorf("it is from another problem: at the saved point f and g were %.8g and %.8g, but are %.8g and %.8g here",
		saved.f, saved.g, now.f, now.g)
}

// transfer writes s, or reads into an s that has just been assembled.
func (s *Solver) transfer(c *envelope.Codec, values *objectives) {
	nx, ny := uint64(len(s.core.X)), uint64(s.core.NY)
	c.Uint64(&nx)
	c.Uint64(&ny)
	if nx != uint64(len(s.core.X)) || ny != uint64(s.core.NY) {
		c.Refuse(fmt.Errorf("it is from another problem: x and y had lengths %d and %d, but have %d and %d here", nx, ny, len(s.core.X), s.core.NY))
	}
	for _, here := range s.options.identity(len(s.core.X), c.Version()) {
		saved := here.value
		if c.Text(&saved); saved != here.value {
			c.Refuse(fmt.Errorf("it was made with other options: %s was %.80q, but is %q here", here.name, saved, here.value))
		}
	}
	c.Float(&values.f, &values.g)

	for _, n := range []*int{&s.core.Stats.Iterations, &s.core.Stats.HVPs, &s.core.Stats.Gradients, &s.core.Stats.Crosses, &s.core.Stats.Rejected} {
		envelope.Count(c, n, math.MaxInt/2) // with room to go on counting
	}
	envelope.Count(c, &s.core.Stats.Elapsed, math.MaxInt64/2)
	c.Float(&s.core.Stats.Upper, &s.core.Stats.Hypergradient, &s.core.StartNorm, &s.core.PeakNorm)
	random, _ := s.core.Source.MarshalBinary() // which cannot fail
	if c.Bytes(random); c.Reading() {
		c.Require(s.core.Source.UnmarshalBinary(random) == nil, errors.New("its random state is invalid"))
	}
	c.Floats(s.core.X)
	core.Transfer(c, s.core.Y, s.core.V)
	c.Require(!c.Reading() || core.AllFinite(s.core.X) && core.FiniteY(s.core.Y), errors.New("its iterate is not finite"))
	s.solver.Transfer(c)
}

// A setting is an option as a checkpoint records it.
type setting struct{ name, value string }

// identity lists the options that affect the iterates.
func (o Options) identity(nx int, version uint32) []setting {
	rule := map[kind]string{quasiNewtonKind: "automatic", adaptiveKind: "adaptive", paperKind: "given"}[o.kind()]
	all := []setting{{"the choice of steps", rule}, {"Method", o.Method.String()}, {"the hash of Bounds", hash(core.Bounds(o.Bounds), nx)}}
	add := func(used bool, name, value string) {
		if used {
			all = append(all, setting{name, value})
		}
	}
	if o.kind() != paperKind {
		add(true, "Stop.Tolerance", fmt.Sprint(o.Stop.Tolerance))
		add(version != 1, "the hash of Scale", hash(core.Bounds{Max: o.Scale}, nx))
		add(version != 1, "MaxMove", fmt.Sprint(o.MaxMove))
		add(o.Adaptive, "InnerIters, Subspace.Dim and Batch", fmt.Sprint(o.InnerIters, o.Subspace.Dim, o.Batch))
		add(o.Batch > 0, "Seed", fmt.Sprint(o.Seed))
		return all
	}
	uses, m := o.Method.Uses(), o.Subspace
	add(true, "Outer (Step, Decay, Min)", fmt.Sprint(o.Outer.Step, o.Outer.Decay, o.Outer.Min))
	add(true, "Inner (Step, Decay, Min)", fmt.Sprint(o.Inner.Step, o.Inner.Decay, o.Inner.Min))
	add(true, "Batch", fmt.Sprint(o.Batch))
	add(o.Batch > 0 || o.Method == TTSA, "Seed", fmt.Sprint(o.Seed))
	add(uses.InnerIters, "InnerIters", fmt.Sprint(o.InnerIters))
	add(uses.Subspace, "Subspace (Dim, Start, GrowEvery, Hold)", fmt.Sprint(m.Dim, m.Start, m.GrowEvery, m.Hold))
	add(uses.LinearStep, "Linear.Step", fmt.Sprint(o.Linear.Step))
	add(uses.LinearIters, "Linear.Iters", fmt.Sprint(o.Linear.Iters))
	return all
}

func hash(b core.Bounds, nx int) string {
	if !b.Set() {
		return "none"
	}
	h, pair := fnv.New64a(), make([]byte, 16)
	for i := range nx {
		lo, hi := b.Of(i)
		binary.LittleEndian.PutUint64(pair, math.Float64bits(lo))
		binary.LittleEndian.PutUint64(pair[8:], math.Float64bits(hi))
		h.Write(pair)
	}
	return fmt.Sprintf("%016x", h.Sum64())
}
