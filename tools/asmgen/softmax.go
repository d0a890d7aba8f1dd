package main

// The entries of package kernel's table of constants, each of which fills a line.
const (
	log2e = iota
	magic
	ln2Hi
	ln2Lo
	one
	rootHalf
	leastLogit
	expPoly
	logPoly = expPoly + expTerms

	expTerms, logTerms = 14, 11
)

func softmaxKernels() []kernel {
	return []kernel{
		{name: "expAsm", params: "x *float64, n int, table *float64", size: 8, body: exp},
		{name: "softmaxAsm", params: "p *float64, ldp int, loss *float64, n int, classes int, table *float64", size: 8, body: softmax},
		{name: "curveAsm", params: "z *float64, p *float64, ldp int, weights *float64, n int, classes int", size: 8, body: curve},
	}
}

// A series emits the elementary functions, at one width. They overwrite vregs 0 to 5.
type series struct {
	*function
	w     width
	table gpr
}

func (s series) entry(i int) mem { return at(s.table, i*line) }

// horner returns the register, 4 or 5, that holds a polynomial in x.
func (s series) horner(x vreg, first, terms int) vreg {
	p := vreg(4)
	s.load(s.w, p, s.entry(first))
	for i := 1; i < terms; i++ {
		s.load(s.w, p^1, s.entry(first+i))
		s.fma(s.w, p^1, p, x)
		p ^= 1
	}
	return p
}

// exp replaces vreg 0 by its exponential. It writes that as k·ln 2 + r, and
// multiplies a polynomial in r by 2ᵏ.
func (s series) exp() {
	const r, k, rounded, constant vreg = 0, 1, 2, 3
	s.load(s.w, k, s.entry(magic))
	s.fmaMem(s.w, k, r, s.entry(log2e)) // the low bits now hold k + 1023
	s.load(s.w, constant, s.entry(magic))
	s.op(minus, s.w, rounded, constant, k)
	s.fmaMem(s.w, r, rounded, s.entry(ln2Hi))
	s.fmaMem(s.w, r, rounded, s.entry(ln2Lo))
	p := s.horner(r, expPoly, expTerms)
	s.shift(k, k, 52)
	s.op(times, s.w, r, p, k)
}

// log sets vreg 0 to the logarithm of x ≥ 1. It writes x as 2ᵏ·m with m near 1, and
// ln m as 2·atanh t, where t = (m − 1)/(m + 1).
func (s series) log(x vreg) {
	const t, k, m, constant vreg = 0, 1, 2, 3
	s.load(s.w, constant, s.entry(rootHalf))
	s.intOp(minus, k, x, constant)
	s.shift(k, k, -52)
	s.shift(m, k, 52)
	s.intOp(minus, m, x, m)
	s.load(s.w, constant, s.entry(magic))
	s.intOp(plus, k, k, constant)
	s.op(minus, s.w, k, k, constant)
	s.load(s.w, constant, s.entry(one))
	s.op(minus, s.w, t, m, constant)
	s.op(plus, s.w, m, m, constant)
	s.op(over, s.w, t, t, m)
	s.op(times, s.w, m, t, t)
	s.op(times, s.w, t, t, s.horner(m, logPoly, logTerms))
	s.fmaMem(s.w, t, k, s.entry(ln2Lo))
	s.fmaMem(s.w, t, k, s.entry(ln2Hi))
	s.op(minus, s.w, m, x, x) // the integers have lost a NaN
	s.op(plus, s.w, t, t, m)
}

func exp(f *function) {
	x, n, table := f.arg("x"), f.arg("n"), f.arg("table")
	f.each(n, f.reg(), func(w width) {
		f.load(w, 0, at(x, 0))
		series{f, w, table}.exp()
		f.store(w, at(x, 0), 0)
		f.addImm(x, f.bytes(w))
	})
}

// The kernels below vectorise across the rows, and loop over the classes.

// softmax replaces logits by probabilities, and the label's logit in loss by the cross-entropy.
func softmax(f *function) {
	const top, sum, other vreg = 6, 7, 8
	p, ldp, loss, n, classes, table := f.arg("p"), f.arg("ldp"), f.arg("loss"), f.arg("n"), f.arg("classes"), f.arg("table")
	class, left := f.reg(), f.reg()
	f.each(n, left, func(w width) {
		s := series{f, w, table}
		eachClass := func(body func()) {
			f.move(class, p)
			f.move(left, classes)
			f.repeat("class", left, func() {
				f.load(w, 0, at(class, 0))
				body()
				f.add(class, ldp)
			})
		}
		f.load(w, top, at(p, 0))
		eachClass(func() { f.op(most, w, top, top, 0) })
		f.zero(sum)
		f.load(w, other, s.entry(leastLogit))
		eachClass(func() {
			f.op(minus, w, 0, 0, top)
			f.op(most, w, 0, other, 0)
			s.exp()
			f.store(w, at(class, 0), 0)
			f.op(plus, w, sum, sum, 0)
		})
		f.load(w, other, s.entry(one))
		f.op(over, w, other, other, sum)
		eachClass(func() {
			f.op(times, w, 0, 0, other)
			f.store(w, at(class, 0), 0)
		})
		s.log(sum)
		f.load(w, other, at(loss, 0))
		f.op(minus, w, other, top, other)
		f.op(plus, w, other, other, 0)
		f.store(w, at(loss, 0), other)
		f.addImm(p, f.bytes(w))
		f.addImm(loss, f.bytes(w))
	})
}

// blockAhead reaches the next block, whose bursts are too short for the hardware to follow.
const blockAhead = 512

// curve replaces z by weight·p∘(z − p·z).
func curve(f *function) {
	const value, prob, mean, weight vreg = 0, 1, 2, 3
	z, p, ldp, weights, n, classes := f.arg("z"), f.arg("p"), f.arg("ldp"), f.arg("weights"), f.arg("n"), f.arg("classes")
	zc, pc, left := f.reg(), f.reg(), f.reg()
	f.each(n, left, func(w width) {
		eachClass := func(body func()) {
			f.move(zc, z)
			f.move(pc, p)
			f.move(left, classes)
			f.repeat("class", left, func() {
				f.load(w, value, at(zc, 0))
				f.load(w, prob, at(pc, 0))
				body()
				f.addImm(zc, strideZ*f.size)
				f.add(pc, ldp)
			})
		}
		f.zero(mean)
		eachClass(func() {
			f.fma(w, mean, value, prob)
			f.prefetch(1, at(pc, blockAhead))
		})
		f.prefetch(1, at(weights, blockAhead))
		f.load(w, weight, at(weights, 0))
		eachClass(func() {
			f.op(minus, w, value, value, mean)
			f.op(times, w, prob, prob, weight)
			f.op(times, w, value, value, prob)
			f.store(w, at(zc, 0), value)
		})
		for _, r := range []gpr{z, p, weights} {
			f.addImm(r, f.bytes(w))
		}
	})
}
