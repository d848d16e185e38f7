package dist_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/combin"

	"github.com/finetti/finetti/model/dist"
)

var twoStages = dist.PhaseType([]float64{1, 0}, [][]float64{{0.7, 0.3}, {0, 0.7}})

// Each pair is one law, built in two ways.
func TestIdentities(t *testing.T) {
	coin := dist.Binomial(1, 0.25)
	for _, pair := range [][2]dist.Law{
		{dist.Compound(dist.Poisson(4000), coin), dist.Poisson(1000)}, // exp(-4000) underflows
		{dist.Compound(dist.Binomial(5000, 0.8), coin), dist.Binomial(5000, 0.2)},
		{dist.Compound(dist.NegativeBinomial(3, 0.1), coin), dist.NegativeBinomial(3, 0.1/(0.1+0.9*0.25))},
		{dist.Compound(dist.Geometric(0.2), dist.Constant(1)), dist.NegativeBinomial(1, 0.2)},
		{dist.Compound(dist.Constant(2), dist.Geometric(0.3)), twoStages},
		{dist.Compound(dist.Constant(1), dist.Pareto(2.5, 9)), dist.Pareto(2.5, 9)},
		{dist.PhaseType([]float64{0.5, 0.5}, [][]float64{{0, 1}, {0, 0}}), dist.Uniform(1, 2)},
		{dist.Observed([]float64{3, 0.5, 3, 3}), dist.Values([]float64{1, 3}, []float64{0.25, 0.75})},
	} {
		pmf, survival := table(t, pair[0], 1, 1200)
		wantPMF, wantSurvival := table(t, pair[1], 1, 1200)
		for k := range pmf {
			if wantPMF[k] > 1e-25 && !(near(pmf[k], wantPMF[k], 1e-10) && near(survival[k], wantSurvival[k], 1e-10)) {
				t.Fatalf("%v at %d: %v and %v, want %v and %v", pair[0], k, pmf[k], survival[k], wantPMF[k], wantSurvival[k])
			}
		}
		for order := 1; order <= 3; order++ {
			got, _ := pair[0].OnLattice(1).Tail(1, order)
			if want, _ := pair[1].OnLattice(1).Tail(1, order); !near(got, want, 1e-10) {
				t.Errorf("%v: tail of order %d is %v, want %v", pair[0], order, got, want)
			}
		}
		_, most := pair[0].OnLattice(1).Support()
		if _, want := pair[1].OnLattice(1).Support(); most != want {
			t.Errorf("%v: at most %v, want %v", pair[0], most, want)
		}
	}
}

func TestHigherTails(t *testing.T) {
	for _, law := range []dist.Law{dist.Weibull(0.6, 90), dist.Pareto(2, 40).Limit(30_000.5).Round(dist.Mean), dist.Lognormal(6, 0.01).Round(dist.Down), dist.Poisson(20)} {
		pmf, _ := table(t, law, 1, 150_000)
		want := 0.0
		for y := len(pmf) - 1; y >= 13; y-- {
			want += pmf[y] * float64(combin.Binomial(y-10, 3))
		}
		if got, err := law.OnLattice(1).Tail(10, 3); err != nil || !near(got, want, 1e-10) {
			t.Errorf("%v: got %v, %v; want %v", law, got, err, want)
		}
	}
	// The sum of i (i+1)^-s is ζ(s-1) - ζ(s).
	for shape, want := range map[float64]float64{2.5: 2.612375348685488 - 1.341487257250917, 2: math.Inf(1)} {
		if got, _ := dist.Pareto(shape, 1).OnLattice(1).Tail(0, 2); !near(got, want, 1e-12) {
			t.Errorf("shape %v: got %v, want %v", shape, got, want)
		}
	}
}

func TestSamplesFollowTheTable(t *testing.T) {
	const draws, n = 40_000, 30
	rng := rand.New(rand.NewPCG(7, 7))
	for _, law := range []dist.Law{
		dist.Geometric(0.3).Limit(5), dist.Poisson(1).Positive(), dist.Gamma(0.5, 0.3).Round(dist.Mean), dist.Lognormal(1, 1).Round(dist.Nearest),
		dist.Weibull(2, 4).Round(dist.Down), twoStages, dist.Compound(dist.Geometric(0.4), dist.Exponential(1)),
		dist.Mixture([]dist.Law{dist.Pareto(1, 3), dist.Constant(2)}, []float64{0.7, 0.3}),
	} {
		_, survival := table(t, law, 0.5, n)
		draw, above := law.OnLattice(0.5).Sampler(rng), make([]float64, n)
		for range draws {
			for k := range int(min(draw(), n)) {
				above[k]++
			}
		}
		for k, want := range survival {
			if got := above[k] / draws; math.Abs(got-want) > 2/math.Sqrt(draws) {
				t.Fatalf("%v: %v of the draws are above %d, want %v", law, got, k, want)
			}
		}
	}
}

// Each compound takes a different path: by atoms, by transforms, and by
// transforms that are refused in the far tail.
func TestLargeCompoundsAgainstPanjer(t *testing.T) {
	const n, mean = 45_000, 2.0
	for _, size := range []dist.Law{dist.Observed([]float64{3, 700, 1234, 4000}), dist.Pareto(3, 300), dist.Weibull(1.1, 700)} {
		p, _, _ := size.OnLattice(1).Table(n)
		got, _, err := dist.Compound(dist.Poisson(mean), size).OnLattice(1).Table(n)
		if err != nil {
			t.Fatal(err)
		}
		weights, want := make([]float64, n), make([]float64, n)
		for k := range p {
			weights[n-1-k] = mean * float64(k) * p[k]
		}
		want[0] = math.Exp(-mean)
		for x := 1; x < n; x++ {
			want[x] = floats.Dot(want[:x], weights[n-1-x:n-1]) / float64(x)
			if math.Abs(got[x]-want[x]) > 1e-11*want[x]+1e-40 {
				t.Fatalf("%v at %d: got %v, want %v", size, x, got[x], want[x])
			}
		}
	}
}
