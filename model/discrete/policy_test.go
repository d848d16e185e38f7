package discrete_test

import (
	"cmp"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete"
	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/simulate"
)

var ruinAndMean = []model.Measure{model.RuinProb, model.DividendsMean}

// tradeoff is the insurer of configs/tradeoff.toml.
var tradeoff = model.Scenario{Surplus: 40, Premium: 5, Horizon: 100, Discount: 0.98, ClaimSize: dist.Pareto(4, 30).Round(dist.Up), ClaimWait: dist.Uniform(1, 10)}

func bestPolicy(t testing.TB, engine *discrete.Engine, s model.Scenario, q, keep float64) discrete.Policy {
	t.Helper()
	p := engine.BestPolicy(t.Context(), s, q, keep, ruinAndMean)
	if p.Err != nil || p.Feasible != (p.Values[0] <= q) {
		t.Fatalf("q = %v, keep = %v: %+v\n%+v", q, keep, p, s)
	}
	return p
}

// The values here and in the next test are from an independent solver.
func TestAFallingBarrier(t *testing.T) {
	byList, byTable := tradeoff, tradeoff
	byList.Strategy, byTable.Strategy = model.Schedule, model.Schedule
	byList.Barriers = slices.Concat(slices.Repeat([]float64{120}, 50), slices.Repeat([]float64{80}, 30), []float64{40})
	byTable.BarrierTable = model.NewBarrierTable([]model.BarrierRow{{Period: 81, Barrier: 40}, {Barrier: 120}, {Period: 51, Barrier: 80}})
	for _, s := range []model.Scenario{byList, byTable} {
		if got := solve(t, new(discrete.Engine), s, ruinAndMean...); !near(got[0], 0.160875002867, 1e-10) || !near(got[1], 95.8399020814, 1e-10) {
			t.Errorf("got %v", got)
		}
	}
}

func TestTheBestPoliciesOfTheMainExample(t *testing.T) {
	t.Parallel()
	var engine discrete.Engine
	for keep, means := range map[float64][]float64{0: {88.1062, 111.1846, 124.4140, 129.1803}, 40: {83.0691, 106.4197, 120.2024, 125.5256}} {
		for i, q := range []float64{0.05, 0.1, 0.2, 0.3} {
			p := bestPolicy(t, &engine, tradeoff, q, keep)
			if !p.Feasible || p.Note != "" || !near(p.Values[1], means[i], 3e-4) {
				t.Errorf("q = %v, keep = %v: got %+v, want a mean of %v", q, keep, p.Result, means[i])
			}
			for _, row := range p.Table.Rows() {
				if row.Barrier < keep || math.IsInf(row.Barrier, 1) || row.Period == 100 && row.Barrier != keep {
					t.Fatalf("q = %v, keep = %v: has the row %+v", q, keep, row)
				}
			}
		}
	}
	if p := bestPolicy(t, &engine, tradeoff, 0.01, 0); p.Feasible || !near(p.Values[0], solve(t, &engine, tradeoff, model.RuinProb)[0], 1e-9) {
		t.Errorf("under the least ruin: %+v", p.Result)
	}
}

func BenchmarkBestPolicies(b *testing.B) {
	for b.Loop() {
		for _, q := range []float64{0.05, 0.1, 0.2, 0.3} {
			bestPolicy(b, new(discrete.Engine), tradeoff, q, 0)
		}
	}
}

