package continuous_test

// These tests compare every measure with the reference solver of riccati_test.go, on the random
// insurers of draw_test.go.

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/continuous"
	"github.com/finetti/finetti/model/dist"
)

// expectation is the reference's value of a measure.
type expectation struct {
	measure model.Measure
	want    float64
	whole   float64 // for a moment, its value over all paths; for the standard deviation, the mean
}

// tolerance returns the error that the manual allows at a horizon.
func (e expectation) tolerance(horizon float64) float64 {
	switch {
	case horizon == forever:
		return 1e-8 * e.want
	case e.measure == model.DividendsSD:
		return 1e-6 * max(e.want, 1)
	case e.measure == model.RuinTimeMean:
		return 1e-6 * e.want
	}
	return max(1e-6, 1e-8*max(e.want, e.whole))
}

// questionOf returns the reference's form of a Gerber-Shiu function.
func questionOf(g *model.GerberShiu) question {
	q := momentsUpTo(g.DividendsPower)
	q.beforePower, q.deficitPower, q.phase = g.BeforePower, g.DeficitPower, g.Phase
	if g.Discount > 0 {
		q.penaltyForce = -math.Log(g.Discount)
	}
	if g.BeforeMax != nil {
		q.beforeMax = *g.BeforeMax
	}
	if g.DeficitMax != nil {
		q.deficitMax = *g.DeficitMax
	}
	return q
}

func drawPenalty(rng *rand.Rand, m riskModel) *model.GerberShiu {
	g := &model.GerberShiu{Column: "penalty", Discount: pick(rng, 1, 0.9999, 0.95), DeficitPower: rng.IntN(3), DeficitMax: pick(rng, nil, new(0.1+3*rng.Float64()))}
	if m.ruinRates == nil {
		g.BeforePower, g.BeforeMax = pick(rng, 0, 0, 1, 2), pick(rng, nil, new(0.1+8*rng.Float64()))
		g.DividendsPower, g.Phase = rng.IntN(3), pick(rng, 0, m.claimingPhase())
	}
	return g
}

// claimingPhase returns a phase in which claims arrive.
func (m riskModel) claimingPhase() int {
	return m.phases[slices.IndexFunc(m.claims[0].rates, func(rate float64) bool { return rate > 0 })]
}

// expectations returns a value of every kind of measure that a scenario supports, given the
// reference's answer to any question.
func expectations(s model.Scenario, m riskModel, penalty *model.GerberShiu, answer func(question) wideMatrix) (all []expectation) {
	add := func(measure model.Measure, want, whole float64) {
		if s.Supports(measure) == nil {
			all = append(all, expectation{measure, want, whole})
		}
	}
	highest := 3
	if m.ruinRates != nil {
		highest = 0 // a portfolio pays no dividends
	}
	moments := answer(momentsUpTo(highest))
	add(model.RuinProb, moments.row(0)[0].hi, 1)

	survives := moments.row(0)[1].hi > 1e-15 // under certain ruin only a rounding error is left
	unbounded := s.Horizon == forever && survives && m.force == 0 && m.payouts[len(m.payouts)-1].rate > 0
	var totals []wide
	for order := 1; order <= highest; order++ {
		ruined, survived := moments.row(order)[0], moments.row(order)[1]
		if !survives && s.Horizon == forever {
			survived = wide{}
		}
		totals = append(totals, ruined.plus(survived))
		total := totals[order-1].hi
		if unbounded {
			survived.hi, total = forever, forever
		}
		add(model.DividendsMoment{Order: order}, total, total)
		add(model.DividendsMoment{Order: order, Paths: model.Ruined}, ruined.hi, total)
		add(model.DividendsMoment{Order: order, Paths: model.Survived}, survived.hi, total)
		if order == 1 {
			add(model.DividendsMean, total, total)
		}
		if order == 2 && unbounded {
			add(model.DividendsSD, forever, 0)
		} else if order == 2 {
			add(model.DividendsSD, math.Sqrt(max(totals[1].minus(totals[0].power(2)).hi, 0)), totals[0].hi)
		}
	}
	if s.Supports(model.RuinTimeMean) == nil {
		q := momentsUpTo(1)
		q.ofTime = true
		time := answer(q)
		add(model.RuinTimeMean, time.row(1)[0].over(time.row(0)[0]).hi, 0)
	}
	penalties := []*model.GerberShiu{penalty, {DeficitPower: 1}, {BeforePower: 1}}
	for i, measure := range []model.Measure{penalty, model.DeficitAtRuin, model.SurplusBeforeRuin} {
		if g := penalties[i]; s.Supports(measure) == nil {
			add(measure, answer(questionOf(g)).row(g.DividendsPower)[0].hi, 0)
		}
	}
	return all
}

