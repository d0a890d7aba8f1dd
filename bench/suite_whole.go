package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"

	"github.com/lancbio/lancbio/bench/internal/inputs"
	"github.com/lancbio/lancbio/bench/internal/whole"
)

// A workload is a job from input files to a scored model.
type workload struct {
	name   string
	verb   string // lancbio's command
	inputs func(*env) (inputs.Files, error)
	flags  []string // for our program alone

	// peer, if set, is another program that does the job, and peerName its name.
	peer     func(e *env, name string, environ []string, f inputs.Files) (whole.Contender, error)
	peerName string

	// The speed-ups to reach. 0 only reports the ratio, and for overOneWorker leaves out the row.
	overPeer, overOneWorker float64
}

func workloads(s sizes) []workload {
	return []workload{
		{
			name: "tune-newsgroups", verb: "tune", inputs: postFiles,
			peer: scikit, peerName: "LinearSVC", overPeer: 1, overOneWorker: 1.6,
		},
		{
			name: "tune-two-class-text", verb: "tune", inputs: twoClassFiles,
			peer: liblinear, peerName: "liblinear", overPeer: 10, overOneWorker: 1.6,
		},
		{
			name: "tune-table", verb: "tune",
			inputs: func(e *env) (inputs.Files, error) { return inputs.Table(e.inputs, s.table.rows, s.table.features) },
			peer:   scikit, peerName: "LogisticRegressionCV", overPeer: 10, overOneWorker: 1.6,
		},
		{name: "clean-mnist", verb: "clean", inputs: noisyFiles, flags: []string{"--features", "linear"}, overOneWorker: 1.6},
	}
}

func contests(s sizes) []contest {
	var one, two []contest
	for _, w := range workloads(s) {
		one = append(one, contest{"job/" + w.name, w.againstPeers})
		if w.overOneWorker > 0 {
			two = append(two, contest{"job/two-workers/" + w.name, w.againstOneWorker})
		}
	}
	return append(one, two...)
}

func postFiles(e *env) (inputs.Files, error) {
	path, err := locatePosts(e.data)
	return inputs.Files{Train: path, Test: path}, err
}

func twoClassFiles(e *env) (inputs.Files, error) {
	path, err := locatePosts(e.data)
	if err != nil {
		return inputs.Files{}, err
	}
	return inputs.TwoClassText(e.inputs, path)
}

func noisyFiles(e *env) (inputs.Files, error) {
	pool, test, err := readMNIST(e.data)
	if err != nil {
		return inputs.Files{}, err
	}
	return inputs.NoisyImages(e.inputs, pool, test, 10_000, 500)
}

// prepare writes the job's inputs, and returns them with our program.
func (w workload) prepare(e *env) (f inputs.Files, program string, err error) {
	if f, err = w.inputs(e); err == nil {
		program, err = e.lancbio()
	}
	return f, program, err
}

// args returns the job's command line after the program.
func (w workload) args(e *env, f inputs.Files) []string {
	args := []string{w.verb, f.Train, "--test", f.Test, "--out", filepath.Join(e.temp, "out")}
	if f.Trusted != "" {
		args = append(args, "--trusted", f.Trusted)
	}
	return args
}

// lancbioRun returns a run of a lancbio program whose runtime has the given number of threads.
func lancbioRun(name, program string, workers, threads int, args []string) whole.Contender {
	environ := append(os.Environ(), "GOMAXPROCS="+strconv.Itoa(threads))
	return whole.Command(name, environ, slices.Concat([]string{program}, args, []string{"--workers", strconv.Itoa(workers), "--json"})...)
}

func (w workload) againstPeers(e *env) (*field, error) {
	f, program, err := w.prepare(e)
	if err != nil {
		return nil, err
	}
	fd := &field{}
	fd.add(lancbioRun(ours, program, 1, 1, append(w.args(e, f), w.flags...)), 0)
	if e.baseline == "" {
		fd.notes = append(fd.notes, earlier+" "+errNoBaseline.Error())
	} else {
		fd.add(lancbioRun(earlier, e.baseline, 1, 1, append(w.args(e, f), w.flags...)), 0)
	}
	if w.peer == nil {
		return fd, nil
	}
	core, err := e.vectorCore()
	if err != nil {
		return nil, err
	}
	switch peer, err := w.peer(e, w.peerName, peerEnviron(core), f); {
	case errors.Is(err, errSkipped):
		fd.notes = append(fd.notes, w.peerName+" "+err.Error())
	case err != nil:
		return nil, err
	default:
		fd.add(peer, w.overPeer)
		fd.notes = append(fd.notes, w.peerName+" ran on "+describeCore(core))
	}
	return fd, nil
}

// againstOneWorker gives both sides two threads, so that the collector's use of the
// second core does not count as the second worker's gain.
func (w workload) againstOneWorker(e *env) (*field, error) {
	if runtime.NumCPU() < 2 {
		return nil, errOneCPU
	}
	f, program, err := w.prepare(e)
	if err != nil {
		return nil, err
	}
	fd := &field{identical: true, close: true}
	fd.add(lancbioRun("two-workers", program, 2, 2, append(w.args(e, f), w.flags...)), 0)
	fd.add(lancbioRun("one-worker", program, 1, 2, append(w.args(e, f), w.flags...)), w.overOneWorker)
	return fd, nil
}

// scikit returns the job of peer/whole.py with the given name.
func scikit(e *env, name string, environ []string, f inputs.Files) (whole.Contender, error) {
	program, err := findPython(e.program)
	if err != nil {
		return whole.Contender{}, err
	}
	if exec.Command(program, "-c", "import sklearn, pandas").Run() != nil {
		return whole.Contender{}, fmt.Errorf("%w: %s lacks scikit-learn or pandas", errSkipped, program)
	}
	dir, err := e.source()
	c := whole.Command(name, environ, program, filepath.Join(dir, "whole.py"), name, f.Train, f.Test)
	c.Slow = name == "LogisticRegressionCV"
	return c, err
}

func liblinear(e *env, name string, environ []string, f inputs.Files) (whole.Contender, error) {
	for _, program := range []string{whole.LiblinearTrain, whole.LiblinearPredict} {
		if _, err := exec.LookPath(program); err != nil {
			return whole.Contender{}, fmt.Errorf("%w: found no %s", errSkipped, program)
		}
	}
	return whole.Liblinear(name, environ, f, e.temp), nil
}
