// Package meter runs a command and measures what it used.
//
// Linux starts a child's peak memory at its parent's, which in a benchmark is large.
// So a fresh copy of this program, the launcher, starts the command and reports on it.
package meter

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// Usage is what a command took.
type Usage struct {
	Wall, CPU time.Duration
	Peak      int64 // bytes of resident memory; 0 where the system does not say
}

type report struct {
	Usage  Usage
	Output []byte
}

// launchArg is the first argument of a launcher. The command follows it.
const launchArg = "-launch-and-measure"

// Run runs a command with the given environment, and returns its standard output.
// The program must have called [Launch].
func Run(ctx context.Context, environ []string, command ...string) ([]byte, Usage, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, Usage{}, err
	}
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, self, slices.Concat([]string{launchArg}, command)...)
	cmd.Env, cmd.Stderr = environ, &stderr
	cmd.Cancel, cmd.WaitDelay = func() error { return cmd.Process.Signal(os.Interrupt) }, 5*time.Second
	out, err := cmd.Output()
	if err != nil {
		return nil, Usage{}, fmt.Errorf("%s: %w: %s", filepath.Base(command[0]), err, strings.TrimSpace(stderr.String()))
	}
	var r report
	err = json.Unmarshal(out, &r)
	return r.Output, r.Usage, err
}

// Launch does a launcher's work and exits, if [Run] started this process. Otherwise
// it returns at once. Call it first in main or TestMain.
func Launch() {
	if len(os.Args) < 3 || os.Args[1] != launchArg {
		return
	}
	if err := launch(os.Args[2], os.Args[3:]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}

func launch(program string, args []string) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Stderr = os.Stderr
	start := time.Now()
	out, err := cmd.Output()
	if err != nil {
		return err
	}
	s := cmd.ProcessState
	return json.NewEncoder(os.Stdout).Encode(report{Usage{time.Since(start), s.UserTime() + s.SystemTime(), peak(s)}, out})
}
