package dist_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/finetti/finetti/model/dist"
)

func near(got, want, relative float64) bool {
	return got == want || !math.IsInf(want, 0) && math.Abs(got-want) <= relative*math.Abs(want)
}

func table(t *testing.T, l dist.Law, unit float64, n int) (pmf, survival []float64) {
	t.Helper()
	if err := l.Err(); err != nil {
		t.Fatal(err)
	}
	pmf, survival, err := l.OnLattice(unit).Table(n)
	if err != nil {
		t.Fatal(err)
	}
	return pmf, survival
}

func stopLoss(t *testing.T, l dist.Law, unit float64, k int) float64 {
	t.Helper()
	x, err := l.OnLattice(unit).Tail(k, 1)
	if err != nil {
		t.Fatal(err)
	}
	return x
}

func ExampleLaw_Round() {
	claim := dist.Exponential(0.5)
	for _, r := range []dist.Rounding{dist.Down, dist.Mean, dist.Up} {
		mean, _ := claim.Round(r).OnLattice(1).Tail(0, 1)
		fmt.Printf("%s %.4f\n", r, mean)
	}
	// Output:
	// down 1.5415
	// mean 2.0000
	// up 2.5415
}

func TestWholeNumberLaws(t *testing.T) {
	lgamma := func(x float64) float64 { y, _ := math.Lgamma(x); return y }
	for _, c := range []struct {
		law  dist.Law
		prob func(k float64) float64
		mean float64
	}{
		{dist.Binomial(25, 0.22), distuv.Binomial{N: 25, P: 0.22}.Prob, 5.5},
		{dist.Poisson(3.5), distuv.Poisson{Lambda: 3.5}.Prob, 3.5},
		{dist.Poisson(900), distuv.Poisson{Lambda: 900}.Prob, 900}, // P(0) underflows
		{dist.Geometric(0.2), func(k float64) float64 { return min(k, 1) * 0.2 * math.Pow(0.8, k-1) }, 5},
		{dist.NegativeBinomial(2.5, 0.3), func(k float64) float64 {
			return math.Exp(lgamma(k+2.5) - lgamma(2.5) - lgamma(k+1) + 2.5*math.Log(0.3) + k*math.Log(0.7))
		}, 2.5 * 0.7 / 0.3},
	} {
		pmf, _ := table(t, c.law, 1, 1000)
		for k, got := range pmf {
			if want := c.prob(float64(k)); want > 1e-280 && !near(got, want, 1e-10) || want == 0 && got != 0 {
				t.Fatalf("%v: P(%d) = %v, want %v", c.law, k, got, want)
			}
		}
		if got := stopLoss(t, c.law, 1, 0); !near(got, c.mean, 1e-13) {
			t.Errorf("%v: mean %v, want %v", c.law, got, c.mean)
		}
	}
}

var continuousLaws = []struct {
	law  dist.Law
	twin interface {
		Survival(float64) float64
		Mean() float64
	}
}{
	{dist.Exponential(0.1), distuv.Exponential{Rate: 0.1}},
	{dist.New(map[string]any{"dist": "Exponential", "mean": 5000}), distuv.Exponential{Rate: 1.0 / 5000}},
	{dist.Erlang(3, 0.5), distuv.Gamma{Alpha: 3, Beta: 0.5}},
	{dist.Gamma(0.3, 0.02), distuv.Gamma{Alpha: 0.3, Beta: 0.02}},
	{dist.Lognormal(1, 0.8), distuv.LogNormal{Mu: 1, Sigma: 0.8}},
	{dist.Lognormal(10, 1e-6), distuv.LogNormal{Mu: 10, Sigma: 1e-6}}, // a cliff far out
	{dist.Weibull(0.5, 4), distuv.Weibull{K: 0.5, Lambda: 4}},
}

