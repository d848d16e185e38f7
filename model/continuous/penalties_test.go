package continuous_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/continuous"
	"github.com/finetti/finetti/model/dist"
)

func tableOf(t *testing.T, s model.Scenario, d model.Distribution) (cells []model.Mass, outside float64) {
	t.Helper()
	err := new(continuous.Engine).Distribution(t.Context(), s, d, func(m model.Mass) error {
		switch m.Outcome {
		case model.Ruin:
			cells = append(cells, m)
		case model.Outside:
			outside = m.Probability
		}
		return nil
	})
	if err != nil {
		t.Fatalf("%v\n%+v\n%+v", err, d, s)
	}
	return cells, outside
}

func sumOf(cells []model.Mass, counts func(model.Mass) bool) (sum float64) {
	for _, m := range cells {
		if counts(m) {
			sum += m.Probability
		}
	}
	return sum
}

func TestPhasesAndPowersOfDividendsAddUp(t *testing.T) {
	rng := rand.New(rand.NewPCG(2008, 3))
	for range 60 {
		s := randomScenario(rng)
		s.Horizon, s.ForceOfInterest = forever, 0.1
		byPhase := 0.0
		for phase := 1; s.Supports(&model.GerberShiu{Phase: phase}) == nil; phase++ {
			byPhase += solve(t, s, &model.GerberShiu{Phase: phase, DividendsPower: 2})[0]
		}
		got := solve(t, s, model.DividendsMoment{Order: 2, Paths: model.Ruined}, &model.GerberShiu{DividendsPower: 2}, &model.GerberShiu{Phase: 1, Discount: 0.9})
		expect(t, "without a discount", got[1], got[0])
		expect(t, "over the phases", byPhase, got[0])
		cells, _ := tableOf(t, s, model.Distribution{Phase: true, Discount: 0.9})
		expect(t, "in a table", cells[0].Probability, got[2])
	}
}

// From a barrier at 0 the dividends are the premium until the first claim, at a time T ~ Exp(1).
func TestMomentsOfDividendsUntilTheFirstClaim(t *testing.T) {
	const premium, force, discount = 1.5, 0.1, 0.8
	for _, horizon := range []float64{0.01, 2, 30} {
		s := withRule(classical(premium, 0, force), model.Barrier, 0, 0)
		s.Horizon = horizon
		paid := func(time float64) float64 { return premium * -math.Expm1(-force*time) / force }
		onRuin := func(f func(time float64) float64) float64 {
			return quad.Fixed(func(time float64) float64 { return f(time) * math.Exp(-time) }, 0, horizon, 200, nil, 0)
		}
		moment := func(k, centre float64) float64 {
			power := func(time float64) float64 { return math.Pow(paid(time)-centre, k) }
			return onRuin(power) + power(horizon)*math.Exp(-horizon)
		}
		got := solve(t, s, model.DividendsSD, model.DividendsMoment{Order: 4}, model.RuinTimeMean, &model.GerberShiu{Discount: discount, DividendsPower: 2})
		for i, want := range []float64{
			math.Sqrt(moment(2, moment(1, 0))), moment(4, 0), onRuin(func(time float64) float64 { return time }) / -math.Expm1(-horizon),
			onRuin(func(time float64) float64 { return math.Pow(discount, time) * paid(time) * paid(time) }),
		} {
			if math.Abs(got[i]-want) > 1e-7*want+1e-9 {
				t.Errorf("horizon %v, measure %d: got %v, want %v", horizon, i, got[i], want)
			}
		}
	}
}

// Ruin that is far too rare for an absolute tolerance: E[T; T <= t] is t P(T <= t) less the integral of P.
func TestTheMeanTimeOfRareRuin(t *testing.T) {
	const premium = 1.25
	for _, surplus := range []float64{1, 30, 60} {
		s := classical(premium, surplus, 0)
		s.Horizon = 2
		// Drekic and Willmot (2003), ASTIN Bulletin 33(1), give the density as a series.
		density := func(time float64) (sum float64) {
			for n := 0.0; n < 150; n++ {
				first, _ := math.Lgamma(n + 1)
				second, _ := math.Lgamma(n + 2)
				level := surplus + premium*time
				sum += math.Exp(n*math.Log(time*level)-first-second-time-level) * (surplus*(n+1) + premium*time) / level
			}
			return sum
		}
		want := quad.Fixed(func(time float64) float64 { return time * density(time) }, 0, 2, 60, nil, 0) / quad.Fixed(density, 0, 2, 60, nil, 0)
		if got := solve(t, s, model.RuinTimeMean)[0]; math.Abs(got/want-1) > 1e-6 {
			t.Errorf("from %v: got %v, want %v", surplus, got, want)
		}
	}
}

