package main

import "math/bits"

func rowKernels() []kernel {
	return []kernel{
		{name: "scaleRowsAsm", params: "dst *float64, d *float64, x *float64, rows int, k int", size: 8, body: scaleRows},
		{name: "dotRowsAsm", params: "dst *float64, x *float64, y *float64, rows int, k int", size: 8, body: dotRows},
		{name: "blendRowsAsm", params: "dst *float64, d *float64, x *float64, rows int, k int, a float64", size: 8, body: blendRows},
		{name: "stepRowsAsm", params: "dst *float64, d *float64, x *float64, rows int, k int, a float64", result: true, size: 8, body: stepRows},
		{name: "addAsm64", params: "dst unsafe.Pointer, src unsafe.Pointer, n int", size: 8, body: add},
		{name: "addAsm32", params: "dst unsafe.Pointer, src unsafe.Pointer, n int", size: 4, body: add},
		{name: "narrowAsm", params: "dst *float32, src *float64, flush float64, n int", size: 8, body: narrow},
		{name: "addWidenedAsm", params: "dst *float64, src *float32, n int", size: 8, body: addWidened},
	}
}

// add adds src to dst.
func add(f *function) {
	dst, src, n := f.arg("dst"), f.arg("src"), f.arg("n")
	f.each(n, f.reg(), func(w width) {
		f.load(w, 0, at(dst, 0))
		f.load(w, 1, at(src, 0))
		f.op(plus, w, 0, 0, 1)
		f.store(w, at(dst, 0), 0)
		f.addImm(dst, f.bytes(w))
		f.addImm(src, f.bytes(w))
	})
}

// narrow sets dst to float32(src + flush − flush), in whole registers.
func narrow(f *function) {
	dst, src, n := f.arg("dst"), f.arg("src"), f.arg("n")
	f.broadcastArg(1, f.frame("flush"))
	f.while("vector", n, f.lanes(), func() {
		f.load(f.full, 0, at(src, 0))
		f.op(plus, f.full, 0, 0, 1)
		f.op(minus, f.full, 0, 0, 1)
		f.storeSingles(at(dst, 0), 0)
		f.addImm(dst, f.full.bytes/2)
		f.addImm(src, f.full.bytes)
	})
}

// addWidened adds src to dst, in whole registers.
func addWidened(f *function) {
	dst, src, n := f.arg("dst"), f.arg("src"), f.arg("n")
	f.while("vector", n, f.lanes(), func() {
		f.load(f.full, 0, at(dst, 0))
		f.loadSingles(1, at(src, 0))
		f.op(plus, f.full, 0, 0, 1)
		f.store(f.full, at(dst, 0), 0)
		f.addImm(dst, f.full.bytes)
		f.addImm(src, f.full.bytes/2)
	})
}

// rowsAhead is how many bytes ahead the kernels below prefetch: half a page, so that
// the next page is on its way before the hardware prefetcher stops at this one's end.
const rowsAhead = 2048

// eachShortRow emits a loop over the rows of k elements at a and b, which have a number each at d.
// along emits the loop over a row's elements, and its between runs after each width but the last. A tail has
// no mask, since a masked store would hold up the next row's load.
func eachShortRow(f *function, a, b, d gpr, row func(widest width, along func(step, between func(w width)))) {
	rows, k, n := f.arg("rows"), f.arg("k"), f.reg()
	move := func(w width) {
		f.addImm(a, f.bytes(w))
		f.addImm(b, f.bytes(w))
	}
	// For two classes, the loops along a row would cost more than its work.
	general, done := f.newLabel("general"), f.newLabel("rowsDone")
	f.branchImm(k, less, 2, general)
	f.branchImm(k, greater, 2, general)
	f.repeat("pair", rows, func() {
		row(half, func(step, between func(w width)) {
			step(half)
			move(half)
			between(half)
		})
		f.addImm(d, 8)
	})
	f.jump(done)
	f.label(general)
	f.repeat("row", rows, func() {
		row(f.full, func(step, between func(w width)) {
			f.move(n, k)
			for w := f.full; ; w = w.halved() {
				f.while("element", n, f.bytes(w)/f.size, func() {
					if step(w); w == f.full {
						f.prefetch(1, at(a, rowsAhead))
						f.prefetch(1, at(b, rowsAhead))
					}
					move(w)
				})
				if w == scalar {
					return
				}
				between(w)
			}
		})
		f.addImm(d, 8)
	})
	f.label(done)
}

