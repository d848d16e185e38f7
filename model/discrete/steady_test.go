package discrete_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete"
	"github.com/finetti/finetti/model/dist"
)

var forever = math.Inf(1)

func TestInfiniteAgainstLongFinite(t *testing.T) {
	rng := rand.New(rand.NewPCG(2019, 1))
	var engine discrete.Engine
	measures := slices.Concat(allMeasures, furtherMeasures(1)[:7])
	compared, refused, infinite := 0, 0, 0
	for range 400 {
		s := randomSmall(rng).scenario(1)
		s.Horizon = forever
		if s.Validate() != nil || s.Supports(measures...) != nil {
			continue
		}
		r := result(t.Context(), &engine, s, measures...)
		if r.Err != nil {
			if refused++; !strings.Contains(r.Err.Error(), "not supported") && !strings.Contains(r.Err.Error(), "could still move") {
				t.Fatalf("%v\n%+v", r.Err, s)
			}
			continue
		}
		group := []model.Scenario{s, s}
		group[0].Horizon, group[1].Horizon = 300, 400
		finite := engine.Solve(t.Context(), group, measures)
		for i, got := range r.Values {
			shorter, longer := finite[0].Values[i], finite[1].Values[i]
			settled := near(shorter, longer, 1e-12) && longer > 1e-200
			if settled && !near(got, longer, 1e-9) || measures[i] == model.DividendsMean && got < longer*(1-1e-9) || got < 0 {
				t.Fatalf("%s is %v, but %v at horizon 400\n%+v", measures[i].Name(), got, longer, s)
			}
			if settled {
				compared++
			} else if math.IsInf(got, 1) {
				infinite++
			}
		}
	}
	if compared < 1500 || infinite < 50 || refused > 20 {
		t.Errorf("%d values compared, %d infinite, and %d models refused", compared, infinite, refused)
	}
}

// With premium 1 and no surplus, the ladder heights are known whatever the tail:
// ruin from a start at x with a claim y has the chance P(Y = y) p / (1 - p).
func TestHeavyTailsAgainstLadderHeights(t *testing.T) {
	const p = 0.1
	for _, shape := range []float64{1.2, 2, 3.5} {
		claim := dist.Pareto(shape, 1).Round(dist.Up)
		mean, _ := claim.OnLattice(1).Tail(1, 1)
		deficit, _ := claim.OnLattice(1).Tail(0, 2)
		s := model.Scenario{Premium: 1, Horizon: forever, ClaimSize: claim, ClaimWait: dist.Geometric(p)}
		pairs, _ := claim.OnLattice(1).Tail(1, 2)
		triples, _ := claim.OnLattice(1).Tail(1, 3)
		got := solve(t, new(discrete.Engine), s, model.RuinProb, model.DeficitAtRuin, &model.GerberShiu{BeforePower: 2, PeriodStart: true})
		for i, want := range []float64{mean, deficit, 2*triples + pairs} {
			want *= p / (1 - p)
			if !near(got[i], want, 1e-12) {
				t.Errorf("shape %v, measure %d: got %v, want %v", shape, i, got[i], want)
			}
		}
	}
}

