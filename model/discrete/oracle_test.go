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

// path is one history so far.
type path struct {
	prob, level, paid, fund float64
	period, claimAt, phase  int
	counter, lastClaim      int
	left                    int     // the phase in which this period started
	start, size             float64 // of this period; size is -1 without a claim
	before, deficit         float64 // deficit is above 0 after ruin
}

func (p path) times(prob float64) path {
	p.prob *= prob
	return p
}

// follow visits every way in which a path can end, by the rules in docs/models.md.
func (m *small) follow(p path, end func(path)) {
	if p.prob == 0 {
		return
	}
	if p.deficit > 0 || p.period == int(m.Horizon) {
		end(p)
		return
	}
	p.left = m.phaseOf(p)
	p.period, p.start, p.size = p.period+1, p.level, -1
	p.level += m.PremiumIn(p.phase)
	opening := law{[]float64{0}, []float64{1}}
	if (m.Strategy == model.Threshold || m.Strategy == model.Fund) && p.start >= m.Threshold {
		opening = m.dividend
	}
	if m.Strategy == model.Layers {
		layer := 0
		for layer < len(m.Thresholds) && p.start >= m.Thresholds[layer] {
			layer++
		}
		opening = m.dividends[layer]
	}
	opening.each(func(x, prob float64) {
		q := p.times(prob)
		q.level, q.paid = p.level-x, p.paid+x*math.Pow(m.Discount, float64(p.period-1))
		m.drawClaim(q, func(q path) {
			m.closePeriod(q, func(q path) {
				if m.Cap > 0 {
					q = m.pay(q, math.Inf(1), m.Cap)
				}
				m.follow(q, end)
			})
		})
	})
}

func (m *small) drawClaim(p path, next func(path)) {
	var add func(p path, sizes law, n int, next func(path))
	add = func(p path, sizes law, n int, next func(path)) {
		if n == 0 {
			next(p)
			return
		}
		sizes.each(func(y, prob float64) {
			q := p.times(prob)
			q.size = max(q.size, 0) + y
			add(q, sizes, n-1, next)
		})
	}
	switch {
	case m.count.values != nil:
		m.count.each(func(n, prob float64) { add(p.times(prob), m.size, int(n), next) })
	case m.sizes != nil:
		for to := range m.sizes {
			q, row := p, m.sizes[p.phase]
			q.phase = to
			next(q.times(m.Arrivals.NoClaim[p.phase][to]))
			add(q.times(m.Arrivals.Claim[p.phase][to]), row[min(to, len(row)-1)], 1, next)
		}
	case p.claimAt != p.period:
		next(p)
	default:
		m.wait.each(func(w, prob float64) {
			q := p.times(prob)
			q.claimAt += int(w)
			add(q, m.size, 1, next)
		})
	}
}

func (m *small) closePeriod(p path, next func(path)) {
	switch {
	case m.Strategy == model.Barrier:
		next(m.pay(p.claim(), math.Inf(1), m.Threshold))
	case m.Strategy == model.Schedule:
		p = p.claim()
		next(m.pay(p, math.Inf(1), m.barrierOf(p)))
	case m.Strategy == model.Fund:
		next(m.useFund(p))
	case m.Strategy != model.Counter || p.start < m.Threshold || p.counter < m.H:
		next(m.move(p.claim(), false))
	default:
		m.dividend.each(func(x, prob float64) {
			next(m.move(m.pay(p.times(prob*m.ClaimFirst).claim(), x, m.Threshold), false))
			next(m.move(m.pay(p.times(prob*(1-m.ClaimFirst)), x, m.Threshold).claim(), true))
		})
	}
}

func (m *small) pay(p path, most, floor float64) path {
	x := min(most, max(p.level-floor, 0))
	p.level, p.paid = p.level-x, p.paid+x*math.Pow(m.Discount, float64(p.period))
	return p
}

func (p path) claim() path {
	p.before, p.level = p.level, p.level-max(p.size, 0)
	p.deficit = max(-p.level, 0)
	if p.size >= 0 {
		p.lastClaim = p.period
	}
	return p
}

// phaseOf returns the phase in which a path has ended its period, as a schedule counts it.
func (m *small) phaseOf(p path) int {
	if m.sizes != nil || m.count.values != nil {
		return 1 + p.phase
	}
	return 1 + p.period - p.lastClaim
}

func (m *small) barrierOf(p path) (barrier float64) {
	var last model.BarrierRow
	for _, row := range m.schedule {
		if row.Period > p.period || row.Phase > m.phaseOf(p) {
			continue
		}
		if row.Period != last.Period || row.Phase != last.Phase {
			barrier = math.Inf(1)
		}
		if p.level >= row.SurplusFrom {
			barrier = row.Barrier
		}
		last = row
	}
	return barrier
}

