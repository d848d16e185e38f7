package kernel

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
)

// Fourier convolves by fast Fourier transforms, block by block (overlap-save).
// Unlike Convolve it subtracts, so each output has a noise that is in proportion
// to the sources as a whole. The zero value is ready for one goroutine to use.
type Fourier struct {
	plans    []*plan // the latest few
	sequence []float64
	spectrum []complex128
}

type plan struct {
	fft      *fourier.FFT
	taps     *Taps
	spectrum []complex128 // of the first length taps, scaled for the inverse
	length   int
}

// FourierSize returns the cheapest size of transform for so many outputs, which
// need only the taps below hi, and its cost in the time of Convolve's multiply-adds.
func FourierSize(taps *Taps, cols, hi int) (size int, cost float64) {
	perPoint, needed := 80.0, min(taps.last+1, hi)
	if !vector {
		perPoint = 12
	}
	cost = math.Inf(1)
	for base := 64; base < 8*(needed+64); base *= 2 {
		for _, n := range [...]int{4 * base, 5 * base, 6 * base} {
			step := n - min(taps.last+1, n/2) + 1
			if c := perPoint * float64((cols+step-1)/step) * float64(n) * math.Log2(float64(n)); n/2 >= needed && c < cost {
				size, cost = n, c
			}
		}
	}
	return size, cost
}

func (f *Fourier) plan(taps *Taps, size int) *plan {
	const kept = 3
	if i := slices.IndexFunc(f.plans, func(p *plan) bool { return p.taps == taps && p.fft.Len() == size }); i >= 0 {
		return f.plans[i]
	}
	p := &plan{fft: fourier.NewFFT(size), taps: taps, length: min(taps.last+1, size/2)}
	weights := make([]float64, size)
	if taps.first < p.length {
		floats.ScaleTo(weights[taps.first:p.length], 1/float64(size), taps.padded[margin:][:p.length-taps.first])
	}
	p.spectrum = p.fft.Coefficients(nil, weights)
	f.plans = append(slices.Delete(f.plans, 0, max(len(f.plans)-kept+1, 0)), p)
	return p
}

// Segment is some sources, of which the first has the index From.
type Segment struct {
	From   int
	Values []float64
}

// Convolve sets dst[i] = base[i] + Σ source(j) taps[lo+i-j], with a size from
// FourierSize. It returns the likely noise, if the taps sum to 1.
func (f *Fourier) Convolve(dst, base []float64, lo int, sources []Segment, taps *Taps, size int) (noise float64) {
	const share = 1e-15 // of the sources' root mean square; some four times what is usual
	p := f.plan(taps, size)
	f.sequence, f.spectrum = slices.Grow(f.sequence[:0], size)[:size], slices.Grow(f.spectrum[:0], size/2+1)[:size/2+1]
	for at, step := 0, size-p.length+1; at < len(dst); at += step {
		clear(f.sequence)
		first := lo + at - p.length + 1
		for _, s := range sources {
			if from := max(first, s.From); from < min(first+size, s.From+len(s.Values)) {
				copy(f.sequence[from-first:], s.Values[from-s.From:])
			}
		}
		if norm := floats.Norm(f.sequence, 2); norm > 0 {
			noise = max(noise, share*norm/math.Sqrt(float64(size)))
			for k, z := range p.fft.Coefficients(f.spectrum, f.sequence) {
				f.spectrum[k] = z * p.spectrum[k]
			}
			p.fft.Sequence(f.sequence, f.spectrum)
		}
		n := min(step, len(dst)-at)
		floats.AddTo(dst[at:at+n], base[at:at+n], f.sequence[p.length-1:][:n])
	}
	return noise
}
