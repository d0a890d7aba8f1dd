package whole

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"

	"github.com/lancbio/lancbio/bench/internal/inputs"
	"github.com/lancbio/lancbio/bench/internal/meter"
)

// The programs of LIBLINEAR, under Debian's names.
const (
	LiblinearTrain   = "liblinear-train"
	LiblinearPredict = "liblinear-predict"
)

var (
	bestC       = regexp.MustCompile(`Best C = (\S+)`)
	rightAndAll = regexp.MustCompile(`Accuracy = \S+ \((\d+)/(\d+)\)`)
)

// Liblinear returns LIBLINEAR's search for the penalty of a logistic regression. The
// search yields no model, so a fit and a prediction follow, which are not counted.
// Their files go in dir.
func Liblinear(name string, environ []string, f inputs.Files, dir string) Contender {
	return Contender{Name: name, Slow: true, Run: func(ctx context.Context) (Result, error) {
		out, search, err := meter.Run(ctx, environ, LiblinearTrain, "-s", "0", "-C", f.Train)
		if err != nil {
			return Result{}, err
		}
		c := bestC.FindSubmatch(out)
		if c == nil {
			return Result{}, fmt.Errorf("%s named no best C in %q", LiblinearTrain, out)
		}
		model := filepath.Join(dir, "liblinear.model")
		_, fit, err := meter.Run(ctx, environ, LiblinearTrain, "-s", "0", "-c", string(c[1]), f.Train, model)
		if err != nil {
			return Result{}, err
		}
		if out, _, err = meter.Run(ctx, environ, LiblinearPredict, f.Test, model, os.DevNull); err != nil {
			return Result{}, err
		}
		counts := rightAndAll.FindSubmatch(out)
		if counts == nil {
			return Result{}, fmt.Errorf("%s gave no accuracy in %q", LiblinearPredict, out)
		}
		right, _ := strconv.ParseFloat(string(counts[1]), 64) // both are digits
		all, _ := strconv.ParseFloat(string(counts[2]), 64)
		note := fmt.Sprintf("is timed on `-s 0 -C` alone, and its fit with C = %s takes %.2f s more", c[1], fit.Wall.Seconds())
		return Result{Usage: search, Accuracy: right / all, Note: note}, nil
	}}
}
