package main

import (
	"fmt"
	"maps"
	"slices"
)

// neon is arm64. Register k of the kernels is the pair V(2k), V(2k+1).
type neon struct {
	*listing
	// splat marks the registers last written by a broadcast. Only the first of
	// their pair is loaded, and it stands for both.
	splat [16]bool
}

// neonWords holds the vector instructions that Go's assembler lacks, with all
// register fields zero.
var neonWords = map[string]uint32{
	"FADD_4S": 0x4e20d400, "FADD_2D": 0x4e60d400,
	"FSUB_4S": 0x4ea0d400, "FSUB_2D": 0x4ee0d400,
	"FMUL_4S": 0x6e20dc00, "FMUL_2D": 0x6e60dc00,
	"FDIV_2D": 0x6e60fc00, "FMAX_2D": 0x4e60f400,
	"FMIN_2D": 0x4ee0f400, "FCMGT_2D": 0x6ee0e400,
	"FADDP_4S": 0x6e20d400, "FADDP_2D": 0x6e60d400,
}

// neonUnary holds those that have one source.
var neonUnary = map[string]uint32{
	"FCVTL": 0x0e617800, "FCVTL2": 0x4e617800,
	"FCVTN": 0x0e616800, "FCVTN2": 0x4e616800,
	"FSQRT_2D": 0x6ee1f800,
}

func writeARM64(k kernel, f *function) { f.write(k, &neon{listing: f.listing}, narrowGeometry) }

func neonMacros() string {
	s := "\n// Vd = Vn op Vm, for the instructions that the assembler lacks.\n"
	for _, name := range slices.Sorted(maps.Keys(neonWords)) {
		s += fmt.Sprintf("#define %s(m, n, d) WORD $(%#x | (m)<<16 | (n)<<5 | (d))\n", name, neonWords[name])
	}
	for _, name := range slices.Sorted(maps.Keys(neonUnary)) {
		s += fmt.Sprintf("#define %s(n, d) WORD $(%#x | (n)<<5 | (d))\n", name, neonUnary[name])
	}
	return s
}

// scratch holds computed addresses.
const scratch = "R19"

func (*neon) r(g gpr) string { return fmt.Sprintf("R%d", g) }

func (n *neon) lanes(reg int) string { return fmt.Sprintf("V%d.%s", reg, n.pick("D2", "S4")) }

func fp(reg int) string { return fmt.Sprintf("F%d", reg) }

// part returns the register that holds half h of v.
func (n *neon) part(v vreg, h int) int {
	if n.splat[v] {
		return 2 * int(v)
	}
	return 2*int(v) + h
}

func halves(w width) int {
	return max(w.bytes/half.bytes, 1)
}

// indexed returns a register that holds m without its offset.
func (n *neon) indexed(m mem) string {
	if m.index == 0 {
		return n.r(m.base)
	}
	n.emit("ADD", fmt.Sprintf("%s<<%d", n.r(m.index), m.shift), n.r(m.base), scratch)
	return scratch
}

func (n *neon) m(m mem) string { return fmt.Sprintf("%d(%s)", m.off, n.indexed(m)) }

func (n *neon) word(name string, d, x, y int) {
	n.emit(fmt.Sprintf("%s_%s(%d, %d, %d)", name, n.pick("2D", "4S"), y, x, d))
}

func (n *neon) loadArg(dst gpr, arg string)   { n.emit("MOVD", arg, n.r(dst)) }
func (n *neon) storeArg(arg string, src vreg) { n.emit("FMOVD", fp(n.part(src, 0)), arg) }
func (n *neon) ret()                          { n.emit("RET") }

func (n *neon) broadcastArg(dst vreg, arg string) {
	n.splat[dst] = true
	n.emit("FMOVD", arg, fp(n.part(dst, 0)))
	n.emit("VDUP", fmt.Sprintf("V%d.D[0]", n.part(dst, 0)), n.lanes(n.part(dst, 0)))
}