func TestNearlyCertainDividendsAtAFiniteHorizon(t *testing.T) {
	s := withRule(classical(1000, 25, 0.05), model.Threshold, 0, 900)
	s.Horizon = 500
	got := solve(t, s, model.DividendsSD)[0]
	s.Horizon = forever
	if want := solve(t, s, model.DividendsSD)[0]; math.Abs(got-want) > 1e-6 || want < 1e-3 || want > 0.1 {
		t.Errorf("got %v, want %v", got, want)
	}
}

// The edges of the cells are reached exactly at times of the table, where the values have kinks.
func TestTheJointLawOfTimeAndAmounts(t *testing.T) {
	t.Parallel()
	barrier := withRule(classical(1, 1, 0), model.Barrier, 3, 0)
	for _, s := range []model.Scenario{barrier, contagion(0.7, 4, 3)} {
		s.Horizon = 4
		cells, outside := tableOf(t, s, model.Distribution{Time: true, Phase: true, Before: true, Deficit: true, Step: 1, BeforeMax: 4, DeficitMax: 3, Discount: 0.9})
		if got, want := outside+sumOf(cells, func(model.Mass) bool { return true }), solve(t, s, &model.GerberShiu{Discount: 0.9})[0]; math.Abs(got-want) > 1e-6 {
			t.Errorf("in all %v, want %v", got, want)
		}
		s.Horizon = 2
		g := &model.GerberShiu{Column: "corner", Discount: 0.9, BeforeMax: new(2.0), DeficitMax: new(1.0), Phase: len(cells) / 48}
		got := sumOf(cells, func(m model.Mass) bool {
			return m.Time <= 2 && m.Before <= 2 && m.Deficit <= 1 && int(m.Phase) == g.Phase
		})
		if want := solve(t, s, g)[0]; math.Abs(got-want) > 2e-6 {
			t.Errorf("got %v, want %v", got, want)
		}
		compare(t, []float64{got}, s, []model.Measure{g}, map[string]int{})
	}
}

func smallPortfolio() model.Scenario {
	return model.Scenario{
		Time: model.Continuous, Surplus: 0.5, Premiums: []float64{0.9, 1.5, 1.9}, Horizon: 3, ClaimSize: dist.Erlang(2, 3),
		Portfolio: model.Portfolio{MaxContracts: 3, ArrivalRate: 4, ClaimRate: 1, YearStages: 2, Contracts: 2, Stage: 2},
	}
}

// portfolioRuin draws one path of smallPortfolio, and returns its ruin if it has one.
func portfolioRuin(rng *rand.Rand, s model.Scenario) (m model.Mass, ruined bool) {
	surplus, contracts, stage := s.Surplus, 2, 2
	for {
		total := 4 + 2 + float64(contracts)
		gap, event := rng.ExpFloat64()/total, total*rng.Float64()
		if m.Time += gap; m.Time > s.Horizon {
			return m, false
		}
		surplus += gap * append([]float64{0}, s.Premiums...)[contracts]
		switch {
		case event < 4 && surplus >= 0:
			contracts = min(contracts+1, 3)
		case event < 4:
		case event >= 6:
			wasSolvent := surplus >= 0
			if surplus -= (rng.ExpFloat64() + rng.ExpFloat64()) / 3; wasSolvent {
				m.DropDeficit, m.Contracts = -surplus, float64(contracts)
			}
		case stage == 1:
			stage = 2
		case surplus < 0:
			m.Deficit = -surplus
			return m, true
		default:
			contracts, stage = 0, 1
		}
	}
}

