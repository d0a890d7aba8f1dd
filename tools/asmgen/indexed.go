package main

func indexedKernels() []kernel {
	const params = "listed *float64, table *float64, index *int, rows int, k int"
	return []kernel{
		{name: "gatherRowsAsm", params: params, size: 8, body: func(f *function) {
			eachIndexed(f, func(w width, listed, chosen mem) {
				f.load(w, 0, chosen)
				f.store(w, listed, 0)
			})
		}},
		{name: "scatterRowsAsm", params: params, size: 8, body: func(f *function) {
			eachIndexed(f, func(w width, listed, chosen mem) {
				f.load(w, 0, chosen)
				f.load(w, 1, listed)
				f.op(plus, w, 0, 0, 1)
				f.store(w, chosen, 0)
			})
		}},
	}
}

// eachIndexed runs step along each row of listed, and the row of table that its index chooses.
// Both have k elements. A tail has no mask, since a masked store would hold up the next load of its row.
func eachIndexed(f *function, step func(w width, listed, chosen mem)) {
	listed, table, index, rows, k := f.arg("listed"), f.arg("table"), f.arg("index"), f.arg("rows"), f.arg("k")
	chosen, n := f.reg(), f.reg()
	f.repeat("row", rows, func() {
		next := f.newLabel("next")
		f.loadIndex(chosen, at(index, 0), 8)
		f.mul(chosen, k)
		f.lea(chosen, mem{base: table, index: chosen, shift: f.sizeShift()})
		f.move(n, k)
		for _, w := range []width{f.full, half, scalar} {
			f.while("element", n, f.bytes(w)/f.size, func() {
				step(w, at(listed, 0), at(chosen, 0))
				f.addImm(listed, f.bytes(w))
				f.addImm(chosen, f.bytes(w))
			})
			if w == f.full {
				f.branchImm(n, atMost, 0, next)
			}
		}
		f.label(next)
		f.addImm(index, 8)
	})
}
