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
}
