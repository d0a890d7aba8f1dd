package main

import "fmt"

// sliceRows is the number of rows of a sparse matrix that advance together.
const sliceRows = 4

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
// src, both in elements. A coded value is a byte, which indexes the table.
func sliced(f *function, coded bool) {
	dst, src, last, heads, slices := f.arg("dst"), f.arg("src"), f.arg("width"), f.arg("heads"), f.arg("slices")
	idx, val, table := f.arg("idx"), f.arg("val"), f.arg("table")
	n, row, code, dstLast, srcLast := f.reg(), f.reg(), f.reg(), f.reg(), f.reg()
	indices, codes := f.reg(), last // which is free by then
	valueBytes := f.size
	if coded {
		valueBytes = 1
	}
	widest := f.maxGroup() // registers of a row
	f.eachShape(widest*f.full.bytes, last, row, func(s shape) {
		if f.overlaps(s) {
			f.lea(dstLast, mem{base: dst, index: last})
			f.lea(srcLast, mem{base: src, index: last})
		}
		eachPart := func(r int, base, baseLast gpr, do func(w width, acc vreg, m mem)) {
			for i, w := range s {
				m := mem{base: base, index: row, shift: f.sizeShift(), off: i * f.bytes(s[0])}
				if f.overlaps(s) && i == len(s)-1 {
					m.base, m.off = baseLast, 0
				}
				do(w, vreg(r*len(s)+i), m)
			}
		}
		f.repeat("slice", slices, func() {
			for r := range sliceRows {
				f.loadIndex(row, at(heads, 4+4*r), 4)
				eachPart(r, dst, dstLast, f.load)
			}
			f.loadIndex(n, at(heads, 0), 4)
			f.repeat("step", n, func() {
				if f.loadInt(indices, at(idx, 0)); coded { // loads are the limit, so each takes four
					f.loadIndex(codes, at(val, 0), 4)
				}
				for r := range sliceRows {
					value, from := f.regClass(r%2), at(val, r*valueBytes)
					if f.take(row, indices, 2); coded {
						f.take(code, codes, 1)
						from = mem{base: table, index: code, shift: f.sizeShift()}
					}
					f.broadcast(s[0], value, from)
					eachPart(r, src, srcLast, func(w width, acc vreg, m mem) { f.fmaMem(w, acc, value, m) })
				}
				if !coded {
					f.prefetch(1, at(val, valueBytes*streamAhead))
				}
				f.addImm(idx, 2*sliceRows)
				f.addImm(val, valueBytes*sliceRows)
			})
			// A short slice repeats its first row, which is therefore stored last.
			for r := sliceRows - 1; r >= 0; r-- {
				f.loadIndex(row, at(heads, 4+4*r), 4)
				eachPart(r, dst, dstLast, func(w width, acc vreg, m mem) { f.store(w, m, acc) })
			}
			f.addImm(heads, 4+4*sliceRows)
		})
	})
}
