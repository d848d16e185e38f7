package dist

import (
	"iter"
	"math"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
)

var wholeNumber = input.Counts(0, 1e15)

// listed is a distribution given value by value.
type listed struct{ values, probs []float64 }

func readListed(r *reader) shape {
	values := r.numbers("values", input.NonNegative)
	return atomic{listed{values, r.probabilities("probs", "values", len(values))}}
}

func (l listed) all() iter.Seq2[float64, float64] {
	return func(yield func(float64, float64) bool) {
		for i, p := range l.probs {
			if p > 0 && !yield(l.values[i], p) {
				return
			}
		}
	}
}

func (l listed) bounds() (least, most float64) {
	least = math.Inf(1)
	for x := range l.all() { // The built-in min and max allow for NaN, and take five times as long on a large sample.
		if x < least {
			least = x
		}
		if x > most {
			most = x
		}
	}
	return least, most
}

func (l listed) count() float64 { return float64(len(l.values)) }

// geometric is the geometric distribution on 1, 2, ..., given by the probability of 1.
type geometric float64

func readGeometric(r *reader) shape {
	return atomic{geometric(r.number("p", input.Fraction))}
}

func (p geometric) all() iter.Seq2[float64, float64] {
	return func(yield func(float64, float64) bool) {
		decay := math.Log1p(-float64(p))
		weight := 1.0
		for k := 1.0; weight >= negligible; k++ {
			if !yield(k, weight) {
				return
			}
			weight = math.Exp(k * decay)
		}
	}
}

func (p geometric) bounds() (least, most float64) {
	if p == 1 {
		return 1, 1
	}
	return 1, math.Inf(1)
}

func (p geometric) count() float64 { return math.Log(negligible) / math.Log1p(-float64(p)) }

// unimodal is a distribution on whole numbers whose probabilities do not rise on either side of a mode. It is
// given by the ratios P(k+1) / P(k). For the Poisson, binomial and negative binomial distributions, which make up
// Panjer's (a, b, 0) class, those ratios are a + b / (k+1).
//
// The weights are found by walking outward from the mode, which has the weight 1. So however large the parameters
// are, no weight overflows and the walk does not start from an underflow.
type unimodal struct {
	least, mode, most float64
	ratio             func(k float64) float64 // P(k+1) / P(k)
	width             float64                 // about how many values have a weight that is not negligible
}

// widths is the number of standard deviations over which a bell-shaped distribution is not negligible. The normal
// density falls to 1e-300 of its peak within 38 standard deviations on each side.
const widths = 76

func degenerate(x float64) unimodal { return unimodal{least: x, mode: x, most: x, width: 1} }

func readUniform(r *reader) shape {
	least, most := r.number("min", wholeNumber), r.number("max", wholeNumber)
	if len(r.problems) == 0 && most < least {
		r.problems.Jointf("max", "", "is %s, below min; it needs to be %s or more", notation.FormatNumber(most), notation.FormatNumber(least))
	}
	return atomic{unimodal{least, least, most, func(float64) float64 { return 1 }, most - least + 1}}
}

func readBinomial(r *reader) shape {
	n, p := r.number("n", wholeNumber), r.number("p", input.Probability)
	if p == 0 || p == 1 {
		return atomic{degenerate(n * p)}
	}
	ratio := func(k float64) float64 { return (n - k) * p / ((k + 1) * (1 - p)) }
	return atomic{unimodal{0, min(n, math.Floor((n+1)*p)), n, ratio, widths * math.Sqrt(n*p*(1-p))}}
}

func readPoisson(r *reader) shape {
	mean := r.number("mean", input.NonNegative)
	if mean == 0 {
		return atomic{degenerate(0)}
	}
	ratio := func(k float64) float64 { return mean / (k + 1) }
	return atomic{unimodal{0, math.Floor(mean), math.Inf(1), ratio, widths * math.Sqrt(mean)}}
}

func readNegativeBinomial(r *reader) shape {
	n, p := r.number("n", input.Positive), r.number("p", input.Fraction)
	if p == 1 {
		return atomic{degenerate(0)}
	}
	ratio := func(k float64) float64 { return (n + k) * (1 - p) / (k + 1) }
	width := widths*math.Sqrt(n*(1-p))/p + geometric(p).count()
	return atomic{unimodal{0, math.Floor(max(n-1, 0) * (1 - p) / p), math.Inf(1), ratio, width}}
}

func (p unimodal) all() iter.Seq2[float64, float64] {
	return func(yield func(float64, float64) bool) {
		if !yield(p.mode, 1) {
			return
		}
		weight := 1.0
		for k := p.mode; k > p.least; k-- {
			weight /= p.ratio(k - 1)
			if weight < negligible {
				break
			}
			if !yield(k-1, weight) {
				return
			}
		}
		weight = 1
		for k := p.mode; k < p.most; k++ {
			weight *= p.ratio(k)
			if weight < negligible || !yield(k+1, weight) {
				return
			}
		}
	}
}

func (p unimodal) bounds() (least, most float64) { return p.least, p.most }

func (p unimodal) count() float64 {
	if p.mode > wholeNumber.Max { // Not far above this, adding 1 to a float64 is no longer exact.
		return math.Inf(1)
	}
	return p.width
}
