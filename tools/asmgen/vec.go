package main

import "strings"

// Registers of the vector kernels: 0 to 3 accumulate, 4 to 11 hold data, and
// the coefficients a and b stay in the next two.
const (
	unroll      = 4 // independent sums, so that an FMA need not wait for the last
	regA   vreg = 12
	regB   vreg = 13
)

// A step emits the work on one register's worth of each slice. It may use t
// and t+1, and adds its share of the result, if any, to acc.
type step func(f *function, w width, p map[string]mem, acc, t vreg)

func vecKernels() []kernel {
	axpy := func(f *function, w width, p map[string]mem, _, t vreg) {
		f.load(w, t, p["dst"])
		f.fmaMem(w, t, regA, p["x"])
		f.store(w, p["dst"], t)
	}
	combine := func(f *function, w width, p map[string]mem, _, t vreg) {
		f.load(w, t, p["x"])
		f.op(times, w, t, t, regA)
		f.fmaMem(w, t, regB, p["y"])
		f.store(w, p["dst"], t)
	}
	return []kernel{
		sweep("dotAsm", "x y", "", true, func(f *function, w width, p map[string]mem, acc, t vreg) {
			f.load(w, t, p["x"])
			f.fmaMem(w, acc, t, p["y"])
		}),
		sweep("squaresAsm", "x", "", true, func(f *function, w width, p map[string]mem, acc, t vreg) {
			f.load(w, t, p["x"])
			f.fma(w, acc, t, t)
		}),
		sweep("scaleAsm", "dst x", "a", false, func(f *function, w width, p map[string]mem, _, t vreg) {
			f.load(w, t, p["x"])
			f.op(times, w, t, t, regA)
			f.store(w, p["dst"], t)
		}),
		sweep("mulAsm", "dst x y", "", false, func(f *function, w width, p map[string]mem, _, t vreg) {
			f.load(w, t, p["x"])
			f.load(w, t+1, p["y"])
			f.op(times, w, t, t, t+1)
			f.store(w, p["dst"], t)
		}),
		sweep("axpyAsm", "dst x", "a", false, axpy),
		sweep("axpyDotAsm", "dst x y", "a", true, func(f *function, w width, p map[string]mem, acc, t vreg) {
			axpy(f, w, p, acc, t)
			f.fmaMem(w, acc, t, p["y"])
		}),
		sweep("combineAsm", "dst x y", "a b", false, combine),
		sweep("combineSquaresAsm", "dst x y", "a b", true, func(f *function, w width, p map[string]mem, acc, t vreg) {
			combine(f, w, p, acc, t)
			f.fma(w, acc, t, t)
		}),
		{name: "dotsAsm", params: basisParams, size: 8, body: dots},
		{name: "expandAsm", params: basisParams, size: 8, body: expand},
	}
}

// The basis kernels take four vectors at once, in whole lines, with a number in c for each.
// Several streams keep memory busier than one.
const basisParams = "c *float64, x *float64, q0 *float64, q1 *float64, q2 *float64, q3 *float64, n int"

// alongBasis calls step on each register of x and of the four vectors.
func alongBasis(f *function, step func(x mem, q [4]mem)) {
	const ahead = 1024 // bytes
	x, n := f.arg("x"), f.arg("n")
	basis := [4]gpr{f.arg("q0"), f.arg("q1"), f.arg("q2"), f.arg("q3")}
	f.while("line", n, line/f.size, func() {
		for off := 0; off < line; off += f.full.bytes {
			step(at(x, off), [4]mem{at(basis[0], off), at(basis[1], off), at(basis[2], off), at(basis[3], off)})
		}
		for _, p := range append(basis[:], x) {
			f.prefetch(1, at(p, ahead))
			f.addImm(p, line)
		}
	})
}

// dots adds each vector's product with x to its number.
func dots(f *function) {
	const value vreg = 4
	for sum := range value {
		f.zero(sum)
	}
	alongBasis(f, func(x mem, q [4]mem) {
		f.load(f.full, value, x)
		for k, m := range q {
			f.fmaMem(f.full, vreg(k), value, m)
		}
	})
	f.addSums(at(f.arg("c"), 0), [4]vreg{0, 1, 2, 3}, value)
}

// expand adds each vector, times its number, to x.
func expand(f *function) {
	const sum vreg = 4
	c := f.arg("c")
	for k := range sum {
		f.broadcast(f.full, k, at(c, f.size*int(k)))
	}
	alongBasis(f, func(x mem, q [4]mem) {
		f.load(f.full, sum, x)
		for k, m := range q {
			f.fmaMem(f.full, sum, vreg(k), m)
		}
		f.store(f.full, x, sum)
	})
}

// sweep builds a kernel that applies a step to n elements of some slices:
// four registers at a time, then one, then an element at a time.
func sweep(name, slices, coefficients string, reduces bool, s step) kernel {
	var params []string
	for p := range strings.FieldsSeq(slices) {
		params = append(params, p+" *float64")
	}
	for c := range strings.FieldsSeq(coefficients) {
		params = append(params, c+" float64")
	}
	k := kernel{name: name, params: strings.Join(append(params, "n int"), ", "), result: reduces, size: 8}
	k.body = func(f *function) {
		names := strings.Fields(slices)
		var ptrs []gpr
		for _, p := range names {
			ptrs = append(ptrs, f.arg(p))
		}
		for i, c := range strings.Fields(coefficients) {
			f.broadcastArg(regA+vreg(i), f.frame(c))
		}
		n := f.arg("n")
		steps := func(w width, count int) {
			for u := range count {
				p := map[string]mem{}
				for i, name := range names {
					p[name] = at(ptrs[i], u*f.bytes(w))
				}
				s(f, w, p, vreg(u), vreg(unroll+2*u))
			}
			for _, p := range ptrs {
				f.addImm(p, count*f.bytes(w))
			}
		}
		if reduces {
			for u := range vreg(unroll) {
				f.zero(u)
			}
		}
		f.while("wide", n, unroll*f.lanes(), func() { steps(f.full, unroll) })
		f.eachSummed(n, f.reg(), func(w width) { steps(w, 1) }, func() {
			if reduces {
				f.fold(f.full, unroll, 1)
				f.sum(0, 1)
			}
		})
		if reduces {
			f.storeArg(f.frame("ret"), 0)
		}
	}
	return k
}

// eachSummed is each for a step that accumulates. sum must add up the lanes, which
// comes before a tail of single elements, and after a masked one.
func (f *function) eachSummed(n, tmp gpr, step func(w width), sum func()) {
	f.while("vector", n, f.lanes(), func() { step(f.full) })
	if !f.masks {
		sum()
	}
	if f.tail(n, tmp, step); f.masks {
		sum()
	}
}

// fold adds sets of n accumulators, held from register 0 on, into the first
// set. sets is a power of two.
func (f *function) fold(w width, sets, n int) {
	for ; sets > 1; sets /= 2 {
		for i := range vreg(sets / 2 * n) {
			f.op(plus, w, i, i, i+vreg(sets/2*n))
		}
	}
}
