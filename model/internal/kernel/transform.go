package kernel

import "math"

// This file is a fast Fourier transform made for convolution, of several real sequences at once. It makes
// [Fourier] about seven times as fast as gonum's transform does, which takes one sequence and no vectors.
//
// A real sequence x of 2n values is a polynomial modulo t^2n + 1. That is known from its remainder
// modulo t^n - i, whose coefficients are x[k] + i x[n+k]. And a remainder a + b t^m modulo t^2m - r² gives
// those modulo t^m - r and t^m + r:
//
//	a + r b  and  a - r b.
//
// Splitting so to the end leaves the values at n roots of unity, where polynomials multiply point by
// point. They are in an order of their own, which a convolution need not know.
//
// Bernstein, D. J. (2008). Fast multiplication and its applications. In Algorithmic Number Theory,
// MSRI Publications 44, 325-384.

// together is the number of sequences. They fill a line of the cache.
const together = 8

// point holds one coefficient, or one value, of each sequence. The assembly knows its layout.
type point struct{ re, im [together]float64 }

// roots holds the r of each split. The first is number 1, and the two that follow number j are 2j and 2j + 1.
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

// cachedPoints fit in the nearest cache.
const cachedPoints = 128

// forward takes coefficients to values, from the split with some number on. Their number is a power of 2.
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
			for i := range together {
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
			for i := range together {
				difference := complex(a.re[i]-b.re[i], a.im[i]-b.im[i]) * complex(real(root), -imag(root))
				a.re[i], a.im[i] = a.re[i]+b.re[i], a.im[i]+b.im[i]
				b.re[i], b.im[i] = real(difference), imag(difference)
			}
		}
	}
}
