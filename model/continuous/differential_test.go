package continuous_test

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/continuous"
	"github.com/finetti/finetti/model/dist"
)

var (
	models = flag.Int("models", 24, "the size of the differential tests; each test draws a share of this number of models")
	seed   = flag.Uint64("seed", 1, "the seed of the differential tests")
)

// eachModel runs a check on one in every oneIn of the models. Each model has its own random
// numbers, so that -run can repeat it alone.
func eachModel(t *testing.T, oneIn int, check func(*testing.T, *rand.Rand)) {
	for i := range (*models + oneIn - 1) / oneIn {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			t.Parallel()
			check(t, rand.New(rand.NewPCG(*seed, uint64(oneIn)<<32+uint64(i))))
		})
	}
}

// agree checks a value at a finite horizon to its stated accuracy.
func agree(t *testing.T, what string, got, want float64, s model.Scenario) {
	t.Helper()
	t.Logf("%s is off by %.1e", what, math.Abs(got-want))
	if !(math.Abs(got-want) <= max(1e-6, 1e-8*want)) {
		t.Errorf("%s: got %v, want %v\n%+v", what, got, want, s)
	}
}

func (e erlang) law() dist.Law { return dist.Erlang(e.shape, e.rate) }

func withMean(shape int, mean float64) erlang { return erlang{shape, float64(shape) / mean} }

// addWait adds the phases of a wait that ends in a claim and leads to phase 0.
func (m *insurer) addWait(wait erlang, premium float64, claim int) {
	for stage := range wait.shape {
		e := event{from: len(m.premiums), to: len(m.premiums) + 1, rate: wait.rate}
		if stage == wait.shape-1 {
			e.to, e.claim = 0, claim
		}
		m.events = append(m.events, e)
		m.premiums = append(m.premiums, premium)
	}
}

// arrivals returns the events as a Markovian arrival process.
func (m insurer) arrivals() model.Arrivals {
	n := len(m.premiums)
	a := model.Arrivals{NoClaim: table(n, n), Claim: table(n, n), Start: make([]float64, n)}
	a.Start[m.start] = 1
	for _, e := range m.events {
		a.NoClaim[e.from][e.from] -= e.rate
		if e.claim > 0 {
			a.Claim[e.from][e.to] += e.rate
		} else {
			a.NoClaim[e.from][e.to] += e.rate
		}
	}
	return a
}

// highShape returns a shape that makes a distribution nearly constant. The costly
// ones are left to long runs.
func highShape(rng *rand.Rand) int {
	switch {
	case *models < 1000:
		return pick(rng, 20, 30)
	case rng.IntN(100) == 0:
		return pick(rng, 100, 150, 200)
	}
	return pick(rng, 12, 20, 30, 40, 50, 60)
}

