package kernel

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Fourier convolves by fast Fourier transforms, with uniformly partitioned overlap-save.
//
// The taps and the outputs are cut into blocks of B values. Let P_j be the transform of block j of the taps, and
// X_s the transform of the sources in the blocks s - 1 and s. Then block i of the outputs is the second half of the
// inverse transform of
//
//	Σ_j P_j X_{i-j}.
//
// At each frequency that sum is itself a short convolution. Unlike [Convolve], a transform subtracts, so each
// output carries rounding noise. But the noise is in proportion to the sources and the taps that act on the
// output's own block. So values that are far smaller than the values in other blocks can keep their digits.
//
// Wefers, F. (2015). Partitioned convolution algorithms for real-time auralization. Logos.
//
// The zero value is ready to use. A Fourier must not be used by two calls at once.
type Fourier struct {
	plans   []*partition // the partitions that were used last
	workers []transformer
	// For each frequency, sources has the three rows -Im X, Re X and Im X, and sums has the real and the imaginary row
	// of Σ P X. Each row has one column for each block.
	sources, sums []float64
	sizes, noise  []float64 // by block: the greatest source, and the noise of the outputs
}

// partition holds the transforms of the taps, for one size of block.
type partition struct {
	taps          *Taps
	block, blocks int
	re, im        []*Taps // P, scaled for the inverse: for each frequency, by block
	masses        *Taps   // the sum of each block
}

// transformer is the scratch space in which one worker transforms a batch of blocks.
type transformer struct {
	roots
	points   []point
	sequence []float64 // with room for one block more
}

// transformCost returns the cost of transforming one block, in the time of one of Convolve's multiply-adds.
// BenchmarkFourier prints the estimate beside the measured time, to check the constants.
func transformCost(block int) float64 {
	copying, eachSplit := 60.0, 8.0
	if wide { // AVX-512 speeds up Convolve but not the transforms, so they cost more by comparison
		copying, eachSplit = 120, 16
	}
	return float64(block) * (copying + eachSplit*math.Log2(float64(block)))
}

// FourierBlock returns the cheapest size of block for the outputs from lo up to hi, and its cost
// in the time of Convolve's multiply-adds.
func FourierBlock(taps *Taps, lo, hi int) (block int, cost float64) {
	cost = math.Inf(1)
	for size := cachedPoints; size <= max(hi, cachedPoints); size *= 2 {
		outputs := (hi-1)/size - lo/size + 1
		sources := (hi-1)/size - max(lo-taps.last, 0)/size + 2
		products := Padded(outputs) * (min(taps.Len(), (lo+hi)/2)/size + 2*Block)
		if c := float64(RoundUp(outputs, batchSize)+RoundUp(sources, batchSize))*transformCost(size) + 4*float64(products)*float64(size); c < cost {
			block, cost = size, c
		}
	}
	return block, cost
}

// Convolve sets dst[i] = base[i] + Σ source(j) taps[lo+i-j], for taps of one sign. It returns the likely noise in
// each block that dst overlaps, where the blocks are aligned with the output of index 0. That slice is valid until
// the next call.
func (f *Fourier) Convolve(spread Spread, dst, base []float64, lo int, sources []Segment, taps *Taps, block int) (noise []float64) {
	const noiseShare = 1e-15 // relative to the greatest source; no error in 3,000 random convolutions reached it
	firstOutput, end := lo/block, blocksIn(lo+len(dst), block)
	firstSource := max(lo-taps.last, 0) / block
	outputs, inputs := end-firstOutput, end-firstSource
	p := f.partition(spread, taps, block, inputs)

	x := Matrix{Stride: RoundUp(inputs, 2*batchSize) + batchSize} // an odd number of cache lines, so that the rows use different sets of the cache
	y := Matrix{Stride: Padded(outputs) + batchSize}
	f.sources, f.sums = resized(f.sources, 3*block*x.Stride), resized(f.sums, 2*block*y.Stride)
	x.Data, y.Data = f.sources, f.sums
	f.sizes = resized(f.sizes, RoundUp(inputs, batchSize))

	f.eachBatch(spread, inputs, block, func(first int, t *transformer) {
		Gather(t.sequence, (firstSource+first-1)*block, sources)
		earlier := greatestMagnitude(t.sequence[:block])
		for i := range batchSize {
			own := greatestMagnitude(t.sequence[(i+1)*block:][:block])
			f.sizes[first+i] = max(earlier, own)
			earlier = own
		}
		t.loadPairs()
		t.forward(t.points, 1)
		for k := range t.points {
			z, at := &t.points[k], x.Data[3*k*x.Stride+first:]
			*group(at[x.Stride:]), *group(at[2*x.Stride:]) = z.re, z.im
			negated := group(at)
			for i, im := range &z.im {
				negated[i] = -im
			}
		}
	})
	const frequencies = 32 // the number that one task takes
	spread(block/frequencies, float64(4*block*Padded(outputs)*(min(p.blocks, inputs)/2+Block)), func(task, _ int) {
		for k := task * frequencies; k < (task+1)*frequencies; k++ {
			sums := y.From(2*k, 0)
			clear(sums.Data[:2*y.Stride])
			Convolve(sums, sums, x.From(3*k+1, 0), 2, outputs, inputs, p.re[k], firstOutput-firstSource)
			Convolve(sums, sums, x.From(3*k, 0), 2, outputs, inputs, p.im[k], firstOutput-firstSource)
		}
	})
	f.eachBatch(spread, outputs, block, func(first int, t *transformer) {
		for k := range t.points {
			z, at := &t.points[k], y.Data[2*k*y.Stride+first:]
			z.re, z.im = *group(at), *group(at[y.Stride:])
		}
		t.inverse(t.points, 1)
		t.storeSecondHalves()
		start := (firstOutput+first)*block - lo
		from, to := max(start, 0), min(start+batchSize*block, len(dst))
		floats.AddTo(dst[from:to], base[from:to], t.sequence[from-start:][:to-from])
	})

	f.noise = resized(f.noise, Padded(outputs))
	clear(f.noise)
	Convolve(Matrix{Data: f.noise}, Matrix{Data: f.noise}, Matrix{Data: f.sizes}, 1, outputs, inputs, p.masses, firstOutput-firstSource)
	floats.Scale(noiseShare, f.noise)
	return f.noise[:outputs]
}

