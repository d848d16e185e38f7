package dist_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/finetti/finetti/model/dist"
)

var inf = math.Inf(1)

func ExampleLaw_Net() {
	treaty := dist.Treaty{Retention: 20, Cover: 30, QuotaShare: 0.5}
	claim := dist.Values([]float64{10, 40, 60}, []float64{0.5, 0.3, 0.2})
	least, most := claim.Net(treaty).OnLattice(1).Support()
	ceded, _ := claim.MeanCeded(treaty)
	fmt.Println(least, most, ceded)
	// Output: 5 15 20.5
}

func moment(t *testing.T, l dist.Law, order int) float64 {
	t.Helper()
	const unit = 0x1p-60
	binomial, err := l.OnLattice(unit).Tail(0, order)
	if err != nil {
		t.Fatal(l, err)
	}
	return binomial * math.Pow(unit, float64(order)) * math.Gamma(float64(order+1))
}

func TestMomentsOfTheLaterLaws(t *testing.T) {
	burr := func(k float64) float64 {
		return math.Pow(10, k) * math.Gamma(1+k/2) * math.Gamma(1.5-k/2) / math.Gamma(1.5)
	}
	spec := func(name, first string, x float64, second string, y float64) dist.Law {
		return dist.New(map[string]any{"dist": name, first: x, second: y})
	}
	for _, c := range []struct {
		law     dist.Law
		moments []float64
	}{
		{dist.Burr(1.5, 2, 10), []float64{burr(1), burr(2), inf}},
		{dist.Burr(10, 0.1, 1), []float64{inf}},
		{dist.GPD(0.5, 7, 10), []float64{24, inf}},
		{dist.GPD(1.0/3, 2, 0), []float64{3, 36, inf}},
		{dist.GPD(0, 2, 1), []float64{3, 13}},
		{dist.GPD(-1, 6, 1), []float64{4, 19}}, // uniform from 1 to 7
		{dist.GPD(0.999, 1, 0), []float64{1000, inf}},
		{dist.GPD(0.5, 7, 10).Net(dist.Treaty{Retention: 50, Cover: 150}), []float64{24 - 13.344227/5, inf}},
		{spec("lognormal", "mean", 10, "cv", 2), []float64{10, 500}},
		{spec("gamma", "mean", 10, "cv", 2), []float64{10, 500}},
		{spec("gamma", "shape", 3, "scale", 2), []float64{6, 48}},
	} {
		for i, want := range c.moments {
			tolerance := 1e-10
			if strings.Contains(c.law.String(), "retention") { // whose value has eight digits
				tolerance = 1e-8
			}
			if got := moment(t, c.law, i+1); !near(got, want, tolerance) {
				t.Errorf("%v: moment %d is %v, want %v", c.law, i+1, got, want)
			}
		}
	}
	if err := spec("gamma", "shape", 3, "mean", 2).Err(); err == nil || !strings.Contains(err.Error(), "shape and rate, or shape and scale, or mean and cv") {
		t.Error(err)
	}
}

var observed = dist.Observed([]float64{0, 1, 2.5, 4, 4, 7, 11, 12, 14, 19, 33, 80})

var grossLaws = []dist.Law{
	dist.Lognormal(2, 1), dist.Exponential(0.1).Round(dist.Mean), dist.Pareto(2.5, 20).Round(dist.Nearest), dist.Burr(1.5, 2, 10).Limit(45),
	dist.GPD(-0.3, 12, 3).Round(dist.Down), dist.Gamma(50, 2), dist.Poisson(2).Positive(), observed, observed.TailAbove(10).Positive(),
	dist.Mixture([]dist.Law{dist.Constant(0), dist.Weibull(0.7, 9).Round(dist.Mean), dist.Uniform(0, 3).Positive()}, []float64{0.3, 0.5, 0.2}).Limit(60).Positive(),
	dist.Compound(dist.Geometric(0.5), dist.Lognormal(1.5, 1).Limit(30)),
}

var treaties = []dist.Treaty{
	{QuotaShare: 0.3}, {Retention: 8, Cover: inf}, {Retention: 8.3, Cover: 15, QuotaShare: 0.25}, {Cover: 5}, {Retention: 70, Cover: 1}, {QuotaShare: 1},
}

