package main

import "fmt"

// x86 is amd64 with AVX2 and FMA, or with AVX-512. It emits no legacy encoding, and
// clears the upper halves on return, so that no SSE transition penalty can arise.
type x86 struct{ *listing }

// useAVX512 is the variable that chooses between the two.
const useAVX512 = "github·com∕lancbio∕lancbio∕internal∕cpu·AVX512(SB)"

func writeAMD64(k kernel, f *function) {
	if !k.narrow {
		f.emit("CMPB", useAVX512, imm(0))
		f.emit("JEQ", "avx2")
		f.write(k, &x86{f.listing}, wideGeometry)
		f.label("avx2")
	}
	f.write(k, &x86{f.listing}, narrowGeometry)
}

func (*x86) r(g gpr) string {
	return [...]string{"", "AX", "BX", "CX", "DX", "SI", "DI", "R8", "R9", "R10", "R11", "R12", "R13", "R14", "R15"}[g]
}

func (*x86) v(w width, v vreg) string { return fmt.Sprintf("%c%d", "XYZ"[w.bytes/32], v) }

func (a *x86) m(m mem) string {
	s := "(" + a.r(m.base) + ")"
	if m.off != 0 {
		s = fmt.Sprint(m.off) + s
	}
	if m.index != 0 {
		s += fmt.Sprintf("(%s*%d)", a.r(m.index), 1<<m.shift)
	}
	return s
}

func (a *x86) suffix(w width) string {
	if w == scalar {
		return a.pick("SD", "SS")
	}
	return a.pick("PD", "PS")
}

func (a *x86) mov(w width) string {
	if w == scalar {
		return "VMOV" + a.suffix(w)
	}
	return "VMOVU" + a.suffix(w)
}

// What becomes of the destination's lanes outside the mask.
const (
	zeroed = ".Z"
	kept   = ""
)

// vector emits an instruction, under the mask if w has one. The last operand is the destination.
func (a *x86) vector(op string, w width, others string, operands ...string) {
	if last := len(operands) - 1; w.masked {
		op, operands = op+others, append(operands[:last:last], "K1", operands[last])
	}
	a.emit(op, operands...)
}

func (a *x86) loadArg(dst gpr, arg string)       { a.emit("MOVQ", arg, a.r(dst)) }
func (a *x86) broadcastArg(dst vreg, arg string) { a.emit("VBROADCASTSD", arg, a.v(a.full, dst)) }
func (a *x86) storeArg(arg string, src vreg)     { a.emit("VMOVSD", a.v(scalar, src), arg) }
func (a *x86) ret()                              { a.emit("VZEROUPPER"); a.emit("RET") }

// clear is a move, since under dynamic linking the read of useAVX512 clobbers R15, and the
// assembler then refuses any instruction that names it as a source before it is written.
func (a *x86) clear(dst gpr) { a.emit("MOVL", imm(0), a.r(dst)) }

func (a *x86) move(dst, src gpr)     { a.emit("MOVQ", a.r(src), a.r(dst)) }
func (a *x86) add(dst, src gpr)      { a.emit("ADDQ", a.r(src), a.r(dst)) }
func (a *x86) sub(dst, src gpr)      { a.emit("SUBQ", a.r(src), a.r(dst)) }
func (a *x86) mul(dst, src gpr)      { a.emit("IMULQ", a.r(src), a.r(dst)) }
func (a *x86) addImm(dst gpr, n int) { a.emit("ADDQ", imm(n), a.r(dst)) }
func (a *x86) lea(dst gpr, m mem)    { a.emit("LEAQ", a.m(m), a.r(dst)) }
func (a *x86) jump(label string)     { a.emit("JMP", label) }

func (a *x86) loadIndex(dst gpr, m mem, bytes int) {
	a.emit(map[int]string{1: "MOVBLZX", 2: "MOVWLZX", 4: "MOVL", 8: "MOVQ"}[bytes], a.m(m), a.r(dst))
}

func (a *x86) take(dst, src gpr, bytes int) {
	a.emit(map[int]string{1: "MOVBLZX", 2: "MOVWLZX"}[bytes], a.r(src), a.r(dst))
	a.emit("SHRQ", imm(8*bytes), a.r(src))
}

func (a *x86) branch(x gpr, c cond, y gpr, label string) {
	a.emit("CMPQ", a.r(x), a.r(y))
	a.emit("J"+string(c), label)
}

