package main

import (
	"os"
	"os/exec"
	"path/filepath"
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

// Plugins and shared libraries are assembled with -dynlink.
func TestKernelsAssembleForDynamicLinking(t *testing.T) {
	root, err := exec.Command("go", "env", "GOROOT").Output()
	if err != nil {
		t.Fatal(err)
	}
	include := filepath.Join(strings.TrimSpace(string(root)), "pkg", "include")
	for _, arch := range []string{"amd64", "arm64"} {
		for _, stem := range []string{"../../vec/vec_", "../../internal/kernel/kernel_"} {
			cmd := exec.Command("go", "tool", "asm", "-dynlink", "-p", "p", "-I", include, "-o", filepath.Join(t.TempDir(), "o"), stem+arch+".s")
			cmd.Env = append(os.Environ(), "GOOS=linux", "GOARCH="+arch)
			if out, err := cmd.CombinedOutput(); err != nil {
				t.Errorf("%s%s.s: %v\n%s", stem, arch, err, out)
			}
		}
	}
}