// regularModel draws a model with about one claim of size 1 in a unit of time, in
// which something is nearly constant. The horizon is one at which that can still show.
func regularModel(rng *rand.Rand, shape int, premiumByPhase bool) (model.Scenario, insurer) {
	s := model.Scenario{Time: model.Continuous, Premium: pick(rng, 0.7, 1.01, 1.01, 1.2, 2, 3), Horizon: 8 + 0.5*float64(shape)*rng.Float64()}
	switch rng.IntN(8) {
	case 0:
		s.Horizon = 8 * rng.Float64()
	case 1:
		s.Horizon = float64(min(shape, 30)) * (1 + 2*rng.Float64()) // about where the cycle has died out
	}
	wait, claim := withMean(shape, 1), withMean(pick(rng, 1, 1, 2, 5), 1)
	var m insurer
	var first erlang
	switch rng.IntN(8) {
	case 0: // regular claims
		wait, claim = withMean(pick(rng, 1, 1, 3), pick(rng, 1, 1, 2.0)), withMean(shape, 1)
	case 1: // both
		claim = withMean(min(shape, pick(rng, 10, 25, 40)), pick(rng, 1, 1, 0.6, 1.5))
	case 2: // a late first claim
		wait, first = withMean(pick(rng, 1, 2, 20), 1), withMean(shape, (s.Horizon+tick)*pick(rng, 0.5, 0.9, 1, 1.1))
	case 3, 4: // seasons, which come round in a cycle
		period, busy := pick(rng, 0.5, 1, 1.5), 1+rng.IntN(min(shape/2, 10))
		for i := range shape {
			m.premiums = append(m.premiums, s.Premium)
			m.events = append(m.events, event{from: i, to: (i + 1) % shape, rate: float64(shape) / period})
			if i < busy {
				m.events = append(m.events, event{from: i, to: i, rate: float64(shape) / float64(busy), claim: claim.shape})
			}
		}
		m.start, m.claimRate = rng.IntN(shape), claim.rate
		if premiumByPhase && rng.IntN(2) == 0 {
			for i := range shape / 2 {
				m.premiums[i] *= 1.5
			}
			s.Premium, s.Premiums = 0, m.premiums
		}
		s.Arrivals, s.ClaimSize = m.arrivals(), claim.law()
		return s, m
	case 5: // regular claims among many small ones, which hardly blur their cycle
		small := pick(rng, 3, 10.0)
		s.Premium += small / float64(shape)
		s.ClaimWait = dist.Exponential(1 + small)
		s.ClaimSize = dist.Mixture([]dist.Law{dist.Exponential(float64(shape)), withMean(shape, 1).law()}, []float64{small / (1 + small), 1 / (1 + small)})
		return s, insurer{premiums: []float64{s.Premium}, claimRate: float64(shape), events: []event{{rate: small, claim: 1}, {rate: 1, claim: shape}}}
	}
	s.ClaimWait, s.ClaimSize, m.claimRate = wait.law(), claim.law(), claim.rate
	m.addWait(wait, s.Premium, claim.shape)
	if first.shape > 0 {
		s.FirstWait.Law, m.start = first.law(), wait.shape
		m.addWait(first, s.Premium, claim.shape)
	}
	return s, m
}

// checkRuin compares a sweep over the surplus with uniformisation.
func checkRuin(t *testing.T, rng *rand.Rand, shape int) {
	s, m := regularModel(rng, shape, true)
	var sweep []model.Scenario
	for _, s.Surplus = range []float64{pick(rng, 0, 0.5, 1), 2 + 4*rng.Float64(), 6 + 12*rng.Float64()} {
		sweep = append(sweep, s)
	}
	for i, r := range new(continuous.Engine).Solve(t.Context(), sweep, []model.Measure{model.RuinProb}) {
		if r.Err != nil {
			t.Fatalf("%v\n%+v", r.Err, sweep[i])
		}
		m.surplus = sweep[i].Surplus
		agree(t, "ruin", r.Values[0], m.ruinByUniformisation([]float64{s.Horizon})[0], sweep[i])
	}
}

func TestDifferentialRuin(t *testing.T) {
	eachModel(t, 16, func(t *testing.T, rng *rand.Rand) { checkRuin(t, rng, highShape(rng)) })
}

// These shapes are on both sides of the first that can lengthen the series.
func TestDifferentialRuinAtLowShapes(t *testing.T) {
	eachModel(t, 4, func(t *testing.T, rng *rand.Rand) { checkRuin(t, rng, 4+rng.IntN(12)) })
}

// With many claims and a negative drift, ruin comes at a nearly certain time.
func TestDifferentialRuinByDrift(t *testing.T) {
	eachModel(t, 10, func(t *testing.T, rng *rand.Rand) {
		wait, claim := withMean(pick(rng, 1, 2, 6), 1), withMean(pick(rng, 1, 2, 6), 1)
		s := model.Scenario{Time: model.Continuous, Premium: pick(rng, 0.1, 0.5), Surplus: pick(rng, 20, 80, 250.0), ClaimWait: wait.law(), ClaimSize: claim.law()}
		s.Horizon = s.Surplus / (1 - s.Premium) * pick(rng, 1, 0.8+0.4*rng.Float64())
		m := insurer{claimRate: claim.rate, surplus: s.Surplus}
		m.addWait(wait, s.Premium, claim.shape)
		agree(t, "ruin", solve(t, s, model.RuinProb)[0], m.ruinByUniformisation([]float64{s.Horizon})[0], s)
	})
}

