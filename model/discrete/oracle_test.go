package discrete_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete"
	"github.com/finetti/finetti/model/dist"
)

// law is a small distribution, value by value.
type law struct{ values, probs []float64 }

func (l law) dist(unit float64) dist.Law {
	values := slices.Clone(l.values)
	for i := range values {
		values[i] *= unit
	}
	return dist.Values(values, l.probs)
}

func (l law) each(visit func(value, prob float64)) {
	for i, v := range l.values {
		visit(v, l.probs[i])
	}
}

func randomLaw(rng *rand.Rand, least, most int) law {
	var l law
	total := 0.0
	for range 1 + rng.IntN(3) {
		l.values = append(l.values, float64(least+rng.IntN(most-least+1)))
		l.probs = append(l.probs, 0.05+rng.Float64())
		total += l.probs[len(l.probs)-1]
	}
	for i := range l.probs {
		l.probs[i] /= total
	}
	return l
}

// small is a model that can be followed path by path, in lattice steps.
type small struct {
	model.Scenario                  // with unit 1 and no laws
	size, wait, first, dividend law // dividend holds +Inf for the excess
	dividends                   []law
}

func pick[T any](rng *rand.Rand, from ...T) T { return from[rng.IntN(len(from))] }

func randomSmall(rng *rand.Rand) small {
	premium := rng.IntN(4)
	m := small{size: randomLaw(rng, 0, pick(rng, 3, 9)), wait: randomLaw(rng, 1, 3), dividend: randomLaw(rng, 0, premium)}
	m.Scenario = model.Scenario{
		Surplus: float64(rng.IntN(pick(rng, 4, 12))), Premium: float64(premium), Horizon: float64(rng.IntN(6)),
		Discount: pick(rng, 1, 0.9), Threshold: float64(rng.IntN(pick(rng, 1, 4, 9))), H: 1 + rng.IntN(3),
		Strategy: pick(rng, model.None, model.Barrier, model.Threshold, model.Layers, model.Counter, model.Counter, model.Counter),
		Above:    pick(rng, model.Cyclic, model.Consecutive), Below: pick(rng, model.Reset, model.Countdown, model.Freeze),
		ClaimFirst: pick(rng, 0, 0.3, 1), Thresholds: pick(rng, []float64{0}, []float64{2, 3}, []float64{1, 4, 8}),
	}
	m.Counter = 1 + rng.IntN(m.H)
	if m.Strategy == model.Counter {
		m.dividend = pick(rng, randomLaw(rng, 0, 6), law{[]float64{math.Inf(1)}, []float64{1}})
	}
	for range len(m.Thresholds) + 1 {
		m.dividends = append(m.dividends, randomLaw(rng, 0, premium))
	}
	switch rng.IntN(3) {
	case 0:
		m.first = m.wait
	case 1:
		m.first = randomLaw(rng, 1, 4)
		m.FirstWait.Law = m.first.dist(1)
	default:
		m.FirstWait.Stationary = true
		mean, atLeast := 0.0, make([]float64, 3)
		m.wait.each(func(w, p float64) {
			mean += w * p
			for k := range int(w) {
				atLeast[k] += p
			}
		})
		m.first = law{[]float64{1, 2, 3}, []float64{atLeast[0] / mean, atLeast[1] / mean, atLeast[2] / mean}}
	}
	return m
}

// scenario writes the model in a currency in which one step is unit.
func (m small) scenario(unit float64) model.Scenario {
	s := m.Scenario
	s.Unit, s.Surplus, s.Premium, s.Threshold = unit, s.Surplus*unit, s.Premium*unit, s.Threshold*unit
	s.ClaimSize, s.ClaimWait, s.Thresholds = m.size.dist(unit), m.wait.dist(1), nil
	if !math.IsInf(m.dividend.values[0], 1) {
		s.Dividend = m.dividend.dist(unit)
	}
	for _, b := range m.Thresholds {
		s.Thresholds = append(s.Thresholds, b*unit)
	}
	for _, l := range m.dividends {
		s.Dividends = append(s.Dividends, l.dist(unit))
	}
	return s
}

// path is one history so far.
type path struct {
	prob, level, paid float64
	period, claimAt   int
	counter           int
	before, deficit   float64 // above 0 after ruin
}

// follow visits every way in which a path can end, by the rules in docs/models.md.
func (m *small) follow(p path, end func(path)) {
	if p.deficit > 0 || p.period == int(m.Horizon) {
		end(p)
		return
	}
	start := p.level
	p.period++
	p.level += m.Premium
	opening := law{[]float64{0}, []float64{1}}
	if m.Strategy == model.Threshold && start >= m.Threshold {
		opening = m.dividend
	}
	if m.Strategy == model.Layers {
		layer := 0
		for layer < len(m.Thresholds) && start >= m.Thresholds[layer] {
			layer++
		}
		opening = m.dividends[layer]
	}
	opening.each(func(x, prob float64) {
		q := p
		q.prob, q.level, q.paid = p.prob*prob, p.level-x, p.paid+x*math.Pow(m.Discount, float64(p.period-1))
		m.closePeriod(q, start, func(q path) { m.follow(q, end) })
	})
}

func (m *small) closePeriod(p path, start float64, next func(path)) {
	hit := p.claimAt == p.period
	due := m.Strategy == model.Counter && start >= m.Threshold && p.counter == m.H
	moveOn := func(q path) { next(m.move(q, start, false)) }
	switch {
	case m.Strategy == model.Barrier:
		m.claim(p, func(q path) { next(m.pay(q, math.Inf(1))) })
	case !due:
		m.claim(p, moveOn)
	default:
		m.dividend.each(func(x, prob float64) {
			first, second := p, p
			first.prob, second.prob = p.prob*prob*m.ClaimFirst, p.prob*prob*(1-m.ClaimFirst)
			m.claim(first, func(q path) { moveOn(m.pay(q, x)) })
			m.claim(m.pay(second, x), func(q path) { next(m.move(q, start, hit)) })
		})
	}
}

