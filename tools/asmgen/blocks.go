package main

import "fmt"

// These kernels work on dense row-major blocks, which have a row for each row or feature
// of the data and a column for each class.

func blockKernels() []kernel {
	ks := []kernel{
		{name: "thinAsm", size: 8, body: thin,
			params: "dst *float64, ldd int, src *float64, lds int, width int, a *float64, across int, along int, groups int, depth int"},
		{name: "prefetchAsm", size: 8, narrow: true, body: prefetchEntries, params: "idx *int32, val unsafe.Pointer, n int"},
		{name: "pickAsm", size: 8, narrow: true, body: pick,
			params: "dst unsafe.Pointer, ldd int, x unsafe.Pointer, ldx int, index *int, rows int, bytes int, later *int"},
	}
	const params = "block unsafe.Pointer, ld int, z *float64, offsets *float64, rows int, groups int, flush float64"
	for _, size := range []int{8, 4} {
		ks = append(ks,
			kernel{name: fmt.Sprint("toColumnsAsm", 8*size), params: params, size: 8, narrow: true, body: func(f *function) { toColumns(f, size) }},
			kernel{name: fmt.Sprint("toRowsAsm", 8*size), params: params, size: 8, narrow: true, body: func(f *function) { toRows(f, size) }})
	}
	return ks
}

// thin adds A·src to dst, in groups of four rows. The rows of A are across bytes apart,
// and its columns along.
func thin(f *function) {
	dst, ldd, lds, last := f.arg("dst"), f.arg("ldd"), f.arg("lds"), f.arg("width")
	a, across, along, groups := f.arg("a"), f.arg("across"), f.arg("along"), f.arg("groups")
	n, row, a0, a2 := f.reg(), f.reg(), f.reg(), f.reg()
	entries := [tileSide]mem{{base: a0}, {base: a0, index: across}, {base: a2}, {base: a2, index: across}}
	f.eachShape(f.maxGroup()*f.full.bytes, last, n, func(s shape) {
		part := func(i int) mem {
			if f.overlaps(s) && i == len(s)-1 {
				return mem{base: row, index: last}
			}
			return at(row, i*f.bytes(s[0]))
		}
		eachSum := func(transfer func(w width, sum vreg, m mem)) {
			f.move(row, dst)
			for r := range tileSide {
				for i, w := range s {
					transfer(w, vreg(r*len(s)+i), part(i))
				}
				f.add(row, ldd)
			}
		}
		f.repeat("group", groups, func() {
			eachSum(f.load)
			f.loadArg(row, f.frame("src"))
			f.move(a0, a)
			f.lea(a2, mem{base: a, index: across, shift: 1})
			f.loadArg(n, f.frame("depth"))
			f.repeat("step", n, func() {
				for i, w := range s {
					f.load(w, f.regClass(i), part(i))
				}
				for r, entry := range entries {
					f.broadcast(s[0], f.regData(), entry)
					for i, w := range s {
						f.fma(width{bytes: w.bytes}, vreg(r*len(s)+i), f.regData(), f.regClass(i))
					}
				}
				f.add(row, lds)
				f.add(a0, along)
				f.add(a2, along)
			})
			eachSum(func(w width, sum vreg, m mem) { f.store(w, m, sum) })
			f.move(dst, row)
			f.lea(a, mem{base: a, index: across, shift: 2})
		})
	})
}

// prefetchEntries asks for n entries of a CSR matrix in float64, and for at least a line of each array more.
func prefetchEntries(f *function) {
	idx, val, n := f.arg("idx"), f.arg("val"), f.arg("n")
	top := f.newLabel("line")
	f.addImm(n, line/4)
	f.label(top)
	f.prefetch(1, at(idx, 0))
	f.prefetch(1, at(val, 0))
	f.prefetch(1, at(val, line))
	f.addImm(idx, line)
	f.addImm(val, 2*line)
	f.countDown(n, line/4, greater, top)
}

