package main

import "fmt"

// avx2 is amd64 with AVX2 and FMA. It emits VEX encodings alone, and clears
// the upper halves on return, so that no SSE transition penalty can arise.
type avx2 struct{ *listing }

func (*avx2) r(g gpr) string {
	return [...]string{"", "AX", "BX", "CX", "DX", "SI", "DI", "R8", "R9", "R10", "R11", "R12", "R13", "R14", "R15"}[g]
}

func (*avx2) v(w width, v vreg) string {
	if w == full {
		return fmt.Sprintf("Y%d", v)
	}
	return fmt.Sprintf("X%d", v)
}

func (a *avx2) m(m mem) string {
	s := "(" + a.r(m.base) + ")"
	if m.off != 0 {
		s = fmt.Sprint(m.off) + s
	}
	if m.index != 0 {
		s += fmt.Sprintf("(%s*%d)", a.r(m.index), 1<<m.shift)
	}
	return s
}

func (a *avx2) suffix(w width) string {
	if w == scalar {
		return a.pick("SD", "SS")
	}
	return a.pick("PD", "PS")
}

func (a *avx2) mov(w width) string {
	if w == scalar {
		return "VMOV" + a.suffix(w)
	}
	return "VMOVU" + a.suffix(w)
}

func (a *avx2) loadArg(dst gpr, arg string)       { a.emit("MOVQ", arg, a.r(dst)) }
func (a *avx2) broadcastArg(dst vreg, arg string) { a.emit("VBROADCASTSD", arg, a.v(full, dst)) }
func (a *avx2) storeArg(arg string, src vreg)     { a.emit("VMOVSD", a.v(scalar, src), arg) }
func (a *avx2) ret()                              { a.emit("VZEROUPPER"); a.emit("RET") }

func (a *avx2) move(dst, src gpr)        { a.emit("MOVQ", a.r(src), a.r(dst)) }
func (a *avx2) add(dst, src gpr)         { a.emit("ADDQ", a.r(src), a.r(dst)) }
func (a *avx2) sub(dst, src gpr)         { a.emit("SUBQ", a.r(src), a.r(dst)) }
func (a *avx2) mul(dst, src gpr)         { a.emit("IMULQ", a.r(src), a.r(dst)) }
func (a *avx2) addImm(dst gpr, n int)    { a.emit("ADDQ", imm(n), a.r(dst)) }
func (a *avx2) lea(dst gpr, m mem)       { a.emit("LEAQ", a.m(m), a.r(dst)) }
func (a *avx2) loadInt(dst gpr, m mem)   { a.emit("MOVQ", a.m(m), a.r(dst)) }
func (a *avx2) loadIndex(dst gpr, m mem) { a.emit("MOVL", a.m(m), a.r(dst)) }
func (a *avx2) jump(label string)        { a.emit("JMP", label) }
func (a *avx2) align()                   { a.emit("PCALIGN", imm(32)) }

func (a *avx2) branch(x gpr, c cond, y gpr, label string) {
	a.emit("CMPQ", a.r(x), a.r(y))
	a.emit("J"+string(c), label)
}

func (a *avx2) branchImm(x gpr, c cond, n int, label string) {
	a.emit("CMPQ", a.r(x), imm(n))
	a.emit("J"+string(c), label)
}

func (a *avx2) countDown(r gpr, n int, c cond, label string) {
	a.emit("SUBQ", imm(n), a.r(r))
	a.emit("J"+string(c), label)
}

func (a *avx2) prefetch(level int, m mem) { a.emit(fmt.Sprintf("PREFETCHT%d", level-1), a.m(m)) }

func (a *avx2) zero(dst vreg)                  { x := a.v(half, dst); a.emit("VXORPS", x, x, x) }
func (a *avx2) load(w width, dst vreg, m mem)  { a.emit(a.mov(w), a.m(m), a.v(w, dst)) }
func (a *avx2) store(w width, m mem, src vreg) { a.emit(a.mov(w), a.v(w, src), a.m(m)) }

func (a *avx2) broadcast(w width, dst vreg, m mem) {
	if w == scalar {
		a.load(w, dst, m)
		return
	}
	a.emit("VBROADCAST"+a.suffix(scalar), a.m(m), a.v(full, dst))
}

func (a *avx2) op(o arith, w width, dst, x, y vreg) {
	a.emit("V"+string(o)+a.suffix(w), a.v(w, y), a.v(w, x), a.v(w, dst))
}

func (a *avx2) fma(w width, acc, x, y vreg) {
	a.emit("VFMADD231"+a.suffix(w), a.v(w, y), a.v(w, x), a.v(w, acc))
}

func (a *avx2) fmaMem(w width, acc, x vreg, m mem) {
	a.emit("VFMADD231"+a.suffix(w), a.m(m), a.v(w, x), a.v(w, acc))
}

func (a *avx2) sum(v, tmp vreg) {
	x, t := a.v(half, v), a.v(half, tmp)
	a.emit("VEXTRACTF128", imm(1), a.v(full, v), t)
	a.op(plus, half, v, v, tmp)
	a.emit("VSHUFPD", imm(1), x, x, t)
	a.op(plus, half, v, v, tmp)
	if a.size == 4 {
		a.emit("VMOVSHDUP", x, t)
		a.op(plus, scalar, v, v, tmp)
	}
}

func (a *avx2) shiftLeft(v vreg, bits int) { a.emit("VPSLLQ", imm(bits), a.v(full, v), a.v(full, v)) }