func (m *small) useFund(p path) path {
	if p.start >= m.InvestAbove {
		p.level, p.fund = p.level-m.Deposit, p.fund+m.Deposit
	}
	p.fund += max(p.fund, 0)*m.InvestRate + min(p.fund, 0)*m.BorrowRate
	call := max(-m.CreditLimit-math.Floor(p.fund+1e-9), 0)
	if call > 0 {
		p.level, p.fund = p.level-call, -m.CreditLimit
	}
	p = p.claim()
	if p.before < 0 {
		p.before += call
	}
	if p.size >= 0 {
		p.fund = math.Floor(p.fund + 1e-9)
		moved := min(max(m.MinSurplus-p.level, 0), p.fund+m.CreditLimit)
		p.level, p.fund = p.level+moved, p.fund-moved
		p.deficit = max(-p.level, 0)
	}
	return p
}

func (m *small) move(p path, paidFirst bool) path {
	was, is := p.start >= m.Threshold, p.level >= m.Threshold
	switch t := m.Moves; {
	case t.AboveAbove != nil && paidFirst && !is && t.PaidThenBelow > 0:
		p.counter = t.PaidThenBelow
	case t.AboveAbove != nil:
		p.counter = [][]int{t.BelowBelow, t.BelowAbove, t.AboveBelow, t.AboveAbove}[int(2*indicator(was)+indicator(is))][p.counter-1]
	case was && is && p.counter < m.H:
		p.counter++
	case was && (is || paidFirst) && m.Above == model.Cyclic, !is && m.Below == model.Reset:
		p.counter = 1
	case !was && !is && m.Below == model.Countdown:
		p.counter = max(p.counter-1, 1)
	}
	return p
}

// ends returns every path.
func (m *small) ends() (ends []path) {
	for _, p := range m.starts() {
		m.follow(p, func(p path) { ends = append(ends, p) })
	}
	return ends
}

// starts returns the paths at time 0.
func (m *small) starts() (paths []path) {
	first := m.first
	if first.values == nil {
		first = law{[]float64{0}, []float64{1}}
	}
	starts := []float64{1}
	if m.sizes != nil {
		starts = m.Arrivals.Start
	}
	for phase, share := range starts {
		first.each(func(w, prob float64) {
			paths = append(paths, path{prob: share * prob, level: m.Surplus, fund: m.Fund, claimAt: int(w), phase: phase, counter: m.Counter})
		})
	}
	return paths
}

var allMeasures = []model.Measure{
	model.RuinProb, model.SurplusBeforeRuin, model.DeficitAtRuin, model.DividendsMean,
	model.DividendsMoment{Order: 2}, model.DividendsMoment{Order: 4}, model.DividendsSD,
}

// furtherMeasures has the rest, with maxima of 3 and 2.5 steps of unit.
func furtherMeasures(unit float64) []model.Measure {
	return []model.Measure{
		model.DividendsMoment{Order: 2, Paths: model.Ruined}, model.DividendsMoment{Order: 3, Paths: model.Survived},
		&model.GerberShiu{Column: "powers", Discount: 0.8, BeforePower: 1, DeficitPower: 3},
		&model.GerberShiu{Column: "within", BeforeMax: new(3 * unit), DeficitMax: new(2.5 * unit), DeficitPower: 1},
		&model.GerberShiu{Column: "start", Discount: 0.7, BeforePower: 2, DeficitPower: 1, PeriodStart: true},
		&model.GerberShiu{Column: "custom", Penalty: math.Hypot},
		model.RuinTimeMean, model.RuinTimeQuantile{Percent: 61.7}, model.RuinTimeQuantile{Percent: 61.7, TailMean: true},
	}
}

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

// enumerate returns allMeasures and furtherMeasures, in money of which one step is unit.
func enumerate(ends []path, unit float64) []float64 {
	mean := func(f func(p path, d float64) float64) (sum float64) {
		for _, p := range ends {
			sum += p.prob * f(p, p.paid*unit)
		}
		return sum
	}
	atRuin := func(f func(p path, before, deficit, t float64) float64) float64 {
		return mean(func(p path, _ float64) float64 {
			return min(p.deficit, 1) * f(p, p.before*unit, p.deficit*unit, float64(p.period))
		})
	}
	moment := func(k float64) float64 { return mean(func(_ path, d float64) float64 { return math.Pow(d, k) }) }
	ruin, paid := atRuin(func(path, float64, float64, float64) float64 { return 1 }), moment(1)
	sd := math.Sqrt(mean(func(_ path, d float64) float64 { return (d - paid) * (d - paid) }))
	if sd < 1e-11*paid {
		sd = 0 // the noise of adding up the paths
	}
	var byPeriod [6]float64
	for _, p := range ends {
		byPeriod[p.period] += p.prob * min(p.deficit, 1)
	}
	quantile, tail, left := math.NaN(), 0.0, 0.383*ruin
	for period, prob := range slices.Backward(byPeriod[:]) {
		if taken := min(left, prob); taken > 0 {
			quantile, tail, left = float64(period), tail+taken*float64(period), left-taken
		}
	}
	return []float64{
		ruin,
		atRuin(func(_ path, before, _, _ float64) float64 { return before }),
		atRuin(func(_ path, _, deficit, _ float64) float64 { return deficit }),
		paid, moment(2), moment(4), sd,
		mean(func(p path, d float64) float64 { return min(p.deficit, 1) * d * d }),
		mean(func(p path, d float64) float64 { return (1 - min(p.deficit, 1)) * d * d * d }),
		atRuin(func(_ path, before, y, t float64) float64 { return math.Pow(0.8, t) * before * y * y * y }),
		atRuin(func(p path, _, y, _ float64) float64 {
			return y * indicator(p.before <= 3 && p.deficit <= 2)
		}),
		atRuin(func(p path, _, y, t float64) float64 { return math.Pow(0.7, t) * p.start * p.start * unit * unit * y }),
		atRuin(func(_ path, before, y, _ float64) float64 { return math.Hypot(before, y) }),
		atRuin(func(_ path, _, _, t float64) float64 { return t }) / ruin,
		quantile, tail / (0.383 * ruin),
	}
}

