package total

// Let G be the probability generating function of the count N, and φ the discrete Fourier transform of one claim. The
// transform of their sum S is
//
//	G(φ),
//
// and the transform of several independent lines is the product of such terms. A plain inversion is accurate only
// relative to the greatest probability. So the inversion is repeated under several exponential tilts, each of which
// brings a different part of a tail to the centre, and each mass is taken from the tilt that leaves it the least
// noise. Chernoff's bound makes each transform long enough to avoid aliasing: see tilts.go.
//
// A heavy tail cannot be tilted, so claims above some level, called large, are left out. [MomentsWithLarge] gives
// their part of the moments in closed form.
//
// Grübel, R. and Hermesmeier, R. (1999). Computation of compound distributions I: aliasing errors and exponential
// tilting. ASTIN Bulletin 29.

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model/internal/numeric"
)

// Claim is the distribution of a claim on the lattice, up to some level.
type Claim struct {
	// Weights[i] is the probability of the point First + i, where First is at most 0. A few weights may be
	// negative, as happens when a discretisation matches the higher moments.
	First   int
	Weights []float64
	// Large is the probability of a claim above the last of those points.
	Large float64
}

// roughMGF returns the moment generating function Σ weight(x) exp(θx), by Horner's rule over blocks of points. It
// is quick, and accurate enough for choosing tilts.
func (c *Claim) roughMGF(theta float64) float64 {
	var powers [32]float64
	size := min(len(powers), len(c.Weights)+1)
	for i := range size {
		powers[i] = math.Exp(theta * float64(i))
	}
	last := (len(c.Weights) - 1) / size * size
	sum := floats.Dot(c.Weights[last:], powers[:len(c.Weights)-last])
	z := math.Exp(theta * float64(size))
	for from := last - size; from >= 0; from -= size {
		sum = sum*z + floats.Dot(c.Weights[from:][:size], powers[:size])
	}
	return sum * math.Exp(theta*float64(c.First))
}

// PowerSums returns Σ weight(x) x^j for each j under orders.
func (c *Claim) PowerSums(orders int) []float64 {
	terms, sums := slices.Clone(c.Weights), make([]float64, orders)
	for j := range sums {
		sums[j] = floats.SumCompensated(terms)
		for i := range terms {
			terms[i] *= float64(c.First + i)
		}
	}
	return sums
}

// Line is a line of business: a random number of independent claims, all with one distribution.
type Line struct {
	Count *Count
	Claim Claim
}

// last returns the greatest point of the claim.
func (c *Claim) last() float64 { return float64(c.First + len(c.Weights) - 1) }

// support returns a window that holds every value which the sum of the lines can take.
func support(lines []Line) (w window) {
	for _, l := range lines {
		most := l.Count.values[len(l.Count.values)-1]
		if l.Count.panjer { // The closed form includes counts beyond the listed ones.
			most = math.Inf(1)
		}
		if l.Claim.First < 0 {
			w.lo += most * float64(l.Claim.First)
		}
		if l.Claim.last() > 0 {
			w.hi += most * l.Claim.last()
		}
	}
	return window{w.lo, w.hi + 1}
}

// chanceOfNone returns the probability that no line has a claim.
func chanceOfNone(lines []Line) float64 {
	none := 1.0
	for _, l := range lines {
		none *= l.Count.None
	}
	return none
}

// Accuracy says where a sum must keep its digits.
type Accuracy struct {
	Reach    int     // the highest point that must be accurate
	Smallest float64 // the smallest probability that must be accurate
	Loss     float64 // the factor by which a point's noise may exceed the noise under its best tilt
}

// Sum holds P(S = x, N > 0, and no claim is large) for the points x from First on.
type Sum struct {
	First  int
	Masses []float64
	// Noise estimates the rounding error of each mass. A mass that is smaller than its noise is set to 0.
	Noise []float64
	// Spectrum is the modulus of the masses' Fourier transform, at evenly spaced frequencies from 0 to π.
	Spectrum []float64
}

// MaxPoints is the greatest length of a transform. A transform of that length takes about 400 MB.
const MaxPoints = 1 << 23

// ErrTooWide is the error for a sum that needs a transform longer than [MaxPoints].
var ErrTooWide = fmt.Errorf("the sum of the claims spreads over more than %d points", MaxPoints)

// ErrLostMass is the error for a sum whose masses do not add up to the probability that they should.
var ErrLostMass = errors.New("the transform of the sum of the claims did not keep its probability")

// logAliased is the logarithm of the share of a tilted sum that may wrap around the transform. That share must be
// well under the precision of a float64.
const logAliased = -41

// massTolerance is the most by which the masses of a [Sum] may miss their known total.
const massTolerance = 1e-10

