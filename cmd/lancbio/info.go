package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"runtime"
	"runtime/debug"
	"strconv"
	"strings"

	"github.com/klauspost/cpuid/v2"

	"github.com/lancbio/lancbio/vec"
)

var infoCommand = command{
	name:    "info",
	summary: "Show the version, the processor and the kernels in use",
	declare: func(f *flags) action {
		var asJSON bool
		f.group("Flags")
		f.toggle(&asJSON, "json", "print one line of JSON")
		return func(_ context.Context, args []string, stdout, _ io.Writer) error {
			if len(args) > 0 {
				return usageError{fmt.Errorf("unexpected argument %q", args[0])}
			}
			return printResult(stdout, currentInfo(), asJSON)
		}
	},
}

type info struct {
	Version string `json:"version"`
	Go      string `json:"go"`
	OS      string `json:"os"`
	Arch    string `json:"arch"`
	CPU     string `json:"cpu"`
	Cores   int    `json:"cores"`
	Kernel  string `json:"kernel"`
}

func currentInfo() info {
	var version string
	if build, ok := debug.ReadBuildInfo(); ok {
		version = build.Main.Version
	}
	return info{
		Version: cmp.Or(version, "(devel)"),
		Go:      runtime.Version(),
		OS:      runtime.GOOS,
		Arch:    runtime.GOARCH,
		CPU:     cmp.Or(strings.TrimSpace(cpuid.CPU.BrandName), "unknown"),
		Cores:   cores(),
		Kernel:  vec.Kernel(),
	}
}

// cores is the number of cores that this process may use, which a container can limit.
func cores() int { return runtime.GOMAXPROCS(0) }

func (i info) rows() []row {
	return []row{
		{"version", i.Version},
		{"built with", i.Go},
		{"system", i.OS + "/" + i.Arch},
		{"cpu", i.CPU},
		{"cores", strconv.Itoa(i.Cores)},
		{"kernel", i.Kernel},
	}
}
