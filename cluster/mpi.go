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

static int start(int *funneled, int *rank, int *size, int *local) {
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
	TRY(MPI_Comm_size(machine, local));
	return MPI_Comm_free(&machine);
}

static int reduce(double *v, int n, int least) {
	return MPI_Allreduce(MPI_IN_PLACE, v, n, MPI_DOUBLE, least ? MPI_MIN : MPI_SUM, passes);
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

	"github.com/lancbio/lancbio/internal/signals"
)

// mpi is the network of a real job. MPI must be finalised by the thread that
// started it, and goroutines move between threads, so one thread makes every call.
type mpi struct {
	thread            *thread
	rank, size, local C.int

	// The arguments of reduceNow, which is bound once so that a pass allocates nothing.
	values    []float64
	least     C.int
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
	var funneled, rank, size, local C.int
	if err := check("starting MPI", C.start(&funneled, &rank, &size, &local)); err != nil {
		return err
	}
	if funneled == 0 {
		return fmt.Errorf("%w: the library lacks MPI_THREAD_FUNNELED", ErrUnavailable)
	}
	m.rank, m.size, m.local = rank, size, local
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

func (m *mpi) place() (rank, size, local int) { return int(m.rank), int(m.size), int(m.local) }

func (m *mpi) reduce(v []float64, how reduction) error {
	if len(v) > math.MaxInt32 {
		return fmt.Errorf("cluster: %d numbers are more than MPI can reduce in one call", len(v))
	}
	m.values, m.least = v, 0
	if how == minimum {
		m.least = 1
	}
	err := m.thread.do(m.allReduce)
	m.values = nil
	return err
}

func (m *mpi) reduceNow() error {
	return check("MPI_Allreduce", C.reduce((*C.double)(unsafe.SliceData(m.values)), C.int(len(m.values)), m.least))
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
	total := int(m.size) * len(own)
	all := C.malloc(C.size_t(total))
	copy(unsafe.Slice((*byte)(all), total)[int(m.rank)*len(own):], own)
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
		if code := C.MPI_Finalize(); code != C.MPI_SUCCESS {
			return fmt.Errorf("cluster: MPI_Finalize failed with code %d", code)
		}
		return nil
	})
}

func (m *mpi) abort() {
	_ = m.thread.do(func() error { // fails only once the job is over
		C.abort_job()
		return nil
	})
}
