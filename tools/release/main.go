// Release builds the command's archives for Linux, macOS and Windows, on amd64
// and arm64, and lists their checksums in SHA256SUMS. From the root of a clone:
//
//	go run ./tools/release [-out DIR]
//
// The version is the one that Go stamps into the binaries, and so the one that
// "lancbio info" shows: the commit's tag, or else a pseudo-version, with +dirty
// if files have changed. One commit and one toolchain give the same bytes.
package main

import (
	"crypto/sha256"
	"debug/buildinfo"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/lancbio/lancbio/internal/atomicfile"
)

func main() {
	log.SetFlags(0)
	log.SetPrefix("release: ")
	out := flag.String("out", "dist", "`folder` for the archives")
	flag.Parse()
	if flag.NArg() > 0 {
		log.Fatalf("unexpected argument %q; the version comes from the commit's tag", flag.Arg(0))
	}
	if err := release(*out); err != nil {
		log.Fatal(err)
	}
}

func release(out string) (err error) {
	if _, err := os.Stat("cmd/lancbio"); err != nil {
		return fmt.Errorf("run this from the root of a clone: %w", err)
	}
	temp, err := os.MkdirTemp("", "lancbio-release-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(temp)) }()

	// Nothing is written until all are built: a new file could mark the later ones dirty.
	var archives []archive
	for _, system := range []string{"linux", "darwin", "windows"} {
		for _, arch := range []string{"amd64", "arm64"} {
			a, err := build(temp, system, arch)
			if err != nil {
				return fmt.Errorf("%s/%s: %w", system, arch, err)
			}
			if archives = append(archives, a); a.version != archives[0].version {
				return fmt.Errorf("the version changed from %s to %s during the build", archives[0].version, a.version)
			}
		}
	}
	return publish(out, archives)
}

// build compiles the command in the folder temp, and gathers what goes with it.
func build(temp, system, arch string) (archive, error) {
	a, program := archive{system: system, arch: arch}, "lancbio"
	if system == "windows" {
		program += ".exe"
	}
	binary := filepath.Join(temp, program)
	cmd := exec.Command("go", "build", "-trimpath", "-buildvcs=true", "-ldflags=-s -w", "-o", binary, "./cmd/lancbio")
	// The baseline instruction sets run anywhere; the kernels are chosen at start-up.
	cmd.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+system, "GOARCH="+arch, "GOAMD64=v1", "GOARM64=v8.0")
	cmd.Stderr = os.Stderr
	if err := cmd.Run(); err != nil {
		return a, err
	}
	info, err := buildinfo.ReadFile(binary)
	if err != nil {
		return a, err
	}
	a.version = info.Main.Version
	for _, s := range info.Settings {
		if s.Key == "vcs.time" {
			a.time, err = time.Parse(time.RFC3339, s.Value)
		}
	}
	if a.time.IsZero() {
		return a, errors.Join(errors.New("the binary has no version: build in a git clone"), err)
	}
	err = errors.Join(a.add(program, binary, 0o755), a.add("LICENSE", "LICENSE", 0o644), a.add("README.md", "README.md", 0o644))
	// The licences of the linked modules ask to travel with the binary.
	for _, module := range info.Deps {
		dir, listErr := exec.Command("go", "list", "-m", "-f", "{{.Dir}}", module.Path).Output()
		if listErr != nil {
			return a, fmt.Errorf("locating %s: %w", module.Path, listErr)
		}
		err = errors.Join(err, a.add("licenses/"+module.Path+"/LICENSE", filepath.Join(strings.TrimSpace(string(dir)), "LICENSE"), 0o644))
	}
	return a, err
}

// publish writes the archives and their checksums into the folder out.
func publish(out string, archives []archive) error {
	if err := os.MkdirAll(out, 0o755); err != nil {
		return err
	}
	var sums []byte
	for _, a := range archives {
		hash, path := sha256.New(), filepath.Join(out, a.fileName())
		if err := atomicfile.Write(path, func(w io.Writer) error { return a.write(io.MultiWriter(w, hash)) }); err != nil {
			return err
		}
		sums = fmt.Appendf(sums, "%x  %s\n", hash.Sum(nil), a.fileName())
		fmt.Println(path)
	}
	return atomicfile.Write(filepath.Join(out, "SHA256SUMS"), func(w io.Writer) error {
		_, err := w.Write(sums)
		return err
	})
}
