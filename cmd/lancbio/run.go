package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/cmd/internal/study"
	"github.com/lancbio/lancbio/internal/experiment"
)

var runCommand = command{
	name:    "run",
	args:    "TASK",
	summary: "Run an experiment from the LancBiO paper",
	details: `
Tasks:
  synthetic    an ill-conditioned problem made from the seed; needs no files
  nonconvex    a problem whose lower Hessian is indefinite; needs no files
  hyperclean   learn a weight for each training image, some of them mislabelled
  newsgroups   learn a penalty for each word of a text classifier

Solvers, chosen by --preset:
  auto         quasi-Newton: ` + study.QuasiNewton + `; needs no settings
  adaptive     ` + study.SingleLoop + ` with steps that it chooses, at a fixed cost each; takes --batch
  paper        one of the methods below, with the paper's steps or yours

Methods:
  ` + strings.Trim(fmt.Sprint(bilevel.Methods()), "[]") + `

Examples:
  lancbio run synthetic --preset paper
  lancbio run synthetic --method all --dim 10,100,1000
  lancbio run synthetic --method lancbio,amigo-cg --subspace 10,50 --linear-iters 2,5
  lancbio run hyperclean --data mnist --method all --seeds 3 --time 40s --out results
  lancbio run hyperclean --data mnist --preset adaptive --batch 256
  lancbio run newsgroups --data 20news-bydate.tar.gz --json

Ctrl-C saves a checkpoint, prints the results so far and exits 1. To continue,
repeat the command with --resume.
`,
	declare: declareRun,
}

const (
	maxWorkers = 1024    // more than a machine has cores, so a larger number is a slip
	maxDim     = 1 << 24 // nonconvex's limit; synthetic reports a lower one
)

var learningTasks = []experiment.Task{experiment.HyperClean, experiment.Newsgroups}

// defaultDim gives the dimension of the tasks that have one.
var defaultDim = map[experiment.Task]int{experiment.Synthetic: 1000, experiment.NonConvex: 100}

// taskFlags lists the flags that only some tasks take.
var taskFlags = []struct {
	name  string
	tasks []experiment.Task
}{
	{"data", learningTasks},
	{"batch", learningTasks},
	{"dim", []experiment.Task{experiment.Synthetic, experiment.NonConvex}},
	{"noise", []experiment.Task{experiment.HyperClean}},
}

// A runRequest is the command line of "lancbio run".
type runRequest struct {
	study.Plan
	flags  *flags
	device device
	asJSON bool
	log    bool
}

