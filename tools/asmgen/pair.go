package main

import (
	"fmt"
	"math/bits"
)

// pairKernel is the whole Hessian product for two classes, on four rows at a time. Those lie
// a gap apart, and the next four are one row on, or four if the rows are short. Package kernel states its contract.
// The first four of spare are scratch, and the fifth is the flush of kernel.Round.
func pairKernel(size int) kernel {
	const params = "grad unsafe.Pointer, w unsafe.Pointer, x unsafe.Pointer, ldx int, gapX int, index *int, weights *float64, p *float64, gap int, " +
		"rows int, lines int, back int, offset float64, spare *[5]float64"
	return kernel{name: fmt.Sprint("pairAsm", 8*size), params: params, result: true, size: size, body: pair}
}

// A pairLoop holds the registers of that kernel.
type pairLoop struct {
	*function
	x, index, weights, p, gap, rows, spare, vector, place, n gpr
	starts                                                   [tileSide]gpr // of the rows in hand
}

// Its vector registers, after a sum for each row. The rest are free.
const pairValue, pairFactor, pairOffset, pairTotal, pairFree vreg = 4, 5, 6, 7, 8

func pair(f *function) {
	k := &pairLoop{function: f}
	k.x, k.index, k.weights, k.p, k.gap = f.arg("x"), f.arg("index"), f.arg("weights"), f.arg("p"), f.arg("gap")
	k.rows, k.spare, k.vector, k.place, k.n = f.arg("rows"), f.arg("spare"), f.reg(), f.reg(), f.reg()
	k.starts = [tileSide]gpr{f.reg(), f.reg(), f.reg(), f.reg()}
	f.inDoubles(func() { f.broadcastArg(pairOffset, f.frame("offset")) })
	f.zero(pairTotal)
	long, done := f.newLabel("long"), f.newLabel("done")
	if f.full.bytes == line {
		most := (f.registers - int(pairFree)) / 3 // kernel.maxShortLines
		f.loadArg(k.n, f.frame("lines"))
		f.branchImm(k.n, greater, most, long)
		f.choose(k.n, most, k.shortRows)
		f.jump(done)
	}
	f.label(long)
	k.longRows()
	f.label(done)
	f.storeArg(f.frame("ret"), pairTotal)
}

// stream returns the address of the entry for row r in an array with one for each.
func (k *pairLoop) stream(array gpr, r int) mem {
	if r >= 2 {
		k.lea(k.vector, mem{base: array, index: k.gap, shift: 1})
		array = k.vector
	}
	if r%2 == 0 {
		return mem{base: array}
	}
	return mem{base: array, index: k.gap}
}

// eachFour emits the loop over the rows, and sets their starts for body. Each turn moves them on by step rows.
func (k *pairLoop) eachFour(step int, body func()) {
	k.repeat("rows", k.rows, func() {
		selected, located := k.newLabel("selected"), k.newLabel("located")
		k.loadArg(k.n, k.frame("ldx"))
		k.branchImm(k.index, greater, 0, selected)
		k.loadArg(k.vector, k.frame("gapX"))
		k.move(k.starts[0], k.x)
		for r := 1; r < tileSide; r++ {
			k.lea(k.starts[r], mem{base: k.starts[r-1], index: k.vector})
		}
		k.lea(k.x, mem{base: k.x, index: k.n, shift: bits.TrailingZeros(uint(step))})
		k.jump(located)
		k.label(selected)
		for r, start := range k.starts {
			k.loadIndex(start, k.stream(k.index, r), 8)
			k.mul(start, k.n)
			k.add(start, k.x)
		}
		k.addImm(k.index, 8*step)
		k.label(located)
		body()
		k.addImm(k.weights, 8*step)
		k.addImm(k.p, 8*step)
	})
}