// tally counts the values that a test has asked for, and the ones that it could not compare.
type tally struct{ asked, missed atomic.Int64 }

// newTally fails the test, once its subtests have ended, if over some share of the values was missed.
func newTally(t *testing.T, mostMissed float64) *tally {
	c := new(tally)
	t.Cleanup(func() {
		asked, missed := c.asked.Load(), c.missed.Load()
		t.Logf("%d of %d values could not be compared", missed, asked)
		if float64(missed) > mostMissed*float64(asked) {
			t.Errorf("that is more than %v of them", mostMissed)
		}
	})
	return c
}

// settled returns the expectations on which the reference's two answers agree to a tenth of the
// tolerance, and counts the others as missed.
func (c *tally) settled(t *testing.T, s model.Scenario, m riskModel, penalty *model.GerberShiu, reference func(question) (best, other wideMatrix)) (settled []expectation) {
	otherAnswers := map[question]wideMatrix{}
	expected := expectations(s, m, penalty, func(q question) (best wideMatrix) {
		best, otherAnswers[q] = reference(q)
		return best
	})
	c.asked.Add(int64(len(expected)))
	for i, other := range expectations(s, m, penalty, func(q question) wideMatrix { return otherAnswers[q] }) {
		if e := expected[i]; other.want == e.want || math.Abs(other.want-e.want) <= e.tolerance(s.Horizon)/10 {
			settled = append(settled, e)
		} else {
			c.missed.Add(1)
			t.Logf("the reference gives both %v and %v for %s", e.want, other.want, e.measure.Name())
		}
	}
	return settled
}

// check compares the engine with a reference on every kind of measure. It asks for each measure
// alone and then for all together, since the engine's choice of system depends on the measures. A row
// is counted as missed if it fails for a reason that the manual gives and that is true of it.
func (c *tally) check(t *testing.T, s model.Scenario, m riskModel, penalty *model.GerberShiu, reference func(question) (best, other wideMatrix)) {
	t.Helper()
	var solved []expectation
	run := func(expected []expectation) error {
		var measures []model.Measure
		for _, e := range expected {
			measures = append(measures, e.measure)
		}
		r := new(continuous.Engine).Solve(t.Context(), []model.Scenario{s}, measures)[0]
		for i, got := range r.Values {
			if e := expected[i]; got != e.want && (e.want == forever || !(math.Abs(got-e.want) <= e.tolerance(s.Horizon))) {
				t.Errorf("%s, one of %d measures: got %v, want %v\n%+v\n%+v", e.measure.Name(), len(measures), got, e.want, e.measure, s)
			}
		}
		return r.Err
	}
	for _, e := range c.settled(t, s, m, penalty, reference) {
		switch err := run([]expectation{e}); {
		case err == nil:
			solved = append(solved, e)
		case errors.Is(err, model.ErrNoConvergence) && (s.Horizon < forever || e.measure == model.DividendsSD && e.want < e.whole/100):
			c.missed.Add(1)
			t.Logf("%s should be %v, but: %v\n%+v", e.measure.Name(), e.want, err, s)
		default:
			t.Errorf("%s: %v\n%+v", e.measure.Name(), err, s)
		}
	}
	if err := run(solved); err != nil {
		t.Errorf("the measures fail together but not alone: %v\n%+v", err, s)
	}
}

func TestDifferentialInfiniteHorizon(t *testing.T) {
	c := newTally(t, 0.003)
	eachModel(t, 1, func(t *testing.T, rng *rand.Rand) {
		s, m := drawInsurer(rng)
		c.check(t, s, m, drawPenalty(rng, m), m.answerTwice)
	})
}

func TestDifferentialPortfolioAtAnInfiniteHorizon(t *testing.T) {
	c := newTally(t, 0)
	eachModel(t, 8, func(t *testing.T, rng *rand.Rand) {
		s, m := drawPortfolio(rng)
		c.check(t, s, m, drawPenalty(rng, m), m.answerTwice)
	})
}

// At a horizon by which any ruin has come and the discount has left nothing, the Laplace inversion
// must give the values of an infinite horizon.
func TestDifferentialLongHorizon(t *testing.T) {
	c := newTally(t, 0.01)
	eachModel(t, 12, func(t *testing.T, rng *rand.Rand) {
		const longestAllowed = 1e6
		q := momentsUpTo(4)
		q.ofTime = true
		s, m := model.Scenario{Horizon: forever}, riskModel{}
		for s.Horizon > longestAllowed {
			s, m = drawInsurer(rng)
			time := m.answer(q) // the ratio of its high moments gives the scale of the tail of the time of ruin
			s.Horizon = 50 * (time.row(4)[0].over(time.row(3)[0]).hi + 1/m.force)
		}
		c.check(t, s, m, drawPenalty(rng, m), m.answerTwice)
	})
}