func (a *x86) branchImm(x gpr, c cond, n int, label string) {
	a.emit("CMPQ", a.r(x), imm(n))
	a.emit("J"+string(c), label)
}

func (a *x86) countDown(r gpr, n int, c cond, label string) {
	a.emit("SUBQ", imm(n), a.r(r))
	a.emit("J"+string(c), label)
}

func (a *x86) prefetch(level int, m mem) { a.emit(fmt.Sprintf("PREFETCHT%d", level-1), a.m(m)) }

func (a *x86) setMask(lanes, tmp gpr) {
	a.emit("MOVQ", imm(-1), a.r(tmp))
	a.emit("BZHIQ", a.r(lanes), a.r(tmp), a.r(tmp))
	a.emit("KMOVW", a.r(tmp), "K1")
}

func (a *x86) zero(dst vreg) { x := a.v(half, dst); a.emit("VXORPS", x, x, x) }

func (a *x86) load(w width, dst vreg, m mem)  { a.vector(a.mov(w), w, zeroed, a.m(m), a.v(w, dst)) }
func (a *x86) store(w width, m mem, src vreg) { a.vector(a.mov(w), w, kept, a.v(w, src), a.m(m)) }

func (a *x86) broadcast(w width, dst vreg, m mem) {
	if w == scalar {
		a.load(w, dst, m)
		return
	}
	a.emit("VBROADCAST"+a.suffix(scalar), a.m(m), a.v(width{bytes: max(w.bytes, 32)}, dst))
}

func (a *x86) loadGroup(w width, dst vreg, m mem, n int, bytes bool) {
	group := width{bytes: n * a.size}
	x, v := a.v(half, dst), a.v(width{bytes: max(w.bytes, group.bytes)}, dst)
	switch {
	case bytes && n == 2:
		a.emit("VPBROADCASTW", a.m(m), x)
		a.emit("VPMOVZXBD", x, x)
		a.emit("VCVTDQ2PD", x, v)
	case bytes:
		a.emit("VPBROADCASTD", a.m(m), x)
		a.emit(a.pick("VPMOVZXBQ", "VPMOVZXBD"), x, v)
		a.emit(a.pick("VCVTQQ2PD", "VCVTDQ2PS"), v, v)
	case w.bytes <= group.bytes:
		a.load(group, dst, m)
	case a.masks:
		a.emit(a.pick("VBROADCASTF64X4", "VBROADCASTF32X4"), a.m(m), v)
	default:
		a.emit("VBROADCASTF128", a.m(m), v)
	}
}

func (a *x86) spread(w width, dst, src vreg, n, lane int) {
	op, lanes := a.pick("VPERMPD", "VPERMILPS"), 0x55*lane
	if n == 2 {
		op, lanes = "VPERMILPD", 0xf*lane
	}
	w.bytes = max(w.bytes, n*a.size)
	a.emit(op, imm(lanes), a.v(w, src), a.v(w, dst))
}

func (a *x86) loadLane(dst vreg, lane int, m mem) {
	switch x := a.v(half, dst); {
	case lane == 0:
		a.load(scalar, dst, m)
	case a.size == 8:
		a.emit("VMOVHPD", a.m(m), x, x)
	default:
		a.emit("VINSERTPS", imm(lane<<4), a.m(m), x, x)
	}
}

func (a *x86) op(o arith, w width, dst, x, y vreg) {
	a.vector("V"+string(o)+a.suffix(w), w, zeroed, a.v(w, y), a.v(w, x), a.v(w, dst))
}

func (a *x86) fma(w width, acc, x, y vreg) {
	a.vector("VFMADD231"+a.suffix(w), w, kept, a.v(w, y), a.v(w, x), a.v(w, acc))
}

func (a *x86) fmaMem(w width, acc, x vreg, m mem) {
	a.vector("VFMADD231"+a.suffix(w), w, kept, a.m(m), a.v(w, x), a.v(w, acc))
}

func (a *x86) halve(w width, v, tmp vreg) {
	x, t := a.v(half, v), a.v(half, tmp)
	if w != half {
		op := "VEXTRACTF128"
		if a.masks { // only these encodings reach the upper sixteen registers
			op = fmt.Sprint("VEXTRACTF64X", w.bytes/16)
		}
		a.emit(op, imm(1), a.v(w, v), a.v(w.halved(), tmp))
		a.op(plus, w.halved(), v, v, tmp)
		return
	}
	a.emit("VSHUFPD", imm(1), x, x, t)
	a.op(plus, half, v, v, tmp)
	if a.size == 4 {
		a.emit("VMOVSHDUP", x, t)
		a.op(plus, scalar, v, v, tmp)
	}
}

