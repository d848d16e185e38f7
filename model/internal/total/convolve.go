package total

// The convolution c[k] = Σ a[i] b[k-i] is needed with a small relative error in every term,
// far into the tail. The direct sum has that, since it subtracts nothing. A fast Fourier
// transform is quicker, but its error is a share of the greatest term.
//
// So past the first terms, c is found in ranges that double, under an exponential tilt:
//
//	exp(θk) c[k] = Σ (exp(θi) a[i]) (exp(θ(k-i)) b[k-i]),
//
// with θ chosen to make the tilted tail about level. Terms that are still not well above
// the transform's rounding noise are summed directly.

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model/internal/kernel"
)

// trim returns the part of some weights from the first above 0 to the last.
func trim(weights []float64, from, to int) kernel.Segment {
	to = min(to, len(weights))
	for from < to && weights[from] == 0 {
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

// convolution returns the first len(a) terms of the convolution of a and b.
func convolution(a, b []float64) []float64 {
	defer kernel.FlushDenormals()()
	n := len(a)
	left := trim(a, 0, n)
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
		floors := convolveTilted(out[from:to], from, a, b, min(len(left.Values), taps.Len()))
		for at := from; at < to; at += chunk {
			end := min(at+chunk, to)
			if floors == nil || !(floats.Min(out[at:end]) > floats.Max(floors[at-from:end-from])) {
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
	sums.Row(0, 0, len(out))
	for k, p := range weights {
		if p > 0 {
			sums.Add(0, last-k, p)
		}
	}
	sums.Run(out, [][]float64{padded}, 0, 1, left.From, min(len(out), len(padded)-last))
}

// convolveTilted sets out to the terms from some index up to at most twice that, by
// Fourier transforms. It returns the size above which each term keeps its digits, or
// nil if a direct sum of so many products for each would be quicker.
//
// In each product one index is over half of from. The weights there are taken apart
// from the far greater ones at the start, and set the tilt.
func convolveTilted(out []float64, from int, a, b []float64, products int) (floors []float64) {
	const (
		signalToNoise = 1e11
		steepest      = 300 // the greatest exponent of a tilt, so that it cannot overflow
	)
	half := from / 2
	to := from + len(out)
	floors = make([]float64, len(out))
	var fourier kernel.Fourier
	for _, pair := range []struct {
		tail kernel.Segment
		head []float64
	}{{trim(a, half, to), b[:to-half]}, {trim(b, half, to), a[:half]}} {
		tail := pair.tail
		n := len(tail.Values)
		if n == 0 {
			continue
		}
		slope := 0.0
		if n > 1 {
			slope = min(max(math.Log(tail.Values[0]/tail.Values[n-1])/float64(n-1), 0), steepest/float64(to))
		}
		head := tilted(pair.head, 0, slope)
		taps := kernel.NewTaps(head)
		block, cost := kernel.FourierBlock(taps, from-half, to-half)
		if cost > float64(len(out)*min(products, to))/2 {
			return nil
		}
		part := make([]float64, len(out))
		tail.Values = tilted(tail.Values, tail.From-from, slope)
		tail.From -= half
		noise := floats.Max(fourier.Convolve(kernel.OneCore, part, part, from-half, []kernel.Segment{tail}, taps, block))
		floats.Add(out, tilted(part, 0, -slope))
		floats.Add(floors, tilted(slices.Repeat([]float64{signalToNoise * noise}, len(out)), 0, -slope))
	}
	return floors
}

// tilted returns the weights times exp(slope i), where i counts from first.
func tilted(weights []float64, first int, slope float64) []float64 {
	var powers [128]float64
	for i := range powers {
		powers[i] = math.Exp(slope * float64(i))
	}
	weights = slices.Clone(weights)
	for block := range slices.Chunk(weights, len(powers)) {
		floats.Mul(block, powers[:len(block)])
		floats.Scale(math.Exp(slope*float64(first)), block)
		first += len(block)
	}
	return weights
}
