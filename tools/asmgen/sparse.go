package main

import "fmt"

const (
	// csrPanel is the most bytes of a row of the block that the CSR kernels hold.
	csrPanel = 192

	regValue vreg = 12 // and 13

	// streamAhead is how many entries ahead the indices and values are
	// prefetched. Hardware prefetchers stop at each page's end.
	streamAhead = 512
)

func sparseKernels() []kernel {
	const params = "z unsafe.Pointer, w unsafe.Pointer, ld int, width int, ptr *int, idx *int32, val unsafe.Pointer, rows int, ahead int"
	var ks []kernel
	for _, size := range []int{8, 4} {
		ks = append(ks,
			kernel{name: fmt.Sprint("gatherAsm", 8*size), params: params, size: size,
				body: func(f *function) { eachRow(f, (*rowLoop).gather) }},
			kernel{name: fmt.Sprint("scatterAsm", 8*size), params: params, size: size,
				body: func(f *function) { eachRow(f, (*rowLoop).scatter) }})
	}
	return ks
}

// A rowLoop holds the registers of a loop over the rows of a CSR matrix.
type rowLoop struct {
	*function
	shape                                                     shape
	z, block, ld, last, ptr, idx, val, rows, left, row, ahead gpr
}

func eachRow(f *function, body func(*rowLoop)) {
	k := &rowLoop{function: f}
	k.z, k.block, k.ld, k.last = f.arg("z"), f.arg("w"), f.arg("ld"), f.arg("width")
	k.ptr, k.idx, k.val, k.rows = f.arg("ptr"), f.arg("idx"), f.arg("val"), f.arg("rows")
	k.left, k.row, k.ahead = f.reg(), f.reg(), f.arg("ahead")
	f.eachShape(csrPanel, k.last, k.row, func(s shape) {
		k.shape = s
		f.repeat("row", k.rows, func() {
			f.loadIndex(k.left, at(k.ptr, 8), 8)
			f.loadIndex(k.row, at(k.ptr, 0), 8)
			f.sub(k.left, k.row)
			for i, w := range s {
				k.load(w, vreg(i), k.part(k.z, i))
			}
			body(k)
			f.addImm(k.ptr, 8)
			f.add(k.z, k.ld)
		})
	})
}

// part returns the address of register i of the block row at base.
func (k *rowLoop) part(base gpr, i int) mem {
	if k.overlaps(k.shape) && i == len(k.shape)-1 {
		return mem{base: base, index: k.last}
	}
	return at(base, i*k.bytes(k.shape[0]))
}

// entries emits a loop that takes count entries of the row at a time. It gives
// body each entry's value and the address of the block row that it selects.
func (k *rowLoop) entries(count int, body func(u int, value vreg, part func(i int) mem)) {
	k.while("entries", k.left, count, func() {
		for u := range count {
			value := regValue + vreg(u%2)
			k.loadIndex(k.row, at(k.idx, 4*u), 4)
			k.broadcast(k.shape[0], value, at(k.val, k.size*u))
			if k.shape[0] == scalar {
				body(u, value, func(int) mem { return mem{base: k.block, index: k.row, shift: k.sizeShift()} })
				continue
			}
			k.mul(k.row, k.ld)
			k.add(k.row, k.block)
			body(u, value, func(i int) mem { return k.part(k.row, i) })
		}
		if count > 1 {
			k.prefetch(1, at(k.idx, 4*streamAhead))
			k.prefetch(1, at(k.val, k.size*streamAhead))
		}
		k.addImm(k.idx, 4*count)
		k.addImm(k.val, k.size*count)
	})
}

// gather adds X·W to Z. Several sets of accumulators hide the FMA's latency.
func (k *rowLoop) gather() {
	n, sets := len(k.shape), 4
	if n > 3 { // four sets would not fit below regValue
		sets = 2
	}
	for v := n; v < sets*n; v++ {
		k.zero(vreg(v))
	}
	for _, count := range []int{sets, 1} {
		k.entries(count, func(u int, value vreg, part func(int) mem) {
			for i, w := range k.shape {
				k.fmaMem(w, vreg(u*n+i), value, part(i))
			}
			if bytes := n * k.bytes(k.shape[0]); bytes > 2*line { // narrow rows are limited by instructions, not by the cache
				k.loadIndex(k.row, mem{base: k.idx, index: k.ahead, shift: 2, off: 4 * u}, 4)
				k.mul(k.row, k.ld)
				k.add(k.row, k.block)
				for off := 0; off < bytes; off += line {
					k.prefetch(1, at(k.row, off))
				}
			}
		})
	}
	k.fold(width{bytes: k.shape[0].bytes}, sets, n)
	for i, w := range k.shape {
		k.store(w, k.part(k.z, i), vreg(i))
	}
}

// scatter adds Xᵀ·Z to W.
func (k *rowLoop) scatter() {
	n := len(k.shape)
	for _, count := range []int{4, 1} {
		k.entries(count, func(_ int, value vreg, part func(int) mem) {
			for i, w := range k.shape {
				k.load(w, vreg(n+i), part(i))
				k.fma(w, vreg(n+i), value, vreg(i))
			}
			for i, w := range k.shape {
				k.store(w, part(i), vreg(n+i))
			}
		})
	}
}
