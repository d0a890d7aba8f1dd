// Denoise learns the weight of total-variation denoising from one picture whose clean
// form is known, and then denoises another. It writes that one, before and after, as a PNG.
//
//	go run ./examples/denoise [-o denoised.png]
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"math"
	"slices"

	ad "github.com/lancbio/lancbio/autodiff"
	"github.com/lancbio/lancbio/bilevel"
)

// newProblem has the logarithm of the weight in x, and the denoised pixels in y.
func newProblem(p picture) (*ad.Problem, error) {
	clean, noisy := ad.Vector(p.clean), ad.Vector(p.noisy)
	return ad.NewProblem(1, side*side,
		func(_, y ad.Expr) ad.Expr { return y.Sub(clean).Square().Mean() },
		func(x, y ad.Expr) ad.Expr {
			u := y.Reshape(side, side)
			across, down := u.Diff(ad.PerRow).SmoothAbs(0.005), u.Diff(ad.PerColumn).SmoothAbs(0.005)
			variation := across.Sum().Add(down.Sum())
			return y.Sub(noisy).Square().Sum().Scale(0.5).Add(x.Exp().Mul(variation))
		})
}

func main() {
	path := flag.String("o", "denoised.png", "the `file` to write")
	flag.Parse()
	fresh := paint(2)
	r, denoised, err := learnAndApply(context.Background(), paint(1), fresh)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v after %d iterations: the weight is %.4f\n", r.Status, r.Iterations, math.Exp(r.X[0]))
	fmt.Printf("on another picture, the signal-to-noise ratio goes from %.1f to %.1f dB\n", fresh.psnr(fresh.noisy), fresh.psnr(denoised))
	if err := writePNG(*path, fresh.noisy, denoised); err != nil {
		log.Fatal(err)
	}
	fmt.Println("wrote", *path)
}

// learnAndApply tunes the weight on one picture, and returns another one denoised.
func learnAndApply(ctx context.Context, known, fresh picture) (r bilevel.Result, denoised []float64, err error) {
	problem, err := newProblem(known)
	if err != nil {
		return r, nil, err
	}
	solver, err := bilevel.NewSolver(problem, []float64{math.Log(0.02)}, known.noisy, bilevel.Options{})
	if err != nil {
		return r, nil, err
	}
	if r, err = solver.Run(ctx); err != nil {
		return r, nil, err
	}
	// The problem reads its data in place, so this gives it the other picture.
	copy(known.noisy, fresh.noisy)
	denoised = slices.Clone(fresh.noisy)
	return r, denoised, bilevel.SolveLower(ctx, problem, r.X, denoised, 1e-8)
}
