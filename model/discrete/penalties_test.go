package discrete_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete"
	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/simulate"
)

// randomPenalty can have every setting of a Gerber-Shiu function.
func randomPenalty(rng *rand.Rand, s model.Scenario, unit float64) *model.GerberShiu {
	g := &model.GerberShiu{
		Column: "g", Discount: pick(rng, 1, 0.85), BeforePower: rng.IntN(2), DeficitPower: rng.IntN(2), DividendsPower: rng.IntN(4), Phase: rng.IntN(3),
		BeforeMax: pick(rng, nil, nil, new(4*unit)), PeriodStart: rng.IntN(2) == 0, Penalty: pick(rng, nil, nil, math.Hypot),
	}
	if s.Supports(g) != nil {
		g.Phase = 1
	}
	return g
}

// A few penalties go backward, and many forward.
func TestAnyPenaltyAgainstEveryPath(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(2008, 1))
	var engine discrete.Engine
	aboveZero := 0
	for range 2500 {
		m, unit := randomSmall(rng).orSchedule(rng), pick(rng, 1, 0.1)
		s, ends := m.scenario(unit), m.ends()
		measures := make([]model.Measure, pick(rng, 1, 2, 12))
		for i := range measures {
			measures[i] = randomPenalty(rng, s, unit)
		}
		for i, got := range solve(t, &engine, s, measures...) {
			g, want := measures[i].(*model.GerberShiu), 0.0
			for _, p := range ends {
				if g.PeriodStart {
					p.before = p.start
				}
				if p.deficit == 0 || g.BeforeMax != nil && p.before > 4 || g.Phase > 0 && p.left != g.Phase {
					continue
				}
				term := p.prob * math.Pow(g.Discount, float64(p.period)) * math.Pow(p.paid*unit, float64(g.DividendsPower)) *
					math.Pow(p.before*unit, float64(g.BeforePower)) * math.Pow(p.deficit*unit, float64(g.DeficitPower))
				if g.Penalty != nil {
					term *= math.Hypot(p.before*unit, p.deficit*unit)
				}
				want += term
			}
			if !near(got, want, 1e-9) {
				t.Fatalf("%+v = %v, want %v\n%+v", g, got, want, s)
			}
			if want > 0 && g.DividendsPower > 0 && g.Phase > 0 {
				aboveZero++
			}
		}
	}
	if aboveZero < 200 {
		t.Errorf("only %d values with dividends and a phase were above 0", aboveZero)
	}
}

func TestAnyPenaltyAtAnInfiniteHorizonAndBySimulation(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(2008, 2))
	var engine discrete.Engine
	compared, simulated := 0, 0
	for seed := range uint64(300) {
		s := randomSmall(rng).scenario(1)
		if s.Strategy == model.Fund {
			continue
		}
		if !s.ClaimWait.IsZero() {
			s.ClaimWait = pick(rng, s.ClaimWait, dist.Geometric(0.6))
		}
		g := randomPenalty(rng, s, 1)
		group := []model.Scenario{s, s, s, s}
		group[0].Horizon, group[1].Horizon, group[2].Horizon, group[3].Horizon = 10, 250, 300, forever
		r := engine.Solve(t.Context(), group, []model.Measure{g})
		estimates, err := simulate.Run(t.Context(), group[0], []model.Measure{g}, simulate.Options{Paths: 3000, Seed: seed, Risk: 1e-6})
		if err != nil {
			t.Fatal(err)
		}
		if e, exact := estimates[0], r[0].Values[0]; e.Doubt == "" {
			if simulated++; !(exact >= e.Low*(1-1e-9) && exact <= e.High*(1+1e-9)) {
				t.Errorf("%+v = %v, but the paths give %+v\n%+v", g, exact, e, s)
			}
		}
		if long := r[2].Values[0]; r[3].Err == nil && long > 1e-200 && near(r[1].Values[0], long, 1e-12) {
			if compared++; !near(r[3].Values[0], long, 1e-9) {
				t.Errorf("%+v = %v, but %v at horizon 300\n%+v", g, r[3].Values, long, s)
			}
		}
	}
	if compared < 60 || simulated < 40 {
		t.Errorf("%d values were compared, and %d simulated", compared, simulated)
	}
}

// Under a heavy tail no finite horizon comes close, so these are identities.
func TestPhasesAndPowersOfDividendsAddUp(t *testing.T) {
	s := model.Scenario{
		Surplus: 10, Premium: 5, Horizon: forever, Discount: 0.97, ClaimWait: dist.Uniform(1, 3), ClaimSize: dist.Pareto(4, 15).Round(dist.Up),
		Strategy: model.Threshold, Threshold: 15, Dividend: dist.Constant(1),
	}
	for _, power := range []int{0, 2} {
		var measures []model.Measure
		for phase := range 4 {
			measures = append(measures, &model.GerberShiu{Column: "g", DividendsPower: power, Phase: phase})
		}
		got := solve(t, new(discrete.Engine), s, append(measures, model.RuinProb, model.DividendsMoment{Order: 2, Paths: model.Ruined})...)
		if want := got[4+power/2]; !near(got[0], want, 1e-12) || !near(got[1]+got[2]+got[3], want, 2e-9) {
			t.Errorf("with the power %d: %v", power, got)
		}
	}
}

