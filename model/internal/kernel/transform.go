package kernel

import "math"

// This file is a fast Fourier transform made for convolution, of several real sequences at once. It makes
// [Fourier] about seven times as fast as gonum's transform does, which takes one sequence and no vectors.
//
// A real sequence x of 2n values is a polynomial modulo t^2n + 1. That polynomial is determined by its remainder
// modulo t^n - i, whose coefficients are x[k] + i x[n+k]. In turn, a remainder a + b t^m modulo t^2m - r² splits
// into the remainders modulo t^m - r and modulo t^m + r, which are
//
//	a + r b  and  a - r b.
//
// Splitting again and again leaves the polynomial's values at n roots of unity, where polynomials multiply point by
// point. The values come out in a permuted order, which does not matter to a convolution.
//
// Bernstein, D. J. (2008). Fast multiplication and its applications. In Algorithmic Number Theory,
// MSRI Publications 44, 325-384.

// batchSize is the number of sequences that are transformed at once. One value from each fills a cache line.
const batchSize = 8

// point holds one coefficient, or one value, of each sequence. The assembly knows its layout.
type point struct{ re, im [batchSize]float64 }

// roots holds the root r of each split. The first split has the number 1, and split j is followed by the splits 2j
// and 2j + 1.
type roots []complex128

func newRoots(points int) roots {
	r, turns := make(roots, points), make([]float64, points)
	for j := 1; j < points; j++ {
		squareTurns := turns[j/2] + float64(j%2)/2
		if j == 1 {
			squareTurns = 0.25
		}
		turns[j] = squareTurns / 2
		sin, cos := math.Sincos(2 * math.Pi * turns[j])
		r[j] = complex(cos, sin)
	}
	return r
}

// cachedPoints is a number of points that fits in the first-level cache: they take 16 KiB.
const cachedPoints = 128

// forward transforms coefficients into values, starting with the split that has the given number. The number of
// points must be a power of 2.
func (r roots) forward(points []point, number int) {
	if half := len(points) / 2; len(points) > cachedPoints {
		split(points, r[number:][:1])
		r.forward(points[:half], 2*number)
		r.forward(points[half:], 2*number+1)
		return
	}
	for groups := 1; groups < len(points); groups *= 2 {
		split(points, r[number*groups:][:groups])
	}
}

// inverse undoes forward, but leaves the coefficients multiplied by their number.
func (r roots) inverse(points []point, number int) {
	if half := len(points) / 2; len(points) > cachedPoints {
		r.inverse(points[:half], 2*number)
		r.inverse(points[half:], 2*number+1)
		join(points, r[number:][:1])
		return
	}
	for groups := len(points) / 2; groups >= 1; groups /= 2 {
		join(points, r[number*groups:][:groups])
	}
}

// split cuts the points into a group for each root r, and sets its halves a and b to a + r b and a - r b.
func split(points []point, r roots) {
	half := len(points) / len(r) / 2
	if vector {
		splitAVX2(&points[0], half, &r[0], len(r))
		return
	}
	for group, root := range r {
		for k := range half {
			a, b := &points[2*group*half+k], &points[(2*group+1)*half+k]
			for i := range batchSize {
				rb := root * complex(b.re[i], b.im[i])
				b.re[i], b.im[i] = a.re[i]-real(rb), a.im[i]-imag(rb)
				a.re[i], a.im[i] = a.re[i]+real(rb), a.im[i]+imag(rb)
			}
		}
	}
}

// join sets the halves a and b of each group to a + b and (a - b) / r, which is twice what split began with.
func join(points []point, r roots) {
	half := len(points) / len(r) / 2
	if vector {
		joinAVX2(&points[0], half, &r[0], len(r))
		return
	}
	for group, root := range r {
		for k := range half {
			a, b := &points[2*group*half+k], &points[(2*group+1)*half+k]
			for i := range batchSize {
				difference := complex(a.re[i]-b.re[i], a.im[i]-b.im[i]) * complex(real(root), -imag(root))
				a.re[i], a.im[i] = a.re[i]+b.re[i], a.im[i]+b.im[i]
				b.re[i], b.im[i] = real(difference), imag(difference)
			}
		}
	}
}