func TestDifferentialTimeOfRuin(t *testing.T) {
	eachModel(t, 150, func(t *testing.T, rng *rand.Rand) {
		s, m := regularModel(rng, highShape(rng), true)
		s.Surplus = 5 * rng.Float64()
		m.surplus = s.Surplus
		var times, got []float64
		sum := 0.0
		err := new(continuous.Engine).Distribution(t.Context(), s, model.Distribution{Time: true, Step: s.Horizon / 4}, func(mass model.Mass) error {
			if len(times) < 4 {
				sum += mass.Probability
				times, got = append(times, mass.Time), append(got, sum)
			}
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
		for i, want := range m.ruinByUniformisation(times) {
			agree(t, "ruin", got[i], want, s)
		}
	})
}

func TestDifferentialPortfolio(t *testing.T) {
	eachModel(t, 75, func(t *testing.T, rng *rand.Rand) {
		book := model.Portfolio{MaxContracts: pick(rng, 1, 1, 2), ArrivalRate: pick(rng, 2, 20.0), ClaimRate: pick(rng, 0.5, 1), Year: 1, YearStages: pick(rng, 20, 30, 40)}
		claim := withMean(1, 1)
		if rng.IntN(4) == 0 {
			book.YearStages, claim = pick(rng, 1, 2), withMean(20, 1)
		}
		book.Contracts = rng.IntN(book.MaxContracts + 1)
		s := model.Scenario{
			Time: model.Continuous, Portfolio: book, ClaimSize: claim.law(),
			Premium: book.ClaimRate * pick(rng, 0.8, 1.1), Surplus: 4 * rng.Float64(), Horizon: 8 + 10*rng.Float64(),
		}
		stages := book.YearStages
		m := insurer{claimRate: claim.rate, surplus: s.Surplus, start: book.Contracts * stages, overdraft: true}
		for n := range book.MaxContracts + 1 {
			for stage := range stages {
				i := n*stages + stage
				m.premiums = append(m.premiums, float64(n)*s.Premium)
				m.events = append(m.events, event{from: i, to: i, rate: float64(n) * book.ClaimRate, claim: claim.shape})
				if n < book.MaxContracts {
					m.events = append(m.events, event{from: i, to: i + stages, rate: book.ArrivalRate, solvent: true})
				}
				if stage+1 < stages {
					m.events = append(m.events, event{from: i, to: i + 1, rate: float64(stages)})
				} else {
					m.events = append(m.events, event{from: i, to: 0, rate: float64(stages), audit: true})
				}
			}
		}
		agree(t, "ruin", solve(t, s, model.RuinProb)[0], m.ruinByUniformisation([]float64{s.Horizon})[0], s)
	})
}

// checkDividends gives a scenario the problem's layers, surplus and horizon, and compares the two.
func checkDividends(t *testing.T, s model.Scenario, p dividendProblem) {
	s.Strategy, s.Horizon, s.ForceOfInterest = model.Layers, float64(p.horizon)*tick, p.force
	level, ticksLeft := 0.0, p.height
	for i, b := range p.bands {
		climb := (s.Premium - b.dividend) * tick
		s.Dividends = append(s.Dividends, dist.Constant(b.dividend))
		if i == len(p.bands)-1 {
			s.Surplus += climb * float64(ticksLeft)
			break
		}
		level += climb * float64(b.ticks)
		s.Thresholds = append(s.Thresholds, level)
		s.Surplus += climb * float64(min(ticksLeft, b.ticks))
		ticksLeft = max(ticksLeft-b.ticks, 0)
	}
	if len(p.bands) == 2 && p.bands[0].dividend == 0 && p.bands[1].dividend == s.Premium {
		s.Strategy, s.Threshold, s.Thresholds, s.Dividends = model.Barrier, level, nil, nil
	}
	measures := []model.Measure{model.RuinProb, model.DividendsMean}
	r := new(continuous.Engine).Solve(t.Context(), []model.Scenario{s}, measures)[0]
	if r.Err != nil {
		t.Fatalf("%v\n%+v", r.Err, s)
	}
	for i, m := range measures {
		want, converged := p.byTimeStepping(m == model.RuinProb, 3e-8)
		if !converged {
			t.Fatalf("the reference for %s did not converge\n%+v", m.Name(), s)
		}
		agree(t, m.Name(), r.Values[i], want, s)
	}
}

func TestDifferentialDividends(t *testing.T) {
	eachModel(t, 40, func(t *testing.T, rng *rand.Rand) {
		s, m := regularModel(rng, pick(rng, highShape(rng), 4+rng.IntN(12)), false)
		c := s.Premium
		p := dividendProblem{insurer: m, horizon: 1 + int(min(s.Horizon, 20)/tick), force: pick(rng, 0, 0.03)}
		ticks := 8 + rng.IntN(40)
		p.height = rng.IntN(ticks + 1)
		p.bands = pick(rng,
			[]band{{ticks, 0}, {0, c}},
			[]band{{ticks, 0}, {0, c / 4}},
			[]band{{ticks, c / 10}, {1 + rng.IntN(16), c / 2}, {0, c}},
		)
		checkDividends(t, s, p)
	})
}

// With rare claims the surplus climbs through thresholds at even distances like a clock.
func TestDifferentialManyLayers(t *testing.T) {
	eachModel(t, 100, func(t *testing.T, rng *rand.Rand) {
		wait := withMean(1, pick(rng, 2, 5.0))
		s := model.Scenario{Time: model.Continuous, Premium: 1, ClaimWait: wait.law(), ClaimSize: dist.Exponential(1)}
		p := dividendProblem{insurer: insurer{claimRate: 1}, horizon: 40 + rng.IntN(40), height: rng.IntN(4), force: 0.03}
		p.addWait(wait, s.Premium, 1)
		ticks, rate := pick(rng, 1, 2), pick(rng, 0.001, 0.01)
		p.bands = slices.Repeat([]band{{ticks, 0}, {ticks, rate}}, 50/ticks)
		checkDividends(t, s, p)
	})
}

// Claims come often, but the regular ones are few, so their cycle lasts.
func TestRegularClaimsAmongSmallOnes(t *testing.T) {
	s := model.Scenario{Time: model.Continuous, Premium: 1.2, Horizon: 20, ClaimWait: dist.Exponential(10)}
	s.ClaimSize = dist.Mixture([]dist.Law{dist.Exponential(60), dist.Erlang(60, 60)}, []float64{0.9, 0.1})
	m := insurer{premiums: []float64{1.2}, claimRate: 60, events: []event{{rate: 9, claim: 1}, {rate: 1, claim: 60}}}
	if got, want := solve(t, s, model.RuinProb)[0], m.ruinByUniformisation([]float64{20})[0]; !(math.Abs(got-want) < 1e-9) {
		t.Errorf("got %v, want %v", got, want)
	}
}

// The cycle of these waits has the frequency of term 32, and the sums stand still
// before it. The value comes from the density of the time of ruin, and from an
// inversion in high precision.
func TestNearlyRegularWaits(t *testing.T) {
	s := model.Scenario{Time: model.Continuous, Surplus: 5, Premium: 1.01, Horizon: 16, ClaimSize: dist.Exponential(1), ClaimWait: dist.Erlang(50, 50)}
	const want = 0.1653517992358
	if got := solve(t, s, model.RuinProb)[0]; !(math.Abs(got-want) < 1e-9) {
		t.Errorf("got %v, want %v", got, want)
	}
	m := insurer{claimRate: 1, surplus: 5}
	m.addWait(erlang{50, 50}, 1.01, 1)
	expect(t, "the reference solver", m.ruinByUniformisation([]float64{16})[0], want)

	cost := func(horizon float64) float64 {
		s.Horizon = horizon
		c, err := new(continuous.Engine).Estimate(s, []model.Measure{model.RuinProb})
		if err != nil {
			t.Fatal(err)
		}
		return c.Operations
	}
	if before, during, after := cost(1), cost(16), cost(1000); during < 2*before || after != before {
		t.Errorf("the costs before, during and after the cycle are %v, %v and %v", before, during, after)
	}
}

func TestACycleBeyondTheLongestSeriesFails(t *testing.T) {
	s := individual(10)
	s.Portfolio.MaxContracts, s.Portfolio.YearStages, s.Horizon = 1, 2000, 1500
	if r := new(continuous.Engine).Solve(t.Context(), []model.Scenario{s}, []model.Measure{model.RuinProb})[0]; !errors.Is(r.Err, model.ErrNoConvergence) {
		t.Errorf("%+v", r)
	}
}
