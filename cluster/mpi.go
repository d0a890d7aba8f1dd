//go:build mpi && cgo

package cluster

/*
#cgo pkg-config: mpi
#include <mpi.h>
#include <stdlib.h>

// MPI's handles are macros, whose types differ between libraries, so they stay in C.
// Statuses have a communicator of their own, where they cannot be taken for a pass.
static MPI_Comm passes, statuses;
static MPI_Request gathering;

#define TRY(call) do { int code = (call); if (code != MPI_SUCCESS) return code; } while (0)

static int start(int *serialized, int *rank, int *size, int *local) {
	int provided;
	MPI_Comm machine;
	TRY(MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &provided));
	*serialized = provided >= MPI_THREAD_SERIALIZED;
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
	"sync"
	"sync/atomic"
	"time"
	"unsafe"
)

// mpi is the network of a real job. Goroutines move between threads, so it needs
// MPI_THREAD_SERIALIZED, and its lock gives MPI the order that this promises.
type mpi struct {
	lock              sync.Mutex
	rank, size, local C.int
}

var started atomic.Bool

func connect(int) (network, error) {
	if started.Swap(true) {
		return nil, errors.New("cluster: MPI can be started only once in a process")
	}
	var serialized, rank, size, local C.int
	if err := check("starting MPI", C.start(&serialized, &rank, &size, &local)); err != nil {
		return nil, err
	}
	if serialized == 0 {
		return nil, fmt.Errorf("%w: the library lacks MPI_THREAD_SERIALIZED", ErrUnavailable)
	}
	return &mpi{rank: rank, size: size, local: local}, nil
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
	m.lock.Lock()
	defer m.lock.Unlock()
	var least C.int
	if how == minimum {
		least = 1
	}
	return check("MPI_Allreduce", C.reduce((*C.double)(unsafe.SliceData(v)), C.int(len(v)), least))
}

// gather polls, so that it can give up, and so that a rank which waits for
// another's file leaves it the processor.
func (m *mpi) gather(own []byte, timeout time.Duration) ([]byte, error) {
	m.lock.Lock()
	defer m.lock.Unlock()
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
	m.lock.Lock()
	defer m.lock.Unlock()
	if code := C.MPI_Finalize(); code != C.MPI_SUCCESS {
		return fmt.Errorf("cluster: MPI_Finalize failed with code %d", code)
	}
	return nil
}

func (m *mpi) abort() {
	m.lock.Lock()
	defer m.lock.Unlock()
	C.abort_job()
}
