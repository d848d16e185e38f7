package dist

import (
	"math"
	"slices"
	"testing"
)

func cappedSize(t *testing.T, law Law, n, orders int) capped {
	t.Helper()
	size := newCapped(n, orders)
	pmf, survival, err := law.OnLattice(1).Table(n)
	if err != nil {
		t.Fatal(err)
	}
	size.points, size.tails[0] = pmf, survival[n-1]
	for j := 1; j < orders; j++ {
		size.tails[j], _ = law.OnLattice(1).Tail(n, j)
	}
	return size
}

func TestTheTransformKeepsThePolynomialsDigits(t *testing.T) {
	for _, c := range []struct {
		count, size Law
		n           int
	}{
		{Poisson(2000), Lognormal(0, 1.6), 12_000},
		{Poisson(2000), Lognormal(0, 1.6).Round(Mean), 8000},
		{Poisson(900).Positive(), Exponential(0.2), 12_000},
		{Binomial(3000, 0.6), Pareto(1.8, 2), 9000},
		{NegativeBinomial(50, 0.05), Gamma(0.6, 0.2), 16_000},
		{Observed([]float64{900, 1000, 1020, 1100}), Weibull(0.7, 3).Limit(200), 6000},
		{Constant(1500), Uniform(0, 7), 8000},
		// Each of these has points or tails that only Panjer's recursion finds.
		{Poisson(1000), Lognormal(0, 1), 8192},
		{Poisson(1500), Lognormal(0, 0.7).Round(Down), 6000},
		{Poisson(1000), Values([]float64{3, 9}, []float64{0.5, 0.5}), 8000},
		{NegativeBinomial(30, 0.3), Mixture([]Law{Lognormal(1, 0.7).Round(Mean), Constant(2700)}, []float64{0.9997, 0.0003}), 7000},
		{NegativeBinomial(0.7, 0.05), Values([]float64{4, 10, 2000}, []float64{0.6, 0.39, 0.01}), 9000},
	} {
		counts, err := compound{claims: c.count.def}.counts()
		if err != nil {
			t.Fatal(err)
		}
		size := cappedSize(t, c.size, c.n, 3)
		got, ok := sumByTransform(counts, size)
		if !ok {
			t.Errorf("%v of %v does not go by transform", c.count, c.size)
			continue
		}
		counts[0] = 0
		want := sumByPolynomial(counts, size)
		gotAll, wantAll := slices.Concat(got.points, got.tails), slices.Concat(want.points, want.tails)
		for i, x := range wantAll {
			if x != gotAll[i] && !(math.Abs(gotAll[i]-x) <= 1e-10*x+1e-40) {
				t.Errorf("%v of %v at %d: got %v, want %v", c.count, c.size, i, gotAll[i], x)
				break
			}
		}
	}
}

// A transform cannot tell the zeros between the multiples of 3 from its noise, and for a binomial count Panjer's recursion subtracts.
func TestTheTransformGivesWayWhereItWouldLoseDigits(t *testing.T) {
	counts, _ := compound{claims: Binomial(2000, 0.5).def}.counts()
	if _, ok := sumByTransform(counts, cappedSize(t, Values([]float64{3, 9}, []float64{0.5, 0.5}), 8000, 1)); ok {
		t.Error("it went by transform")
	}
}