// pick copies the indexed rows of x, which are at least a line long, and prefetches the later ones.
func pick(f *function) {
	dst, ldd, x, ldx := f.arg("dst"), f.arg("ldd"), f.arg("x"), f.arg("ldx")
	index, rows, last, later := f.arg("index"), f.arg("rows"), f.arg("bytes"), f.arg("later")
	row, ahead, place := f.reg(), f.reg(), f.reg()
	locate := func(start, entry gpr) {
		f.loadIndex(start, at(entry, 0), 8)
		f.mul(start, ldx)
		f.add(start, x)
		f.addImm(entry, 8)
	}
	copyLine := func(place gpr) {
		f.prefetch(1, mem{base: ahead, index: place})
		for off := 0; off < line; off += f.full.bytes {
			f.load(f.full, 0, mem{base: row, index: place, off: off})
			f.store(f.full, mem{base: dst, index: place, off: off}, 0)
		}
	}
	f.addImm(last, -line)
	f.repeat("row", rows, func() {
		locate(row, index)
		locate(ahead, later)
		f.clear(place)
		top := f.newLabel("line")
		f.label(top)
		copyLine(place)
		f.addImm(place, line)
		f.branch(place, less, last, top)
		copyLine(last)
		f.prefetch(1, mem{base: ahead, index: last, off: line - 1})
		f.add(dst, ldd)
	})
}

// The registers of a square of four rows and columns, before and after transposing.
var square, transposed = [4]vreg{0, 1, 2, 3}, [4]vreg{4, 5, 6, 7}

// eachSquare calls body on those of a block with elements of the given size, and of Z.
// It calls start before each group of four columns.
func eachSquare(f *function, size int, start func(), body func(rows, columns [4]mem)) {
	block, ld, z, groups := f.arg("block"), f.arg("ld"), f.arg("z"), f.arg("groups")
	row0, row2, column, n := f.reg(), f.reg(), f.reg(), f.reg()
	var columns [4]mem
	for c := range columns {
		columns[c] = at(column, 8*c*strideZ)
	}
	f.repeat("group", groups, func() {
		start()
		f.move(row0, block)
		f.move(column, z)
		f.loadArg(n, f.frame("rows"))
		f.while("square", n, 4, func() {
			f.lea(row2, mem{base: row0, index: ld, shift: 1})
			body([4]mem{{base: row0}, {base: row0, index: ld}, {base: row2}, {base: row2, index: ld}}, columns)
			f.lea(row0, mem{base: row0, index: ld, shift: 2})
			f.addImm(column, f.full.bytes)
		})
		f.addImm(block, 4*size)
		f.addImm(z, 8*4*strideZ)
	})
}

// toColumns sets Z to a block plus an offset for each column.
func toColumns(f *function, size int) {
	const offset vreg = 8
	offsets := f.arg("offsets")
	eachSquare(f, size, func() {
		f.load(f.full, offset, at(offsets, 0))
		f.addImm(offsets, f.full.bytes)
	}, func(rows, columns [4]mem) {
		for r, v := range square {
			if size == 8 {
				f.load(f.full, v, rows[r])
			} else {
				f.loadSingles(v, rows[r])
			}
			f.op(plus, f.full, v, v, offset)
		}
		f.transpose(transposed, square)
		for c, v := range transposed {
			f.store(f.full, columns[c], v)
		}
	})
}

// toRows sets a block to Z, rounded as by narrow if the block is of float32.
func toRows(f *function, size int) {
	const flush vreg = 8
	f.broadcastArg(flush, f.frame("flush"))
	eachSquare(f, size, func() {}, func(rows, columns [4]mem) {
		for c, v := range square {
			f.load(f.full, v, columns[c])
		}
		f.transpose(transposed, square)
		for r, v := range transposed {
			if size == 8 {
				f.store(f.full, rows[r], v)
				continue
			}
			f.op(plus, f.full, v, v, flush)
			f.op(minus, f.full, v, v, flush)
			f.storeSingles(rows[r], v)
		}
	})
}
