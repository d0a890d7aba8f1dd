package main

import (
	"fmt"
	"strings"
)

type (
	gpr   int // a general register, from 1 to 14; 0 means none
	vreg  int // a vector register, from 0
	arith string
	logic string
	cond  string
)

// A width is how much of a vreg an instruction uses.
type width struct {
	bytes  int  // 0 for one element
	masked bool // whether only the lanes of the last setMask count
}

var (
	scalar = width{}
	half   = width{bytes: 16} // a single NEON register
)

// halved returns the next narrower width.
func (w width) halved() width {
	if w == half {
		return scalar
	}
	return width{bytes: w.bytes / 2}
}

const (
	plus  arith = "ADD"
	minus arith = "SUB"
	times arith = "MUL"
	over  arith = "DIV"
	most  arith = "MAX" // NaN if its second operand is
	least arith = "MIN" // likewise
)

const (
	and logic = "AND"
	or  logic = "OR"
	xor logic = "XOR"
)

const (
	less    cond = "LT"
	atMost  cond = "LE"
	atLeast cond = "GE"
	greater cond = "GT"
)

// line is the size of a cache line, and of the widest register. Data is laid out
// in lines, so that its layout is the same for every machine.
const line = 64

// A geometry is what a kernel must know of its machine.
type geometry struct {
	full      width
	registers int
	masks     bool
}

var (
	narrowGeometry = geometry{full: width{bytes: 32}, registers: 16}
	wideGeometry   = geometry{full: width{bytes: 64}, registers: 32, masks: true}
)

// mem is the address base + index<<shift + off.
type mem struct {
	base, index gpr
	shift, off  int
}

func at(base gpr, off int) mem { return mem{base: base, off: off} }

// A machine is an instruction set. Destinations come first. An instruction
// narrower than full leaves the rest of its destination undefined.
type machine interface {
	loadArg(dst gpr, arg string)
	broadcastArg(dst vreg, arg string)
	storeArg(arg string, src vreg)
	ret()

	clear(dst gpr)
	move(dst, src gpr)
	add(dst, src gpr)
	sub(dst, src gpr)
	mul(dst, src gpr)
	addImm(dst gpr, n int)
	lea(dst gpr, m mem)
	loadIndex(dst gpr, m mem, bytes int) // unsigned
	take(dst, src gpr, bytes int)        // moves the low bytes out of src, and shifts the rest down
	jump(label string)
	branch(a gpr, c cond, b gpr, label string)
	branchImm(a gpr, c cond, n int, label string)
	countDown(r gpr, n int, c cond, label string) // r -= n, and branch on r against 0
	prefetch(level int, m mem)
	setMask(lanes, tmp gpr) // only where the geometry has masks

	zero(dst vreg)
	load(w width, dst vreg, m mem)
	store(w width, m mem, src vreg)
	broadcast(w width, dst vreg, m mem)
	op(o arith, w width, dst, a, b vreg)
	fma(w width, acc, a, b vreg)
	fmaMem(w width, acc, a vreg, m mem) // may overwrite the last vreg
	halve(w width, v, tmp vreg)         // adds up the lanes of v, until they fill the next narrower width
	addSums(m mem, v [4]vreg, tmp vreg) // adds the sum of each v to an element at m, and overwrites them
	loadSingles(dst vreg, m mem)        // float32 to a full register of float64
	storeSingles(m mem, src vreg)       // the reverse; it overwrites src
	transpose(dst, src [4]vreg)         // of float64, in registers of 256 bits; it overwrites src

	// These take whole registers of float64.
	sqrt(dst, src vreg)
	below(dst, a, b vreg) // all ones where a < b, and otherwise zeros

	// These take whole registers as 64-bit integers.
	intOp(o arith, dst, a, b vreg)
	bitOp(o logic, dst, a, b vreg)
	shift(dst, src vreg, bits int) // to the left, or without sign to the right
}

