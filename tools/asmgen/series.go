package main

// The entries of package kernel's table of constants, each of which fills a line.
const (
	log2e = iota
	magic
	magicTwice
	magicSigned
	ln2Hi
	ln2Lo
	oneHalf
	one
	two
	rootHalf
	leastLogit
	leastExponent
	mostExponent
	flatTanh
	signBit
	otherBits
	infinity
	leastNormal
	mostFinite
	topPower
	lift
	liftBits
	expPoly
	atanhPoly = expPoly + expTerms

	expTerms, atanhTerms = 14, 16
	logTerms             = 11 // the last of atanhPoly
)

// A series emits the elementary functions, at one width. They overwrite vregs 0 to 5, and 12 to 15.
type series struct {
	*function
	w     width
	table gpr
}

func (s series) entry(i int) mem { return at(s.table, i*line) }

// constant loads an entry into vreg 3, and returns that.
func (s series) constant(i int) vreg {
	s.load(s.w, 3, s.entry(i))
	return 3
}

func (s series) do(o arith, dst, a, b vreg) { s.op(o, s.w, dst, a, b) }

// horner returns the register that holds a polynomial in x. Its higher terms run as two chains in x²,
// which wait half as long. The last ones, which decide the rounding error, run as one.
func (s series) horner(x vreg, first, terms int) vreg {
	const square vreg = 14
	next, end := first, first+terms
	term := func(dst vreg) vreg {
		s.load(s.w, dst, s.entry(next))
		next++
		return dst
	}
	step := func(p, by vreg) vreg {
		s.fma(s.w, term(p^1), p, by)
		return p ^ 1
	}
	s.do(times, square, x, x)
	high, p := term(12), term(4)
	for end-next > 3 {
		high, p = step(high, square), step(p, square)
	}
	s.fma(s.w, p, high, x)
	for next < end {
		p = step(p, x)
	}
	return p
}

// reduce writes vreg 0 as k·ln 2 + r. It leaves r there, and k plus the given magic number in vreg 1.
func (s series) reduce(magic int) (r, k vreg) {
	const rounded vreg = 2
	r, k = 0, 1
	s.load(s.w, k, s.entry(magic))
	s.fmaMem(s.w, k, r, s.entry(log2e))
	s.do(minus, rounded, s.constant(magic), k)
	s.fmaMem(s.w, r, rounded, s.entry(ln2Hi))
	s.fmaMem(s.w, r, rounded, s.entry(ln2Lo))
	return r, k
}

// exp replaces vreg 0 by its exponential, which must be a normal number: a polynomial in r, times 2ᵏ.
func (s series) exp() {
	r, k := s.reduce(magic)
	p := s.horner(r, expPoly, expTerms)
	s.shift(k, k, 52)
	s.do(times, r, p, k)
}

// wideExp is exp for arguments up to mostExponent. It takes 2ᵏ as two factors, so
// that only the last product can overflow or underflow.
func (s series) wideExp() {
	const part vreg = 2
	s.do(most, 0, s.constant(leastExponent), 0)
	r, k := s.reduce(magicTwice)
	p := s.horner(r, expPoly, expTerms)
	s.shift(part, k, -1)
	s.intOp(minus, k, k, part)
	for _, factor := range []vreg{part, k} {
		s.shift(factor, factor, 52)
		s.do(times, r, p, factor)
		p = r
	}
}

// expm1 is exp less 1, without cancellation: 2ᵏ·(eʳ − 1) + (2ᵏ − 1).
func (s series) expm1() {
	const rest vreg = 2
	r, k := s.reduce(magic)
	s.do(times, rest, r, s.horner(r, expPoly, expTerms-1))
	s.shift(k, k, 52)
	s.do(minus, 0, k, s.constant(one))
	s.fma(s.w, 0, k, rest)
}

// log sets vreg 0 to the logarithm of a positive, normal and finite x, less ln 2 times any vreg in
// lifted. It writes x as 2ᵏ·m with m near 1, and ln m as 2·atanh t, where t = (m − 1)/(m + 1).
func (s series) log(x vreg, lifted ...vreg) {
	const t, k, m vreg = 0, 1, 2
	s.intOp(minus, k, x, s.constant(rootHalf))
	s.shift(k, k, -52)
	s.shift(m, k, 52)
	s.intOp(minus, m, x, m)
	c := s.constant(magicSigned)
	s.bitOp(xor, k, k, c)
	for _, v := range append(lifted, c) {
		s.do(minus, k, k, v)
	}
	c = s.constant(one)
	s.do(minus, t, m, c)
	s.do(plus, m, m, c)
	s.do(over, t, t, m)
	s.do(times, m, t, t)
	s.do(times, t, t, s.horner(m, atanhPoly+atanhTerms-logTerms, logTerms))
	s.fmaMem(s.w, t, k, s.entry(ln2Lo))
	s.fmaMem(s.w, t, k, s.entry(ln2Hi))
}

// log1p replaces e in vreg 0, from 0 to 1, by ln(1 + e), which is 2·atanh t for t = e/(2 + e).
// It divides for 2t, since t would lose a subnormal number's last bit.
func (s series) log1p() {
	const t, square vreg = 1, 2
	s.load(s.w, t, s.entry(one))
	c := s.constant(oneHalf)
	s.fma(s.w, t, 0, c)
	s.do(over, 0, 0, t)
	s.do(times, t, 0, c)
	s.do(times, square, t, t)
	s.do(times, t, t, square)
	s.fma(s.w, 0, t, s.horner(square, atanhPoly, atanhTerms-1))
}