// The reference's inversion needs values without kinks, so the dividends here have one rate at all levels.
// TestDifferentialDividends has thresholds at such horizons.
func TestDifferentialShortHorizon(t *testing.T) {
	c := newTally(t, 0.05)
	eachModel(t, 30, func(t *testing.T, rng *rand.Rand) {
		s, m := drawInsurer(rng)
		for s.Strategy != model.Threshold || s.Threshold > 0 || s.Cap > 0 || s.Surplus > 5 {
			s, m = drawInsurer(rng)
		}
		rate := pick(rng, 1, 0.5, 0.25, 0.125)
		s.Horizon = math.Ln2 / rate
		penalty := drawPenalty(rng, m)
		penalty.BeforeMax = nil
		c.check(t, s, m, penalty, func(q question) (best, rougher wideMatrix) { return m.answerBy(q, rate, 36) })
	})
}

// The cells of a table, summed up to any corner, make a Gerber-Shiu function.
func TestDifferentialAmountsAtRuin(t *testing.T) {
	eachModel(t, 8, func(t *testing.T, rng *rand.Rand) {
		s, m := drawInsurer(rng)
		g := &model.GerberShiu{Discount: pick(rng, 1, 0.9999, 0.95), BeforeMax: new(pick(rng, 1, 2.0)), DeficitMax: new(pick(rng, 1, 3.0)), Phase: m.claimingPhase()}
		cells, outside := tableOf(t, s, model.Distribution{Phase: true, Before: true, Deficit: true, Step: 1, BeforeMax: 3, DeficitMax: 3, Discount: g.Discount})
		corner := sumOf(cells, func(cell model.Mass) bool {
			return cell.Before <= *g.BeforeMax && cell.Deficit <= *g.DeficitMax && int(cell.Phase) == g.Phase
		})
		total := outside + sumOf(cells, func(model.Mass) bool { return true })
		for g, got := range map[*model.GerberShiu]float64{g: corner, {Discount: g.Discount}: total} {
			if want := m.answer(questionOf(g)).row(0)[0].hi; !(math.Abs(got-want) <= 1e-8*want) {
				t.Errorf("got %v, want %v\n%+v\n%+v", got, want, g, s)
			}
		}
	})
}

// Under Erlang waits and a high loading, rounding errors in the row sums of the exit matrices grow
// with each doubling unless they are removed. The means come from a solver outside the project, so
// they check the reference solver too.
func TestErlangWaitsAtAHighLoading(t *testing.T) {
	for _, c := range []struct {
		shape                          int
		premium, dividend, force, mean float64
	}{
		{2, 1.8, 0.05, 0.01, 4.83772669},
		{3, 2, 0.1, 0.03, 3.27433105},
	} {
		t.Run(fmt.Sprint(c.shape), func(t *testing.T) {
			wait := withMean(c.shape, 1)
			s := withRule(classical(c.premium, 5, c.force), model.Threshold, 4, c.dividend)
			s.ClaimWait = wait.law()
			m := renewalModel(c.premium, wait.phaseType(), phaseType{}, withMean(1, 1).phaseType())
			m.surplus, m.force, m.payouts = 5, c.force, []payout{{0, 0}, {4, c.dividend}}
			if got := solve(t, s, model.DividendsMean, model.DividendsSD)[0]; !(math.Abs(got-c.mean) <= 5e-9) {
				t.Errorf("got %v, want %v", got, c.mean)
			}
			newTally(t, 0).check(t, s, m, &model.GerberShiu{Column: "penalty", Discount: 0.99, DividendsPower: 1}, m.answerTwice)
		})
	}
}

// A middle layer pays more than the top one, where the surplus all but certainly stays. The dividends
// are then nearly certain, and yet far below the most that could be paid.
func TestNearlyCertainDividendsUnderFallingRates(t *testing.T) {
	s := classical(2.5, 25, 0.01)
	s.Strategy, s.Thresholds, s.Dividends = model.Layers, []float64{2, 4}, []dist.Law{dist.Constant(0), dist.Constant(1), dist.Constant(0.1)}
	exponential := withMean(1, 1).phaseType()
	m := renewalModel(2.5, exponential, phaseType{}, exponential)
	m.surplus, m.force, m.payouts = 25, 0.01, []payout{{0, 0}, {2, 1}, {4, 0.1}}
	newTally(t, 0).check(t, s, m, &model.GerberShiu{Column: "penalty"}, m.answerTwice)
}