func (n *neon) clear(dst gpr)         { n.emit("MOVD", "ZR", n.r(dst)) }
func (n *neon) move(dst, src gpr)     { n.emit("MOVD", n.r(src), n.r(dst)) }
func (n *neon) add(dst, src gpr)      { n.emit("ADD", n.r(src), n.r(dst)) }
func (n *neon) sub(dst, src gpr)      { n.emit("SUB", n.r(src), n.r(dst)) }
func (n *neon) mul(dst, src gpr)      { n.emit("MUL", n.r(src), n.r(dst)) }
func (n *neon) addImm(dst gpr, k int) { n.emit("ADD", imm(k), n.r(dst)) }
func (n *neon) lea(dst gpr, m mem)    { n.emit("ADD", imm(m.off), n.indexed(m), n.r(dst)) }
func (n *neon) jump(label string)     { n.emit("B", label) }
func (*neon) setMask(_, _ gpr)        { panic("asmgen: NEON has no masks") }

func (n *neon) loadIndex(dst gpr, m mem, bytes int) {
	n.emit(map[int]string{1: "MOVBU", 2: "MOVHU", 4: "MOVWU", 8: "MOVD"}[bytes], n.m(m), n.r(dst))
}

func (n *neon) take(dst, src gpr, bytes int) {
	n.emit("AND", imm(1<<(8*bytes)-1), n.r(src), n.r(dst))
	n.emit("LSR", imm(8*bytes), n.r(src))
}

func (n *neon) branch(x gpr, c cond, y gpr, label string) {
	n.emit("CMP", n.r(y), n.r(x))
	n.emit("B"+string(c), label)
}

func (n *neon) branchImm(x gpr, c cond, k int, label string) {
	n.emit("CMP", imm(k), n.r(x))
	n.emit("B"+string(c), label)
}

func (n *neon) countDown(r gpr, k int, c cond, label string) {
	n.emit("SUBS", imm(k), n.r(r))
	n.emit("B"+string(c), label)
}

func (n *neon) prefetch(level int, m mem) { n.emit("PRFM", n.m(m), fmt.Sprintf("PLDL%dKEEP", level)) }

func (n *neon) zero(dst vreg) {
	n.splat[dst] = false
	for h := range 2 {
		n.emit("VMOVI", imm(0), fmt.Sprintf("V%d.B16", n.part(dst, h)))
	}
}

// transfer returns the instruction and the register operand that move v to or
// from memory. pair is the instruction for a full register.
func (n *neon) transfer(w width, v vreg, pair string) (op, regs string) {
	switch w {
	case n.full:
		return pair, fmt.Sprintf("(%s, %s)", fp(n.part(v, 0)), fp(n.part(v, 1)))
	case half:
		return "FMOVQ", fp(n.part(v, 0))
	}
	return n.pick("FMOVD", "FMOVS"), fp(n.part(v, 0))
}

func (n *neon) load(w width, dst vreg, m mem) {
	n.splat[dst] = false
	op, regs := n.transfer(w, dst, "FLDPQ")
	n.emit(op, n.m(m), regs)
}

func (n *neon) store(w width, m mem, src vreg) {
	op, regs := n.transfer(w, src, "FSTPQ")
	n.emit(op, regs, n.m(m))
}

func (n *neon) broadcast(w width, dst vreg, m mem) {
	if w == scalar {
		n.load(w, dst, m)
		return
	}
	addr := n.indexed(m)
	if m.off != 0 {
		n.emit("ADD", imm(m.off), addr, scratch)
		addr = scratch
	}
	n.splat[dst] = true
	n.emit("VLD1R", "("+addr+")", "["+n.lanes(n.part(dst, 0))+"]")
}

func (n *neon) op(o arith, w width, dst, x, y vreg) {
	// The upper half goes first, in case dst is also a broadcast operand.
	for h := halves(w) - 1; h >= 0; h-- {
		if w == scalar {
			n.emit("F"+string(o)+n.pick("D", "S"), fp(n.part(y, 0)), fp(n.part(x, 0)), fp(2*int(dst)))
		} else {
			n.word("F"+string(o), 2*int(dst)+h, n.part(x, h), n.part(y, h))
		}
	}
	n.splat[dst] = false
}