func TestAgainstEveryPath(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(2013, 1))
	var engine discrete.Engine // one for all, so that stale buffers would show
	seen := map[string]int{}
	for range 4000 {
		m, unit := randomSmall(rng).orSchedule(rng), pick(rng, 1, 0.1, 250)
		s, want, measures := m.scenario(unit), enumerate(m.ends(), unit), slices.Concat(allMeasures, furtherMeasures(unit))
		for i, got := range solve(t, &engine, s, measures...) {
			if !near(got, want[i], 1e-9) {
				t.Fatalf("%s = %v, want %v\n%+v", measures[i].Name(), got, want[i], s)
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
	for range 300 {
		base := randomSmall(rng).scenario(1)
		if base.ClaimWait.IsZero() || base.Strategy == model.Fund {
			continue
		}
		if base.Moves.AboveAbove == nil && rng.IntN(3) == 0 {
			base.Above, base.Below = model.Consecutive, model.Freeze
		}
		base.ClaimSize = pick(rng, base.ClaimSize, dist.Pareto(3, 6).Round(dist.Up), dist.Poisson(3))
		base.ClaimWait = pick(rng, base.ClaimWait, dist.Geometric(0.4), dist.Lognormal(0.5, 1).Round(dist.Up))
		var group []model.Scenario
		for range 8 {
			s := base
			if s.Above == model.Consecutive && s.Below == model.Freeze {
				s.H = 1 + rng.IntN(6)
				if s.H == 1 {
					s.Above, s.Below = model.Cyclic, model.Reset
				}
			}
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

func TestDistributionsAgainstEveryPath(t *testing.T) {
	const none = -1
	rng := rand.New(rand.NewPCG(2013, 3))
	var engine discrete.Engine
	for range 1500 {
		m, bits := randomSmall(rng).orSchedule(rng), rng.IntN(8)
		d := model.Distribution{Time: bits&1 > 0, Before: bits&2 > 0, Deficit: bits&4 > 0, Surplus: bits == 0, DeficitMax: 1.5, PeriodStart: rng.IntN(2) == 0}
		d.Phase, d.Discount = rng.IntN(2) == 0, 1
		if !d.Surplus {
			d.Until, d.Discount = float64(rng.IntN(4)), pick(rng, 1, 0.8)
		}
		key := func(outcome model.Outcome, time, phase, before, deficit, surplus float64) model.Mass {
			for _, x := range []*float64{&time, &phase, &before, &deficit, &surplus} {
				if math.IsNaN(*x) {
					*x = none
				}
			}
			return model.Mass{Outcome: outcome, Time: time, Phase: phase, Before: before, Deficit: deficit, Surplus: surplus}
		}
		only := func(asked bool, x float64) float64 { return none + (x-none)*indicator(asked) }
		left := map[model.Mass]float64{}
		for _, p := range m.ends() {
			if d.PeriodStart {
				p.before = p.start
			}
			weight := p.prob * math.Pow(d.Discount, float64(p.period))
			switch {
			case p.deficit == 0 && d.Discount < 1:
			case p.deficit == 0:
				phase := only(d.Surplus && d.Phase, float64(m.phaseOf(p)))
				left[key(model.Survival, only(d.Surplus, m.Horizon), phase, none, none, only(d.Surplus, p.level/2))] += weight
			case d.Until > 0 && float64(p.period) > d.Until || d.Deficit && p.deficit > 3:
				left[key(model.Outside, none, none, none, none, none)] += weight
			default:
				phase := only(!d.Surplus && d.Phase, float64(p.left))
				left[key(model.Ruin, only(d.Time, float64(p.period)), phase, only(d.Before, p.before/2), only(d.Deficit, p.deficit/2), none)] += weight
			}
		}
		err := engine.Distribution(t.Context(), m.scenario(0.5), d, func(m model.Mass) error {
			left[key(m.Outcome, m.Time, m.Phase, m.Before, m.Deficit, m.Surplus)] -= m.Probability
			return nil
		})
		for cell, gap := range left {
			if err != nil || math.Abs(gap) > 1e-12 {
				t.Fatalf("%v; %v is off by %v\n%+v\n%+v", err, cell, gap, d, m.scenario(0.5))
			}
		}
	}
}
