//go:build opencl && cgo

package gpu

import (
	"os"
	"os/signal"
	"syscall"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// handlersAtStart is read before any test has loaded a driver.
var handlersAtStart = handlers()

// handlers asks the kernel for the address of each standard signal's handler.
func handlers() map[syscall.Signal]uintptr {
	const maskBytes = 8
	all := map[syscall.Signal]uintptr{}
	for s := syscall.Signal(1); s < 32; s++ {
		var action [8]uintptr // the handler comes first
		if _, _, errno := syscall.RawSyscall6(syscall.SYS_RT_SIGACTION, uintptr(s), 0, uintptr(unsafe.Pointer(&action)), maskBytes, 0, 0); errno != 0 {
			panic(errno)
		}
		all[s] = action[0]
	}
	return all
}

func TestSignalsStayWithGo(t *testing.T) {
	_, err := Devices()
	require.NoError(t, err)
	require.Equal(t, handlersAtStart, handlers(), "after loading the driver")
	in := smallDense.Build(t)
	in.Check(t, openPass(t, openDevice(t), in.Spec))
	require.Equal(t, handlersAtStart, handlers(), "after building and running the kernels")

	caught := make(chan os.Signal, 1)
	defer signal.Stop(caught)
	for _, s := range []syscall.Signal{syscall.SIGUSR1, syscall.SIGUSR2, syscall.SIGQUIT, syscall.SIGTERM} {
		signal.Notify(caught, s)
		require.NoError(t, syscall.Kill(os.Getpid(), s))
		select {
		case got := <-caught:
			assert.Equal(t, s, got)
		case <-time.After(time.Minute):
			t.Fatalf("%v did not arrive", s)
		}
	}
}
