package main

// expTerms is the length of the polynomial in package kernel's table.
const expTerms = 14

func rowKernels() []kernel {
	return []kernel{
		{name: "expAsm", params: "x *float64, n int, table *float64", size: 8, body: exp},
		{name: "scaleRowsAsm", params: "dst *float64, d *float64, x *float64, rows int, k int", size: 8, body: scaleRows},
		{name: "dotRowsAsm", params: "dst *float64, x *float64, y *float64, rows int, k int", size: 8, body: dotRows},
		{name: "addAsm64", params: "dst unsafe.Pointer, src unsafe.Pointer, n int", size: 8, body: add},
		{name: "addAsm32", params: "dst unsafe.Pointer, src unsafe.Pointer, n int", size: 4, body: add},
	}
}

// exp replaces x by eˣ, a register at a time. It writes x as k·ln 2 + r, and
// multiplies a polynomial in r by 2ᵏ. The table holds each constant four times.
func exp(f *function) {
	const (
		log2e, magic, ln2Hi, ln2Lo, poly = 0, 1, 2, 3, 4

		r, k, rounded, constant, horner vreg = 0, 1, 2, 3, 4
	)
	x, n, table := f.arg("x"), f.arg("n"), f.arg("table")
	entry := func(i int) mem { return at(table, i*vecBytes) }
	f.while("vector", n, vecBytes/8, func() {
		f.load(full, r, at(x, 0))
		f.load(full, k, entry(magic))
		f.fmaMem(full, k, r, entry(log2e)) // the low bits now hold k + 1023
		f.load(full, constant, entry(magic))
		f.op(minus, full, rounded, constant, k)
		f.fmaMem(full, r, rounded, entry(ln2Hi))
		f.fmaMem(full, r, rounded, entry(ln2Lo))
		p := horner
		f.load(full, p, entry(poly))
		for i := 1; i < expTerms; i++ {
			next := p ^ 1
			f.load(full, next, entry(poly+i))
			f.fma(full, next, p, r)
			p = next
		}
		f.shiftLeft(k, 52)
		f.op(times, full, p, p, k)
		f.store(full, at(x, 0), p)
		f.addImm(x, vecBytes)
	})
}

// add adds src to dst, a register at a time.
func add(f *function) {
	dst, src, n := f.arg("dst"), f.arg("src"), f.arg("n")
	f.while("vector", n, vecBytes/f.size, func() {
		f.load(full, 0, at(dst, 0))
		f.load(full, 1, at(src, 0))
		f.op(plus, full, 0, 0, 1)
		f.store(full, at(dst, 0), 0)
		f.addImm(dst, vecBytes)
		f.addImm(src, vecBytes)
	})
}

// rowsAhead is how many bytes ahead the kernels below prefetch: half a page, so that
// the next page is on its way before the hardware prefetcher stops at this one's end.
const rowsAhead = 2048

// alongRow emits a loop over the k elements of a row at a and b, and leaves
// both at the next row. between runs after the whole registers.
func alongRow(f *function, a, b, k, n gpr, step func(w width), between func()) {
	f.move(n, k)
	for _, w := range []width{full, scalar} {
		f.while("element", n, f.bytes(w)/f.size, func() {
			step(w)
			if w == full {
				f.prefetch(1, at(a, rowsAhead))
				f.prefetch(1, at(b, rowsAhead))
			}
			f.addImm(a, f.bytes(w))
			f.addImm(b, f.bytes(w))
		})
		if w == full {
			between()
		}
	}
}

// scaleRows sets row i of dst to d[i] times row i of x.
func scaleRows(f *function) {
	dst, d, x, rows, k, n := f.arg("dst"), f.arg("d"), f.arg("x"), f.arg("rows"), f.arg("k"), f.reg()
	f.repeat("row", rows, func() {
		f.broadcast(full, 0, at(d, 0))
		alongRow(f, dst, x, k, n, func(w width) {
			f.load(w, 1, at(x, 0))
			f.op(times, w, 1, 1, 0)
			f.store(w, at(dst, 0), 1)
		}, func() {})
		f.addImm(d, 8)
	})
}

// dotRows sets dst[i] to the dot product of row i of x and of y.
func dotRows(f *function) {
	dst, x, y, rows, k, n := f.arg("dst"), f.arg("x"), f.arg("y"), f.arg("rows"), f.arg("k"), f.reg()
	f.repeat("row", rows, func() {
		f.zero(0)
		alongRow(f, x, y, k, n, func(w width) {
			f.load(w, 1, at(x, 0))
			f.fmaMem(w, 0, 1, at(y, 0))
		}, func() { f.sum(0, 1) })
		f.store(scalar, at(dst, 0), 0)
		f.addImm(dst, 8)
	})
}