func TestContinuousLawsUnderEachRounding(t *testing.T) {
	const unit = 0.5
	for _, c := range continuousLaws {
		for rounding, cut := range map[dist.Rounding]float64{dist.Up: 0, dist.Nearest: 0.5, dist.Down: 1} {
			law := c.law.Round(rounding)
			_, survival := table(t, law, unit, 40)
			for k, got := range survival {
				if want := c.twin.Survival((float64(k) + cut) * unit); math.Abs(got-want) > 1e-14 {
					t.Fatalf("%v: P(Y > %d) = %v, want %v", law, k, got, want)
				}
			}
			_, survival = table(t, law, unit, 400_000)
			if got, want := stopLoss(t, law, unit, 7), floats.SumCompensated(survival[7:]); !near(got, want, 1e-11) {
				t.Errorf("%v: stop loss %v, but the terms sum to %v", law, got, want)
			}
		}
		law := c.law.Round(dist.Mean)
		_, survival := table(t, law, unit, 30)
		if got := unit * (floats.Sum(survival) + stopLoss(t, law, unit, 30)); !near(got, c.twin.Mean(), 1e-11) {
			t.Errorf("%v: mean %v, want %v", law, got, c.twin.Mean())
		}
	}
}

// Rounded up, Pareto(s, 1) has the survival (k+1)^-s, whose sum is ζ(s).
func TestParetoTailsSumToZeta(t *testing.T) {
	for shape, zeta := range map[float64]float64{1: math.Inf(1), 1.5: 2.612375348685488, 2: math.Pi * math.Pi / 6, 4: math.Pow(math.Pi, 4) / 90} {
		if got := stopLoss(t, dist.Pareto(shape, 1), 1, 0); !near(got, zeta, 1e-14) {
			t.Errorf("shape %v: got %v, want %v", shape, got, zeta)
		}
	}
	const harmonic = 14.392726722865723631 // 1 + 1/2 + ... + 1/1e6
	if got := stopLoss(t, dist.Pareto(1, 1).Limit(1e6), 1, 0); !near(got, harmonic, 1e-13) {
		t.Errorf("with a limit: got %v, want %v", got, harmonic)
	}
}

func TestSmallProbabilitiesKeepTheirDigits(t *testing.T) {
	pmf, survival := table(t, dist.Weibull(8, 100), 1, 200)
	if !near(pmf[1], 1e-16, 1e-12) || !near(survival[199], math.Exp(-math.Pow(1.99, 8)), 1e-12) {
		t.Errorf("got %v and %v", pmf[1], survival[199])
	}
}

func TestModifiers(t *testing.T) {
	two := dist.Values([]float64{0.25, 2.5}, []float64{0.4, 0.6})
	e := math.Exp(-1)
	for _, c := range []struct {
		law  dist.Law
		unit float64
		want []float64
	}{
		{two, 1, []float64{0, 0.4, 0, 0.6}},
		{two.Round(dist.Down), 1, []float64{0.4, 0, 0.6}},
		{two.Round(dist.Nearest), 1, []float64{0.4, 0, 0, 0.6}},
		{two.Round(dist.Mean), 1, []float64{0.3, 0.1, 0.3, 0.3}},
		{two.Round(dist.Down).Positive(), 1, []float64{0, 0, 1}},
		{two.Limit(2), 1, []float64{0, 0.4, 0.6}},
		{dist.Constant(0.3).Round(dist.Down), 0.1, []float64{0, 0, 0, 1}},
		{dist.Constant(0.07), 0.01, []float64{0, 0, 0, 0, 0, 0, 0, 1}},
		{dist.Uniform(1, 4), 2, []float64{0, 0.5, 0.5}},
		{dist.Geometric(0.5).Limit(3), 1, []float64{0, 0.5, 0.25, 0.25}},
		{dist.Binomial(2, 0.5).Positive(), 1, []float64{0, 2.0 / 3, 1.0 / 3}},
		{dist.Exponential(1).Limit(2), 1, []float64{0, 1 - e, e}},
		{dist.Exponential(1).Limit(2).Round(dist.Down), 1, []float64{1 - e, e - e*e, e * e}},
		{dist.Exponential(1).Limit(0.5).Round(dist.Mean), 1, []float64{math.Sqrt(e), 1 - math.Sqrt(e)}},
		{dist.Mixture([]dist.Law{two.Round(dist.Up), dist.Constant(1.5), dist.Constant(9)}, []float64{0.5, 0.5, 0}).Round(dist.Down), 1, []float64{0, 0.7, 0, 0.3}},
	} {
		pmf, survival := table(t, c.law, c.unit, len(c.want))
		mean := 0.0
		for k, p := range c.want {
			mean += float64(k) * p
		}
		_, most := c.law.OnLattice(c.unit).Support()
		if !floats.EqualApprox(pmf, c.want, 1e-14) || survival[len(pmf)-1] != 0 || most != float64(len(pmf)-1) ||
			!near(stopLoss(t, c.law, c.unit, 0), mean, 1e-14) {
			t.Errorf("%v: pmf %v up to %v, want %v", c.law, pmf, most, c.want)
		}
	}
}