func (n *neon) fma(w width, acc, x, y vreg) {
	if n.splat[acc] {
		panic("asmgen: a broadcast register cannot accumulate")
	}
	if w == scalar {
		d := fp(n.part(acc, 0))
		n.emit(n.pick("FMADDD", "FMADDS"), fp(n.part(y, 0)), d, fp(n.part(x, 0)), d)
		return
	}
	for h := range halves(w) {
		n.emit("VFMLA", n.lanes(n.part(y, h)), n.lanes(n.part(x, h)), n.lanes(n.part(acc, h)))
	}
}

func (n *neon) fmaMem(w width, acc, x vreg, m mem) {
	n.load(w, 15, m)
	n.fma(w, acc, x, 15)
}

func (n *neon) halve(w width, v, _ vreg) {
	d := n.part(v, 0)
	if w != half {
		n.word("FADD", d, d, n.part(v, 1))
		return
	}
	for lanes := 16 / n.size; lanes > 1; lanes /= 2 {
		n.word("FADDP", d, d, d)
	}
}

func (n *neon) addSums(m mem, v [4]vreg, tmp vreg) {
	for _, r := range v {
		n.word("FADD", n.part(r, 0), n.part(r, 0), n.part(r, 1))
	}
	low, high := n.part(v[0], 0), n.part(v[0], 1)
	n.word("FADDP", low, low, n.part(v[1], 0))
	n.word("FADDP", high, n.part(v[2], 0), n.part(v[3], 0))
	if n.size == 4 {
		n.word("FADDP", low, low, high)
	}
	w := width{bytes: 4 * n.size}
	n.load(w, tmp, m)
	n.op(plus, w, tmp, tmp, v[0])
	n.store(w, m, tmp)
}

func (n *neon) loadSingles(dst vreg, m mem) {
	n.load(half, dst, m)
	n.emit(fmt.Sprintf("FCVTL2(%d, %d)", n.part(dst, 0), n.part(dst, 1)))
	n.emit(fmt.Sprintf("FCVTL(%d, %[1]d)", n.part(dst, 0)))
}

func (n *neon) storeSingles(m mem, src vreg) {
	n.emit(fmt.Sprintf("FCVTN(%d, %[1]d)", n.part(src, 0)))
	n.emit(fmt.Sprintf("FCVTN2(%d, %d)", n.part(src, 1), n.part(src, 0)))
	n.store(half, m, src)
}

func (n *neon) transpose(dst, src [4]vreg) {
	for c, d := range dst {
		n.splat[d] = false
		for h := range 2 {
			n.emit(fmt.Sprint("VZIP", 1+c%2), n.lanes(n.part(src[2*h+1], c/2)), n.lanes(n.part(src[2*h], c/2)), n.lanes(n.part(d, h)))
		}
	}
}

func (n *neon) sqrt(dst, src vreg) {
	for h := 1; h >= 0; h-- {
		n.emit(fmt.Sprintf("FSQRT_2D(%d, %d)", n.part(src, h), 2*int(dst)+h))
	}
	n.splat[dst] = false
}

func (n *neon) below(dst, x, y vreg) { n.op("CMGT", n.full, dst, y, x) }

func (n *neon) bitOp(o logic, dst, x, y vreg) {
	op := map[logic]string{and: "VAND", or: "VORR", xor: "VEOR"}[o]
	for h := 1; h >= 0; h-- {
		n.emit(op, fmt.Sprintf("V%d.B16, V%d.B16, V%d.B16", n.part(y, h), n.part(x, h), 2*int(dst)+h))
	}
	n.splat[dst] = false
}

func (n *neon) intOp(o arith, dst, x, y vreg) {
	for h := 1; h >= 0; h-- {
		n.emit("V"+string(o), n.lanes(n.part(y, h)), n.lanes(n.part(x, h)), n.lanes(2*int(dst)+h))
	}
	n.splat[dst] = false
}

func (n *neon) shift(dst, src vreg, bits int) {
	op := "VSHL"
	if bits < 0 {
		op, bits = "VUSHR", -bits
	}
	for h := 1; h >= 0; h-- {
		n.emit(op, imm(bits), n.lanes(n.part(src, h)), n.lanes(2*int(dst)+h))
	}
	n.splat[dst] = false
}
