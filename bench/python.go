package main

import (
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
)

//go:embed peer/*.py
var peerSource embed.FS

// A child is a Python process that runs peer/main.py. Each request and each
// reply is a line of JSON; arrays travel as files.
type child struct {
	cmd      *exec.Cmd
	in       io.WriteCloser
	out      *json.Decoder
	versions string
}

type request struct {
	Op     string `json:"op"` // open, run, answer, close or clear
	ID     int    `json:"id"`
	Count  int    `json:"count"`
	Folder string `json:"folder"`
	Peer   string `json:"peer"`
	Form   string `json:"form"`
	Job    *job   `json:"job,omitempty"`
}

type reply struct {
	ID      int
	Seconds float64
	Vectors int
	Note    string
	Skipped string
	Error   string
}

// python returns the child whose OpenBLAS is held to the given core type, or
// chooses its own if that is empty.
func (e *env) python(core string) (*child, error) {
	if e.children[core] == nil {
		e.children[core] = sync.OnceValues(func() (*child, error) { return e.start(core) })
	}
	return e.children[core]()
}

func findPython(program string) (string, error) {
	try := func(p string) error { return exec.Command(p, "-c", "import numpy, scipy").Run() }
	if program != "" {
		if err := try(program); err != nil {
			return "", fmt.Errorf("-python: %s cannot import NumPy and SciPy: %w", program, err)
		}
		return program, nil
	}
	for _, p := range []string{"python3", "/usr/bin/python3"} {
		if try(p) == nil {
			return p, nil
		}
	}
	return "", fmt.Errorf("%w: found no Python with NumPy and SciPy", errSkipped)
}

// peerEnviron gives the peers one thread and their best kernels. It also tells
// glibc to keep freed memory, or each result that SciPy allocates would pay for
// fresh pages.
func peerEnviron(core string) []string {
	environ := slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "OPENBLAS_") })
	if core != "" {
		environ = append(environ, "OPENBLAS_CORETYPE="+core)
	}
	return append(environ, "OPENBLAS_NUM_THREADS=1", "OMP_NUM_THREADS=1", "MKL_NUM_THREADS=1", "VECLIB_MAXIMUM_THREADS=1",
		"MALLOC_MMAP_THRESHOLD_=33554432", "MALLOC_TRIM_THRESHOLD_=1073741824")
}

func (e *env) start(core string) (*child, error) {
	program, err := findPython(e.program)
	if err != nil {
		return nil, err
	}
	dir, err := e.source()
	if err != nil {
		return nil, err
	}
	c := &child{cmd: exec.Command(program, filepath.Join(dir, "main.py"))}
	c.cmd.Env, c.cmd.Stderr = peerEnviron(core), os.Stderr
	if c.in, err = c.cmd.StdinPipe(); err != nil {
		return nil, err
	}
	out, err := c.cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	c.out = json.NewDecoder(out)
	if err := c.cmd.Start(); err != nil {
		return nil, err
	}
	e.started = append(e.started, c)
	greeting, err := c.receive()
	c.versions = greeting.Note
	return c, err
}

func (c *child) call(q request) (reply, error) {
	if err := json.NewEncoder(c.in).Encode(q); err != nil {
		return reply{}, fmt.Errorf("writing to Python: %w", err)
	}
	return c.receive()
}

func (c *child) receive() (r reply, err error) {
	switch err := c.out.Decode(&r); {
	case err != nil:
		return r, fmt.Errorf("reading from Python: %w", err)
	case r.Skipped != "":
		return r, fmt.Errorf("%w: %s", errSkipped, r.Skipped)
	case r.Error != "":
		return r, fmt.Errorf("in Python: %s", r.Error)
	}
	return r, nil
}

// clear frees all that is open in the child.
func (c *child) clear() error {
	_, err := c.call(request{Op: "clear"})
	return err
}

// stop ends the child, which leaves when its input does.
func (c *child) stop() error { return errors.Join(c.in.Close(), c.cmd.Wait()) }
