package total_test

import (
	"math"
	"testing"

	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/internal/total"
)

func compound(count, size dist.Law) total.Compound {
	return total.Compound{Count: count.AsCount(), Size: size.OnLattice(1)}
}

func TestTheTransformKeepsThePolynomialsDigits(t *testing.T) {
	for _, c := range []struct {
		count, size dist.Law
		n           int
	}{
		{dist.Poisson(2000), dist.Lognormal(0, 1.6), 12_000},
		{dist.Poisson(2000), dist.Lognormal(0, 1.6).Round(dist.Mean), 8000},
		{dist.Poisson(900).Positive(), dist.Exponential(0.2), 12_000},
		{dist.Binomial(3000, 0.6), dist.Pareto(1.8, 2), 9000},
		{dist.NegativeBinomial(50, 0.05), dist.Gamma(0.6, 0.2), 16_000},
		{dist.Observed([]float64{900, 1000, 1020, 1100}), dist.Weibull(0.7, 3).Limit(200), 6000},
		{dist.Constant(1500), dist.Uniform(0, 7), 8000},
		// Each of these has points or tails that only Panjer's recursion finds.
		{dist.Poisson(1000), dist.Lognormal(0, 1), 8192},
		{dist.Poisson(1500), dist.Lognormal(0, 0.7).Round(dist.Down), 6000},
		{dist.Poisson(1000), dist.Values([]float64{3, 9}, []float64{0.5, 0.5}), 8000},
		{dist.NegativeBinomial(30, 0.3), dist.Mixture([]dist.Law{dist.Lognormal(1, 0.7).Round(dist.Mean), dist.Constant(2700)}, []float64{0.9997, 0.0003}), 7000},
		{dist.NegativeBinomial(0.7, 0.05), dist.Values([]float64{4, 10, 2000}, []float64{0.6, 0.39, 0.01}), 9000},
	} {
		got, want, err := compound(c.count, c.size).ByBothMethods(c.n, 3)
		if got == nil {
			t.Errorf("%v of %v does not go by transform; the error is %v", c.count, c.size, err)
		}
		for i, x := range want {
			if x != got[i] && !(math.Abs(got[i]-x) <= 1e-10*x+1e-40) {
				t.Errorf("%v of %v at %d: got %v, want %v", c.count, c.size, i, got[i], x)
				break
			}
		}
	}
}

// A transform cannot tell the zeros between the multiples of 3 from its noise, and for a binomial count Panjer's recursion subtracts.
func TestTheTransformGivesWayWhereItWouldLoseDigits(t *testing.T) {
	sum := compound(dist.Binomial(2000, 0.5), dist.Values([]float64{3, 9}, []float64{0.5, 0.5}))
	if got, _, err := sum.ByBothMethods(8000, 1); got != nil || err != nil {
		t.Errorf("it went by transform, or failed with the error %v", err)
	}
}
