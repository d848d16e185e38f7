package total

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model/internal/numeric"
)

// A tabulation is a measure on the whole numbers, held in finite space without dropping its tail. Below some n it
// has the mass of each point. From n on it has the tail moments E[C(Y - n, j); Y >= n] for the first few orders j,
// where C is the binomial coefficient. The tail moment of order 0 is P(Y >= n). The points and tail moments of a
// sum follow exactly from the points and tail moments of its terms.
type tabulation struct{ points, tails []float64 }

func newTabulation(n, orders int) tabulation {
	return tabulation{make([]float64, n), make([]float64, orders)}
}

// add adds a multiple of b to a.
func (a tabulation) add(weight float64, b tabulation) {
	floats.AddScaled(a.points, weight, b.points)
	for j := range a.tails {
		a.tails[j] += numeric.Times(weight, b.tails[j])
	}
}

// convolve returns the measure of A + B, where A and B are independent and have the measures a and b.
func (a tabulation) convolve(b tabulation) tabulation {
	n := len(a.points)
	out := tabulation{convolution(a.points, b.points), make([]float64, len(a.tails))}
	for i, p := range out.points {
		if p < Negligible {
			out.points[i] = 0
		}
	}
	// If A = x is under n, the sum's tail moments are the tail moments of B taken from n - x. Each step of x
	// lowers that point by one, which Pascal's rule C(y + 1, j) = C(y, j) + C(y, j - 1) accounts for.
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
	// If A alone reaches n, Vandermonde's identity gives C(A - n + B, j) = Σ C(A - n, i) C(B, j - i).
	for j := range out.tails {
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

// A summation computes the tabulation of a sum, with n points and the given number of tail moments. Its methods
// turn that into the answers of a [Distribution].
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
	// Each claim adds its rounding error to the total mass. An engine would count any missing mass as ruin, so the
	// mass is scaled back to 1.
	if n > 0 {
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