// curve turns register r from the parts of its row's logit into copies of z. Between those two it works in float64.
func (k *pairLoop) curve(r int) {
	z, single := vreg(r), k.size == 4
	k.inDoubles(func() {
		k.load(scalar, pairFactor, k.stream(k.p, r))
		k.op(times, scalar, pairValue, pairFactor, pairFactor)
		k.op(minus, scalar, pairFactor, pairFactor, pairValue)
		k.load(scalar, pairValue, k.stream(k.weights, r))
		k.op(times, scalar, pairFactor, pairFactor, pairValue)
	})
	if k.sum(z, pairValue); single {
		k.toDouble(z)
	}
	k.inDoubles(func() {
		k.op(plus, scalar, z, z, pairOffset)
		k.op(times, scalar, z, z, pairFactor)
		if k.op(plus, scalar, pairTotal, pairTotal, z); single {
			k.load(scalar, pairValue, at(k.spare, 8*tileSide))
			k.op(plus, scalar, z, z, pairValue)
			k.op(minus, scalar, z, z, pairValue)
			k.toSingle(z)
		}
	})
	k.store(scalar, at(k.spare, 8*r), z)
	k.broadcast(k.full, z, at(k.spare, 8*r))
}

// shortRows keeps w, the gradient and one row in registers of a line each.
func (k *pairLoop) shortRows(lines int) {
	w, grad, row := pairFree, pairFree+vreg(lines), pairFree+2*vreg(lines)
	whole := func(name string, first vreg, transfer func(v vreg, m mem)) {
		k.loadArg(k.vector, k.frame(name))
		for l := range lines {
			transfer(first+vreg(l), at(k.vector, l*line))
		}
	}
	load := func(v vreg, m mem) { k.load(k.full, v, m) }
	whole("w", w, load)
	whole("grad", grad, load)
	k.loadArg(k.n, k.frame("back"))
	k.sub(k.place, k.place)
	k.sub(k.place, k.n)
	const ahead = 4 * rowsAhead // as much as four streams would have under way
	k.eachFour(tileSide, func() {
		for r, start := range k.starts {
			k.zero(vreg(r))
			for l := range vreg(lines) {
				data := at(start, int(l)*line)
				if k.prefetch(1, at(start, data.off+ahead)); int(l) == lines-1 {
					data.index = k.place
				}
				k.load(k.full, row+l, data)
				k.fma(k.full, vreg(r), row+l, w+l)
			}
			k.curve(r)
			for l := range vreg(lines) {
				k.fma(k.full, grad+l, row+l, vreg(r))
			}
		}
	})
	whole("grad", grad, func(v vreg, m mem) { k.store(k.full, m, v) })
}

// longRows reads each row twice, the second time from the cache.
func (k *pairLoop) longRows() {
	k.eachFour(1, func() {
		for r := range vreg(tileSide) {
			k.zero(r)
		}
		k.along("w", func(w mem, rows [tileSide]mem) {
			k.load(k.full, pairValue, w)
			for r, row := range rows {
				if k.fmaMem(k.full, vreg(r), pairValue, row); row.off == 0 {
					row.off = rowsAhead
					k.prefetch(1, row)
				}
			}
		})
		for r := range tileSide {
			k.curve(r)
		}
		k.along("grad", func(grad mem, rows [tileSide]mem) {
			k.load(k.full, pairValue, grad)
			for r, row := range rows {
				k.fmaMem(k.full, pairValue, vreg(r), row)
			}
			k.store(k.full, grad, pairValue)
		})
	})
}

// along calls step on each register of the named vector, and of the rows.
func (k *pairLoop) along(name string, step func(v mem, rows [tileSide]mem)) {
	eachRegister := func() {
		for off := 0; off < line; off += k.full.bytes {
			var data [tileSide]mem
			for r, start := range k.starts {
				data[r] = mem{base: start, index: k.place, off: off}
			}
			step(at(k.vector, off), data)
		}
	}
	k.sub(k.place, k.place)
	k.loadArg(k.vector, k.frame(name))
	k.loadArg(k.n, k.frame("lines"))
	k.addImm(k.n, -1)
	k.while("line", k.n, 1, func() {
		eachRegister()
		k.addImm(k.place, line)
		k.addImm(k.vector, line)
	})
	k.loadArg(k.n, k.frame("back"))
	k.sub(k.place, k.n)
	eachRegister()
}