// The samples are gross claims, to which the test applies the treaty.
func TestNetLawsAgainstSamples(t *testing.T) {
	const draws, unit = 40_000, 0.5
	rng := rand.New(rand.NewPCG(18, 1))
	for _, gross := range grossLaws {
		for _, treaty := range treaties {
			kept := func(x float64) float64 {
				return (1 - treaty.QuotaShare) * (x - min(max(x-treaty.Retention, 0), treaty.Cover))
			}
			net := gross.Net(treaty)
			pmf, _ := table(t, net, unit, 100)
			for _, draw := range []func() float64{gross.OnLattice(unit).SamplerOf(rng, kept), net.OnLattice(unit).Sampler(rng)} {
				counts := make([]float64, len(pmf)+1)
				for range draws {
					counts[int(min(draw(), float64(len(pmf))))]++
				}
				for k, p := range pmf {
					expected := distuv.Binomial{N: draws, P: min(p, 1)}
					if min(expected.CDF(counts[k]), expected.Survival(counts[k]-1)) < 1e-7 { // among some 10,000 cells
						t.Fatalf("%v: P(%d) = %v, but it came %v times in %d", net, k, p, counts[k], draws)
					}
				}
			}
			ceded, err := gross.MeanCeded(treaty)
			if want := moment(t, gross, 1) - moment(t, net, 1); err != nil || math.Abs(ceded-want) > 1e-10 {
				t.Errorf("%v cedes %v, %v; want %v", net, ceded, err, want)
			}
		}
	}
}

// On a fine lattice most of a tail is an integral, which a kink must not spoil.
func TestTailsAcrossAKink(t *testing.T) {
	for _, law := range []dist.Law{
		dist.GPD(-0.8, 30, 20), dist.GPD(0, 1, 12.3456), dist.Exponential(0.3).Net(dist.Treaty{Retention: 9.87654, Cover: 4}),
		dist.GPD(-0.2, 10, 15).Net(dist.Treaty{Retention: 30, Cover: 4, QuotaShare: 0.1}).Round(dist.Down),
	} {
		_, survival := table(t, law, 0.001, 150_000)
		if got, want := stopLoss(t, law, 0.001, 7), floats.SumCompensated(survival[7:]); !near(got, want, 1e-11) {
			t.Errorf("%v: stop loss %v, but the terms sum to %v", law, got, want)
		}
	}
}

func TestMeanCededUnderATailWithoutAMean(t *testing.T) {
	law := dist.Pareto(1, 10)
	for treaty, want := range map[dist.Treaty]float64{
		{Retention: 10, Cover: 20}: 10 * math.Ln2, {Retention: 10, Cover: inf}: inf, {QuotaShare: 0.1}: inf, {}: 0,
	} {
		if got, err := law.MeanCeded(treaty); err != nil || !near(got, want, 1e-12) {
			t.Errorf("%+v cedes %v, %v; want %v", treaty, got, err, want)
		}
	}
}

// A net distribution has no form in a study, so New refuses its table. It must still take modifiers, and survive as a
// part of a distribution that is read again.
func TestANetLawIsNoStudysButTakesModifiers(t *testing.T) {
	gross := dist.Uniform(1, 10)
	if dist.New(map[string]any{"gross": gross, "retention": 6, "cover": 9, "quota_share": 0}).Err() == nil {
		t.Error("New took the table of a net distribution")
	}
	net := gross.Net(dist.Treaty{Retention: 6, Cover: 9})
	for _, law := range []dist.Law{net.Limit(4), dist.New(net.Spec()).Limit(4), dist.Mixture([]dist.Law{net}, []float64{1}).Limit(4)} {
		if err := law.Err(); err != nil {
			t.Fatal(law, err)
		}
		if mean, err := law.OnLattice(1).Tail(0, 1); !(math.Abs(mean-3.4) < 1e-14) {
			t.Errorf("%v has the mean %v and the error %v, want 3.4", law, mean, err)
		}
	}
}
