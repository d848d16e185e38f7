package dist

import (
	"iter"
	"math"

	"github.com/finetti/finetti/internal/input"
)

var wholeNumber = input.Counts(0, 1e15)

// listed is a law given value by value.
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
	for x := range l.all() {
		least, most = min(least, x), max(most, x)
	}
	return least, most
}

func (l listed) count() float64 { return float64(len(l.values)) }

// geometric is on 1, 2, ... with this chance of 1.
type geometric float64

func readGeometric(r *reader) shape {
	return atomic{geometric(r.number("p", input.Fraction))}
}

func (p geometric) all() iter.Seq2[float64, float64] {
	return func(yield func(float64, float64) bool) {
		decay := math.Log1p(-float64(p))
		for k, weight := 1.0, 1.0; weight >= negligible && yield(k, weight); k++ {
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

// peaked is a law on whole numbers whose probabilities fall away from a mode.
// Walking outward from there by ratios cannot overflow or start from an
// underflow, however large the parameters.
type peaked struct {
	least, mode, most float64
	ratio             func(k float64) float64 // P(k+1) / P(k)
	width             float64                 // about how many values matter
}

// widths is how many standard deviations span all that is not negligible under
// a bell-shaped law.
const widths = 76

func only(x float64) peaked { return peaked{least: x, mode: x, most: x, width: 1} }

func readUniform(r *reader) shape {
	least, most := r.number("min", wholeNumber), r.number("max", wholeNumber)
	if len(r.problems) == 0 && most < least {
		r.problems.Jointf("max", "", "is %s, below min; it needs to be %s or more", input.FormatNumber(most), input.FormatNumber(least))
	}
	return atomic{peaked{least, least, most, func(float64) float64 { return 1 }, most - least + 1}}
}

func readBinomial(r *reader) shape {
	n, p := r.number("n", wholeNumber), r.number("p", input.Probability)
	if p == 0 || p == 1 {
		return atomic{only(n * p)}
	}
	ratio := func(k float64) float64 { return (n - k) * p / ((k + 1) * (1 - p)) }
	return atomic{peaked{0, min(n, math.Floor((n+1)*p)), n, ratio, widths * math.Sqrt(n*p*(1-p))}}
}

func readPoisson(r *reader) shape {
	mean := r.number("mean", input.NonNegative)
	if mean == 0 {
		return atomic{only(0)}
	}
	ratio := func(k float64) float64 { return mean / (k + 1) }
	return atomic{peaked{0, math.Floor(mean), math.Inf(1), ratio, widths * math.Sqrt(mean)}}
}

func readNegativeBinomial(r *reader) shape {
	n, p := r.number("n", input.Positive), r.number("p", input.Fraction)
	if p == 1 {
		return atomic{only(0)}
	}
	ratio := func(k float64) float64 { return (n + k) * (1 - p) / (k + 1) }
	width := widths*math.Sqrt(n*(1-p))/p + geometric(p).count()
	return atomic{peaked{0, math.Floor(max(n-1, 0) * (1 - p) / p), math.Inf(1), ratio, width}}
}

func (p peaked) all() iter.Seq2[float64, float64] {
	return func(yield func(float64, float64) bool) {
		if !yield(p.mode, 1) {
			return
		}
		for k, weight := p.mode, 1.0; k > p.least; k-- {
			if weight /= p.ratio(k - 1); weight < negligible {
				break
			}
			if !yield(k-1, weight) {
				return
			}
		}
		for k, weight := p.mode, 1.0; k < p.most; k++ {
			if weight *= p.ratio(k); weight < negligible || !yield(k+1, weight) {
				return
			}
		}
	}
}

func (p peaked) bounds() (least, most float64) { return p.least, p.most }

func (p peaked) count() float64 {
	if p.mode > wholeNumber.Max { // where adding 1 stops being exact
		return math.Inf(1)
	}
	return p.width
}

func readObserved(r *reader) shape {
	sample, ok := r.table["observed"].(*input.Sample)
	if !ok || len(sample.Values) == 0 {
		r.problems.Addf("", "has no observations; give it a file and a column")
		return nil
	}
	for _, x := range []float64{sample.Values[0], sample.Values[len(sample.Values)-1]} {
		_, err := input.NonNegative.Read(x)
		r.problems.Add("observed", err)
	}
	return atomic{listed{sample.Values, sample.Shares}}
}
