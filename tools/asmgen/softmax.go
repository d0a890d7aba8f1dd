package main

func softmaxKernels() []kernel {
	return []kernel{
		{name: "softmaxAsm", params: "p *float64, ldp int, loss *float64, n int, classes int, table *float64", size: 8, body: softmax},
		{name: "curveAsm", params: "z *float64, p *float64, ldp int, weights *float64, n int, classes int", size: 8, body: curve},
	}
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
		f.op(minus, w, sum, sum, sum) // log has lost a NaN
		f.op(plus, w, 0, 0, sum)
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
