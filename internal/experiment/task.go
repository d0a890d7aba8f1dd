// Package experiment sets up and runs the experiments of the LancBiO paper.
//
// [Load] reads a task's data once. [Experiment.Run] then builds the instance
// that a seed selects, solves it with one method, and returns a [Record].
package experiment

import (
	"fmt"
	"strings"
)

// A Task is one of the paper's problems.
type Task int

// The tasks.
const (
	Synthetic Task = iota
	NonConvex
	HyperClean
	Newsgroups
)

var taskTable = [...]struct {
	name   string
	source string // where the task's data is published
	load   func(Setup) (workload, error)
}{
	Synthetic: {name: "synthetic", load: loadSynthetic},
	NonConvex: {name: "nonconvex", load: loadNonConvex},
	HyperClean: {name: "hyperclean", load: loadImages, source: `The data is a folder of four IDX files, gzipped or not, as published at
  MNIST            https://github.com/cvdfoundation/mnist
  Fashion-MNIST    https://github.com/zalandoresearch/fashion-mnist
  Kuzushiji-MNIST  https://github.com/rois-codh/kmnist`},
	Newsgroups: {name: "newsgroups", load: loadPosts, source: `The data is 20news-bydate.tar.gz, packed or unpacked, as published at
  http://qwone.com/~jason/20Newsgroups/`},
}

// String returns the task's name on the command line.
func (t Task) String() string { return taskTable[t].name }

// Source says what data the task reads and where that is published. It is
// empty for a task that reads none.
func (t Task) Source() string { return taskTable[t].source }

// TaskNames lists the tasks for a message.
func TaskNames() string {
	names := make([]string, len(taskTable))
	for t := range taskTable {
		names[t] = taskTable[t].name
	}
	return strings.Join(names, ", ")
}

// ParseTask returns the task with the given name.
func ParseTask(name string) (Task, error) {
	for t := range taskTable {
		if taskTable[t].name == name {
			return Task(t), nil
		}
	}
	return 0, fmt.Errorf("unknown task %q: want one of %s", name, TaskNames())
}
