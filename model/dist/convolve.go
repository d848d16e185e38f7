package dist

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/internal/kernel"
)

// trim returns the part of some weights from the first above 0 to the last.
func trim(weights []float64, from, to int) kernel.Segment {
	for to = min(to, len(weights)); from < to && weights[from] == 0; {
		from++
	}
	for to > from && weights[to-1] == 0 {
		to--
	}
	return kernel.Segment{From: from, Values: weights[min(from, to):to]}
}

// sparse reports whether few of some weights are above 0, and how many are.
func sparse(weights []float64) (atoms int, few bool) {
	atoms = floats.Count(func(p float64) bool { return p > 0 }, weights)
	return atoms, 2*atoms < len(trim(weights, 0, len(weights)).Values)
}

// convolution returns the first terms of that of two sets of weights, as many as
// each has. Every term keeps its digits, however small it is.
func convolution(a, b []float64) []float64 {
	defer kernel.FlushDenormals()()
	n, left := len(a), trim(a, 0, len(a))
	out := make([]float64, n+kernel.Block)
	if _, few := sparse(b); few {
		addAtoms(out[:n], left, b)
		return out[:n]
	}
	taps := kernel.NewTaps(b)
	direct := func(from, to int) {
		dst := kernel.Matrix{Data: make([]float64, kernel.Padded(to-from))}
		kernel.Convolve(dst, dst, kernel.Matrix{Data: left.Values}, 1, to-from, len(left.Values), taps, from-left.From)
		copy(out[from:to], dst.Data)
	}
	const first, chunk = 1 << 13, 256
	direct(0, min(first, n))
	for from := first; from < n; from *= 2 {
		to := min(2*from, n)
		floors := estimate(out[from:to], from, a, b, min(len(left.Values), taps.Len()))
		for at := from; at < to; at += chunk {
			if end := min(at+chunk, to); floors == nil || !(floats.Min(out[at:end]) > floats.Max(floors[at-from:end-from])) {
				direct(at, end)
			}
		}
	}
	return out[:n]
}

// addAtoms adds a shifted copy of left for each weight above 0.
func addAtoms(out []float64, left kernel.Segment, weights []float64) {
	reach := trim(weights, 0, len(weights))
	last := reach.From + len(reach.Values) - 1
	padded := slices.Concat(make([]float64, last+left.From), left.Values, make([]float64, last))
	var sums kernel.Sums
	sums.Row(0, 0, math.MaxInt)
	for k, p := range weights {
		if p > 0 {
			sums.Add(0, last-k, p)
		}
	}
	sums.Run(out, [][]float64{padded}, 0, 1, left.From, min(len(out), len(padded)-last))
}

// estimate sets the terms from some index up to at most twice that by Fourier
// transforms, if that is quicker than so many products for each. It returns the
// size above which each term is sound, or nil.
//
// One index in each product is over half of from. Taking those weights apart from
// the far greater ones at the start, and tilting them until they are about level,
// keeps a tail clear of the noise.
func estimate(out []float64, from int, a, b []float64, products int) (floors []float64) {
	const digits, steepest = 1e11, 300
	half, to := from/2, from+len(out)
	floors = make([]float64, len(out))
	var fourier kernel.Fourier
	for _, pair := range []struct {
		far  kernel.Segment
		near []float64
	}{{trim(a, half, to), b[:to-half]}, {trim(b, half, to), a[:half]}} {
		far, slope := pair.far, 0.0
		if n := len(far.Values); n == 0 {
			continue
		} else if n > 1 {
			slope = min(max(math.Log(far.Values[0]/far.Values[n-1])/float64(n-1), 0), steepest/float64(to))
		}
		tilted := func(weights []float64, first int, slope float64) []float64 {
			weights = slices.Clone(weights)
			for i := range weights {
				weights[i] *= math.Exp(slope * float64(first+i))
			}
			return weights
		}
		near := tilted(pair.near, 0, slope)
		taps := kernel.NewTaps(near)
		size, cost := kernel.FourierSize(taps, len(out), to-half)
		if cost > float64(len(out)*min(products, to))/2 {
			return nil
		}
		part := make([]float64, len(out))
		far.Values = tilted(far.Values, far.From-from, slope)
		noise := floats.Sum(near) * fourier.Convolve(part, part, from, []kernel.Segment{far}, taps, size)
		floats.Add(out, tilted(part, 0, -slope))
		floats.Add(floors, tilted(slices.Repeat([]float64{digits * noise}, len(out)), 0, -slope))
	}
	return floors
}