// everyPolicy visits the outcome of each way to choose what is kept in each state that can be
// reached. It gives up, and reports false, if there are more than so many.
func (m *small) everyPolicy(keep float64, most int, visit func(ruin, mean float64)) bool {
	type state struct {
		phase int
		level float64
	}
	var extend func(paths []path, ruin, mean float64) bool
	extend = func(paths []path, ruin, mean float64) bool {
		if len(paths) == 0 || paths[0].period == int(m.Horizon) {
			visit(ruin, mean)
			most--
			return most > 0
		}
		reached := map[state][]path{}
		for _, p := range paths {
			p.period, p.size = p.period+1, -1
			p.level += m.PremiumIn(p.phase)
			m.drawClaim(p, func(p path) {
				if p = p.claim(); p.deficit > 0 {
					ruin += p.prob
				} else if p.prob > 0 {
					at := state{m.phaseOf(p), p.level}
					reached[at] = merged(reached[at], p)
				}
			})
		}
		states := slices.SortedFunc(maps.Keys(reached), func(a, b state) int { return cmp.Or(cmp.Compare(a.phase, b.phase), cmp.Compare(a.level, b.level)) })
		var choose func(states []state, next []path, mean float64) bool
		choose = func(states []state, next []path, mean float64) bool {
			if len(states) == 0 {
				return extend(next, ruin, mean)
			}
			at := states[0]
			highest := at.level
			if paths[0].period+1 == int(m.Horizon) { // to keep more than it must can then only lose
				highest = min(at.level, keep)
			}
			for kept := min(at.level, keep); kept <= highest; kept++ {
				paid, with := 0.0, slices.Clone(next)
				for _, p := range reached[at] {
					paid += p.prob * (p.level - kept) * math.Pow(m.Discount, float64(p.period))
					p.level = kept
					with = merged(with, p)
				}
				if !choose(states[1:], with, mean+paid) {
					return false
				}
			}
			return true
		}
		return choose(states, nil, mean)
	}
	return extend(m.starts(), 0, 0)
}

// merged adds a path to some others, as one with any that has the same future.
func merged(paths []path, p path) []path {
	for i, q := range paths {
		if q.level == p.level && q.phase == p.phase && q.claimAt == p.claimAt && q.lastClaim == p.lastClaim {
			paths[i].prob += p.prob
			return paths
		}
	}
	return append(paths, p)
}

func TestTheBestPolicyAgainstEveryPolicy(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(1957, 17))
	var engine discrete.Engine
	compared, underTheFrontier := 0, 0
	for range 300 {
		m, keep, unit := randomSmall(rng), pick(rng, 0.0, 0, 2), pick(rng, 1, 0.1)
		m.Horizon, m.Surplus = float64(2+rng.IntN(3)), min(m.Surplus, 5)
		var outcomes [][2]float64
		if !m.everyPolicy(keep, 1500, func(ruin, mean float64) { outcomes = append(outcomes, [2]float64{ruin, mean}) }) {
			continue
		}
		for range 3 {
			q := min((pick(rng, outcomes...)[0]+1e-9)*pick(rng, 1, 0.9), 1)
			want := math.Inf(-1)
			for _, o := range outcomes {
				if o[0] <= q+1e-14 {
					want = max(want, o[1]*unit)
				}
			}
			s := m.scenario(unit)
			p := bestPolicy(t, &engine, s, q, keep*unit)
			if p.Feasible != (want >= 0) || p.Feasible && !near(p.Values[1], want, 1e-8) {
				t.Fatalf("q = %v, keep = %v: got %+v, want a mean of %v\n%+v", q, keep, p.Result, want, s)
			}
			compared++
			if slices.ContainsFunc(p.Table.Rows(), func(r model.BarrierRow) bool { return r.Barrier < r.SurplusFrom }) {
				underTheFrontier++
			}
		}
	}
	if compared < 500 || underTheFrontier < 10 {
		t.Errorf("only %d were compared, of which %d have a band that no multiplier gives", compared, underTheFrontier)
	}
}

// A rule may pay out of the premium, before the claim, so it can beat a schedule, but not the bound.
func TestNoRuleBeatsTheBestPolicyByMoreThanItsGap(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(1957, 18))
	var engine discrete.Engine
	for range 250 {
		s := randomSmall(rng).orSchedule(rng).scenario(1)
		s.Horizon *= 3
		if s.Strategy == model.Fund {
			continue
		}
		rule := solve(t, &engine, s, ruinAndMean...)
		q := min(rule[0]*(1+1e-9), 1)
		p := bestPolicy(t, &engine, s, q, 0)
		bounds, err := engine.DividendsBound(t.Context(), s, []float64{q})
		if err != nil || !p.Feasible || max(rule[1], p.Values[1]) > bounds[0]*(1+1e-9) {
			t.Fatalf("the rule gives %v, the policy %+v, and the bound %v, %v\n%+v", rule, p.Result, bounds, err, s)
		}
		isSchedule := s.Strategy == model.Barrier || s.Strategy == model.Schedule || s.Strategy == model.None
		if isSchedule && p.Note == "" && p.Values[1] < rule[1]*(1-1e-4) {
			t.Fatalf("the rule gives %v, and the policy %v\n%+v", rule, p.Values, s)
		}
	}
}

