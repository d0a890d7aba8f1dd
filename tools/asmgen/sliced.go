package main

import "fmt"

const (
	// sliceRows is the number of rows of a sparse matrix that advance together.
	sliceRows = 4
	// sliceRegisters is the most registers of a row of the block.
	sliceRegisters = 6
)

func slicedKernels() []kernel {
	const params = "dst unsafe.Pointer, src unsafe.Pointer, width int, heads *uint32, slices int, idx *uint16, val unsafe.Pointer, table unsafe.Pointer"
	var ks []kernel
	for _, size := range []int{8, 4} {
		ks = append(ks,
			kernel{name: fmt.Sprint("slicedAsm", 8*size), params: params, size: size, body: func(f *function) { sliced(f, false) }},
			kernel{name: fmt.Sprint("codedAsm", 8*size), params: params, size: size, body: func(f *function) { sliced(f, true) }})
	}
	return ks
}

// sliced adds some slices of a sparse matrix times src to dst. A slice's head is its
// length and where its rows are in dst, and an index says where an entry's row is in
// src, both in elements. A coded value is a byte, which a shuffler converts, and which otherwise indexes the table.
func sliced(f *function, coded bool) {
	dst, src, last, heads, slices := f.arg("dst"), f.arg("src"), f.arg("width"), f.arg("heads"), f.arg("slices")
	idx, val, table := f.arg("idx"), f.arg("val"), f.arg("table")
	n, row, code, dstLast, srcLast := f.reg(), f.reg(), f.reg(), f.reg(), f.reg()
	indices, codes := f.reg(), last // which is free by then
	valueBytes := f.size
	if coded {
		valueBytes = 1
	}
	lanes, shuffles := f.machine.(shuffler)
	// next returns a register with the next field of packed. The last is what remains of it.
	next := func(isLast bool, dst, packed gpr, bytes int) gpr {
		if isLast {
			return packed
		}
		f.take(dst, packed, bytes)
		return dst
	}
	advance := func(steps int, prefetch bool) {
		if prefetch && !coded {
			f.prefetch(1, at(val, valueBytes*streamAhead))
		}
		f.addImm(idx, 2*sliceRows*steps)
		f.addImm(val, valueBytes*sliceRows*steps)
	}
	// rewind takes a stream of entries of so many bytes back by n steps.
	rewind := func(stream gpr, bytes int) {
		f.clear(row)
		f.addImm(row, bytes*sliceRows)
		f.mul(row, n)
		f.sub(stream, row)
	}
	// With one column, the rows of a slice share registers. The count of instructions is the
	// limit, so steps go in pairs, each with sums of its own.
	column := func() {
		const gathered, value, term vreg = 4, 5, 6
		each := half.bytes / f.size // rows in a register
		sums := vreg(sliceRows / each)
		step := func(k int) {
			f.loadIndex(indices, at(idx, 2*sliceRows*k), 8)
			for r := range sliceRows {
				lanes.loadLane(gathered, r%each, mem{base: src, index: next(r == sliceRows-1, row, indices, 2), shift: f.sizeShift()})
				if sum := vreg(k)*sums + vreg(r/each); r%each == each-1 {
					if values := at(val, int(sum)*each*valueBytes); coded {
						lanes.loadGroup(half, value, values, each, true)
						f.fma(half, sum, gathered, value)
					} else {
						f.fmaMem(half, sum, gathered, values)
					}
				}
			}
		}
		for sum := range 2 * sums {
			f.zero(sum)
		}
		f.loadIndex(n, at(heads, 0), 4)
		f.while("pair", n, 2, func() {
			step(0)
			step(1)
			advance(2, true)
		})
		even := f.newLabel("even")
		f.branchImm(n, atMost, 0, even)
		step(0)
		advance(1, true)
		f.label(even)
		for sum := range sums {
			f.op(plus, half, sum, sum, sums+sum)
		}
		for r := range sliceRows {
			f.loadIndex(row, at(heads, 4+4*r), 4)
			to := mem{base: dst, index: row, shift: f.sizeShift()}
			f.load(scalar, value, to)
			lanes.spread(half, term, vreg(r/each), each, r%each)
			f.op(plus, scalar, value, value, term)
			f.store(scalar, to, value)
		}
		f.addImm(heads, 4+4*sliceRows)
	}
	f.eachShape(sliceRegisters*f.full.bytes, last, row, func(s shape) {
		if shuffles && s[0] == scalar {
			f.repeat("slice", slices, column)
			return
		}
		if f.overlaps(s) {
			f.lea(dstLast, mem{base: dst, index: last})
			f.lea(srcLast, mem{base: src, index: last})
		}
		// A mask slows the inner loop by a few percent, so short rows have another without.
		tail, spare := s[len(s)-1], dstLast // the lanes that the mask leaves out
		unmasks := tail.masked && len(s) <= 3
		if unmasks {
			f.clear(spare)
			f.addImm(spare, tail.bytes/f.size)
			f.sub(spare, last)
		}
		// Where the registers cannot hold four rows, the slice is taken in halves. Cutting
		// the columns instead would load each entry twice.
		together := sliceRows
		if len(s) > f.maxGroup() {
			together /= 2
		}
		eachPart := func(r int, start, base, baseLast gpr, do func(w width, acc vreg, m mem)) {
			for i, w := range s {
				m := mem{base: base, index: start, shift: f.sizeShift(), off: i * f.bytes(s[0])}
				if f.overlaps(s) && i == len(s)-1 {
					m.base, m.off = baseLast, 0
				}
				do(w, vreg(r%together*len(s)+i), m)
			}
		}
		group := half.bytes / f.size // of values that are loaded together
		if f.masks {
			group = sliceRows
		}
		steps := func(first int, masked bool) {
			f.repeat("step", n, func() {
				f.loadIndex(indices, at(idx, 2*first), 2*together) // loads are the limit, so each takes several
				if coded && !shuffles {
					f.loadIndex(codes, at(val, first), together)
				}
				for r := first; r < first+together; r++ {
					if shuffles && (r == first || r%group == 0) {
						lanes.loadGroup(s[0], f.regData(), at(val, r/group*group*valueBytes), group, coded)
					}
					isLast := r == first+together-1
					start, value := next(isLast, row, indices, 2), f.regClass(r%2)
					switch {
					case shuffles:
						lanes.spread(s[0], value, f.regData(), group, r%group)
					case coded:
						f.broadcast(s[0], value, mem{base: table, index: next(isLast, code, codes, 1), shift: f.sizeShift()})
					default:
						f.broadcast(s[0], value, at(val, r*valueBytes))
					}
					eachPart(r, start, src, srcLast, func(w width, acc vreg, m mem) { f.fmaMem(width{w.bytes, w.masked && masked}, acc, value, m) })
				}
				advance(1, first == 0)
			})
		}
		rows := func(first int) {
			for r := first; r < first+together; r++ {
				f.loadIndex(row, at(heads, 4+4*r), 4)
				eachPart(r, row, dst, dstLast, f.load)
			}
			if f.loadIndex(n, at(heads, 0), 4); first > 0 {
				rewind(idx, 2)
				rewind(val, valueBytes)
			}
			if unmasks {
				partial, done := f.newLabel("partial"), f.newLabel("summed")
				f.branchImm(spare, greater, 0, partial)
				steps(first, false)
				f.jump(done)
				f.label(partial)
				steps(first, true)
				f.label(done)
			} else {
				steps(first, true)
			}
			// A short slice repeats its first row, which is therefore stored last. A second
			// half loads that row after the first half has stored it.
			for r := first + together - 1; r >= first; r-- {
				f.loadIndex(row, at(heads, 4+4*r), 4)
				eachPart(r, row, dst, dstLast, func(w width, acc vreg, m mem) { f.store(w, m, acc) })
			}
		}
		f.repeat("slice", slices, func() {
			for first := 0; first < sliceRows; first += together {
				rows(first)
			}
			f.addImm(heads, 4+4*sliceRows)
		})
	})
}