func declareRun(f *flags) action {
	r := &runRequest{flags: f, Plan: study.Plan{
		Methods: []bilevel.Method{bilevel.LancBiO}, Seed: 1, Seeds: 1,
		Setup: experiment.Setup{Noise: 0.5, Workers: f.world.Cores(), World: f.world},
	}}

	f.group("Problem")
	option(f, "data PATH", "hyperclean: a folder of IDX files; newsgroups: a tar.gz or a folder", parsePath, into(&r.Setup.Data))
	f.declare("dim D,...", fmt.Sprintf("the dimension of synthetic (default %d) or nonconvex (%d)",
		defaultDim[experiment.Synthetic], defaultDim[experiment.NonConvex]), func(s string) (err error) {
		r.Dims, err = parseList(s, whole(1, maxDim))
		return err
	})
	option(f, "noise P", fmt.Sprintf("hyperclean: the fraction of wrong labels (default %g)", r.Setup.Noise), fraction, into(&r.Setup.Noise))
	option(f, "batch B|paper", "use mini-batches of B rows, or of each method's size in the paper", parseBatch, into(&r.Batch))
	option(f, "seed S", fmt.Sprintf("selects the instance, the split, the wrong labels and the batches (default %d)", r.Seed), parseSeed, into(&r.Seed))
	option(f, "seeds N", "repeat each run with N seeds from S on (default 1)", count, into(&r.Seeds))

	f.group("Stopping, at whichever comes first")
	option(f, "iters K", "outer iterations (default: the preset's, or no limit with --time)", count, into(&r.Stop.Iters))
	option(f, "time DURATION", "solving time for each run, such as 40s", parseDuration, into(&r.Stop.Time))
	option(f, "target LOSS", "an upper objective at or below LOSS", finite, func(v float64) { r.Stop.Target = &v })

	f.group("Method")
	f.declare("method NAME,...", "some of the methods above, or all (default lancbio); auto and adaptive run in place of the first two", func(s string) (err error) {
		r.Methods, r.MethodsGiven = bilevel.Methods(), true
		if s != "all" {
			r.Methods, err = parseList(s, bilevel.ParseMethod)
		}
		return err
	})
	option(f, "preset NAME", "auto, adaptive or paper: auto by default, but paper with a setting, --batch or any other method", parsePreset, into(&r.Preset))

	f.group("Settings, replacing the paper preset's. A list such as 10,50,150 runs each value.\nAt iteration k a step is max(MIN, STEP/k^DECAY). adaptive takes --inner-iters and --subspace")
	r.declareSettings()

	r.declareSaving()

	f.group("Machine and output")
	option(f, "workers N", "threads for passes over the data (default: every core)", whole(1, maxWorkers), into(&r.Setup.Workers))
	r.device.declare(f)
	option(f, "precision 64|32", "bits in the numbers of a pass over the data (default 64)", parsePrecision, into(&r.Setup.Float32))
	option(f, "out DIR", "write a CSV trace of each run, and report.html", parsePath, into(&r.Out))
	f.toggle(&r.asJSON, "json", "print each run as one line of JSON")
	f.toggle(&r.log, "log", "write a line for each iteration to standard error, in place of the progress")
	return r.execute
}

func parsePreset(s string) (study.Preset, error) {
	if p := study.Preset(s); p == study.Auto || p == study.Adaptive || p == study.Paper {
		return p, nil
	}
	return "", errors.New("want auto, adaptive or paper")
}

func parseBatch(s string) (int, error) {
	if s == "paper" {
		return 0, nil
	}
	n, err := count(s)
	if err != nil {
		return 0, fmt.Errorf("%w, or paper", err)
	}
	return n, nil
}

// chooseTask reads the task from the arguments and checks the flags against it.
func (r *runRequest) chooseTask(args []string) error {
	if len(args) == 0 {
		return fmt.Errorf("name a task: one of %s", experiment.TaskNames())
	}
	task, err := experiment.ParseTask(args[0])
	if err != nil {
		return err
	}
	if len(args) > 1 && r.Saving.Resume {
		return fmt.Errorf("unexpected argument %q after the task; name a checkpoint as --resume=FILE", args[1])
	}
	if len(args) > 1 {
		return fmt.Errorf("unexpected argument %q after the task", args[1])
	}
	for _, f := range taskFlags {
		if r.flags.given(f.name) && !slices.Contains(f.tasks, task) {
			return fmt.Errorf("--%s does not apply to %v", f.name, task)
		}
	}
	r.Setup.Task, r.Setup.MiniBatch = task, r.flags.given("batch")
	switch source := task.Source(); {
	case source == "" && r.Setup.Float32:
		return fmt.Errorf("--precision 32 does not apply to %v", task)
	case source == "" && r.Setup.World.Size() > 1:
		return fmt.Errorf("%v has no rows to divide among %d ranks: run it without mpirun, or with LANCBIO_MPI=off", task, r.Setup.World.Size())
	case source == "" && r.device.openCL:
		return fmt.Errorf("--device opencl does not apply to %v, which makes no passes over data", task)
	case source != "" && r.Setup.Data == "":
		return fmt.Errorf("%v needs --data PATH\n%s", task, source)
	case r.Setup.MiniBatch && r.Batch == 0 && task != experiment.HyperClean:
		return fmt.Errorf("the paper has no mini-batch runs on %v: give --batch a number", task)
	case r.Seed > math.MaxUint64-uint64(r.Seeds-1):
		return fmt.Errorf("--seeds %d from --seed %d goes past the largest seed", r.Seeds, r.Seed)
	}
	if r.Dims == nil {
		r.Dims = []int{defaultDim[task]}
	}
	return r.ChoosePreset()
}
