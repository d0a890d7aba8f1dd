//go:build opencl

package main

import (
	"errors"
	"fmt"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/gpu"
	"github.com/lancbio/lancbio/tasks"
)

func init() { suites = append(suites, openCLSuite) }

// openCLSuite times a Hessian product on the default OpenCL device, transfers
// included, against one core of the CPU. Its rows have no target.
func openCLSuite(s sizes) (list []entry) {
	dense := func(e *env, c tasks.Config) (bilevel.Problem, error) {
		set := denseSet(s.dense)
		return e.hyperClean(set, set.Subset([]int{0}), c)
	}
	newsgroups := func(e *env, c tasks.Config) (bilevel.Problem, error) {
		d, err := e.posts()
		if err != nil {
			return nil, err
		}
		p, err := tasks.NewFeatureReg(d.train, d.val, tasks.Penalty{Coefficient: d.coefficient}, c)
		if err == nil {
			e.own(p)
		}
		return p, err
	}
	for _, bits := range []int{64, 32} {
		list = append(list, deviceEntry("dense", bits, dense), deviceEntry("newsgroups", bits, newsgroups))
	}
	return list
}

func deviceEntry(data string, bits int, problem func(*env, tasks.Config) (bilevel.Problem, error)) entry {
	return entry{fmt.Sprintf("opencl/hvp-%s-float%d", data, bits), func(e *env) (r *row, err error) {
		defer func() {
			if errors.Is(err, gpu.ErrUnavailable) || errors.Is(err, gpu.ErrNoFloat64) {
				err = fmt.Errorf("%w: %w", errSkipped, err)
			}
		}()
		device, err := gpu.Open(-1)
		if err != nil {
			return nil, err
		}
		e.own(device)
		info := device.Info()
		r = &row{targets: []target{{peers: []string{"cpu"}}}, notes: []string{fmt.Sprintf("on %s (%s, %s)", info.Name, info.Kind, info.Platform)}}
		if bits == 32 {
			r.tolerance = 1e-4
		}
		for _, s := range []setting{{ours, tasks.Config{Device: device}}, {name: "cpu"}} {
			s.config.Float32 = bits == 32
			p, err := problem(e, s.config)
			if err != nil {
				return nil, err
			}
			r.impls = append(r.impls, hessianImpl(s.name, p, randomPoint(p.Dims())))
		}
		return r, nil
	}}
}
