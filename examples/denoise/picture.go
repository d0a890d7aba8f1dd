package main

import (
	"bytes"
	"image"
	"image/color"
	"image/png"
	"math"
	"math/rand/v2"
	"os"
	"slices"
)

const side = 96

// A picture has grey levels from 0 to 1, row by row.
type picture struct{ clean, noisy []float64 }

// paint returns random discs and squares.
func paint(seed uint64) picture {
	rng := rand.New(rand.NewPCG(seed, 0))
	p := picture{clean: slices.Repeat([]float64{0.5}, side*side)}
	for shape := range 10 {
		cx, cy, radius, grey := side*rng.Float64(), side*rng.Float64(), side*(0.08+0.14*rng.Float64()), 0.1+0.8*rng.Float64()
		for i := range p.clean {
			dx, dy := math.Abs(float64(i%side)-cx), math.Abs(float64(i/side)-cy)
			if math.Hypot(dx, dy) < radius || shape%2 == 0 && max(dx, dy) < radius {
				p.clean[i] = grey
			}
		}
	}
	for _, grey := range p.clean {
		p.noisy = append(p.noisy, grey+0.1*rng.NormFloat64())
	}
	return p
}

// psnr returns the peak signal-to-noise ratio of an estimate of p, in decibels.
func (p picture) psnr(estimate []float64) float64 {
	var squares float64
	for i, grey := range p.clean {
		squares += (estimate[i] - grey) * (estimate[i] - grey)
	}
	return -10 * math.Log10(squares/(side*side))
}

const zoom, gap = 4, 8

// writePNG puts two pictures side by side, enlarged.
func writePNG(path string, left, right []float64) error {
	img := image.NewGray(image.Rect(0, 0, 2*zoom*side+gap, zoom*side))
	for k, pixels := range [][]float64{left, right} {
		for y := range zoom * side {
			for x := range zoom * side {
				grey := max(0, min(pixels[y/zoom*side+x/zoom], 1))
				img.SetGray(k*(zoom*side+gap)+x, y, color.Gray{Y: uint8(math.Round(255 * grey))})
			}
		}
	}
	var file bytes.Buffer
	if err := png.Encode(&file, img); err != nil {
		return err
	}
	return os.WriteFile(path, file.Bytes(), 0o644)
}