// NewSum returns the distribution of the sum of the claims of independent lines.
func NewSum(lines []Line, a Accuracy) (*Sum, error) {
	table, support := newCumulants(lines), support(lines)
	windowOf := func(t tilt) window {
		w := table.window(t, logAliased)
		return window{max(w.lo, support.lo), min(w.hi, support.hi)}
	}
	tilts := table.choose(a, largestClaim(lines), windowOf)
	all := windowOf(tilts[0])
	for _, t := range tilts {
		all = window{min(all.lo, windowOf(t).lo), max(all.hi, windowOf(t).hi)}
	}
	if !(all.width() <= MaxPoints) {
		return nil, ErrTooWide
	}
	s := &Sum{First: int(all.lo), Masses: make([]float64, int(all.width())), Noise: make([]float64, int(all.width()))}
	for i := range s.Noise {
		s.Noise[i] = math.Inf(1)
	}
	var fft *fourier.FFT
	for _, t := range tilts {
		w := windowOf(t)
		if size := transformSize(int(w.width())); fft == nil || fft.Len() != size {
			fft = fourier.NewFFT(size)
		}
		s.include(lines, t.theta, w, fft)
	}
	for i, mass := range s.Masses {
		if math.IsInf(s.Noise[i], 1) { // No tilt covers this point, so only Chernoff's bound is known.
			s.Noise[i] = math.Exp(table.logBound(float64(s.First + i)))
		}
		if math.Abs(mass) <= s.Noise[i] {
			s.Masses[i] = 0
		}
	}
	whole := math.Exp(logAllSmall(lines)) - chanceOfNone(lines)
	if !(math.Abs(floats.SumCompensated(s.Masses)-whole) <= massTolerance) {
		return nil, ErrLostMass
	}
	return s, nil
}

// transformSize returns an even length of at least n whose only prime factors are 2, 3 and 5, so that its
// transform is quick.
func transformSize(n int) int {
	for base := 4; ; base *= 2 {
		for _, size := range []int{4 * base, 5 * base, 6 * base} {
			if size >= n {
				return size
			}
		}
	}
}

// include inverts the transform under one tilt, and keeps each mass that it
// finds with less noise than the earlier tilts did.
func (s *Sum) include(lines []Line, theta float64, w window, fft *fourier.FFT) {
	const rounding = 1.5e-15 // a generous multiple of the machine's precision
	size := fft.Len()
	var spectrum []complex128
	var tails []float64
	var logTotal, spread float64
	for _, l := range lines {
		var logMGF float64
		tails, logMGF = l.Claim.tiltedTails(theta, size)
		tilted := l.Count.tilt(logMGF)
		logTotal += tilted.logTotal
		spread += tilted.mean * floats.Norm(tails, 2)

		// The form φ - 1 = (z - 1) Σ P(X > k) z^k keeps its digits near the frequency 0, where φ is close to 1.
		own := fft.Coefficients(nil, tails)
		for k, transformed := range own {
			sin, cos := math.Sincos(math.Pi * float64(k) / float64(size))
			own[k] = tilted.generating(complex(-2*sin*sin, -2*sin*cos) * transformed)
		}
		if spectrum != nil {
			cmplxs.Mul(own, spectrum)
		}
		spectrum = own
	}
	none, squaredNoise := math.Exp(math.Log(chanceOfNone(lines))-logTotal), 0.0
	for k, total := range spectrum {
		if total != 0 {
			gain := 1 + 2*math.Sin(math.Pi*float64(k)/float64(size))*spread
			squaredNoise += 2 * (real(total)*real(total) + imag(total)*imag(total)) * gain * gain
		}
		spectrum[k] = total - complex(none, 0)
	}
	if theta == 0 {
		s.Spectrum = make([]float64, len(spectrum))
		for k, z := range spectrum {
			s.Spectrum[k] = cmplx.Abs(z) * math.Exp(logTotal)
		}
	}
	masses := fft.Sequence(tails, spectrum)
	noise := rounding*math.Sqrt(squaredNoise)/float64(size) + math.Exp(logAliased)/float64(size)
	for x := int(w.lo); x < int(w.hi); x++ {
		untilt := math.Exp(logTotal - theta*float64(x))
		if i := x - s.First; noise*untilt < s.Noise[i] {
			s.Masses[i], s.Noise[i] = masses[modulo(x, size)]/float64(size)*untilt, noise*untilt
		}
	}
}

// tiltedTails returns the sequence whose transform gives φ - 1 for the tilted claim X. Its terms are P(X > k) for
// k >= 0 and -P(X <= k) for k < 0, with k taken modulo size. It also returns the logarithm of the moment
// generating function, log Σ weight(x) exp(θx).
func (c *Claim) tiltedTails(theta float64, size int) (tails []float64, logMGF float64) {
	tilted, gains := make([]float64, len(c.Weights)), make([]float64, len(c.Weights))
	for i, w := range c.Weights {
		switch exponent := theta * float64(c.First+i); {
		case w == 0:
		case math.Abs(exponent) < 0.5:
			gains[i] = w * math.Expm1(exponent)
			tilted[i] = w + gains[i]
		default:
			tilted[i] = w * math.Exp(exponent)
			gains[i] = tilted[i] - w
		}
	}
	total := floats.SumCompensated(tilted)
	tails = make([]float64, size)
	const underflow = 1e-290
	if math.Abs(total) < underflow { // a steep tilt to the left has left the line nothing but its periods without a claim
		return tails, math.Inf(-1)
	}
	var above numeric.KahanSum
	for i := len(tilted) - 1; c.First+i > 0; i-- {
		above.Add(tilted[i])
		tails[(c.First+i-1)%size] += above.Value / total
	}
	below := 0.0
	for k := c.First; k < 0; k++ {
		below += tilted[k-c.First]
		tails[size+k] -= below / total
	}
	if total < 0.5 {
		return tails, math.Log(total)
	}
	return tails, math.Log1p(floats.SumCompensated(gains) - c.Large)
}

func modulo(x, n int) int { return (x%n + n) % n }