func cellsOf(t *testing.T, s model.Scenario, d model.Distribution) (cells map[[3]float64]float64, total float64) {
	t.Helper()
	cells = map[[3]float64]float64{}
	err := new(discrete.Engine).Distribution(t.Context(), s, d, func(m model.Mass) error {
		if m.Outcome == model.Ruin {
			cells[[3]float64{m.Phase, m.Before, m.Deficit}] = m.Probability
		}
		total += m.Probability
		return nil
	})
	if err != nil {
		t.Fatalf("%v\n%+v", err, s)
	}
	return cells, total
}

func TestTheDiscountedLawAtAnInfiniteHorizon(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(2019, 4))
	for range 200 {
		s := randomSmall(rng).scenario(1)
		s.Horizon = forever
		d := model.Distribution{Phase: true, Before: true, Deficit: true, DeficitMax: 3, Discount: 0.75, PeriodStart: rng.IntN(2) == 0}
		r := result(t.Context(), new(discrete.Engine), s, &model.GerberShiu{Discount: d.Discount})
		if r.Err != nil {
			continue
		}
		got, total := cellsOf(t, s, d)
		s.Horizon = 150
		want, _ := cellsOf(t, s, d)
		for cell, mass := range want {
			if math.Abs(got[cell]-mass) > 1e-9*total || !near(total, r.Values[0], 2e-9) {
				t.Fatalf("%v is %v, want %v; in all %v, want %v\n%+v", cell, got[cell], mass, total, r.Values[0], s)
			}
		}
	}
}

// From no surplus and a premium of 1, the discounted chance of ruin from a start at x with a
// claim y is z^(x+1) p P(Y = y) / (1 - p), where z solves Lundberg's equation z = v E[z^claims].
func TestTheDiscountedLawAgainstLadderHeights(t *testing.T) {
	const p, v = 0.2, 0.999
	s := model.Scenario{Premium: 1, Horizon: forever, ClaimWait: dist.Geometric(p), ClaimSize: dist.Pareto(4, 6).Round(dist.Up)}
	pmf, _, _ := s.ClaimSize.OnLattice(1).Table(100_000)
	z := 0.0
	for range 150 {
		generating := 0.0
		for y := len(pmf) - 1; y >= 0; y-- {
			generating = generating*z + pmf[y]
		}
		z = v * (1 - p + p*generating)
	}
	cells := 0
	err := new(discrete.Engine).Distribution(t.Context(), s, model.Distribution{Before: true, Deficit: true, DeficitMax: 5, PeriodStart: true, Discount: v}, func(m model.Mass) error {
		if m.Outcome == model.Ruin && m.Before < 50 {
			cells++
			if want := math.Pow(z, m.Before+1) * p * pmf[int(m.Before+1+m.Deficit)] / (1 - p); math.Abs(m.Probability-want) > 1e-9 {
				t.Errorf("%+v: want %v", m, want)
			}
		}
		return nil
	})
	if err != nil || cells != 250 {
		t.Error(cells, err)
	}
}

func TestTheFundAtAnInfiniteHorizon(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(2013, 6))
	var engine discrete.Engine
	measures := []model.Measure{model.DividendsMean, model.DividendsSD, model.DividendsMoment{Order: 3}}
	for funds := 0; funds < 25; {
		s := randomSmall(rng).scenario(1)
		if s.Strategy != model.Fund {
			continue
		}
		funds++
		s.Discount, s.InvestRate, s.Horizon = 0.5, 0.02, 70
		want := solve(t, &engine, s, measures...)
		if want[0] == 0 {
			continue
		}
		s.Horizon = forever
		for i, got := range solve(t, &engine, s, measures...) {
			if !near(got, want[i], 1e-9) {
				t.Errorf("%s = %v, want %v\n%+v", measures[i].Name(), got, want[i], s)
			}
		}
	}
	// An account that stays empty leaves the threshold strategy, which has a linear system.
	s := kim2013()
	s.Horizon, s.Deposit, s.CreditLimit = forever, 0, 0
	got := solve(t, &engine, s, measures...)
	if r := result(t.Context(), &engine, s, model.RuinProb); r.Status() != model.Invalid || !strings.Contains(r.Err.Error(), "only the discounted dividends") {
		t.Error(r)
	}
	s.Strategy = model.Threshold
	for i, want := range solve(t, &engine, s, measures...) {
		if !near(got[i], want, 1e-9) {
			t.Errorf("%s = %v, want %v", measures[i].Name(), got[i], want)
		}
	}
}
