package total

// The convolution c[k] = Σ a[i] b[k-i] is needed with a small relative error in every term, far into the tail. The
// direct sum achieves that, because it subtracts nothing. A fast Fourier transform is quicker, but its error in
// every term is a share of the greatest term.
//
// So only the first terms are summed directly. The rest are found by transform, in ranges that double in length,
// under an exponential tilt:
//
//	exp(θk) c[k] = Σ (exp(θi) a[i]) (exp(θ(k-i)) b[k-i]).
//
// In each range, θ is chosen to make the tilted terms about equal. Any terms that are still not well above the
// transform's rounding noise are summed directly.

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model/internal/kernel"
)

// trim returns weights[from:to] without its leading and trailing zeros.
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

// sparse returns the number of positive weights, and reports whether they fill less than half of the range that
// they span.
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
	// These two affect only speed and rounding.
	const (
		first = 1 << 13 // the number of terms that are always summed directly
		chunk = 256     // the number of terms that are summed again together, if one of them is too noisy
	)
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

// addAtoms adds to out the convolution of left with sparse weights, as one shifted copy of left for each positive
// weight.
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

// convolveTilted sets out to the terms of the convolution from the index from on, by Fourier transforms. There may
// be at most from such terms. For each term it returns a floor, and the term is accurate if it exceeds that floor.
// It returns nil instead if direct sums, each with the given number of products, would be quicker.
//
// In each product a[i] b[k-i], at least one index is from/2 or more. The weights from there on are transformed
// apart from the far greater weights at the start, and their rate of decay sets the tilt.
func convolveTilted(out []float64, from int, a, b []float64, products int) (floors []float64) {
	const (
		signalToNoise = 1e11 // the inverse of the relative error that a term may have
		steepest      = 300  // the greatest exponent of a tilt, so that it cannot overflow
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

// tilted returns a copy of the weights, with the i-th multiplied by exp(slope (first + i)).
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
