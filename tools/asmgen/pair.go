package main

// pairKernel is the whole Hessian product for two classes, on four rows at a time. Those lie
// far apart, since several streams keep memory busier than one. Package kernel states its contract.
func pairKernel() kernel {
	const params = "grad *float64, w *float64, x *float64, ldx int, gapX int, index *int, weights *float64, p *float64, gap int, " +
		"rows int, lines int, back int, offset float64, spare *[4]float64"
	return kernel{name: "pairAsm", params: params, result: true, size: 8, body: pair}
}

func pair(f *function) {
	const value, factor, offset, total vreg = 4, 5, 6, 7 // after a sum for each row
	x, index, weights, p, gap := f.arg("x"), f.arg("index"), f.arg("weights"), f.arg("p"), f.arg("gap")
	rows, spare := f.arg("rows"), f.arg("spare")
	starts := [tileSide]gpr{f.reg(), f.reg(), f.reg(), f.reg()}
	vector, place, n := f.reg(), f.reg(), f.reg()
	// streams returns the addresses of four things that are a gap apart.
	streams := func(first gpr) [tileSide]mem {
		f.lea(place, mem{base: first, index: gap, shift: 1})
		return [tileSide]mem{{base: first}, {base: first, index: gap}, {base: place}, {base: place, index: gap}}
	}
	// locate sets the starts of the next four rows.
	locate := func() {
		selected, located := f.newLabel("selected"), f.newLabel("located")
		f.loadArg(n, f.frame("ldx"))
		f.branchImm(index, greater, 0, selected)
		f.loadArg(place, f.frame("gapX"))
		f.move(starts[0], x)
		for r := 1; r < tileSide; r++ {
			f.lea(starts[r], mem{base: starts[r-1], index: place})
		}
		f.add(x, n)
		f.jump(located)
		f.label(selected)
		for r, entry := range streams(index) {
			f.loadInt(starts[r], entry)
			f.mul(starts[r], n)
			f.add(starts[r], x)
		}
		f.addImm(index, 8)
		f.label(located)
	}
	// along calls step on each register of the named vector, and of the rows.
	along := func(name string, step func(v mem, rows [tileSide]mem)) {
		eachRegister := func() {
			for off := 0; off < line; off += f.full.bytes {
				var data [tileSide]mem
				for r, start := range starts {
					data[r] = mem{base: start, index: place, off: off}
				}
				step(at(vector, off), data)
			}
		}
		f.sub(place, place)
		f.loadArg(vector, f.frame(name))
		f.loadArg(n, f.frame("lines"))
		f.addImm(n, -1)
		f.while("line", n, 1, func() {
			eachRegister()
			f.addImm(place, line)
			f.addImm(vector, line)
		})
		f.loadArg(n, f.frame("back"))
		f.sub(place, n)
		eachRegister()
	}

	f.broadcastArg(offset, f.frame("offset"))
	f.zero(total)
	f.repeat("rows", rows, func() {
		locate()
		for r := range vreg(tileSide) {
			f.zero(r)
		}
		along("w", func(w mem, rows [tileSide]mem) {
			f.load(f.full, value, w)
			for r, row := range rows {
				if f.fmaMem(f.full, vreg(r), value, row); row.off == 0 {
					row.off = rowsAhead
					f.prefetch(1, row)
				}
			}
		})
		for r, weight := range streams(weights) {
			z := vreg(r)
			f.sum(z, value)
			f.op(plus, scalar, z, z, offset)
			f.load(scalar, factor, weight)
			f.op(times, scalar, z, z, factor)
		}
		for r, probability := range streams(p) {
			z := vreg(r)
			f.load(scalar, factor, probability)
			f.op(times, scalar, value, factor, factor)
			f.op(minus, scalar, factor, factor, value)
			f.op(times, scalar, z, z, factor)
			f.op(plus, scalar, total, total, z)
			f.store(scalar, at(spare, 8*r), z)
			f.broadcast(f.full, z, at(spare, 8*r))
		}
		along("grad", func(grad mem, rows [tileSide]mem) {
			f.load(f.full, value, grad)
			for r, row := range rows {
				f.fmaMem(f.full, value, vreg(r), row)
			}
			f.store(f.full, grad, value)
		})
		f.addImm(weights, 8)
		f.addImm(p, 8)
	})
	f.storeArg(f.frame("ret"), total)
}
