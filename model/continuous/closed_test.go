package continuous_test

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/continuous"
	"github.com/finetti/finetti/model/dist"
)

// classical has Poisson arrivals and exponential claims, both at rate 1.
func classical(premium, surplus, force float64) model.Scenario {
	return model.Scenario{
		Time: model.Continuous, Surplus: surplus, Premium: premium, Horizon: forever, ForceOfInterest: force,
		ClaimSize: dist.Exponential(1), ClaimWait: dist.Exponential(1),
	}
}

func withRule(s model.Scenario, strategy model.Strategy, threshold, dividend float64) model.Scenario {
	s.Strategy, s.Threshold, s.Dividend = strategy, threshold, dist.Constant(dividend)
	return s
}

// roots solves Lundberg's equation for the classical model, without cancelling.
func roots(c, force float64) (positive, negative float64) {
	b := c - 1 - force
	big := -(b + math.Copysign(math.Sqrt(b*b+4*c*force), b)) / (2 * c)
	small := -force / (c * big)
	return max(big, small), min(big, small)
}

func expect(t *testing.T, what string, got, want float64) {
	t.Helper()
	if got != want && !(math.Abs(got-want) <= 1e-10*math.Abs(want)) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func TestClosedForms(t *testing.T) {
	for _, c := range []float64{1.25, 3, 1.001} {
		for _, u := range []float64{0, 2, 5, 300} {
			ruin := math.Exp(-(1-1/c)*u) / c
			got := solve(t, classical(c, u, 0), model.RuinProb, model.DeficitAtRuin, model.RuinTimeMean, &model.GerberShiu{DeficitPower: 3}, &model.GerberShiu{DeficitMax: new(0.7)})
			for i, want := range []float64{ruin, ruin, (c + u) / (c * (c - 1)), 6 * ruin, ruin * -math.Expm1(-0.7)} {
				expect(t, "without dividends", got[i], want)
			}
		}
		expect(t, "the surplus before ruin", solve(t, classical(c, 0, 0), &model.GerberShiu{BeforePower: 2, BeforeMax: new(3.0)})[0], (2-17*math.Exp(-3))/c)
		for _, force := range []float64{0.04, 1e-5, 1e-12, 0} {
			const u, b = 2, 5
			r, q := roots(c, force)
			v := (r+1)*math.Exp(r*u) - (q+1)*math.Exp(q*u)
			barrier := v / (r*(r+1)*math.Exp(r*b) - q*(q+1)*math.Exp(q*b))
			expect(t, "a barrier", solve(t, withRule(classical(c, u, force), model.Barrier, b, 0), model.DividendsMean)[0], barrier)
			for _, d := range []float64{0.2, c - 1, 0.9} { // the second leaves no drift
				if _, w := roots(c-d, force); force > 0 && (force > 1e-12 || d != c-1) {
					want := -w * d / force * v / ((r-w)*math.Exp(r*b) - (q-w)*math.Exp(q*b))
					expect(t, "a threshold", solve(t, withRule(classical(c, u, force), model.Threshold, b, d), model.DividendsMean)[0], want)
				}
			}
		}
	}
}

// Undiscounted dividends from a barrier are exponential, and those from above it
// add a lump sum.
func TestHighMomentsWithLittleOrNoInterest(t *testing.T) {
	for _, force := range []float64{0, 1e-15} {
		s := withRule(classical(1.25, 5, force), model.Barrier, 5, 0)
		got := solve(t, s, model.DividendsMean, model.DividendsMoment{Order: 4}, model.DividendsMoment{Order: 20}, model.DividendsSD)
		expect(t, "order 4", got[1], 24*math.Pow(got[0], 4))
		expect(t, "order 20", got[2], math.Gamma(21)*math.Pow(got[0], 20))
		s.Surplus = 8
		above := solve(t, s, model.DividendsMoment{Order: 2}, model.DividendsSD)
		expect(t, "with a lump", above[0], 9+6*got[0]+2*got[0]*got[0])
		expect(t, "its deviation", above[1], got[0])
	}
}

func TestNearlyCertainDividends(t *testing.T) {
	// With one layer D = d (1 - exp(-δT)) / δ, whose variance follows from E[exp(-sT)].
	const d, force, u = 0.5, 0.1, 60
	transform := func(s float64) float64 {
		_, q := roots(2.5-d, s)
		return (1 + q) * math.Exp(q*u)
	}
	got := solve(t, withRule(classical(2.5, u, force), model.Threshold, 0, d), model.DividendsSD)[0]
	expect(t, "sd", got, d/force*math.Sqrt(transform(2*force)-math.Pow(transform(force), 2)))
}

func TestLayersWithoutDrift(t *testing.T) {
	s := classical(1, 2, 0)
	s.Premium, s.Strategy, s.Thresholds, s.Dividends = 1.5, model.Layers, []float64{1e6}, []dist.Law{dist.Constant(0.5), dist.Constant(0)}
	// Survival is in proportion to u + 1 under the threshold, and gains 2 more above it.
	expect(t, "ruin", solve(t, s, model.RuinProb)[0], 1-3/(1e6+3))
	s = withRule(classical(1.25, 2, 0), model.Threshold, 5, 0.25)
	r := new(continuous.Engine).Solve(t.Context(), []model.Scenario{s}, []model.Measure{model.RuinProb, model.DeficitAtRuin, model.DividendsMean, model.RuinTimeMean})[0]
	for i, want := range []float64{1, 1, forever, forever} {
		expect(t, r.Note, r.Values[i], want)
	}
	if !strings.Contains(r.Note, "ruin is certain") || !strings.Contains(r.Note, "dividends_mean is infinite") {
		t.Error(r.Note)
	}
	s.Premium += 1e-10
	if r := new(continuous.Engine).Solve(t.Context(), []model.Scenario{s}, []model.Measure{model.RuinTimeMean})[0]; r.Status() != model.Failed {
		t.Errorf("%+v", r)
	}
}

func TestStiffRates(t *testing.T) {
	// From 0, ruin has the chance of the mean claims over the premium; and with
	// claims that are tiny or huge, it soon decays as it would under the huge ones alone.
	s := classical(2, 0, 0)
	s.ClaimSize = dist.Mixture([]dist.Law{dist.Exponential(1e9), dist.Exponential(1e-6)}, []float64{1 - 1e-6, 1e-6})
	expect(t, "from 0", solve(t, s, model.RuinProb)[0], (1+1e-9*(1-1e-6))/2)
	s.Surplus = 1e7
	c := 2 - 1e-9*(1-1e-6)
	expect(t, "from far", solve(t, s, model.RuinProb)[0], math.Exp(-(1-1/c)*10)/c)
	expect(t, "under a distant barrier", solve(t, withRule(classical(2, 1e5, 0.1), model.Barrier, 1e5, 0), model.RuinProb, model.DividendsMean)[1], 1/func() float64 {
		r, _ := roots(2, 0.1)
		return r
	}())
}

// The formula comes from Asmussen and Albrecher (2010), chapter V, proposition 1.3.
func TestRuinInFiniteTime(t *testing.T) {
	for _, c := range [][2]float64{{0, 0.01}, {2, 1}, {2, 30}, {10, 1000}} {
		u, rate, time := c[0], 1/1.25, 1.25*c[1]
		root := math.Sqrt(rate)
		want := rate*math.Exp(-(1-rate)*u) - quad.Fixed(func(x float64) float64 {
			return rate * math.Exp(2*root*time*math.Cos(x)-(1+rate)*time+u*(root*math.Cos(x)-1)) *
				(math.Cos(u*root*math.Sin(x)) - math.Cos(u*root*math.Sin(x)+2*x)) / (1 + rate - 2*root*math.Cos(x))
		}, 0, math.Pi, 400, nil, 0)/math.Pi
		s := classical(1.25, u, 0)
		s.Horizon = c[1]
		if got := solve(t, s, model.RuinProb)[0]; !(math.Abs(got-want) < 1e-8) {
			t.Errorf("%v: got %v, want %v", c, got, want)
		}
	}
}

// With claims so large that the first one ruins, the mean is an integral.
func TestAHorizonNearTheFirstDividend(t *testing.T) {
	s := withRule(classical(1.25, 2, 0.04), model.Barrier, 7, 0)
	s.ClaimSize, s.ClaimWait = dist.Exponential(1e-12), dist.Exponential(0.1)
	for _, s.Horizon = range []float64{0, 3.999, 4, 4.00001, 4.001, 4.1, 6, 50} {
		want := 1.25 / 0.14 * max(math.Exp(-0.14*4)-math.Exp(-0.14*s.Horizon), 0)
		if got := solve(t, s, model.DividendsMean)[0]; !(math.Abs(got-want) < 1e-6) {
			t.Errorf("by %v: got %v, want %v", s.Horizon, got, want)
		}
	}
}

func TestDistributions(t *testing.T) {
	tabulate := func(s model.Scenario, d model.Distribution) (masses []model.Mass, total float64) {
		if err := new(continuous.Engine).Distribution(t.Context(), s, d, func(m model.Mass) error {
			masses, total = append(masses, m), total+m.Probability
			return nil
		}); err != nil {
			t.Fatal(err)
		}
		return masses, total
	}
	// From 0 the discounted density is exp(-r x - (x + y)) / c (Gerber and Shiu 1998).
	r, _ := roots(1.25, 0.1)
	masses, _ := tabulate(classical(1.25, 0, 0), model.Distribution{Before: true, Deficit: true, Step: 0.5, BeforeMax: 2, DeficitMax: 3, Discount: math.Exp(-0.1)})
	for _, m := range masses[:24] {
		want := math.Exp(-(r+1)*m.Before-m.Deficit) * math.Expm1((r+1)/2) / (r + 1) * math.Expm1(0.5) / 1.25
		expect(t, "a cell", m.Density, want*4)
	}
	barrier := withRule(classical(1.25, 2, 0), model.Barrier, 3, 0)
	masses, total := tabulate(barrier, model.Distribution{Before: true, Step: 1, BeforeMax: 4})
	if expect(t, "under a barrier", masses[0].Probability+masses[1].Probability+masses[2].Probability, 1); masses[3].Probability != 0 {
		t.Error(masses, total)
	}
	barrier.Horizon = 10
	masses, total = tabulate(barrier, model.Distribution{Time: true, Until: 4, Step: 1})
	byThen := 0.0
	for _, m := range masses[:4] { // the table and the measure invert in different ways, each to 1e-6
		barrier.Horizon, byThen = m.Time, byThen+m.Probability
		if want := solve(t, barrier, model.RuinProb)[0]; math.Abs(byThen-want) > 1e-7 {
			t.Errorf("by time %v: got %v, want %v", m.Time, byThen, want)
		}
	}
	expect(t, "in all", total, 1)
}

// The surplus less its drift is a martingale, so under certain ruin the mean time of ruin is the
// surplus plus the mean deficit, over the drift. From far up that takes many doublings, in which
// a rounding error in the rows of a claim's phases must not grow.
func TestTheTimeOfCertainRuinFromFarUp(t *testing.T) {
	for _, shape := range []int{1, 3, 10} {
		for _, surplus := range []float64{5, 1e7, 1e12} {
			s := classical(0.1, surplus, 0)
			s.ClaimSize = dist.Erlang(shape, float64(shape))
			got := solve(t, s, model.RuinTimeMean, model.DeficitAtRuin)
			expect(t, "the mean time", got[0], (surplus+got[1])/0.9)
		}
	}
}