// A claim ruins the levels 0 and 1 alike, so 1 is not worth keeping. But 2 survives it. The model is
// that of J. E. Morrill (1966), "One-person games of economic survival", Naval Research Logistics Quarterly 13.
func TestAPolicyWithTwoBands(t *testing.T) {
	s := model.Scenario{
		Surplus: 2, Premium: 1, Horizon: 200, Discount: 65.0 / 72,
		ClaimWait: dist.Geometric(1.0 / 13), ClaimSize: dist.Constant(3),
	}
	var engine discrete.Engine
	p := bestPolicy(t, &engine, s, 1, 0)
	var bands []model.BarrierRow
	for _, row := range p.Table.Rows() {
		if row.Period == 10 {
			bands = append(bands, row)
		}
	}
	if len(bands) != 2 || bands[0].Barrier+1 >= bands[1].SurplusFrom || bands[1].Barrier < bands[1].SurplusFrom {
		t.Fatalf("period 10 has the bands %v", bands)
	}
	for _, band := range bands { // each alone is worse
		s.Strategy = model.Schedule
		s.BarrierTable = model.NewBarrierTable(append(slices.DeleteFunc(p.Table.Rows(), func(r model.BarrierRow) bool { return r.Period == 10 }),
			model.BarrierRow{Period: 10, Barrier: band.Barrier}))
		if alone := solve(t, &engine, s, model.DividendsMean)[0]; alone >= p.Values[1]-1e-6 {
			t.Errorf("the barrier %v alone pays %v, and both %v", band.Barrier, alone, p.Values[1])
		}
	}
}

func TestTheBestPolicyAgainstSimulation(t *testing.T) {
	t.Parallel()
	short := tradeoff
	short.Horizon = 25
	delayed, markovian, book := short, short, short
	delayed.ClaimWait, delayed.FirstWait.Law = dist.Geometric(0.2), dist.Uniform(3, 8)
	markovian.ClaimWait = dist.Law{}
	markovian.Arrivals = model.Arrivals{NoClaim: [][]float64{{0.85, 0.05}, {0.1, 0.5}}, Claim: [][]float64{{0.1, 0}, {0, 0.4}}}
	book.AutoUnit, book.Surplus, book.Premium = true, 31.7, 25.3
	book.ClaimWait, book.ClaimCount, book.ClaimSize = dist.Law{}, dist.Poisson(12), dist.Lognormal(0.2, 0.9).Round(dist.Up)
	fewClaims := short
	fewClaims.AutoUnit, fewClaims.Tolerance, fewClaims.ClaimWait = true, 1e-3, dist.Uniform(2, 6)
	for i, s := range []model.Scenario{short, delayed, markovian, book, fewClaims} {
		const q = 0.15
		p := bestPolicy(t, new(discrete.Engine), s, q, 10)
		s.Strategy, s.BarrierTable = model.Schedule, p.Table
		estimates, err := simulate.Run(t.Context(), s, ruinAndMean, simulate.Options{Paths: 40_000, Risk: 1e-5})
		if err != nil || p.Note != "" || p.Values[0] < 0.99*q {
			t.Fatalf("model %d: %+v, %v", i, p.Result, err)
		}
		for j, e := range estimates {
			if !(p.Values[j] >= e.Low && p.Values[j] <= e.High) {
				t.Errorf("model %d: %s is %v, but the paths give %+v", i, ruinAndMean[j].Name(), p.Values[j], e)
			}
		}
	}
}
