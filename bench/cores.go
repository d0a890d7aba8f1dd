package main

import (
	"cmp"
	"errors"
	"math"

	"github.com/klauspost/cpuid/v2"
)

// coreTypes lists the values of OPENBLAS_CORETYPE that this processor can run. The
// empty one leaves the choice to OpenBLAS, which may pick narrow kernels for a
// processor that is newer than itself.
func coreTypes() []string {
	cores := []string{""}
	if cpuid.CPU.Supports(cpuid.AVX, cpuid.AVX2, cpuid.FMA3) {
		cores = append(cores, "Haswell", "Zen")
	}
	if cpuid.CPU.Supports(cpuid.AVX512F, cpuid.AVX512CD, cpuid.AVX512DQ, cpuid.AVX512BW, cpuid.AVX512VL) {
		cores = append(cores, "SkylakeX")
		if cpuid.CPU.Supports(cpuid.AVX512BF16) {
			cores = append(cores, "Cooperlake")
		}
	}
	return cores
}

func describeCore(core string) string { return cmp.Or(core, "OpenBLAS's own choice of") + " kernels" }

// fastestCore tries a contender on a job, whose arrays are in dir, under each core type.
func (e *env) fastestCore(j *job, dir string, who contender) (string, error) {
	if j.core != "" {
		return j.core, nil
	}
	return fastest(e.cores, func(core string) (float64, error) {
		c, err := e.python(core)
		if err != nil {
			return 0, err
		}
		return c.try(j, dir, who)
	})
}

// fastestVectorCore returns the core type for the peers of whole jobs, which are too slow
// to try under each. They ask BLAS for products with vectors, as the two-class Hessian does.
func (e *env) fastestVectorCore() (string, error) {
	s := shape{20_000, 50, 2}
	j := hessianJob(denseSet(s), cleanPoint(s))
	dir, err := e.store(&j)
	if err != nil {
		return "", err
	}
	core, err := e.fastestCore(&j, dir, denseNumPy)
	if errors.Is(err, errSkipped) { // without Python, OpenBLAS chooses
		return "", nil
	}
	return core, err
}

// try returns a contender's least seconds for a unit of a job, and closes it again.
func (c *child) try(j *job, dir string, who contender) (float64, error) {
	opened, err := c.open(j, dir, who)
	if err != nil {
		return 0, err
	}
	least := math.Inf(1)
	for range 5 {
		r, err := c.call(request{Op: "run", ID: opened.ID, Count: 1})
		if err != nil {
			return 0, err
		}
		least = min(least, r.Seconds)
	}
	_, err = c.call(request{Op: "close"})
	return least, err
}

// fastest returns the choice that takes the fewest seconds. It does not time a sole one.
func fastest(choices []string, seconds func(string) (float64, error)) (string, error) {
	best, least := choices[0], math.Inf(1)
	if len(choices) == 1 {
		return best, nil
	}
	for _, choice := range choices {
		s, err := seconds(choice)
		if err != nil {
			return "", err
		}
		if s < least {
			best, least = choice, s
		}
	}
	return best, nil
}
