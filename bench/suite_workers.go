package main

import (
	"fmt"
	"runtime"

	"github.com/lancbio/lancbio/tasks"
)

func workersSuite(s sizes) []entry {
	list := []entry{workersEntry(s.dense, 1.7)}
	for _, small := range s.small {
		list = append(list, workersEntry(small, level))
	}
	return list
}

func workersEntry(s shape, speedup float64) entry {
	return entry{fmt.Sprintf("two-workers/hvp-%dx%dx%d", s.rows, s.features+1, s.classes), func(e *env) (*row, error) {
		if runtime.NumCPU() < 2 {
			return nil, errOneCPU
		}
		r, err := cleanHessianRow(e, denseSet(s), cleanPoint(s), setting{ours, tasks.Config{Workers: 2}}, setting{name: "one-worker"})
		if err != nil {
			return nil, err
		}
		r.threads, r.targets = 2, []target{faster(speedup, "one-worker")}
		r.cost = cost{flops: r.cost.flops, speedup: 2} // the read probe knows only one core
		return r, nil
	}}
}
