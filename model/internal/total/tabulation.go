package total

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model/internal/numeric"
)

// tabulation is a measure on the whole numbers. It is held point by point below some n, and
// from there on by its tails: the binomial moments E[C(Y - n, j); Y >= n] of the first
// few orders j. Those of a sum follow from its terms', so no tail is ever dropped.
type tabulation struct{ points, tails []float64 }

func newTabulation(n, orders int) tabulation {
	return tabulation{make([]float64, n), make([]float64, orders)}
}

func (a tabulation) add(weight float64, b tabulation) {
	floats.AddScaled(a.points, weight, b.points)
	for j := range a.tails {
		a.tails[j] += numeric.Times(weight, b.tails[j])
	}
}

// convolve returns the measure of the sum.
func (a tabulation) convolve(b tabulation) tabulation {
	n := len(a.points)
	out := tabulation{convolution(a.points, b.points), make([]float64, len(a.tails))}
	for i, p := range out.points {
		if p < Negligible {
			out.points[i] = 0
		}
	}
	// Where a is at some x below n, the sum's tails are b's from n - x up. Pascal's rule
	// moves those down by one for each x.
	tails := slices.Clone(b.tails)
	for x, p := range a.points {
		for j := len(tails) - 1; j >= 0; j-- {
			out.tails[j] += numeric.Times(p, tails[j])
			if j > 0 {
				tails[j] += tails[j-1]
			}
		}
		tails[0] += b.points[n-1-x]
	}
	for j := range out.tails { // where a alone reaches n: Vandermonde's identity
		for i := 0; i <= j; i++ {
			out.tails[j] += numeric.Times(a.tails[i], tails[j-i])
		}
	}
	return out
}

// tabulate returns the tabulation of a distribution, with n points and the given number of tail moments.
func tabulate(d Distribution, n, orders int) (tabulation, error) {
	pmf, survival, err := d.Table(n)
	if err != nil {
		return tabulation{}, err
	}
	t := tabulation{pmf, make([]float64, orders)}
	t.tails[0] = survival[n-1]
	for j := 1; j < orders; j++ {
		t.tails[j], err = d.Tail(n, j)
		if err != nil {
			return tabulation{}, err
		}
	}
	return t, nil
}

// summation returns a sum below n, and its tails of so many orders from there on.
type summation func(n, orders int) (tabulation, error)

func (summed summation) table(n int) (pmf, survival []float64, err error) {
	total, err := summed(max(n, 1), 1)
	if err != nil {
		return nil, nil, err
	}
	survival = make([]float64, n)
	above := numeric.KahanSum{Value: total.tails[0]}
	for k := n - 1; k >= 0; k-- {
		survival[k] = above.Value
		above.Add(total.points[k])
	}
	if n > 0 { // each claim adds its rounding to the whole mass, and a pass would take what is missing for ruin
		floats.Scale(1/above.Value, total.points)
		floats.Scale(1/above.Value, survival)
	}
	return total.points[:n], survival, nil
}

func (summed summation) tail(k, order int) (float64, error) {
	total, err := summed(k+1, order+1)
	if err != nil {
		return 0, err
	}
	return total.tails[order] + total.tails[order-1], nil
}
