package main

// The sparse kernels vectorise along a row of a dense block, and keep that row in
// registers. Where its width is no multiple of a register, the last is masked, or
// else overlaps the one before it. All are loaded before any is stored, so shared
// lanes are computed twice with one result.

// A shape is the width of each register of such a row.
type shape []width

// shapes lists those of up to limit bytes, narrowest first. Without masks, a row of
// float32 must have one element or at least four.
func (f *function) shapes(limit int) []shape {
	all := []shape{{scalar}}
	if !f.masks {
		all = append(all, shape{half}, shape{half, half})
	}
	for whole := (shape{}); len(whole)*f.full.bytes < limit; whole = append(whole, f.full) {
		// A load that spans two cache lines costs double, whatever its mask. That
		// matters while the row is short.
		for bytes := half.bytes; f.masks && len(whole) < 3 && bytes < f.full.bytes; bytes *= 2 {
			all = append(all, append(whole[:len(whole):len(whole)], width{bytes, true}))
		}
		if !f.masks && len(whole) > 0 && len(whole)%2 == 0 { // a whole register would reach back into the line before
			all = append(all, append(whole[:len(whole):len(whole)], half))
		}
		all = append(all, append(whole[:len(whole):len(whole)], width{f.full.bytes, f.masks}))
	}
	return all
}

// eachShape emits body for each shape, and runs the first that covers the number of
// elements in n. Where the last register overlaps, n is then its offset in bytes.
func (f *function) eachShape(limit int, n, tmp gpr, body func(s shape)) {
	done := f.newLabel("return")
	for _, s := range f.shapes(limit) {
		next, last := f.newLabel("wider"), f.bytes(s[len(s)-1])
		before := (len(s) - 1) * f.bytes(s[0]) / f.size
		covers := before + last/f.size
		if len(s) == 2 && s[0] == half {
			covers-- // a whole register is the next shape
		}
		f.branchImm(n, greater, covers, next)
		if s[len(s)-1].masked {
			f.addImm(n, -before)
			f.setMask(n, tmp)
		} else if f.overlaps(s) {
			f.clear(tmp)
			f.lea(n, mem{base: tmp, index: n, shift: f.sizeShift(), off: -last})
		}
		body(s)
		f.jump(done)
		f.label(next)
	}
	f.label(done)
}

func (f *function) overlaps(s shape) bool { return !f.masks && len(s) > 1 }

// sizeShift is the logarithm of an element's size.
func (f *function) sizeShift() int { return 2 + f.size/8 }
