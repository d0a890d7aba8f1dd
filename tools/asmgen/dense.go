package main

import "fmt"

// The dense kernels vectorise along the features, so that no class count wastes
// lanes. Both hold a tile of four accumulators for each class of a group, which has
// up to three classes, or six with 32 registers. Package kernel states their contracts.
const (
	tileSide = 4
	// strideZ is the distance between the classes of Z, in elements.
	strideZ = 264
)

func denseKernels() []kernel {
	const params = "z unsafe.Pointer, x unsafe.Pointer, ldx int, w unsafe.Pointer, ldw int, " +
		"rows int, lines int, back int, classes int, group int, ahead uintptr, pace int"
	var ks []kernel
	for _, size := range []int{8, 4} {
		ks = append(ks,
			kernel{name: fmt.Sprint("forwardAsm", 8*size), params: params, size: size, body: forward},
			kernel{name: fmt.Sprint("backwardAsm", 8*size), params: params, size: size, body: backward})
	}
	return append(ks, kernel{name: "stripAsm", size: 8, body: strip, narrow: true,
		params: "dst *float64, v *float64, s *float64, n int, rowDst *float64, rowV *float64, ahead uintptr, pace int"})
}

// maxGroup is the most classes whose tiles and operands leave a register for X.
func (f *function) maxGroup() int { return (f.registers - 1) / (tileSide + 1) }

// regClass holds the operand of class c of a group, and regData that of X.
func (f *function) regClass(c int) vreg { return vreg(tileSide*f.maxGroup() + c) }
func (f *function) regData() vreg       { return vreg(f.registers - 1) }

// tileAcc returns accumulator i of a class of the tile.
func tileAcc(i, class int) vreg { return vreg(class*tileSide + i) }

// outer adds to the tile the products of some registers of X with an operand for each class.
func (f *function) outer(data []mem, classes int, loadClass func(dst vreg, class int)) {
	for c := range classes {
		loadClass(f.regClass(c), c)
	}
	for i, m := range data {
		f.load(f.full, f.regData(), m)
		for c := range classes {
			f.fma(f.full, tileAcc(i, c), f.regData(), f.regClass(c))
		}
	}
}

// eachGroup runs body on the classes, a group at a time, and moves w and z on to the next.
func eachGroup(f *function, left, n, w, z gpr, body func(classes int)) {
	top, whole := f.newLabel("group"), f.newLabel("whole")
	f.loadArg(left, f.frame("classes"))
	f.label(top)
	f.loadArg(n, f.frame("group"))
	f.branch(left, atLeast, n, whole)
	f.move(n, left)
	f.label(whole)
	f.choose(n, f.maxGroup(), func(classes int) {
		body(classes)
		f.addImm(w, classes*line)
		f.addImm(z, classes*strideZ*f.size)
		f.addImm(left, -classes)
	})
	f.branchImm(left, greater, 0, top)
}

// fetchAhead prefetches half as many lines as a step reads, which is its share when
// both products run. It asks for the first level although a block outgrows that, since
// on a Zen 5 the lines then come sooner.
func fetchAhead(f *function, ahead, pace gpr, lines int) {
	for l := range (lines + 1) / 2 {
		f.prefetch(1, at(ahead, l*line))
	}
	f.add(ahead, pace)
}

// forward adds X·W to Z, as dot products of a tile's rows with each class.
func forward(f *function) {
	z, x, ldx, rows := f.arg("z"), f.arg("x"), f.arg("ldx"), f.arg("rows")
	ldw, ahead, pace := f.arg("ldw"), f.arg("ahead"), f.arg("pace")
	w, zc, left, n, x0, x2, wp := f.reg(), f.reg(), f.reg(), f.reg(), f.reg(), f.reg(), f.reg()
	step := func(classes int) {
		for off := 0; off < line; off += f.full.bytes {
			data := []mem{{base: x0, off: off}, {base: x0, index: ldx, off: off}, {base: x2, off: off}, {base: x2, index: ldx, off: off}}
			f.outer(data, classes, func(dst vreg, c int) { f.load(f.full, dst, at(wp, c*line+off)) })
		}
		fetchAhead(f, ahead, pace, tileSide)
	}
	group := func(classes int) {
		for v := range tileAcc(0, classes) {
			f.zero(v)
		}
		f.move(x0, x)
		f.lea(x2, mem{base: x, index: ldx, shift: 1})
		f.move(wp, w)
		f.loadArg(n, f.frame("lines"))
		f.addImm(n, -1)
		f.while("line", n, 1, func() {
			step(classes)
			f.addImm(x0, line)
			f.addImm(x2, line)
			f.add(wp, ldw)
		})
		f.loadArg(n, f.frame("back"))
		f.sub(x0, n)
		f.sub(x2, n)
		step(classes)
		for c := range classes {
			f.addSums(at(zc, c*strideZ*f.size), [4]vreg{tileAcc(0, c), tileAcc(1, c), tileAcc(2, c), tileAcc(3, c)}, f.regData())
		}
	}

	f.while("rows", rows, tileSide, func() {
		f.loadArg(w, f.frame("w"))
		f.move(zc, z)
		eachGroup(f, left, n, w, zc, func(classes int) { group(classes) })
		f.addImm(z, tileSide*f.size)
		f.lea(x, mem{base: x, index: ldx, shift: 2})
	})
}

