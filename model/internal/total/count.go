package total

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model/internal/numeric"
)

// panjerTolerance is the relative error within which a count's probabilities must follow the recursion of Panjer's
// class, and within which β counts as 0. It must exceed the rounding error of a tabulated count.
const panjerTolerance = 1e-11

// Count is the distribution of the number of claims, N.
type Count struct {
	values, probs []float64

	// Mean is E[N], Variance is Var[N], and None is P(N = 0).
	Mean, Variance, None float64

	// panjer is set if N is Poisson, binomial or negative binomial, which make up Panjer's class. The probability
	// generating function then has the closed form G(1 + w) = (1 - βw)^(-mean / β), where β = variance / mean - 1.
	// For a Poisson count β is 0, and G(1 + w) is the limit exp(mean w).
	panjer bool
	beta   float64
}

// NewCount returns the count that takes the values, which are whole numbers in rising order, with the
// probabilities probs.
func NewCount(values, probs []float64) *Count {
	c := &Count{values: values, probs: probs}
	terms := floats.MulTo(make([]float64, len(values)), values, probs)
	c.Mean = floats.SumCompensated(terms)
	for i, n := range values {
		c.Variance += probs[i] * (n - c.Mean) * (n - c.Mean)
	}
	if values[0] == 0 {
		c.None = probs[0]
	}
	c.beta = c.Variance/c.Mean - 1
	if math.Abs(c.beta) < panjerTolerance {
		c.beta = 0
	}
	c.panjer = c.followsPanjer()
	return c
}

// followsPanjer reports whether P(n + 1) / P(n) = (mean + βn) / ((1 + β)(n + 1)).
func (c *Count) followsPanjer() bool {
	const fewest = 16 // With fewer values, summing over them is as quick as the closed form.
	if len(c.values) < fewest {
		return false
	}
	for i, n := range c.values[:len(c.values)-1] {
		ratio := (c.Mean + c.beta*n) / ((1 + c.beta) * (n + 1))
		if c.values[i+1] != n+1 || !(math.Abs(c.probs[i+1]/c.probs[i]-ratio) <= panjerTolerance*ratio) {
			return false
		}
	}
	return true
}

// Fewest returns the least number of claims above 0 that can occur, or 0 if none can.
func (c *Count) Fewest() float64 {
	if c.values[0] == 0 && len(c.values) > 1 {
		return c.values[1]
	}
	return c.values[0]
}

// tiltedCount is a count under an exponential tilt: each P(N = n) is multiplied by z^n, and then divided by G(z)
// so that the probabilities sum to 1. A count in Panjer's class stays in it, with a new mean and β.
type tiltedCount struct {
	*Count
	logTotal float64 // log G(z); +Inf if the series diverges
	mean     float64
	beta     float64
	probs    []float64 // set only for a count outside Panjer's class
}

func (c *Count) tilt(logZ float64) tiltedCount {
	t := tiltedCount{Count: c}
	if c.panjer {
		w := math.Expm1(logZ)
		if c.beta*w >= 1 {
			t.logTotal = math.Inf(1)
			return t
		}
		t.logTotal = real(panjerLog(c.Mean, c.beta, complex(w, 0)))
		scale := math.Exp(logZ) / (1 - c.beta*w)
		t.mean, t.beta = c.Mean*scale, c.beta*scale
		return t
	}
	t.probs = make([]float64, len(c.probs))
	for i, n := range c.values {
		t.probs[i] = math.Log(c.probs[i])
		if n > 0 {
			t.probs[i] += n * logZ
		}
	}
	t.logTotal = floats.LogSumExp(t.probs)
	for i, logProb := range t.probs {
		t.probs[i] = math.Exp(logProb - t.logTotal)
	}
	t.mean = floats.Dot(t.probs, c.values)
	return t
}

// panjerLog returns log G(1 + w) for a count in Panjer's class.
func panjerLog(mean, beta float64, w complex128) complex128 {
	if beta == 0 {
		return complex(mean, 0) * w
	}
	return complex(-mean/beta, 0) * numeric.Log1p(complex(-beta, 0)*w)
}

// generating returns the tilted count's probability generating function at 1 + w, which must lie in the unit disc.
func (t *tiltedCount) generating(w complex128) complex128 {
	const logNegligible = -55 // A term this small is far below the rounding error of a transform.
	if t.panjer {
		exponent := panjerLog(t.mean, t.beta, w)
		if !(real(exponent) > logNegligible) {
			return 0
		}
		return cmplx.Exp(exponent)
	}
	logZ := numeric.Log1p(w)
	sum, power, last := complex128(0), complex128(1), 0.0
	for i, n := range t.values {
		switch {
		case n == 0:
		case !(n*real(logZ) > logNegligible):
			return sum
		case n == last+1 && i%32 != 0: // Every 32nd power is computed afresh, so that rounding errors cannot build up.
			power *= 1 + w
		default:
			power = cmplx.Exp(complex(n, 0) * logZ)
		}
		sum += complex(t.probs[i], 0) * power
		last = n
	}
	return sum
}