func TestFaultsNameTheKeyAndItsNeed(t *testing.T) {
	for want, law := range map[string]dist.Law{
		"shape: needs a number above 0, not -1; scale: needs":   dist.Pareto(-1, math.NaN()),
		"probs: sum to 0.9; they need to sum to 1":              dist.Values([]float64{1, 2}, []float64{0.6, 0.3}),
		"probs: has 1 entries but values has 2":                 dist.Values([]float64{1, 2}, []float64{1}),
		"values.2: needs a number, 0 or more":                   dist.Values([]float64{1, -2}, []float64{0.5, 0.5}),
		"parts.1.p: needs a number above 0 and at most 1":       dist.Mixture([]dist.Law{dist.Geometric(2)}, []float64{1}),
		"max: is 1, below min":                                  dist.Uniform(2, 1),
		`not "paretto"; did you mean pareto?`:                   dist.New(map[string]any{"dist": "paretto"}),
		"shap: unknown key; did you mean shape?; shape: is mis": dist.New(map[string]any{"dist": "pareto", "shap": 1, "scale": 1}),
		"either rate or mean":                                   dist.New(map[string]any{"dist": "exponential"}),
		"rounding: needs up, down, nearest or mean":             dist.Constant(1).Round("even"),
		"needs a number, { values":                              dist.New("pareto").Limit(3),
		"is missing":                                            {},
	} {
		if err := law.Err(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestTextIgnoresHowALawWasWritten(t *testing.T) {
	const want = `{ dist = "pareto", shape = 4, scale = 30, limit = 1000 }`
	typed := dist.New(map[string]any{"limit": 1e3, "scale": int64(30), "dist": " PARETO", "shape": 4.0})
	if built := dist.Pareto(4, 30).Limit(1000); typed.String() != want || built.String() != want {
		t.Errorf("got %v and %v", typed, built)
	}
}

func TestPartsOfATableAreThoseOfTheWhole(t *testing.T) {
	const n, from = 300, 77
	for _, law := range []dist.Law{dist.Lognormal(4, 1), dist.Pareto(3, 40).Limit(100.5), dist.Weibull(0.7, 30).Round(dist.Mean), dist.Exponential(0.1).Round(dist.Down)} {
		lattice := law.OnLattice(0.5)
		pmf, survival, err := lattice.Table(n)
		if err != nil {
			t.Fatal(err)
		}
		partPMF, partSurvival := make([]float64, n-from), make([]float64, n-from)
		if !lattice.TablePart(from, partPMF, partSurvival) || !slices.Equal(partPMF, pmf[from:]) || !slices.Equal(partSurvival, survival[from:]) {
			t.Errorf("%v: the part differs from the whole", law)
		}
	}
	if dist.Poisson(3).OnLattice(1).TablePart(0, nil, nil) {
		t.Error("a discrete family claims to have parts")
	}
}
