package main

import (
	"encoding/binary"
	"fmt"
	"strings"
	"testing"

	"golang.org/x/arch/arm64/arm64asm"
)

func TestNeonWordsDisassemble(t *testing.T) {
	for name, word := range neonWords {
		inst, err := arm64asm.Decode(binary.LittleEndian.AppendUint32(nil, word|29<<16|7<<5|18))
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		op, lanes, _ := strings.Cut(strings.ToLower(name), "_")
		want := fmt.Sprintf("%s v18.%[2]s, v7.%[2]s, v29.%[2]s", op, lanes)
		if got := arm64asm.GNUSyntax(inst); got != want {
			t.Errorf("%s disassembles as %q, want %q", name, got, want)
		}
	}
	for name, want := range map[string]string{
		"FCVTL": "fcvtl v18.2d, v7.2s", "FCVTL2": "fcvtl2 v18.2d, v7.4s",
		"FCVTN": "fcvtn v18.2s, v7.2d", "FCVTN2": "fcvtn2 v18.4s, v7.2d",
		"FSQRT_2D": "fsqrt v18.2d, v7.2d",
	} {
		inst, err := arm64asm.Decode(binary.LittleEndian.AppendUint32(nil, neonUnary[name]|7<<5|18))
		if got := arm64asm.GNUSyntax(inst); err != nil || got != want {
			t.Errorf("%s disassembles as %q, %v; want %q", name, got, err, want)
		}
	}
}
