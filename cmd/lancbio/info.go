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

	"github.com/lancbio/lancbio/gpu"
	"github.com/lancbio/lancbio/vec"
)

var infoCommand = command{
	name:    "info",
	summary: "Show the version, the processor, the kernels in use and the OpenCL devices",
	declare: func(f *flags) action {
		var asJSON bool
		f.group("Flags")
		f.toggle(&asJSON, "json", "print one line of JSON")
		return func(_ context.Context, args []string, stdout, _ io.Writer) error {
			if len(args) > 0 {
				return usageError{fmt.Errorf("unexpected argument %q", args[0])}
			}
			i := currentInfo()
			i.listDevices()
			return printResult(stdout, i, asJSON)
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

	Devices   []deviceInfo `json:"devices"`
	NoDevices string       `json:"no_devices,omitempty"` // why there are none
}

type deviceInfo struct {
	Device   string `json:"device"` // the value for --device
	Platform string `json:"platform"`
	Name     string `json:"name"`
	Kind     string `json:"kind"`
	Float64  bool   `json:"float64"`
	Memory   uint64 `json:"memory"`
}

func (i *info) listDevices() {
	found, err := gpu.Devices()
	if err != nil {
		i.NoDevices = err.Error()
	}
	i.Devices = []deviceInfo{}
	for _, d := range found {
		i.Devices = append(i.Devices, deviceInfo{fmt.Sprintf("%s:%d", openCL, d.Index), d.Platform, d.Name, d.Kind, d.Float64, d.Memory})
	}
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
	rows := []row{
		{"version", i.Version},
		{"built with", i.Go},
		{"system", i.OS + "/" + i.Arch},
		{"cpu", i.CPU},
		{"cores", strconv.Itoa(i.Cores)},
		{"kernel", i.Kernel},
	}
	if i.NoDevices != "" {
		rows = append(rows, row{openCL, i.NoDevices})
	}
	for _, d := range i.Devices {
		precision := "float32 only"
		if d.Float64 {
			precision = "float64"
		}
		rows = append(rows, row{d.Device, fmt.Sprintf("%s (%s, %s, %d MiB, %s)", d.Name, d.Kind, d.Platform, d.Memory>>20, precision)})
	}
	return rows
}
