package main

func quadKernels() []kernel {
	const params = "dst unsafe.Pointer, src unsafe.Pointer, heads *uint32, slices int, idx *uint16, val *float32"
	return []kernel{
		{name: "quadsAsm64", params: params, size: 8, body: quads, narrow: true},
		{name: "quadsAsm32", params: params, size: 4, body: quads, narrow: true},
	}
}

// quads is sliced for blocks of nine columns, where the rows of a slice share each index and
// the values are float32. The ninth sums of the four rows share a register. It is for x86 alone.
func quads(f *function) {
	a, ok := f.machine.(*x86)
	if !ok {
		f.emit("UNDEF")
		return
	}
	const ninth, values, spread, weights, tmp vreg = 8, 9, 10, 11, 12
	dst, src, heads, slices, idx, val := f.arg("dst"), f.arg("src"), f.arg("heads"), f.arg("slices"), f.arg("idx"), f.arg("val")
	n, from, rows := f.reg(), f.reg(), [sliceRows]gpr{f.reg(), f.reg(), f.reg(), f.reg()}
	column := func(row gpr, c int) mem { return at(row, c*f.size) }
	y, x := func(v vreg) string { return a.v(f.full, v) }, func(v vreg) string { return a.v(half, v) }
	group := width{bytes: sliceRows * f.size}

	// In float32, register r has the first eight sums of row r.
	enter := func() {
		for r, row := range rows {
			f.load(f.full, vreg(r), column(row, 0))
			a.loadLane(ninth, r, column(row, 8))
		}
	}
	step := func() {
		a.loadGroup(f.full, values, at(val, 0), sliceRows, false)
		f.load(f.full, weights, column(from, 0))
		for r := range rows {
			a.spread(f.full, spread, values, sliceRows, r)
			f.fma(f.full, vreg(r), spread, weights)
		}
	}
	leave := func(r int) { f.store(f.full, column(rows[r], 0), vreg(r)) }

	// In float64, registers c and c+1 have columns c and c+1 of all the rows, crosswise. A pair of
	// weights in both halves then meets the values, and the values with neighbours exchanged.
	if f.size == 8 {
		cross := func(c vreg) { // which is its own inverse
			f.emit("VBLENDPD", imm(0b1010), y(c+1), y(c), y(tmp))
			f.emit("VBLENDPD", imm(0b1010), y(c), y(c+1), y(c+1))
			f.emit("VMOVAPD", y(tmp), y(c))
		}
		enter = func() {
			for c := range 8 {
				f.load(half, vreg(c), column(rows[c%2], c/2*2))
				if f.emit("VINSERTF128", imm(1), a.m(column(rows[2+c%2], c/2*2)), y(vreg(c)), y(vreg(c))); c%2 == 1 {
					cross(vreg(c - 1))
				}
			}
			for r, row := range rows {
				a.loadLane([]vreg{ninth, tmp}[r/2], r%2, column(row, 8))
			}
			f.emit("VINSERTF128", imm(1), x(tmp), y(ninth), y(ninth))
		}
		step = func() {
			f.loadSingles(values, at(val, 0))
			f.emit("VPERMILPD", imm(0b0101), y(values), y(spread))
			for c := vreg(0); c < 8; c += 2 {
				a.loadGroup(f.full, weights, column(from, int(c)), 2, false)
				f.fma(f.full, c, values, weights)
				f.fma(f.full, c+1, spread, weights)
			}
		}
		leave = func(r int) {
			for c := vreg(0); c < 8 && r == sliceRows-1; c += 2 {
				cross(c)
			}
			for c := 0; c < 8; c += 4 {
				f.emit("VPERM2F128", imm(0x20+0x11*(r/2)), y(vreg(c+2+r%2)), y(vreg(c+r%2)), y(tmp))
				f.store(f.full, column(rows[r], c), tmp)
			}
		}
	}

	f.repeat("slice", slices, func() {
		for r, row := range rows {
			f.loadIndex(row, at(heads, 4+4*r), 4)
			f.lea(row, mem{base: dst, index: row, shift: f.sizeShift()})
		}
		enter()
		f.loadIndex(n, at(heads, 0), 4)
		f.repeat("step", n, func() {
			f.loadIndex(from, at(idx, 0), 2)
			f.lea(from, mem{base: src, index: from, shift: f.sizeShift()})
			step()
			f.broadcast(group, weights, column(from, 8))
			f.fma(group, ninth, values, weights)
			f.addImm(idx, 2)
			f.addImm(val, 4*sliceRows)
		})
		// A short slice repeats its first row, which is therefore stored last.
		for r := sliceRows - 1; r >= 0; r-- {
			leave(r)
			a.spread(group, tmp, ninth, sliceRows, r)
			f.store(scalar, column(rows[r], 8), tmp)
		}
		f.addImm(heads, 4+4*sliceRows)
	})
}