func (a *x86) addSums(m mem, v [4]vreg, tmp vreg) {
	// merge leaves partial sums of x and of y in turn in each 128-bit part of x.
	merge := func(kind string, x, y vreg) {
		a.emit("VUNPCKH"+kind, a.v(a.full, y), a.v(a.full, x), a.v(a.full, tmp))
		a.emit("VUNPCKL"+kind, a.v(a.full, y), a.v(a.full, x), a.v(a.full, x))
		a.op(plus, a.full, x, x, tmp)
	}
	merge(a.suffix(half), v[0], v[1])
	merge(a.suffix(half), v[2], v[3])
	sums, result := []vreg{v[0], v[2]}, half
	if a.size == 4 {
		merge("PD", v[0], v[2])
		sums = sums[:1]
	} else if a.masks { // both are halved at once, and their parts then put in turn
		x, y := a.v(a.full, v[0]), a.v(a.full, v[2])
		a.emit("VSHUFF64X2", imm(0xee), y, x, a.v(a.full, tmp))
		a.emit("VSHUFF64X2", imm(0x44), y, x, x)
		a.op(plus, a.full, v[0], v[0], tmp)
		a.emit("VSHUFF64X2", imm(0xd8), x, x, x)
		sums, result = sums[:1], a.full.halved()
	}
	for _, s := range sums {
		for w := a.full; w != result; w = w.halved() {
			a.halve(w, s, tmp)
		}
		a.emit("VADD"+a.suffix(result), a.m(m), a.v(result, s), a.v(result, s))
		a.store(result, m, s)
		m.off += result.bytes
	}
}

func (a *x86) loadSingles(dst vreg, m mem) { a.emit("VCVTPS2PD", a.m(m), a.v(a.full, dst)) }

func (a *x86) storeSingles(m mem, src vreg) {
	op, singles := "VCVTPD2PSY", a.v(width{bytes: a.full.bytes / 2}, src)
	if a.masks {
		op = "VCVTPD2PS"
	}
	a.emit(op, a.v(a.full, src), singles)
	a.emit("VMOVUPS", singles, a.m(m))
}

func (a *x86) transpose(dst, src [4]vreg) {
	v := func(r vreg) string { return a.v(a.full, r) }
	// The halves are exchanged between rows two apart, and then the lanes between neighbours.
	for r := range 2 {
		a.emit("VPERM2F128", imm(0x20), v(src[r+2]), v(src[r]), v(dst[2*r]))
		a.emit("VPERM2F128", imm(0x31), v(src[r+2]), v(src[r]), v(src[r]))
	}
	a.emit("VUNPCKHPD", v(dst[2]), v(dst[0]), v(dst[1]))
	a.emit("VUNPCKLPD", v(dst[2]), v(dst[0]), v(dst[0]))
	a.emit("VUNPCKLPD", v(src[1]), v(src[0]), v(dst[2]))
	a.emit("VUNPCKHPD", v(src[1]), v(src[0]), v(dst[3]))
}

func (a *x86) sqrt(dst, src vreg) { a.emit("VSQRTPD", a.v(a.full, src), a.v(a.full, dst)) }

func (a *x86) below(dst, x, y vreg) {
	const quietLess = 0x11
	if !a.masks {
		a.emit("VCMPPD", imm(quietLess), a.v(a.full, y), a.v(a.full, x), a.v(a.full, dst))
		return
	}
	a.emit("VCMPPD", imm(quietLess), a.v(a.full, y), a.v(a.full, x), "K2")
	a.emit("VPMOVM2Q", "K2", a.v(a.full, dst))
}

func (a *x86) bitOp(o logic, dst, x, y vreg) {
	a.emit("V"+string(o)+"PD", a.v(a.full, y), a.v(a.full, x), a.v(a.full, dst))
}

func (a *x86) intOp(o arith, dst, x, y vreg) {
	a.emit("VP"+string(o)+"Q", a.v(a.full, y), a.v(a.full, x), a.v(a.full, dst))
}

func (a *x86) shift(dst, src vreg, bits int) {
	op := "VPSLLQ"
	if bits < 0 {
		op, bits = "VPSRLQ", -bits
	}
	a.emit(op, imm(bits), a.v(a.full, src), a.v(a.full, dst))
}
