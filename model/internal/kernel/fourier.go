package kernel

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
)

// Fourier convolves by fast Fourier transforms, with uniformly partitioned overlap-save.
//
// The taps and the outputs are cut into blocks of B. With P_j the transform of block j of the taps,
// and X_s that of the sources in the blocks s - 1 and s, block i of the outputs is the second half of
// the inverse of
//
//	Σ_j P_j X_{i-j}.
//
// At each frequency that sum is itself a short convolution. Unlike [Convolve] a transform subtracts, so
// each output has a noise. But it is in proportion to the sources and taps that act on its own block,
// so that values far smaller than others can keep their digits.
//
// Wefers, F. (2015). Partitioned convolution algorithms for real-time auralization. Logos.
//
// The zero value is ready for one call at a time.
type Fourier struct {
	plans   []*partition // the latest few
	workers []transformer
	// For each frequency, by block: the rows -Im X, Re X and Im X; and the two parts of the sums.
	sources, sums []float64
	sizes, noise  []float64 // by block: the root mean square of the sources, and the noise of the outputs
}

// partition is some taps in blocks.
type partition struct {
	taps          *Taps
	block, blocks int
	re, im        []*Taps // P, scaled for the inverse: for each frequency, by block
	masses        *Taps   // the sum of each block
}

// transformer is what one worker needs.
type transformer struct {
	fft      *fourier.FFT
	sequence []float64
	spectrum []complex128
}

// together is the blocks in one task, which fill a line of the cache at each frequency.
const together = 8

// transformCost returns that of one transform of two blocks, in the time of Convolve's multiply-adds.
func transformCost(block int) float64 {
	perPoint := 40.0
	if !vector {
		perPoint = 6
	}
	return perPoint * float64(2*block) * math.Log2(float64(2*block))
}

// FourierBlock returns the cheapest size of block for the outputs from lo up to hi, and its cost
// in the time of Convolve's multiply-adds.
func FourierBlock(taps *Taps, lo, hi int) (block int, cost float64) {
	cost = math.Inf(1)
	for size := 128; size <= max(hi, 128); size *= 2 {
		outputs := (hi-1)/size - lo/size + 1
		sources := (hi-1)/size - max(lo-taps.last, 0)/size + 2
		products := Padded(outputs) * (min(taps.Len(), (lo+hi)/2)/size + 2*Block)
		if c := float64(outputs+sources)*transformCost(size) + 4*float64(products)*float64(size); c < cost {
			block, cost = size, c
		}
	}
	return block, cost
}

