//go:build (opencl || mpi) && cgo && unix

package signals

/*
#include <signal.h>
#include <stddef.h>

static struct sigaction actions[NSIG];
static int known[NSIG];
static stack_t stack;
static int stack_known;

static void save(void) {
	for (int s = 1; s < NSIG; s++) {
		known[s] = sigaction(s, NULL, &actions[s]) == 0;
	}
	stack_known = sigaltstack(NULL, &stack) == 0;
}

// Only what has changed is set, since setting an ignored signal discards a pending one.
static void restore(void) {
	for (int s = 1; s < NSIG; s++) {
		struct sigaction now;
		if (known[s] && sigaction(s, NULL, &now) == 0 &&
			(now.sa_handler != actions[s].sa_handler || now.sa_flags != actions[s].sa_flags)) {
			sigaction(s, &actions[s], NULL);
		}
	}
	if (stack_known) {
		sigaltstack(&stack, NULL);
	}
}
*/
import "C"

import (
	"runtime"
	"sync"
)

// saving keeps one caller from saving the handlers that another's library has just set.
var saving sync.Mutex

// Saved stands for the handlers at the time of [Save].
type Saved struct{}

// Save notes every handler, and the signal stack of the thread, to which it holds
// the goroutine. Calls do not nest. Its use is
//
//	defer signals.Save().Restore()
func Save() Saved {
	saving.Lock()
	runtime.LockOSThread()
	C.save()
	return Saved{}
}

// Restore puts back what [Save] noted.
func (Saved) Restore() {
	C.restore()
	runtime.UnlockOSThread()
	saving.Unlock()
}