// A shuffler is a machine that can spare its loads, by moving values between lanes.
type shuffler interface {
	// loadGroup fills dst with copies of n elements, or of n bytes that it converts. They take
	// 128 bits, or 256 in the geometry that has masks.
	loadGroup(w width, dst vreg, m mem, n int, bytes bool)
	spread(w width, dst, src vreg, n, lane int) // one of those n, to every lane
	loadLane(dst vreg, lane int, m mem)         // of 128 bits; lane 0 clears the others
}

// A listing is the text of one function.
type listing struct {
	text strings.Builder
	size int // of an element, in bytes
	geometry
}

func (l *listing) emit(op string, operands ...string) {
	l.text.WriteString("\t" + strings.TrimSpace(op+" "+strings.Join(operands, ", ")) + "\n")
}

// pick chooses between the float64 and the float32 form of something.
func (l *listing) pick(double, single string) string {
	if l.size == 8 {
		return double
	}
	return single
}

func imm(n int) string { return fmt.Sprintf("$%d", n) }

// A function adds arguments, registers and structured loops to a machine.
type function struct {
	machine
	*listing
	offsets map[string]int
	gprs    int
	labels  int
}

// write emits the kernel for a machine.
func (f *function) write(k kernel, m machine, g geometry) {
	f.machine, f.geometry, f.gprs = m, g, 0
	k.body(f)
	f.ret()
}

func (f *function) frame(name string) string { return fmt.Sprintf("%s+%d(FP)", name, f.offsets[name]) }

func (f *function) reg() gpr {
	f.gprs++
	return gpr(f.gprs)
}

// arg loads an argument into a new register.
func (f *function) arg(name string) gpr {
	r := f.reg()
	f.loadArg(r, f.frame(name))
	return r
}

func (f *function) newLabel(name string) string {
	f.labels++
	return fmt.Sprintf("%s%d", name, f.labels)
}

func (f *function) label(name string) { f.text.WriteString("\n" + name + ":\n") }

// repeat runs body n times, counting n down. n must be positive.
func (f *function) repeat(name string, n gpr, body func()) {
	top := f.newLabel(name)
	f.label(top)
	body()
	f.countDown(n, 1, greater, top)
}

// while runs body and takes step from n, as long as n is at least step.
func (f *function) while(name string, n gpr, step int, body func()) {
	top, done := f.newLabel(name), f.newLabel("done")
	f.countDown(n, step, less, done)
	f.label(top)
	body()
	f.countDown(n, step, atLeast, top)
	f.label(done)
	f.addImm(n, step)
}

// bytes returns the size of an access of width w.
func (f *function) bytes(w width) int { return max(w.bytes, f.size) }

// lanes returns the number of elements in a full register.
func (f *function) lanes() int { return f.full.bytes / f.size }

// sum adds the lanes of v into its first.
func (f *function) sum(v, tmp vreg) {
	for w := f.full; w != scalar; w = w.halved() {
		f.halve(w, v, tmp)
	}
}

// tail runs step on the last n elements, fewer than a register holds: at once
// under a mask, or else one by one. step moves its pointers on by w.
func (f *function) tail(n, tmp gpr, step func(w width)) {
	if !f.masks {
		f.while("element", n, 1, func() { step(scalar) })
		return
	}
	done := f.newLabel("done")
	f.branchImm(n, atMost, 0, done)
	f.setMask(n, tmp)
	step(width{f.full.bytes, true})
	f.label(done)
}

// each runs step on n elements: whole registers, and then the tail.
func (f *function) each(n, tmp gpr, step func(w width)) {
	f.while("vector", n, f.lanes(), func() { step(f.full) })
	f.tail(n, tmp, step)
}

// choose emits body for each count from limit down to 1, and runs the one for
// the lesser of n and limit.
func (f *function) choose(n gpr, limit int, body func(count int)) {
	done := f.newLabel("chosen")
	for count := limit; count > 1; count-- {
		fewer := f.newLabel("fewer")
		f.branchImm(n, less, count, fewer)
		body(count)
		f.jump(done)
		f.label(fewer)
	}
	body(1)
	f.label(done)
}
