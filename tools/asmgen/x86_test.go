package main

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

func TestX86HasNoSSETransitions(t *testing.T) {
	vectorRegister := regexp.MustCompile(`\b[XYZ]\d+\b`)
	for _, path := range []string{"../../vec/vec_amd64.s", "../../internal/kernel/kernel_amd64.s"} {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		previous := ""
		for line := range strings.Lines(string(text)) {
			line = strings.TrimSpace(line)
			if vectorRegister.MatchString(line) && !strings.HasPrefix(line, "V") {
				t.Errorf("%s: legacy SSE instruction %q", path, line)
			}
			if line == "RET" && previous != "VZEROUPPER" {
				t.Errorf("%s: RET follows %q, want VZEROUPPER", path, previous)
			}
			previous = line
		}
	}
}