func group(values []float64) *[batchSize]float64 { return (*[batchSize]float64)(values) }

// greatestMagnitude returns the greatest absolute value in x, or NaN if x has one. It compares the bits, which is
// several times as quick as comparing floats.
func greatestMagnitude(x []float64) float64 {
	var bits uint64
	for _, value := range x {
		bits = max(bits, math.Float64bits(value)<<1)
	}
	return math.Float64frombits(bits >> 1)
}

// eachBatch divides n blocks into batches, and calls transform with the first block of each batch.
func (f *Fourier) eachBatch(spread Spread, n, block int, transform func(first int, t *transformer)) {
	tasks := blocksIn(n, batchSize)
	f.workers = resized(f.workers, tasks)
	spread(tasks, float64(n)*transformCost(block), func(task, worker int) {
		t := &f.workers[worker]
		if len(t.roots) < block {
			t.roots = newRoots(block)
		}
		t.points, t.sequence = resized(t.points, block), resized(t.sequence, (batchSize+1)*block)
		transform(task*batchSize, t)
	})
}

// loadPairs fills the points from the sequence. Member i of the batch takes block i as its real parts, and block i
// + 1 as its imaginary parts.
func (t *transformer) loadPairs() {
	block := len(t.points)
	for from := 0; from < block; from += cachedPoints {
		points := (*[cachedPoints]point)(t.points[from:])
		for i := range batchSize {
			first := (*[cachedPoints]float64)(t.sequence[i*block+from:])
			second := (*[cachedPoints]float64)(t.sequence[(i+1)*block+from:])
			for k := range points {
				points[k].re[i], points[k].im[i] = first[k], second[k]
			}
		}
	}
}

// storeSecondHalves copies the outputs from the points to the sequence. Overlap-save keeps only the second half of
// each inverse transform, which is in the imaginary parts.
func (t *transformer) storeSecondHalves() {
	block := len(t.points)
	for from := 0; from < block; from += cachedPoints {
		points := (*[cachedPoints]point)(t.points[from:])
		for i := range batchSize {
			second := (*[cachedPoints]float64)(t.sequence[i*block+from:])
			for k := range points {
				second[k] = points[k].im[i]
			}
		}
	}
}

// partition returns the transforms of the first needed blocks of the taps, or of all the blocks if there are fewer.
// It reuses a recent result if it can.
func (f *Fourier) partition(spread Spread, taps *Taps, block, needed int) *partition {
	const kept = 3 // partitions, since a pass can alternate between kinds of claim or sizes of block
	blocks := max(min(needed, taps.last/block+1), 1)
	if i := slices.IndexFunc(f.plans, func(p *partition) bool { return p.taps == taps && p.block == block && p.blocks >= blocks }); i >= 0 {
		return f.plans[i]
	}
	re, im := make([]float64, block*blocks), make([]float64, block*blocks)
	masses := make([]float64, blocks)
	weights := []Segment{{taps.first, taps.padded[margin:][:max(taps.Len(), 0)]}}
	f.eachBatch(spread, blocks, block, func(first int, t *transformer) {
		own := min(batchSize, blocks-first)
		Gather(t.sequence, first*block, weights)
		for i := range own {
			masses[first+i] = floats.Sum(t.sequence[i*block:][:block])
		}
		t.loadPairs()
		for k := range t.points {
			clear(t.points[k].im[:]) // each block of taps is followed by zeros
		}
		t.forward(t.points, 1)
		for k := range t.points {
			floats.ScaleTo(re[k*blocks+first:][:own], 1/float64(block), t.points[k].re[:own])
			floats.ScaleTo(im[k*blocks+first:][:own], 1/float64(block), t.points[k].im[:own])
		}
	})
	p := &partition{taps: taps, block: block, blocks: blocks, masses: NewTaps(masses)}
	for k := range block {
		p.re = append(p.re, NewTaps(re[k*blocks:][:blocks]))
		p.im = append(p.im, NewTaps(im[k*blocks:][:blocks]))
	}
	f.plans = append(slices.Delete(f.plans, 0, max(len(f.plans)-kept+1, 0)), p)
	return p
}
