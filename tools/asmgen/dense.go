package main

import "fmt"

// The dense kernels vectorise along the features, so that no class count
// wastes lanes. Both hold a tile of 4 × 3 accumulators, and take the classes
// in groups of three and then of two. That is the largest tile that leaves four of
// the sixteen registers for operands. Package kernel states their contracts.
const (
	tileVecs  = 4
	tileBytes = tileVecs * vecBytes
	tileRows  = 4

	regClass vreg = 12 // to 14: one operand for each class of the group
	regData  vreg = 15
)

func denseKernels() []kernel {
	const params = "z unsafe.Pointer, ldz int, x unsafe.Pointer, ldx int, w unsafe.Pointer, ldw int, " +
		"rows int, tiles int, threes int, twos int, ahead uintptr, pace int"
	var ks []kernel
	for _, size := range []int{8, 4} {
		ks = append(ks,
			kernel{name: fmt.Sprint("forwardAsm", 8*size), params: params, size: size, body: forward},
			kernel{name: fmt.Sprint("backwardAsm", 8*size), params: params, size: size, body: backward})
	}
	return append(ks, kernel{name: "stripAsm", size: 8, body: strip,
		params: "dst *float64, v *float64, s *float64, n int, rowDst *float64, rowV *float64, ahead uintptr, pace int"})
}

// eachGroup emits tile for the groups of three classes and then those of two.
func eachGroup(f *function, count gpr, tile func(classes int)) {
	for i, name := range []string{"threes", "twos"} {
		f.loadArg(count, f.frame(name))
		f.while(name, count, 1, func() { tile(3 - i) })
	}
}

// forward adds X·W to Z, as dot products of four rows with each class.
func forward(f *function) {
	z, x, ldx, rows := f.arg("z"), f.arg("x"), f.arg("ldx"), f.arg("rows")
	ldw, ahead, pace := f.arg("ldw"), f.arg("ahead"), f.arg("pace")
	w, zc, groups, n, x0, x2, wp := f.reg(), f.reg(), f.reg(), f.reg(), f.reg(), f.reg(), f.reg()
	rowAt := [tileRows]mem{{base: x0}, {base: x0, index: ldx}, {base: x2}, {base: x2, index: ldx}}

	f.while("rows", rows, tileRows, func() {
		f.loadArg(w, f.frame("w"))
		f.move(zc, z)
		eachGroup(f, groups, func(classes int) {
			acc := func(r, c int) vreg { return vreg(r*classes + c) }
			for v := range vreg(tileRows * classes) {
				f.zero(v)
			}
			f.move(x0, x)
			f.lea(x2, mem{base: x, index: ldx, shift: 1})
			f.move(wp, w)
			f.loadArg(n, f.frame("tiles"))
			f.repeat("tile", n, func() {
				for v := range tileVecs {
					for c := range classes {
						f.load(full, regClass+vreg(c), at(wp, c*tileBytes+v*vecBytes))
					}
					for r, row := range rowAt {
						row.off = v * vecBytes
						f.load(full, regData, row)
						for c := range classes {
							f.fma(full, acc(r, c), regData, regClass+vreg(c))
						}
					}
					f.prefetch(2, at(ahead, 0))
					f.add(ahead, pace)
				}
				f.addImm(x0, tileBytes)
				f.addImm(x2, tileBytes)
				f.add(wp, ldw)
			})
			f.loadArg(n, f.frame("ldz"))
			f.move(wp, zc)
			for r := range tileRows {
				for c := range classes {
					f.sum(acc(r, c), regData)
					f.load(scalar, regData, at(wp, c*f.size))
					f.op(plus, scalar, regData, regData, acc(r, c))
					f.store(scalar, at(wp, c*f.size), regData)
				}
				f.add(wp, n)
			}
			f.addImm(w, classes*tileBytes)
			f.addImm(zc, classes*f.size)
		})
		f.lea(z, mem{base: z, index: n, shift: 2})
		f.lea(x, mem{base: x, index: ldx, shift: 2})
	})
}

// backward adds Xᵀ·Z to W, holding a tile of W while the rows go by.
func backward(f *function) {
	ldz, x, ldx, w, tiles := f.arg("ldz"), f.arg("x"), f.arg("ldx"), f.arg("w"), f.arg("tiles")
	ahead, pace := f.arg("ahead"), f.arg("pace")
	zc, groups, n, xp, zp := f.reg(), f.reg(), f.reg(), f.reg(), f.reg()

	f.repeat("tile", tiles, func() {
		f.loadArg(zc, f.frame("z"))
		eachGroup(f, groups, func(classes int) {
			for v := range classes * tileVecs {
				f.load(full, vreg(v), at(w, v*vecBytes))
			}
			f.move(xp, x)
			f.move(zp, zc)
			f.loadArg(n, f.frame("rows"))
			f.repeat("row", n, func() {
				for c := range classes {
					f.broadcast(full, regClass+vreg(c), at(zp, c*f.size))
				}
				for v := range tileVecs {
					f.load(full, regData, at(xp, v*vecBytes))
					for c := range classes {
						f.fma(full, vreg(c*tileVecs+v), regData, regClass+vreg(c))
					}
				}
				f.prefetch(2, at(ahead, 0))
				f.add(ahead, pace)
				f.add(xp, ldx)
				f.add(zp, ldz)
			})
			for v := range classes * tileVecs {
				f.store(full, at(w, v*vecBytes), vreg(v))
			}
			f.addImm(w, classes*tileBytes)
			f.addImm(zc, classes*f.size)
		})
		f.addImm(x, tileBytes)
	})
}

// strip multiplies by four rows of a symmetric matrix and by their mirror
// image, so that each element is loaded once and used twice.
func strip(f *function) {
	const acc, rowV, v, sum, other, element vreg = 0, 4, 8, 9, 10, 11
	dst, vp, g, n := f.arg("dst"), f.arg("v"), f.arg("s"), f.arg("n")
	rowDst, rowVp, ahead, pace := f.arg("rowDst"), f.arg("rowV"), f.arg("ahead"), f.arg("pace")
	for r := range vreg(tileRows) {
		f.zero(acc + r)
		f.broadcast(full, rowV+r, at(rowVp, 8*int(r)))
	}
	f.while("square", n, tileRows, func() {
		f.load(full, v, at(vp, 0))
		f.load(full, sum, at(dst, 0))
		for r := range vreg(tileRows) {
			f.load(full, element, at(g, int(r)*vecBytes))
			f.fma(full, acc+r, element, v)
			f.fma(full, sum, element, rowV+r)
			if r%2 == 0 {
				f.prefetch(2, at(ahead, 0))
				f.add(ahead, pace)
			}
		}
		f.store(full, at(dst, 0), sum)
		f.addImm(dst, vecBytes)
		f.addImm(vp, vecBytes)
		f.addImm(g, tileRows*vecBytes)
	})
	for r := range vreg(tileRows) {
		f.sum(acc+r, other)
		f.load(scalar, other, at(rowDst, 8*int(r)))
		f.op(plus, scalar, other, other, acc+r)
		f.store(scalar, at(rowDst, 8*int(r)), other)
	}
}