// eachScaledRow is eachShortRow for a step that finds the row's number in factor.
func eachScaledRow(f *function, a, b gpr, factor vreg, step func(w width)) {
	d, n := f.arg("d"), f.arg("k")
	wider, done := f.newLabel("wider"), f.newLabel("scaled")
	f.branchImm(n, greater, 1, wider)
	f.each(f.arg("rows"), n, func(w width) { // rows of one element share registers
		f.load(w, factor, at(d, 0))
		step(w)
		for _, p := range []gpr{a, b, d} {
			f.addImm(p, f.bytes(w))
		}
	})
	f.jump(done)
	f.label(wider)
	eachShortRow(f, a, b, d, func(widest width, along func(step, between func(w width))) {
		f.broadcast(widest, factor, at(d, 0))
		along(step, func(width) {})
	})
	f.label(done)
}

// scaleRows sets row i of dst to d[i] times row i of x.
func scaleRows(f *function) {
	const factor, value vreg = 0, 1
	dst, x := f.arg("dst"), f.arg("x")
	eachScaledRow(f, dst, x, factor, func(w width) {
		f.load(w, value, at(x, 0))
		f.op(times, w, value, value, factor)
		f.store(w, at(dst, 0), value)
	})
}

// blendRows sets row i of dst to a times itself, plus d[i] times row i of x.
func blendRows(f *function) {
	const factor, value, a vreg = 0, 1, 2
	dst, x := f.arg("dst"), f.arg("x")
	f.broadcastArg(a, f.frame("a"))
	eachScaledRow(f, dst, x, factor, func(w width) {
		f.load(w, value, at(dst, 0))
		f.op(times, w, value, value, a)
		f.fmaMem(w, value, factor, at(x, 0))
		f.store(w, at(dst, 0), value)
	})
}

// stepRows adds a·x to dst, and returns the sum of d[i] times the squares of its row i.
func stepRows(f *function) {
	const factor, value, scaled, a vreg = 4, 5, 6, 7
	sumOf := func(w width) vreg { return vreg(bits.Len(uint(w.bytes / half.bytes))) } // one for each width
	dst, x := f.arg("dst"), f.arg("x")
	f.broadcastArg(a, f.frame("a"))
	for v := range factor {
		f.zero(v)
	}
	eachScaledRow(f, dst, x, factor, func(w width) {
		f.load(w, value, at(dst, 0))
		f.fmaMem(w, value, a, at(x, 0))
		f.store(w, at(dst, 0), value)
		f.op(times, w, scaled, value, factor)
		if w != half {
			f.fma(w, sumOf(w), scaled, value)
			return
		}
		f.op(times, w, scaled, scaled, value) // an addition holds up the next pair for less long
		f.op(plus, w, sumOf(w), sumOf(w), scaled)
	})
	for w := f.full; w != scalar; w = w.halved() {
		f.halve(w, sumOf(w), value)
		f.op(plus, w.halved(), sumOf(w.halved()), sumOf(w.halved()), sumOf(w))
	}
	f.storeArg(f.frame("ret"), sumOf(scalar))
}

// dotRows sets dst[i] to the dot product of row i of x and of y.
func dotRows(f *function) {
	dst, x, y := f.arg("dst"), f.arg("x"), f.arg("y")
	eachShortRow(f, x, y, dst, func(_ width, along func(step, between func(w width))) {
		f.zero(0)
		along(func(w width) {
			f.load(w, 1, at(x, 0))
			f.fmaMem(w, 0, 1, at(y, 0))
		}, func(w width) { f.halve(w, 0, 1) })
		f.store(scalar, at(dst, 0), 0)
	})
}