func (m *small) pay(p path, most float64) path {
	x := min(most, max(p.level-m.Threshold, 0))
	p.level, p.paid = p.level-x, p.paid+x*math.Pow(m.Discount, float64(p.period))
	return p
}

func (m *small) claim(p path, next func(path)) {
	if p.prob == 0 {
		return
	}
	if p.claimAt != p.period {
		next(p)
		return
	}
	m.size.each(func(y, prob float64) {
		q := p
		q.prob, q.level = p.prob*prob, p.level-y
		if q.level < 0 {
			q.before, q.deficit = p.level, -q.level
			next(q)
			return
		}
		m.wait.each(func(w, prob float64) {
			r := q
			r.prob, r.claimAt = q.prob*prob, q.period+int(w)
			next(r)
		})
	})
}

func (m *small) move(p path, start float64, paidFirst bool) path {
	was, is := start >= m.Threshold, p.level >= m.Threshold
	switch {
	case was && is && p.counter < m.H:
		p.counter++
	case was && (is || paidFirst) && m.Above == model.Cyclic, !is && m.Below == model.Reset:
		p.counter = 1
	case !was && !is && m.Below == model.Countdown:
		p.counter = max(p.counter-1, 1)
	}
	return p
}

var allMeasures = []model.Measure{
	model.RuinProb, model.SurplusBeforeRuin, model.DeficitAtRuin, model.DividendsMean,
	model.DividendsMoment{Order: 2}, model.DividendsMoment{Order: 4}, model.DividendsSD,
}

// enumerate returns allMeasures, in money of which one step is unit.
func (m *small) enumerate(unit float64) []float64 {
	var ends []path
	m.first.each(func(w, prob float64) {
		m.follow(path{prob: prob, level: m.Surplus, claimAt: int(w), counter: m.Counter}, func(p path) { ends = append(ends, p) })
	})
	want := make([]float64, len(allMeasures))
	for _, p := range ends {
		d := p.paid * unit
		for i, x := range []float64{min(p.deficit, 1), p.before * unit, p.deficit * unit, d, d * d, d * d * d * d} {
			want[i] += p.prob * x
		}
	}
	for _, p := range ends {
		gap := p.paid*unit - want[3]
		want[6] += p.prob * gap * gap
	}
	if want[6] = math.Sqrt(want[6]); want[6] < 1e-11*want[3] {
		want[6] = 0 // the noise of adding up the paths
	}
	return want
}

func TestAgainstEveryPath(t *testing.T) {
	rng := rand.New(rand.NewPCG(2013, 1))
	var engine discrete.Engine // one for all, so that stale buffers would show
	seen := map[string]int{}
	for range 4000 {
		m, unit := randomSmall(rng), pick(rng, 1, 0.1, 250)
		s, want := m.scenario(unit), m.enumerate(unit)
		for i, got := range solve(t, &engine, s, allMeasures...) {
			if !near(got, want[i], 1e-9) {
				t.Fatalf("%s = %v, want %v\n%+v", allMeasures[i].Name(), got, want[i], s)
			}
		}
		for what, holds := range map[string]bool{
			"threshold 0": m.Threshold == 0, "surplus above the threshold": m.Surplus > m.Threshold,
			"first counter above 1": m.Counter > 1, "horizon 0": m.Horizon == 0, "horizon 1": m.Horizon == 1,
			"ruin and dividends": want[0] > 0 && want[3] > 0, "certain dividends": want[3] > 0 && want[6] == 0,
		} {
			if holds && m.Strategy == model.Counter {
				seen[what]++
			}
		}
	}
	for what, n := range seen {
		if n < 30 || len(seen) < 7 {
			t.Errorf("%s: only %d models, of kinds %v", what, n, seen)
		}
	}
}

func TestSharingAPassChangesNoBit(t *testing.T) {
	rng := rand.New(rand.NewPCG(2013, 2))
	var together discrete.Engine
	for range 150 {
		base := randomSmall(rng).scenario(1)
		base.ClaimSize = pick(rng, base.ClaimSize, dist.Pareto(3, 6), dist.Poisson(3))
		base.ClaimWait = pick(rng, base.ClaimWait, dist.Geometric(0.4), dist.Lognormal(0.5, 1))
		var group []model.Scenario
		for range 8 {
			s := base
			s.Surplus, s.Horizon, s.Counter = float64(rng.IntN(pick(rng, 20, 400))), float64(rng.IntN(25)), 1+rng.IntN(s.H)
			s.FirstWait = pick(rng, model.FirstWait{}, model.FirstWait{Stationary: true}, model.FirstWait{Law: dist.Uniform(2, 7)})
			if together.PassKey(s) != together.PassKey(base) {
				t.Fatal("the pass is not shared")
			}
			group = append(group, s)
		}
		for i, r := range together.Solve(t.Context(), group, allMeasures) {
			k := rng.IntN(len(allMeasures))
			alone := solve(t, new(discrete.Engine), group[i], allMeasures[k])[0]
			if r.Err != nil || r.Values[k] != alone {
				t.Fatalf("%s: together %v, alone %v\n%+v", allMeasures[k].Name(), r, alone, group[i])
			}
		}
	}
}