// backward adds Xᵀ·Z to W, holding a tile of W while the rows go by.
func backward(f *function) {
	x, ldx, w, ldw, lines := f.arg("x"), f.arg("ldx"), f.arg("w"), f.arg("ldw"), f.arg("lines")
	ahead, pace := f.arg("ahead"), f.arg("pace")
	wc, zc, left, n, xp, zp, last := f.reg(), f.reg(), f.reg(), f.reg(), f.reg(), f.reg(), f.reg()
	perLine := line / f.full.bytes

	group := func(wide, classes int) {
		eachAcc := func(transfer func(m mem, v vreg)) {
			f.move(n, wc)
			for l := range wide {
				for i := range classes * perLine {
					transfer(at(n, i*f.full.bytes), tileAcc(l*perLine+i%perLine, i/perLine))
				}
				f.add(n, ldw)
			}
		}
		data := make([]mem, wide*perLine)
		for v := range data {
			if data[v] = at(xp, v*f.full.bytes); v/perLine == wide-1 {
				data[v].index = last
			}
		}
		eachAcc(func(m mem, v vreg) { f.load(f.full, v, m) })
		f.move(xp, x)
		f.move(zp, zc)
		f.loadArg(n, f.frame("rows"))
		f.repeat("row", n, func() {
			f.outer(data, classes, func(dst vreg, c int) { f.broadcast(f.full, dst, at(zp, c*strideZ*f.size)) })
			fetchAhead(f, ahead, pace, wide)
			f.add(xp, ldx)
			f.addImm(zp, f.size)
		})
		eachAcc(func(m mem, v vreg) { f.store(f.full, m, v) })
	}

	f.clear(last)
	top := f.newLabel("tile")
	f.label(top)
	f.choose(lines, tileSide/perLine, func(wide int) {
		more := f.newLabel("more")
		f.countDown(lines, wide, greater, more)
		f.loadArg(n, f.frame("back"))
		f.sub(last, n)
		f.label(more)
		f.move(wc, w)
		f.loadArg(zc, f.frame("z"))
		eachGroup(f, left, n, wc, zc, func(classes int) { group(wide, classes) })
		for range wide {
			f.add(w, ldw)
		}
		f.addImm(x, wide*line)
	})
	f.branchImm(lines, greater, 0, top)
}

// strip multiplies by four rows of a symmetric matrix and by their mirror
// image, so that each element is loaded once and used twice.
func strip(f *function) {
	const acc, rowV, v, sum, other, element vreg = 0, 4, 8, 9, 10, 11
	dst, vp, g, n := f.arg("dst"), f.arg("v"), f.arg("s"), f.arg("n")
	rowDst, rowVp, ahead, pace := f.arg("rowDst"), f.arg("rowV"), f.arg("ahead"), f.arg("pace")
	for r := range vreg(tileSide) {
		f.zero(acc + r)
		f.broadcast(f.full, rowV+r, at(rowVp, 8*int(r)))
	}
	f.while("square", n, tileSide, func() {
		f.load(f.full, v, at(vp, 0))
		f.load(f.full, sum, at(dst, 0))
		for r := range vreg(tileSide) {
			f.load(f.full, element, at(g, int(r)*f.full.bytes))
			f.fma(f.full, acc+r, element, v)
			f.fma(f.full, sum, element, rowV+r)
			if r%2 == 0 {
				f.prefetch(1, at(ahead, 0))
				f.add(ahead, pace)
			}
		}
		f.store(f.full, at(dst, 0), sum)
		f.addImm(dst, f.full.bytes)
		f.addImm(vp, f.full.bytes)
		f.addImm(g, tileSide*f.full.bytes)
	})
	for r := range vreg(tileSide) {
		f.sum(acc+r, other)
		f.load(scalar, other, at(rowDst, 8*int(r)))
		f.op(plus, scalar, other, other, acc+r)
		f.store(scalar, at(rowDst, 8*int(r)), other)
	}
}
