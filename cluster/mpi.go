//go:build mpi && cgo

package cluster

/*
#cgo !nopkgconfig pkg-config: mpi
#include <mpi.h>
#include <stdlib.h>

// MPI's handles are macros, whose types differ between libraries, so they stay in C.
// Statuses have a communicator of their own, where they cannot be taken for a pass.
static MPI_Comm passes, statuses;
static MPI_Request gathering;

#define TRY(call) do { int code = (call); if (code != MPI_SUCCESS) return code; } while (0)

// start replaces each of the n flags in users by its sum over the ranks on this machine.
static int start(int *funneled, int *rank, int *size, int *users, int n) {
	int provided;
	MPI_Comm machine;
	TRY(MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided));
	*funneled = provided >= MPI_THREAD_FUNNELED;
	TRY(MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN));
	TRY(MPI_Comm_dup(MPI_COMM_WORLD, &passes));
	TRY(MPI_Comm_dup(MPI_COMM_WORLD, &statuses));
	TRY(MPI_Comm_rank(passes, rank));
	TRY(MPI_Comm_size(passes, size));
	TRY(MPI_Comm_split_type(passes, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine));
	TRY(MPI_Allreduce(MPI_IN_PLACE, users, n, MPI_INT, MPI_SUM, machine));
	return MPI_Comm_free(&machine);
}

static int allocate(double **v, int n) {
	return MPI_Alloc_mem((MPI_Aint)n * sizeof(double), MPI_INFO_NULL, v);
}

static int reduce(double *v, int n) {
	return MPI_Allreduce(MPI_IN_PLACE, v, n, MPI_DOUBLE, MPI_SUM, passes);
}

static int begin_gather(void *all, int each) {
	return MPI_Iallgather(MPI_IN_PLACE, 0, MPI_DATATYPE_NULL, all, each, MPI_BYTE, statuses, &gathering);
}

static int poll_gather(int *done) { return MPI_Test(&gathering, done, MPI_STATUS_IGNORE); }

static void abort_job(void) { MPI_Abort(MPI_COMM_WORLD, 1); }
*/
import "C"

import (
	"errors"
	"fmt"
	"math"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/signals"
)

// mpi is the network of a real job. MPI must be finalised by the thread that
// started it, and goroutines move between threads, so one thread makes every call.
type mpi struct {
	thread     *thread
	rank, size int
	share      float64

	// buffer is MPI's own memory, through which every reduction goes. RDMA transports cache the
	// pages that they have pinned, and would not see Go give those of its heap back to the system.
	buffer []float64

	// The arguments of reduceNow, which is bound once so that a pass allocates nothing.
	values    []float64
	allReduce func() error
}

var started atomic.Bool

func connect(int) (network, error) {
	if started.Swap(true) {
		return nil, errors.New("cluster: MPI can be started only once in a process")
	}
	m := &mpi{thread: newThread()}
	m.allReduce = m.reduceNow
	if err := m.thread.do(m.start); err != nil {
		m.thread.stop()
		return nil, err
	}
	return m, nil
}

func (m *mpi) start() error {
	defer signals.Save().Restore() // MPI loads its transports now
	var funneled, rank, size C.int
	own := ownCores()
	users := (*[maxCores]int32)(C.calloc(maxCores, C.sizeof_int))
	defer C.free(unsafe.Pointer(users))
	*users = own
	if err := check("starting MPI", C.start(&funneled, &rank, &size, (*C.int)(&users[0]), maxCores)); err != nil {
		return err
	}
	if funneled == 0 {
		return fmt.Errorf("%w: the library lacks MPI_THREAD_FUNNELED", ErrUnavailable)
	}
	m.rank, m.size, m.share = int(rank), int(size), coreShare(own[:], users[:])
	return nil
}

func check(what string, code C.int) error {
	if code == C.MPI_SUCCESS {
		return nil
	}
	var text [C.MPI_MAX_ERROR_STRING]C.char
	var n C.int
	C.MPI_Error_string(code, &text[0], &n)
	return fmt.Errorf("cluster: %s: %s (code %d); a rank may have been lost", what, C.GoStringN(&text[0], n), code)
}

func (m *mpi) place() (rank, size int, share float64) { return m.rank, m.size, m.share }

func (m *mpi) reduce(v []float64) error {
	if len(v) > math.MaxInt32 {
		return fmt.Errorf("cluster: %d numbers are more than MPI can reduce in one call", len(v))
	}
	m.values = v
	err := m.thread.do(m.allReduce)
	m.values = nil
	return err
}

func (m *mpi) reduceNow() error {
	n := len(m.values)
	if n > len(m.buffer) {
		if err := m.resize(n); err != nil {
			return err
		}
	}
	kernel.Copy(m.buffer[:n], m.values)
	err := check("MPI_Allreduce", C.reduce((*C.double)(unsafe.SliceData(m.buffer)), C.int(n)))
	kernel.Copy(m.values, m.buffer[:n])
	return err
}

// resize frees the buffer, and makes one of n numbers unless that is 0.
func (m *mpi) resize(n int) error {
	if old := unsafe.SliceData(m.buffer); old != nil {
		m.buffer = nil
		if err := check("MPI_Free_mem", C.MPI_Free_mem(unsafe.Pointer(old))); err != nil {
			return err
		}
	}
	if n == 0 {
		return nil
	}
	var v *C.double
	if code := C.allocate(&v, C.int(n)); code != C.MPI_SUCCESS {
		return fmt.Errorf("cluster: MPI_Alloc_mem failed for %d numbers with code %d", n, code)
	}
	m.buffer = unsafe.Slice((*float64)(v), n)
	return nil
}

func (m *mpi) gather(own []byte, timeout time.Duration) (all []byte, err error) {
	err = m.thread.do(func() (err error) {
		all, err = m.gatherNow(own, timeout)
		return err
	})
	return all, err
}

// gatherNow polls, so that it can give up, and so that a rank which waits for
// another's file leaves it the processor.
func (m *mpi) gatherNow(own []byte, timeout time.Duration) ([]byte, error) {
	// MPI keeps the buffer between calls, so it cannot be Go's. After an error MPI
	// may still write to it, so it is freed only on success.
	total := m.size * len(own)
	all := C.malloc(C.size_t(total))
	copy(unsafe.Slice((*byte)(all), total)[m.rank*len(own):], own)
	code, start := C.begin_gather(all, C.int(len(own))), time.Now()
	for done := C.int(0); code == C.MPI_SUCCESS; {
		if code = C.poll_gather(&done); code == C.MPI_SUCCESS && done != 0 {
			defer C.free(all)
			return C.GoBytes(all, C.int(total)), nil
		}
		waited := time.Since(start)
		if timeout > 0 && waited > timeout {
			return nil, errors.New("cluster: the other ranks did not answer")
		}
		time.Sleep(min(waited/16, 5*time.Millisecond))
	}
	return nil, check("MPI_Iallgather", code)
}

func (m *mpi) close() error {
	defer m.thread.stop()
	return m.thread.do(func() error {
		err := m.resize(0)
		if code := C.MPI_Finalize(); code != C.MPI_SUCCESS {
			return fmt.Errorf("cluster: MPI_Finalize failed with code %d", code)
		}
		return err
	})
}

func (m *mpi) abort() {
	_ = m.thread.do(func() error { // fails only once the job is over
		C.abort_job()
		return nil
	})
}