// Convolve sets dst[i] = base[i] + Σ source(j) taps[lo+i-j], for taps of one sign. It returns the likely
// noise in each block that dst touches, which is valid until the next call. Blocks count from index 0.
func (f *Fourier) Convolve(spread Spread, dst, base []float64, lo int, sources []Segment, taps *Taps, block int) (noise []float64) {
	const noiseShare = 1e-15 // of the sources' root mean square; some four times what is usual
	firstOutput, end := lo/block, blocksIn(lo+len(dst), block)
	firstSource := max(lo-taps.last, 0) / block
	outputs, inputs := end-firstOutput, end-firstSource
	p := f.partition(spread, taps, block, inputs)

	x := Matrix{Stride: RoundUp(inputs, 2*together) + together} // an odd number of lines, so that no two rows clash in the cache
	y := Matrix{Stride: Padded(outputs) + together}
	f.sources, f.sums = resized(f.sources, 3*(block+1)*x.Stride), resized(f.sums, 2*(block+1)*y.Stride)
	x.Data, y.Data = f.sources, f.sums
	f.sizes = resized(f.sizes, inputs)

	f.eachBlock(spread, inputs, block, func(s int, t *transformer) {
		Gather(t.sequence, (firstSource+s-1)*block, sources)
		f.sizes[s] = floats.Norm(t.sequence, 2) / math.Sqrt(float64(2*block))
		clear(t.spectrum)
		if f.sizes[s] > 0 {
			t.fft.Coefficients(t.spectrum, t.sequence)
		}
		for k, z := range t.spectrum {
			at := 3*k*x.Stride + s
			x.Data[at], x.Data[at+x.Stride], x.Data[at+2*x.Stride] = -imag(z), real(z), imag(z)
		}
	})
	const frequencies = 32 // in one task
	spread(blocksIn(block+1, frequencies), float64(4*block*Padded(outputs)*(min(p.blocks, inputs)/2+Block)), func(task, _ int) {
		for k := task * frequencies; k < min((task+1)*frequencies, block+1); k++ {
			sums := y.From(2*k, 0)
			clear(sums.Data[:2*y.Stride])
			Convolve(sums, sums, x.From(3*k+1, 0), 2, outputs, inputs, p.re[k], firstOutput-firstSource)
			Convolve(sums, sums, x.From(3*k, 0), 2, outputs, inputs, p.im[k], firstOutput-firstSource)
		}
	})
	f.eachBlock(spread, outputs, block, func(i int, t *transformer) {
		for k := range t.spectrum {
			t.spectrum[k] = complex(y.Data[2*k*y.Stride+i], y.Data[(2*k+1)*y.Stride+i])
		}
		t.fft.Sequence(t.sequence, t.spectrum)
		start := (firstOutput+i)*block - lo
		from, to := max(start, 0), min(start+block, len(dst))
		floats.AddTo(dst[from:to], base[from:to], t.sequence[block+from-start:][:to-from])
	})

	f.noise = resized(f.noise, Padded(outputs))
	clear(f.noise)
	Convolve(Matrix{Data: f.noise}, Matrix{Data: f.noise}, Matrix{Data: f.sizes}, 1, outputs, inputs, p.masses, firstOutput-firstSource)
	floats.Scale(noiseShare, f.noise)
	return f.noise[:outputs]
}

// eachBlock makes one transform for each of n blocks.
func (f *Fourier) eachBlock(spread Spread, n, block int, transform func(i int, t *transformer)) {
	tasks := blocksIn(n, together)
	f.workers = resized(f.workers, tasks)
	spread(tasks, float64(n)*transformCost(block), func(task, worker int) {
		t := &f.workers[worker]
		if len(t.sequence) != 2*block {
			*t = transformer{fourier.NewFFT(2 * block), make([]float64, 2*block), make([]complex128, block+1)}
		}
		for i := task * together; i < min((task+1)*together, n); i++ {
			transform(i, t)
		}
	})
}

// partition returns one that has so many blocks of the taps, or all.
func (f *Fourier) partition(spread Spread, taps *Taps, block, needed int) *partition {
	const kept = 3
	blocks := max(min(needed, taps.last/block+1), 1)
	if i := slices.IndexFunc(f.plans, func(p *partition) bool { return p.taps == taps && p.block == block && p.blocks >= blocks }); i >= 0 {
		return f.plans[i]
	}
	re, im := make([]float64, (block+1)*blocks), make([]float64, (block+1)*blocks)
	masses := make([]float64, blocks)
	weights := []Segment{{taps.first, taps.padded[margin:][:max(taps.Len(), 0)]}}
	f.eachBlock(spread, blocks, block, func(j int, t *transformer) {
		Gather(t.sequence[:block], j*block, weights)
		clear(t.sequence[block:])
		masses[j] = floats.Sum(t.sequence)
		for k, z := range t.fft.Coefficients(t.spectrum, t.sequence) {
			re[k*blocks+j], im[k*blocks+j] = real(z)/float64(2*block), imag(z)/float64(2*block)
		}
	})
	p := &partition{taps: taps, block: block, blocks: blocks, masses: NewTaps(masses)}
	for k := range block + 1 {
		p.re = append(p.re, NewTaps(re[k*blocks:][:blocks]))
		p.im = append(p.im, NewTaps(im[k*blocks:][:blocks]))
	}
	f.plans = append(slices.Delete(f.plans, 0, max(len(f.plans)-kept+1, 0)), p)
	return p
}
