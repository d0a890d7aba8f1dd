package cluster

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"strconv"
	"time"
	"unsafe"

	"github.com/lancbio/lancbio/vec"
)

// ErrUnavailable means that the build or the MPI library cannot run the job.
var ErrUnavailable = errors.New("cluster: MPI is not available")

// A network is the part of MPI that a World uses.
type network interface {
	// place returns this rank, the number of ranks, and this rank's [coreShare].
	place() (rank, size int, share float64)
	// reduce sums v over the ranks, in place, with the same result on all.
	reduce(v []float64) error
	// gather returns the bytes of all ranks in order. Unless timeout is 0, it
	// gives up after that long.
	gather(own []byte, timeout time.Duration) ([]byte, error)
	close() error
	// abort ends every process of the job.
	abort()
}

// A World is this process's place in an MPI job. The nil World is a process on
// its own, and all methods work on it, so one program serves both cases.
type World struct {
	net        network
	rank, size int
	share      float64 // of its cores

	start   time.Time
	elapsed time.Duration // on rank 0, at the last collective

	interrupt context.Context // this rank's own
	shared    context.Context
	cancel    context.CancelFunc

	message, scratch []float64 // for every pass; see reserve

	err    error // why no more collectives are possible
	left   bool  // a rank has left, and all know it
	broken bool  // the network has failed, and the others may not know
}

// Join starts MPI if a launcher such as mpirun started this process, and
// otherwise returns nil. It checks that all ranks will round alike. Unless there
// is an error, the program must end with [World.Leave].
//
// With LANCBIO_MPI=off in the environment it returns nil in any case, so that a
// launcher can start independent jobs.
func Join() (*World, error) {
	ranks := launched()
	switch setting := os.Getenv("LANCBIO_MPI"); {
	case ranks == 0 || setting == "off":
		return nil, nil
	case setting != "":
		return nil, fmt.Errorf("cluster: LANCBIO_MPI is %q, but it must be off or unset", setting)
	}
	w, err := join(ranks)
	if err != nil {
		return nil, fmt.Errorf("%w\n%s", err, optOut)
	}
	return w, nil
}

// optOut ends the errors that independent jobs meet under a launcher.
const optOut = "To run each process as a job of its own, set LANCBIO_MPI=off"

func join(ranks int) (*World, error) {
	net, err := connect(ranks)
	if net == nil {
		return nil, err
	}
	w := newWorld(net)
	if w.size < ranks {
		err = fmt.Errorf("%w: the launcher started %d ranks, but the library sees %d; both must be of the same MPI", ErrUnavailable, ranks, w.size)
	} else {
		err = w.Same("arithmetic", arithmetic())
	}
	if err != nil && !w.broken {
		err = errors.Join(err, net.close())
	}
	if err != nil {
		return nil, err
	}
	return w, nil
}

// launched returns the least number of ranks that the environment implies.
func launched() int {
	for _, name := range []string{"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"} {
		if n, err := strconv.Atoi(os.Getenv(name)); err == nil && n > 0 {
			return n
		}
	}
	if rank, err := strconv.Atoi(os.Getenv("PMIX_RANK")); err == nil && rank >= 0 {
		return rank + 1
	}
	return 0
}

// arithmetic names what decides the rounding of the solver's own work.
func arithmetic() string {
	text := fmt.Sprintf("%s kernels on %s, %s", vec.Kernel(), runtime.GOARCH, runtime.Version())
	if build, ok := debug.ReadBuildInfo(); ok {
		text += ", version " + build.Main.Version
	}
	return text
}

func newWorld(net network) *World {
	w := &World{net: net, start: time.Now(), interrupt: context.Background()}
	w.rank, w.size, w.share = net.place()
	return w
}

// Rank returns the number of this process, from 0.
func (w *World) Rank() int {
	if w == nil {
		return 0
	}
	return w.rank
}

// Size returns the number of ranks.
func (w *World) Size() int {
	if w == nil {
		return 1
	}
	return w.size
}

// Context returns a context that ends on all ranks at the same pass: the first
// after own has ended on any of them. A solver needs it in place of own, which
// would stop one rank while the others wait. It replaces any earlier one.
func (w *World) Context(own context.Context) context.Context {
	if w == nil {
		return own
	}
	w.interrupt = own
	w.shared, w.cancel = context.WithCancel(context.WithoutCancel(own))
	return w.shared
}

// The control words end the message of every pass. They are whole numbers, so
// their sums are exact.
const (
	clockWord     = iota // nanoseconds, from rank 0 alone
	interruptWord        // 1 from a rank that was interrupted
	failureWord          // 1 from a rank whose device has failed
	checksumWord         // 16 bits of a checksum of what all ranks should share
	squareWord           // their square: the checksums are equal only if they have no variance
	controlWords
)

// reserve makes room for messages of n numbers, and for as many local ones.
func (w *World) reserve(n, local int) {
	if len(w.message) < n+controlWords {
		w.message = make([]float64, n+controlWords)
	}
	if len(w.scratch) < local {
		w.scratch = make([]float64, local)
	}
}

// exchange sums the first n numbers of the message over the ranks, or makes them
// NaN if the job has failed. It is the one all-reduce of a pass. The input is
// what the pass was given, and failure is the error of this rank's device.
func (w *World) exchange(n int, input []float64, failure error) {
	if w.err == nil {
		w.err = w.reduce(w.message[:n+controlWords], checksum(input), failure)
	}
	if w.err != nil {
		for i := range n {
			w.message[i] = math.NaN()
		}
	}
}

func (w *World) reduce(message []float64, hash float64, failure error) error {
	control := message[len(message)-controlWords:]
	clear(control)
	if w.rank == 0 {
		control[clockWord] = float64(time.Since(w.start))
	}
	if w.interrupt.Err() != nil {
		control[interruptWord] = 1
	}
	if failure != nil {
		control[failureWord] = 1
	}
	control[checksumWord], control[squareWord] = hash, hash*hash
	if err := w.net.reduce(message); err != nil {
		return w.lose(err)
	}
	w.elapsed = time.Duration(control[clockWord])
	if control[interruptWord] > 0 && w.cancel != nil {
		w.cancel()
	}
	if control[failureWord] > 0 {
		return w.Agree(failure)
	}
	if hashes := uint64(control[checksumWord]); hashes*hashes != uint64(w.size)*uint64(control[squareWord]) {
		return errors.New("cluster: the ranks are no longer at the same iterate; they need the same settings and the same build")
	}
	return nil
}

// lose records a failure of the network, and returns it.
func (w *World) lose(err error) error {
	w.err, w.broken = err, true
	return err
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// checksum returns 16 bits that depend on every bit of v.
func checksum(v []float64) float64 {
	raw := unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(v))), 8*len(v))
	return float64(uint16(crc32.Checksum(raw, castagnoli)))
}