// A value at a great surplus is found at a different cut than those below it,
// and yet one period must lead from the one to the others.
func TestHeavyTailsObeyOnePeriod(t *testing.T) {
	const u, p = 30, 0.2
	s := model.Scenario{Premium: 3, Horizon: forever, ClaimSize: dist.Pareto(1.5, 3).Round(dist.Up), ClaimWait: dist.Geometric(p), Strategy: model.Threshold, Threshold: 12, Dividend: dist.Constant(1)}
	ruin := func(surplus int) float64 {
		s.Surplus = float64(surplus)
		return solve(t, new(discrete.Engine), s, model.RuinProb)[0]
	}
	pmf, survival, _ := s.ClaimSize.OnLattice(1).Table(u + 3)
	want := (1-p)*ruin(u+2) + p*survival[u+2]
	for y, prob := range pmf {
		want += p * prob * ruin(u+2-y)
	}
	if got := ruin(u); !near(got, want, 1e-11) || got > 0.9 {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestCertainRuinAndInfiniteDividendsAreExplained(t *testing.T) {
	for want, change := range map[string]func(*model.Scenario){
		"ruin is certain, because the dividend rule keeps the surplus bounded": func(*model.Scenario) {},
		"ruin is certain, because the premium left":                            func(s *model.Scenario) { s.Strategy, s.Dividend = model.Threshold, dist.Constant(4) },
		"dividends_mean is infinite, because dividends are not discounted and ruin is not certain": func(s *model.Scenario) {
			s.Strategy, s.Dividend = model.Threshold, dist.Constant(1)
		},
		"dividends_mean is infinite, because dividends are not discounted and the premium left after the highest dividend just equals": func(s *model.Scenario) {
			s.Strategy, s.Dividend, s.ClaimSize = model.Threshold, dist.Constant(3), dist.Uniform(1, 21)
		},
	} {
		s := singer()
		s.Horizon = forever
		change(&s)
		r := result(t.Context(), new(discrete.Engine), s, model.RuinProb, model.DividendsMean)
		if r.Err != nil || !strings.Contains(r.Note, want) || strings.Contains(r.Note, "ruin is certain") != (r.Values[0] == 1) ||
			strings.Contains(r.Note, "infinite") != math.IsInf(r.Values[1], 1) {
			t.Errorf("got %+v, want %q", r, want)
		}
	}
}

// In the model of the ladder heights, a height k comes after k steps of the walk
// up to a new level, each of which takes 1/drift periods on average.
func TestTheMeanTimeOfRuinUnderHeavyTails(t *testing.T) {
	const p = 0.1
	for _, shape := range []float64{1.5, 2, 2.1, 4} {
		claim := dist.Pareto(shape, 1).Round(dist.Up)
		mean, _ := claim.OnLattice(1).Tail(0, 1)
		pairs, _ := claim.OnLattice(1).Tail(0, 2)
		s := model.Scenario{Premium: 1, Horizon: forever, ClaimSize: claim, ClaimWait: dist.Geometric(p)}
		r := result(t.Context(), new(discrete.Engine), s, model.RuinTimeMean)
		if want := pairs / (mean - 1) / (1 - p*mean); r.Err != nil || !near(r.Values[0], want, 1e-11) || strings.Contains(r.Note, "too heavy") != (shape <= 2) {
			t.Errorf("shape %v: got %+v, want %v", shape, r, want)
		}
	}
}

// What lies beyond a horizon m falls as a series in 1/m, from the power shape - 2 on.
func TestTheMeanTimeOfRuinAgainstExtrapolation(t *testing.T) {
	s := singer()
	s.ClaimSize, s.H, s.Above, s.Dividend, s.ClaimFirst = dist.Pareto(6, 30).Round(dist.Up), 2, model.Consecutive, dist.Uniform(0, 2), 0.5
	var means []float64
	for _, s.Horizon = range []float64{400, 800, 1600, forever} {
		means = append(means, solve(t, new(discrete.Engine), s, model.RuinTimeMean)[0])
	}
	first, second := (16*means[1]-means[0])/15, (16*means[2]-means[1])/15
	if want := (32*second - first) / 31; !near(means[3], want, 1e-9) || near(means[3], means[2], 1e-8) {
		t.Errorf("got %v, want %v", means, want)
	}
}

func TestATailThatCannotBeCutFailsTheRow(t *testing.T) {
	s := model.Scenario{Premium: 1, Horizon: forever, ClaimSize: dist.Pareto(2.5, 1).Round(dist.Up), ClaimWait: dist.Geometric(0.1)}
	own := &model.GerberShiu{Column: "own", DeficitMax: new(3.0), Penalty: func(before, _ float64) float64 { return before }}
	if r := result(t.Context(), &discrete.Engine{MaxMemory: 2e7}, s, own); r.Status() != model.Failed || !strings.Contains(r.Err.Error(), "MB of memory") {
		t.Errorf("got %+v", r)
	}
}

func TestRenewalAsMarkovianArrivals(t *testing.T) {
	for _, horizon := range []float64{60, forever} {
		s := singer()
		s.Horizon, s.Discount, s.H, s.ClaimFirst, s.Below, s.Above = horizon, 0.9, 2, 0.5, model.Countdown, model.Consecutive
		s.Threshold, s.Dividend, s.ClaimSize, s.ClaimWait, s.FirstWait.Stationary = 20, dist.Uniform(0, 2), dist.Pareto(4, 12).Round(dist.Up), dist.Uniform(1, 3), true
		want := solve(t, new(discrete.Engine), s, allMeasures...)
		if err := s.Set("arrivals", model.Arrivals{
			NoClaim: [][]float64{{0, 2.0 / 3, 0}, {0, 0, 0.5}, {0, 0, 0}}, Claim: [][]float64{{1.0 / 3, 0, 0}, {0.5, 0, 0}, {1, 0, 0}},
		}); err != nil {
			t.Fatal(err)
		}
		for i, got := range solve(t, new(discrete.Engine), s, allMeasures...) {
			if !near(got, want[i], 1e-10) {
				t.Errorf("horizon %v, %s: %v, want %v", horizon, allMeasures[i].Name(), got, want[i])
			}
		}
	}
}

// Over 2,500 periods the discount leaves nothing, so a plain pass gives the moments without any boundary condition.
func TestAFixedDividendAtThePeriodsEndNeedsOnlyALowCut(t *testing.T) {
	t.Parallel()
	s := model.Scenario{
		Surplus: 12, Premium: 3, Horizon: 2500, Discount: 0.99, ClaimWait: dist.Uniform(1, 3), ClaimSize: dist.Geometric(0.28).Limit(60),
		Strategy: model.Counter, Threshold: 15, H: 3, Above: model.Consecutive, Dividend: dist.Constant(1),
	}
	measures := []model.Measure{model.DividendsMean, model.DividendsMoment{Order: 2}, model.DividendsMoment{Order: 3}}
	want := solve(t, discrete.Plain(), s, measures...)
	s.Horizon = math.Inf(1)
	for i, got := range solve(t, &discrete.Engine{MaxMemory: 1e6}, s, measures...) {
		if !near(got, want[i], 1e-9) {
			t.Errorf("%s = %v, want %v", measures[i].Name(), got, want[i])
		}
	}
}

func TestCertainRuinUnderABoundedRuleAgreesWithItsSystem(t *testing.T) {
	t.Parallel()
	s := model.Scenario{
		Surplus: 5, Premium: 3, Horizon: math.Inf(1), ClaimWait: dist.Uniform(1, 3), ClaimSize: dist.Pareto(4, 12).Round(dist.Up),
		Strategy: model.Counter, Threshold: 15, H: 3, Below: model.Freeze,
	}
	// Any surplus before ruin is within this limit, so the penalty is the probability of ruin, solved for.
	solved := &model.GerberShiu{BeforeMax: new(1000.0)}
	got := solve(t, new(discrete.Engine), s, model.RuinProb, solved, model.DividendsMean, model.DividendsMoment{Order: 1, Paths: model.Ruined})
	if got[0] != 1 || !near(got[1], 1, 1e-12) || !near(got[3], got[2], 1e-12) {
		t.Errorf("got %v", got)
	}
}