func TestThePortfoliosJointLawAgainstSimulation(t *testing.T) {
	t.Parallel()
	const paths, discount = 400_000, 0.8
	for _, horizon := range []float64{3, forever} {
		s, rng := smallPortfolio(), rand.New(rand.NewPCG(2019, 45))
		s.Horizon = min(horizon, 40) // by when the discount leaves 1e-4 of a rare ruin
		d := model.Distribution{Time: horizon == 3, Contracts: true, DropDeficit: true, Deficit: true, Step: 0.5, DeficitMax: 2, Discount: discount}
		cellOf := func(m model.Mass) [4]float64 {
			if !d.Time {
				m.Time = 0
			}
			return [4]float64{math.Ceil(2 * m.Time), m.Contracts, math.Ceil(2 * m.DropDeficit), math.Ceil(2 * m.Deficit)}
		}
		drawn := map[[4]float64]float64{}
		for range paths {
			if m, ruined := portfolioRuin(rng, s); ruined {
				drawn[cellOf(m)] += math.Pow(discount, m.Time) / paths
			}
		}
		s.Horizon = horizon
		cells, _ := tableOf(t, s, d)
		for _, m := range cells {
			if got := drawn[cellOf(m)]; math.Abs(got-m.Probability) > 5*math.Sqrt(m.Probability/paths)+3.0/paths {
				t.Errorf("%+v, but %v by simulation", m, got)
			}
		}
	}
}

func TestThePortfoliosTablesAndMeasuresAgree(t *testing.T) {
	s := smallPortfolio()
	measures := []model.Measure{
		model.RuinProb, model.DeficitAtRuin, model.RuinTimeMean, &model.GerberShiu{Column: "square", Discount: 0.8, DeficitPower: 2, DeficitMax: new(1.0)},
	}
	checked := map[string]int{}
	if compare(t, solve(t, s, measures...), s, measures, checked); len(checked) < len(measures) {
		t.Error(checked)
	}
	s.Horizon = forever
	all := func(model.Mass) bool { return true }
	want := solve(t, s, &model.GerberShiu{Discount: 0.8}, &model.GerberShiu{Discount: 0.8, DeficitMax: new(1.0)})
	byContracts, _ := tableOf(t, s, model.Distribution{Contracts: true, Discount: 0.8})
	expect(t, "over the contracts", sumOf(byContracts, all), want[0])
	byDrop, _ := tableOf(t, s, model.Distribution{DropDeficit: true, DeficitMax: 15, Discount: 0.8})
	expect(t, "over the drops", sumOf(byDrop, all), want[0])
	byDeficit, _ := tableOf(t, s, model.Distribution{Deficit: true, DeficitMax: 1, Discount: 0.8})
	expect(t, "over the deficits", sumOf(byDeficit, all), want[1])
	joint, _ := tableOf(t, s, model.Distribution{DropDeficit: true, Deficit: true, Step: 0.5, DeficitMax: 15, Discount: 0.8})
	expect(t, "over both", sumOf(joint, func(m model.Mass) bool { return m.Deficit <= 1 }), want[1])

	s.Premiums = []float64{0.8, 1.6, 2.4}
	listed := solve(t, s, model.RuinProb)[0]
	s.Premiums, s.Premium = nil, 0.8
	expect(t, "with a list of premiums", listed, solve(t, s, model.RuinProb)[0])
}

// This model has enough phases that the table interpolates its transform, which a measure never does.
func TestTheLawOfTimeInALargePortfolio(t *testing.T) {
	t.Parallel()
	s := individual(10)
	s.Surplus, s.Portfolio.MaxContracts = 4, 12
	cells, _ := tableOf(t, s, model.Distribution{Time: true, Until: 50})
	for _, horizon := range []float64{0.5, 2, 7.5, 16, 50} {
		s.Horizon = horizon
		if got, want := sumOf(cells, func(m model.Mass) bool { return m.Time <= horizon }), solve(t, s, model.RuinProb)[0]; math.Abs(got-want) > 1e-7 {
			t.Errorf("by %v: got %v, want %v", horizon, got, want)
		}
	}
}

func TestAQuotaShareScalesTheBook(t *testing.T) {
	net := withRule(classical(1.1, 2, 0.04), model.Barrier, 5, 0)
	gross := net
	gross.ClaimSize, gross.Premium, gross.QuotaShare, gross.ReinsuranceLoading = dist.Exponential(0.5), 2.3, 0.5, 0.2
	expect(t, "the dividends", solve(t, gross, model.DividendsMean)[0], solve(t, net, model.DividendsMean)[0])
}
