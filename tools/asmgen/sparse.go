package main

import "fmt"

// The sparse kernels vectorise along a row of the dense block, and keep that
// row in registers. When the width is no multiple of a register, the last
// register overlaps the one before it. All are loaded before any is stored, so
// the shared lanes are computed twice with one result.
const (
	regValue vreg = 12 // and 13

	// streamAhead is how many entries ahead the indices and values are
	// prefetched. Hardware prefetchers stop at each page's end.
	streamAhead = 512
)

// A shape is a row of the block as n registers of one width.
type shape struct {
	w width
	n int
}

func sparseKernels() []kernel {
	const params = "z unsafe.Pointer, w unsafe.Pointer, ld int, width int, ptr *int, idx *int32, val unsafe.Pointer, rows int, ahead int"
	var ks []kernel
	for _, size := range []int{8, 4} {
		shapes := []shape{{full, 1}, {full, 2}, {full, 3}, {full, 4}, {full, 5}, {full, 6}}
		if size == 8 { // float32 blocks are padded to whole registers
			shapes = append([]shape{{scalar, 1}, {half, 1}, {half, 2}}, shapes...)
		}
		ks = append(ks,
			kernel{name: fmt.Sprint("gatherAsm", 8*size), params: params, size: size,
				body: func(f *function) { eachShape(f, shapes, (*rowLoop).gather) }},
			kernel{name: fmt.Sprint("scatterAsm", 8*size), params: params, size: size,
				body: func(f *function) { eachShape(f, shapes, (*rowLoop).scatter) }})
	}
	return ks
}

// A rowLoop holds the registers of a loop over the rows of a CSR matrix.
type rowLoop struct {
	*function
	shape
	z, block, ld, last, ptr, idx, val, rows, left, row, ahead gpr
}

// eachShape emits a loop over the rows for each shape, and runs the first
// whose registers cover the width.
func eachShape(f *function, shapes []shape, body func(*rowLoop)) {
	k := &rowLoop{function: f}
	k.z, k.block, k.ld, k.last = f.arg("z"), f.arg("w"), f.arg("ld"), f.arg("width")
	k.ptr, k.idx, k.val, k.rows = f.arg("ptr"), f.arg("idx"), f.arg("val"), f.arg("rows")
	k.left, k.row, k.ahead = f.reg(), f.reg(), f.arg("ahead")
	done := f.newLabel("return")
	for _, k.shape = range shapes {
		next, covers := f.newLabel("wider"), k.n*f.bytes(k.w)
		if k.shape == (shape{half, 2}) {
			covers -= f.size // a whole register is the next shape
		}
		f.branchImm(k.last, greater, covers, next)
		f.addImm(k.last, -f.bytes(k.w))
		f.repeat("row", k.rows, func() {
			f.loadInt(k.left, at(k.ptr, 8))
			f.loadInt(k.row, at(k.ptr, 0))
			f.sub(k.left, k.row)
			body(k)
			f.addImm(k.ptr, 8)
			f.add(k.z, k.ld)
		})
		f.jump(done)
		f.label(next)
	}
	f.label(done)
}

// part returns the address of register i of the block row at base.
func (k *rowLoop) part(base gpr, i int) mem {
	if i > 0 && i == k.n-1 {
		return mem{base: base, index: k.last}
	}
	return at(base, i*k.bytes(k.w))
}

// entries emits a loop that takes count entries of the row at a time. It gives
// body each entry's value and the address of the block row that it selects.
func (k *rowLoop) entries(count int, body func(u int, value vreg, part func(i int) mem)) {
	k.while("entries", k.left, count, func() {
		for u := range count {
			value := regValue + vreg(u%2)
			k.loadIndex(k.row, at(k.idx, 4*u))
			k.broadcast(k.w, value, at(k.val, k.size*u))
			if k.w == scalar {
				body(u, value, func(int) mem { return mem{base: k.block, index: k.row, shift: 3} })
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
	sets := 4
	if k.n > 3 { // four sets would not fit below regValue
		sets = 2
	}
	for i := range k.n {
		k.load(k.w, vreg(i), k.part(k.z, i))
	}
	for v := k.n; v < sets*k.n; v++ {
		k.zero(vreg(v))
	}
	for _, count := range []int{sets, 1} {
		k.entries(count, func(u int, value vreg, part func(int) mem) {
			for i := range k.n {
				k.fmaMem(k.w, vreg(u*k.n+i), value, part(i))
			}
			if k.n > 3 { // narrow rows are limited by instructions, not by the cache
				k.loadIndex(k.row, mem{base: k.idx, index: k.ahead, shift: 2, off: 4 * u})
				k.mul(k.row, k.ld)
				k.add(k.row, k.block)
				for off := 0; off < k.n*vecBytes; off += 64 {
					k.prefetch(1, at(k.row, off))
				}
			}
		})
	}
	k.fold(k.w, sets, k.n)
	for i := range k.n {
		k.store(k.w, k.part(k.z, i), vreg(i))
	}
}

// scatter adds Xᵀ·Z to W.
func (k *rowLoop) scatter() {
	for i := range k.n {
		k.load(k.w, vreg(i), k.part(k.z, i))
	}
	for _, count := range []int{4, 1} {
		k.entries(count, func(_ int, value vreg, part func(int) mem) {
			for i := range k.n {
				k.load(k.w, vreg(k.n+i), part(i))
				k.fma(k.w, vreg(k.n+i), value, vreg(i))
			}
			for i := range k.n {
				k.store(k.w, part(i), vreg(k.n+i))
			}
		})
	}
}
