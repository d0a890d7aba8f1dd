package main

// The lists in this file are what release 92bfe69 accepts and writes. Scripts rely
// on all of it, so a list grows with each release, and loses an entry only to a break
// that CHANGELOG.md lists.

import (
	"encoding/json"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestReleasedFlagsStillParse(t *testing.T) {
	const (
		running = `out=results seed=0 seed=18446744073709551615 workers=1 workers=1024
			device=cpu device=opencl device=opencl:1 precision=64 precision=32 json `
		reading = `label-file=y.npy role=train label=kind label=3 ignore=a,2 numeric=a,2 categorical=a,2 text=a,2
			missing=NA,? format=csv format=libsvm encoding=shift_jis delimiter=; delimiter=tab decimal=. decimal=,
			header=yes header=no skip-lines=0 skip-lines=2 no-quotes date-order=dmy date-order=mdy date-order=ymd
			exact-labels keep-outliers max-memory=4GiB `
		test = `test=t.csv test-label-file=y.npy test-role=test features=auto features=linear `
	)
	for name, list := range map[string]string{
		"demo":    running,
		"clean":   running + reading + test + "trusted=ok.csv trusted-label-file=y.npy trusted-role=ok probabilities=p.npy",
		"tune":    running + reading + test + "val=val.csv val-label-file=y.npy val-role=dev",
		"predict": reading + "json workers=2",
		"info":    "json",
		"version": "json",
		"run": running + `data=mnist dim=10 dim=10,100 noise=0 noise=1 batch=64 batch=paper seeds=3
			iters=5 time=40s target=-0.5 preset=auto preset=paper method=all
			method=lancbio,lancbio-minres,subbio,amigo-gd,amigo-cg,soba,ttsa,stocbio,f2sa,hjfbio
			outer-step=1e-3,2 outer-decay=0,0.5 outer-min=0,0.5 inner-step=1e-3,2 inner-decay=0,0.5 inner-min=0,0.5
			inner-iters=1,5 linear-step=1e-3,2 linear-iters=1,5 subspace=1,50 subspace-start=1,2 subspace-grow=1,20 hold=0,2
			checkpoint=a.ckpt checkpoint-every=2m resume resume=a.ckpt preset=adaptive log`,
	} {
		for flag := range strings.FieldsSeq(list) {
			spellings := [][]string{{"--" + flag}, {"-" + flag}}
			if !strings.HasPrefix(flag, "resume") { // whose file needs the equals sign
				spellings = append(spellings, strings.SplitN("--"+flag, "=", 2))
			}
			for _, args := range spellings {
				// Flags are read in order, so the help appears only if this one was accepted.
				got := invoke(t.Context(), name, append(args, "--help")...)
				assert.True(t, got.code == 0 && strings.HasPrefix(got.stdout, "Usage:"), "%s %q: %s", name, args, got.stderr)
			}
		}
	}
}

// assertKeys checks that a JSON object has the listed keys, and returns its fields. A
// key is followed by the kind of its value, as in "task:string", unless that is a number.
func assertKeys(t *testing.T, object, list string) (fields map[string]json.RawMessage) {
	t.Helper()
	require.NoError(t, json.NewDecoder(strings.NewReader(object)).Decode(&fields), object)
	starts := map[string]string{"": `^[-0-9]`, "string": `^"`, "bool": `^(true|false)`, "list": `^\[`}
	for entry := range strings.FieldsSeq(list) {
		key, kind, _ := strings.Cut(entry, ":")
		assert.Regexp(t, starts[kind], string(fields[key]), "%s in %s", entry, object)
	}
	return fields
}

// assertColumns checks the first columns of CSV text. New ones may only follow them.
func assertColumns(t *testing.T, text, list string) {
	t.Helper()
	want, header := strings.Fields(list), parseRecords(t, text)[0]
	assert.Equal(t, want, header[:min(len(header), len(want))])
}

func TestReleasedOutputsOfRun(t *testing.T) {
	const (
		keys = `task:string solver:string preset:string seed status:string iterations seconds passes hvps
			upper residual hypergradient kernel:string `
		learning = "features test_loss test_accuracy "
		plain    = "upper residual hypergradient"
		scored   = "test_accuracy test_loss residual upper hypergradient"
	)
	images, posts := imageFolder(t), postFolder(t)
	for _, c := range []struct {
		line, data, keys, trace, columns string
	}{
		{"synthetic --dim 4", "", "", "synthetic_lancbio_auto_seed=1.csv", plain},
		{"synthetic --dim 4 --method lancbio-minres", "", "", "synthetic_lancbio-minres_auto_seed=1.csv", plain},
		{"synthetic --dim 4,5 --subspace 2,3", "", "method:string dim subspace", "synthetic_lancbio_m=3_d=5_seed=1.csv", plain},
		{"nonconvex --dim 4 --preset paper", "", "method:string stationarity lower_gap", "nonconvex_lancbio_seed=1.csv", plain + " stationarity lower_gap"},
		{"hyperclean --batch 8", images, learning + "method:string batch", "hyperclean_lancbio_seed=1.csv", scored},
		{"newsgroups", posts, learning, "newsgroups_lancbio_auto_seed=1.csv", scored},
	} {
		out := t.TempDir()
		args := []string{"--out", out}
		if c.data != "" {
			args = append(args, "--data", c.data)
		}
		got := invoke(t.Context(), "run --json --iters 2 "+c.line, args...)
		require.Zero(t, got.code, got.stderr)
		assertKeys(t, got.stdout, keys+c.keys)
		assertColumns(t, readText(t, filepath.Join(out, c.trace)), "iterations seconds passes hvps "+c.columns)
		assert.FileExists(t, filepath.Join(out, "report.html"))
	}

	const base = "run synthetic --dim 4 --json "
	assertKeys(t, invoke(t.Context(), base+"--inner-step 1e3").stdout, "error:string")
	for _, key := range strings.Fields(`outer_step outer_decay outer_min inner_step inner_decay inner_min
		inner_iters linear_step linear_iters subspace subspace_start subspace_grow hold`) {
		line := base + "--iters 1 --subspace-start 5 --" + strings.ReplaceAll(key, "_", "-") + " 1,2"
		if key == "subspace" {
			line += " --subspace-start 1"
		} else if strings.HasPrefix(key, "linear") {
			line += " --method amigo-gd"
		}
		assertKeys(t, invoke(t.Context(), line).stdout, key)
	}
}

func TestReleasedOutputsOfLearning(t *testing.T) {
	const keys = `task:string solver:string seed status:string iterations seconds passes hvps upper residual
		hypergradient kernel:string features test_loss test_accuracy rows chosen:string candidates:list
		commonest_accuracy added_features `
	const cleaning = "flagged noise_estimate noise_low noise_high noise_unclear:bool "
	inBlobFolder(t)
	for line, own := range map[string]string{
		"clean noisy.csv --trusted trusted.csv --test test.csv": cleaning,
		"clean noisy.csv --test test.csv --out alone":           cleaning,
		"tune noisy.csv --test test.csv --out tuned":            "",
		"demo": cleaning + "wrong found corrected",
	} {
		fields := assertKeys(t, succeed(t, line+" --json").stdout, keys+own)
		assertKeys(t, strings.TrimPrefix(string(fields["candidates"]), "["), "name:string accuracy loss")
	}
	assertColumns(t, readText(t, "lancbio-out/rows.csv"), "row given_label predicted_label label_score weight is_label_issue review_rank")
	for _, out := range []string{"lancbio-out", "tuned"} {
		assert.FileExists(t, out+"/report.html")
		predict := "predict " + out + "/model.lancbio test.csv"
		assertColumns(t, succeed(t, predict).stdout, "row predicted_label probability")
		assertKeys(t, succeed(t, predict+" --json").stdout, "row predicted_label:string probability")
	}
}

func TestReleasedOutputsOfInfo(t *testing.T) {
	assertKeys(t, succeed(t, "info --json").stdout, "version:string go:string os:string arch:string cpu:string cores kernel:string devices:list")
	// No machine has both a device and a reason for having none.
	text, err := json.Marshal(info{Devices: make([]deviceInfo, 1), NoDevices: "a reason"})
	require.NoError(t, err)
	devices := assertKeys(t, string(text), "no_devices:string")["devices"]
	assertKeys(t, string(devices[1:]), "device:string platform:string name:string kind:string float64:bool memory")
}
