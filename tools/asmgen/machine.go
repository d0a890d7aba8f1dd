package main

import (
	"fmt"
	"strings"
)

type (
	gpr   int // a general register, from 1 to 14; 0 means none
	vreg  int // a 256-bit register, from 0 to 15
	width int // how much of a vreg an instruction uses
	arith string
	cond  string
)

const (
	scalar width = iota
	half
	full
)

const (
	plus  arith = "ADD"
	minus arith = "SUB"
	times arith = "MUL"
)

const (
	less    cond = "LT"
	atMost  cond = "LE"
	atLeast cond = "GE"
	greater cond = "GT"
)

// vecBytes is the size of a vreg.
const vecBytes = 32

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

	move(dst, src gpr)
	add(dst, src gpr)
	sub(dst, src gpr)
	mul(dst, src gpr)
	addImm(dst gpr, n int)
	lea(dst gpr, m mem)
	loadInt(dst gpr, m mem)
	loadIndex(dst gpr, m mem) // 32 bits, not negative
	jump(label string)
	branch(a gpr, c cond, b gpr, label string)
	branchImm(a gpr, c cond, n int, label string)
	countDown(r gpr, n int, c cond, label string) // r -= n, and branch on r against 0
	align()
	prefetch(level int, m mem)

	zero(dst vreg)
	load(w width, dst vreg, m mem)
	store(w width, m mem, src vreg)
	broadcast(w width, dst vreg, m mem)
	op(o arith, w width, dst, a, b vreg)
	fma(w width, acc, a, b vreg)
	fmaMem(w width, acc, a vreg, m mem) // overwrites vreg 15
	sum(v, tmp vreg)                    // adds the lanes of v into its first
	shiftLeft(v vreg, bits int)         // of 64-bit lanes
}

// A listing is the text of one function.
type listing struct {
	text strings.Builder
	size int // of an element, in bytes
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
func (f *function) bytes(w width) int { return [...]int{f.size, vecBytes / 2, vecBytes}[w] }
