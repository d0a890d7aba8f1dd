package main

// Registers of the functions of each entry, beside those of a series. Each function
// finds its argument x in regEntry, and leaves its value in vreg 0.
const (
	regEntry     vreg = 6
	regParameter vreg = 7
	regSpare     vreg = 8 // and those above
)

func functionKernels() []kernel {
	const params = "function int, dst *float64, src *float64, n int, parameter float64, table *float64"
	return []kernel{{name: "entrywiseAsm", params: params, size: 8, body: entrywise}}
}

// entrywise applies a function to n entries, which fill one or more whole lines.
// Without tails, every entry meets the same instructions.
func entrywise(f *function) {
	functions := []func(series){ // in package kernel's order
		exponential, logarithm, squareRoot, reciprocal, sigmoid, bell, softplus, tanh,
		smoothAbs, smoothSign, smoothSignSlope, huber, clip, clipSlope,
	}
	which, dst, src, n := f.arg("function"), f.arg("dst"), f.arg("src"), f.arg("n")
	s := series{f, f.full, f.arg("table")}
	f.broadcastArg(regParameter, f.frame("parameter"))
	for i, function := range functions {
		top, next := f.newLabel("vector"), f.newLabel("function")
		f.branchImm(which, greater, i, next)
		f.label(top)
		f.load(s.w, regEntry, at(src, 0))
		function(s)
		f.store(s.w, at(dst, 0), 0)
		f.addImm(src, s.w.bytes)
		f.addImm(dst, s.w.bytes)
		f.countDown(n, f.lanes(), greater, top)
		f.ret()
		f.label(next)
	}
}

func exponential(s series) {
	s.do(least, 0, s.constant(mostExponent), regEntry)
	s.wideExp()
}

// logarithm lifts a subnormal entry by a power of two, and mends what the series makes of 0, ∞, NaN and negative numbers.
func logarithm(s series) {
	const x, lifted, mask = regSpare, regSpare + 1, regSpare + 2
	s.below(mask, regEntry, s.constant(leastNormal))
	s.bitOp(and, lifted, mask, s.constant(liftBits))
	s.bitOp(and, x, mask, s.constant(lift))
	s.do(most, x, x, s.constant(one))
	s.do(times, x, x, regEntry)
	s.log(x, lifted)
	s.do(minus, mask, x, s.constant(mostFinite)) // below the logarithm, unless it is ∞ or NaN
	s.do(most, 0, 0, mask)
	s.below(mask, x, s.constant(leastNormal))
	s.bitOp(and, mask, mask, s.constant(infinity))
	s.do(minus, 0, 0, mask)
	s.zero(mask)
	s.below(mask, x, mask)
	s.bitOp(or, 0, 0, mask) // all ones are a NaN
}

func squareRoot(s series) { s.sqrt(0, regEntry) }
func reciprocal(s series) { s.do(over, 0, s.constant(one), regEntry) }

// fall sets vreg 0 to −|x|, whose exponential cannot overflow.
func (s series) fall() { s.bitOp(or, 0, regEntry, s.constant(signBit)) }

// copySign gives the entry's sign to v, which has none.
func (s series) copySign(v vreg) {
	s.bitOp(and, regEntry, regEntry, s.constant(signBit))
	s.bitOp(or, v, v, regEntry)
}

// sigmoid is max(e, sign x)/(1 + e), where e = exp(−|x|).
func sigmoid(s series) {
	const top, bottom vreg = 1, 2
	s.fall()
	s.wideExp()
	s.load(s.w, top, s.entry(one))
	s.do(plus, bottom, top, 0)
	s.copySign(top)
	s.do(most, top, top, 0)
	s.do(over, 0, top, bottom)
}

// bell is rate²·e/(1 + e)², where e = exp(−rate·|x|).
func bell(s series) {
	const bottom vreg = 1
	s.fall()
	s.do(times, 0, 0, regParameter)
	s.wideExp()
	s.do(plus, bottom, 0, s.constant(one))
	s.do(times, bottom, bottom, bottom)
	s.do(times, regSpare, regParameter, regParameter)
	s.do(times, 0, 0, regSpare)
	s.do(over, 0, 0, bottom)
}

// softplus is max(x, 0) + ln(1 + exp(−|x|)).
func softplus(s series) {
	s.fall()
	s.wideExp()
	s.log1p()
	s.zero(regSpare)
	s.do(most, regSpare, regSpare, regEntry)
	s.do(plus, 0, 0, regSpare)
}

// tanh is |m/(2 + m)| with the entry's sign, where m = exp(−2|x|) − 1.
func tanh(s series) {
	s.fall()
	s.do(plus, 0, 0, 0)
	s.do(most, 0, s.constant(flatTanh), 0)
	s.expm1()
	s.do(plus, regSpare, 0, s.constant(two))
	s.do(over, 0, 0, regSpare)
	s.bitOp(and, 0, 0, s.constant(otherBits))
	s.copySign(0)
}

// A triangle holds the sides x, width and √(x² + width²), all divided by unit. That is a
// power of two near the longest, so that no square that counts overflows or underflows.
type triangle struct{ x, width, length, unit, perUnit vreg }

func (s series) triangle() triangle {
	t := triangle{x: regEntry, width: 1, length: 0, unit: 4, perUnit: 5}
	s.bitOp(and, t.unit, regEntry, s.constant(otherBits))
	s.do(most, t.unit, t.unit, regParameter)
	s.bitOp(and, t.unit, t.unit, s.constant(infinity))
	s.do(most, t.unit, t.unit, s.constant(leastNormal))
	top := s.constant(topPower)
	s.do(least, t.unit, t.unit, top)
	s.do(plus, t.perUnit, top, top)
	s.intOp(minus, t.perUnit, t.perUnit, t.unit) // which negates the exponent
	s.do(times, t.x, t.x, t.perUnit)
	s.do(times, t.width, regParameter, t.perUnit)
	s.do(times, t.length, t.width, t.width)
	s.fma(s.w, t.length, t.x, t.x)
	s.sqrt(t.length, t.length)
	return t
}

func smoothAbs(s series) {
	t := s.triangle()
	s.do(times, 0, t.length, t.unit)
}

func smoothSign(s series) {
	t := s.triangle()
	s.do(over, 0, t.x, t.length)
}

// smoothSignSlope is (width/length)²/length.
func smoothSignSlope(s series) {
	t := s.triangle()
	s.do(over, 0, s.constant(one), t.length)
	s.do(times, t.width, t.width, 0)
	s.do(times, 0, 0, t.width)
	s.do(times, t.width, t.width, t.perUnit)
	s.do(times, 0, 0, t.width)
}

// huber is c·(x − c/2), where c is x clipped.
func huber(s series) {
	clip(s)
	s.do(times, regSpare, 0, s.constant(oneHalf))
	s.do(minus, regSpare, regEntry, regSpare)
	s.do(times, 0, 0, regSpare)
}

func clip(s series) {
	s.bitOp(or, regSpare, regParameter, s.constant(signBit))
	s.do(least, 0, regParameter, regEntry)
	s.do(most, 0, regSpare, 0)
}

func clipSlope(s series) {
	s.bitOp(and, 0, regEntry, s.constant(otherBits))
	s.below(0, regParameter, 0)
	c := s.constant(one)
	s.bitOp(and, 0, 0, c)
	s.bitOp(xor, 0, 0, c)
}
