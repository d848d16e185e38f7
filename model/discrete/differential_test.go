package discrete_test

import (
	"errors"
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete"
	"github.com/finetti/finetti/model/dist"
)

var (
	models     = flag.Int("models", 60, "the number of random models in the differential test")
	firstModel = flag.Int("first-model", 0, "the seed of the first")
)

// trend says how a measure moves as the horizon grows, which is all that a run too short for an infinite horizon can show.
type trend int

const (
	rises trend = iota
	unknown
	survives // It is at most the same moment over all paths.
)

// plainMeasure is a measure, with the way to read it from the plain solver.
type plainMeasure struct {
	model.Measure
	of         func(plainSums) float64
	trend      trend
	discounted bool // Late periods count for little, however late ruin comes.
}

func (s plainSums) moment(order int) float64 { return s.ruined[order] + s.alive[order] }

// everyMeasure returns a measure of each kind: first the measures of the dividends, then the measures at ruin.
// It gives the plain model its penalties, and reads the probability of ruin in each period from a run that is yet to be made.
func (a *awkward) everyMeasure(run *plainRun) (ofDividends, atRuin []plainMeasure) {
	a.penalties = map[model.Measure]plainPenalty{}
	discounted := a.plain.discount < 1
	ofDividends = []plainMeasure{
		{model.DividendsMean, func(s plainSums) float64 { return s.moment(1) }, rises, discounted},
		{model.DividendsSD, func(s plainSums) float64 { return math.Sqrt(max(s.moment(2)-s.moment(1)*s.moment(1), 0)) }, unknown, discounted},
	}
	for k := 1; k <= 3; k++ {
		ofDividends = append(ofDividends,
			plainMeasure{model.DividendsMoment{Order: k}, func(s plainSums) float64 { return s.moment(k) }, rises, discounted},
			plainMeasure{model.DividendsMoment{Order: k, Paths: model.Ruined}, func(s plainSums) float64 { return s.ruined[k] }, rises, false},
			plainMeasure{model.DividendsMoment{Order: k, Paths: model.Survived}, func(s plainSums) float64 { return s.alive[k] }, survives, false},
		)
	}

	const percent = 61.7
	quantile := func(s plainSums) float64 {
		period := 0
		for soFar := 0.0; period < s.period && soFar < percent/100*s.ruined[0]; period++ {
			soFar += run.ruinIn[period]
		}
		return float64(period)
	}
	tailMean := func(s plainSums) float64 {
		from, excess := quantile(s), 0.0
		for i, prob := range run.ruinIn[:s.period] {
			excess += prob * max(float64(i+1)-from, 0)
		}
		return from + excess/((1-percent/100)*s.ruined[0])
	}
	atRuin = []plainMeasure{
		{model.RuinProb, func(s plainSums) float64 { return s.ruined[0] }, rises, false},
		{model.RuinTimeMean, func(s plainSums) float64 { return s.times / s.ruined[0] }, rises, false},
		{model.RuinTimeQuantile{Percent: percent}, quantile, rises, false},
		{model.RuinTimeQuantile{Percent: percent, TailMean: true}, tailMean, rises, false},
	}

	penalty := func(m model.Measure, p plainPenalty) plainMeasure {
		read := func(s plainSums) float64 { return s.penalties[slices.Index(a.penalised, m)] }
		a.penalties[m] = p
		return plainMeasure{m, read, rises, p.discount < 1}
	}
	one := func(_, _, _ int) float64 { return 1 }
	met := func(_, _, met int) float64 { return float64(met) }
	shallow := func(deficit int) float64 { return indicator(deficit <= plainDeficitMax) }
	// A user's function that is large only where a claim ruins a high surplus by a little.
	own := &model.GerberShiu{Column: "own", Discount: pick(a.Rand, 0.7, 0.95, 0.99), Penalty: func(before, deficit float64) float64 {
		return (1e-6 + 1e6*indicator(before >= 180)) * shallow(int(deficit))
	}}
	if a.heavy {
		own.DeficitMax = new(float64(plainDeficitMax))
	}
	atRuin = append(atRuin,
		penalty(model.SurplusBeforeRuin, plainPenalty{1, 0, met, nil}),
		penalty(&model.GerberShiu{Column: "shallow", Discount: 0.99, DeficitMax: new(float64(plainDeficitMax))}, plainPenalty{0.99, 0, one, shallow}),
		penalty(&model.GerberShiu{Column: "start", PeriodStart: true, BeforePower: 2, BeforeMax: new(40.0)},
			plainPenalty{1, 0, func(_, start, _ int) float64 { return float64(start*start) * indicator(start <= 40) }, nil}),
		penalty(own, plainPenalty{own.Discount, 0, func(_, _, met int) float64 { return own.Penalty(float64(met), 1) }, shallow}),
	)
	ofDividends = append(ofDividends,
		penalty(&model.GerberShiu{Column: "paid_and_shallow", DividendsPower: 1, DeficitMax: new(float64(plainDeficitMax))}, plainPenalty{1, 1, one, shallow}),
		penalty(&model.GerberShiu{Column: "paid_and_before", DividendsPower: 2, Discount: 0.98, BeforePower: 1}, plainPenalty{0.98, 2, met, nil}),
	)
	if !a.heavy { // The plain solver does not tell large deficits apart under a heavy tail.
		atRuin = append(atRuin, penalty(model.DeficitAtRuin, plainPenalty{1, 0, one, func(deficit int) float64 { return float64(deficit) }}))
	}
	if a.scenario.Arrivals.Claim != nil {
		inSecond := func(phase, _, _ int) float64 { return indicator(phase == 1) }
		atRuin = append(atRuin, penalty(&model.GerberShiu{Column: "second_phase", Phase: 2}, plainPenalty{1, 0, inSecond, nil}))
	}
	return ofDividends, atRuin
}

// chooseMeasures picks one measure, several, all, or only those at ruin, which can go forward.
func (a *awkward) chooseMeasures(run *plainRun) []plainMeasure {
	ofDividends, chosen := a.everyMeasure(run)
	if a.IntN(6) > 0 {
		chosen = append(chosen, ofDividends...)
		a.Shuffle(len(chosen), func(i, j int) { chosen[i], chosen[j] = chosen[j], chosen[i] })
		chosen = chosen[:pick(a.Rand, 1, 2, 3, 5, 8, len(chosen))]
	}
	if a.cycle { // A pass from claim to claim has only the commonest measures.
		chosen = ofDividends[:2]
	}
	if a.doomed {
		chosen = ofDividends[:8] // These are the mean, the deviation, and the first two moments with their parts.
	}
	for _, m := range chosen {
		if p, isPenalty := a.penalties[m.Measure]; isPenalty {
			a.penalised, a.plain.penalties = append(a.penalised, m.Measure), append(a.plain.penalties, p)
		}
	}
	return chosen
}

func isQuantile(m model.Measure) bool {
	_, is := m.(model.RuinTimeQuantile)
	return is
}

// expectation is the interval in which the plain solver puts a measure.
type expectation struct {
	least, most float64
	isExact     bool
}

func exactly(want, tolerance float64) expectation {
	return expectation{want - tolerance, want + tolerance, true}
}

// plainTolerance is the engine's stated accuracy, with an allowance for the masses under 1e-120 that the plain solver drops.
func plainTolerance(want float64) float64 { return 1e-9*want + 1e-99 }

// expect returns what a run shows of a measure at the model's horizon.
func (a *awkward) expect(m plainMeasure, run *plainRun) expectation {
	whole := run.whole
	want := m.of(whole)
	// An infinite horizon is known only if the second half of the run added nothing.
	hasSettled := func(of func(plainSums) float64) bool {
		return a.plain.horizon > 0 || whole.period >= 2*a.structure && of(whole) > 0 && near(of(whole), of(run.half), 1e-11)
	}
	moment, isMoment := m.Measure.(model.DividendsMoment)
	overAllPaths := func(s plainSums) float64 { return s.moment(moment.Order) }
	wholeIsKnown := isMoment && a.plain.discount < 1 && hasSettled(overAllPaths)
	isKnown := hasSettled(m.of)
	if m.trend == survives && a.plain.horizon == 0 { // A ruin that is too rare to move this value may still be certain.
		isKnown = isKnown && hasSettled(func(s plainSums) float64 { return s.ruined[0] })
	}
	if a.ruinIsCertain() {
		switch {
		case m.Measure == model.RuinProb:
			return exactly(1, 0)
		case moment.Paths == model.Survived:
			return exactly(0, 0)
		case wholeIsKnown:
			return exactly(overAllPaths(whole), plainTolerance(overAllPaths(whole)))
		}
		isKnown = isKnown && (m.discounted || whole.ruined[0] > 1-1e-9) // Ruin can be too slow for the plain solver.
	}

	tolerance := plainTolerance(want)
	if m.Measure == model.DividendsSD { // The plain solver's variance cancels.
		tolerance += min(2e-12*whole.moment(2)/max(want, 1e-300), 2e-6*whole.moment(1))
	}
	if isKnown {
		return exactly(want, tolerance)
	}
	e := expectation{most: math.Inf(1)}
	if m.trend == rises {
		e.least = want - tolerance
	}
	if wholeIsKnown {
		e.most = overAllPaths(whole) + plainTolerance(overAllPaths(whole))
	}
	if wholeIsKnown && m.trend == survives {
		e.most -= whole.ruined[moment.Order]
	}
	return e
}

// tally counts what a run of the differential test did.
type tally struct {
	// Each value that was asked for is compared, bracketed, refused, too large for the memory, or of a time of ruin that is all but impossible.
	asked, compared, bracketed, refused, tooLarge, noRuin int
	certain                                               int            // of the models, those whose ruin is certain
	byMeasure, byMethod                                   map[string]int // values compared, and scenarios answered
}

func (n *tally) check(t *testing.T, seed int) {
	a := newAwkward(seed)
	run := new(plainRun)
	chosen := a.chooseMeasures(run)
	*run = a.plain.solve(2*a.structure, 2e7)
	if a.ruinIsCertain() {
		n.certain++
	}
	// The engine follows a quantile period by period, which can take minutes if ruin is too slow for the plain solver.
	if !a.expect(plainMeasure{model.RuinTimeMean, func(s plainSums) float64 { return s.ruined[0] }, rises, false}, run).isExact {
		chosen = slices.DeleteFunc(chosen, func(m plainMeasure) bool { return isQuantile(m.Measure) })
	}
	engine := discrete.Counting(a.IntN(3) > 0)
	engine.MaxMemory = 2e8 // so that a model which would take minutes is refused at once
	sweep := []model.Scenario{a.scenario, a.scenario, a.scenario}
	sweep[1].Surplus, sweep[2].Surplus, sweep[2].Horizon = 0, 2*a.scenario.Surplus+30, math.Ceil(a.scenario.Horizon/3)
	for _, group := range [][]model.Scenario{sweep[:1], sweep} {
		n.asked += len(chosen)
		tooLarge := n.tooLarge
		if n.compare(t, seed, a, run, engine, group, chosen); n.tooLarge > tooLarge {
			break // The sweep would need still more memory.
		}
	}
	for _, name := range discrete.Methods {
		n.byMethod[name] += engine.Answered(name)
	}
}

// compare checks the first scenario of a group against the plain solver's run.
func (n *tally) compare(t *testing.T, seed int, a *awkward, run *plainRun, engine *discrete.Engine, group []model.Scenario, chosen []plainMeasure) {
	var measures []model.Measure
	for _, m := range chosen {
		measures = append(measures, m.Measure)
	}
	results := engine.Solve(t.Context(), group, measures)
	for _, r := range results {
		// Only an infinite horizon may fail, and never by breaking a law.
		if r.Err != nil && (r.Status() != model.Failed || a.plain.horizon > 0 || strings.Contains(r.Err.Error(), "bug")) {
			t.Errorf("model %d: %v for %s", seed, r.Err, a)
		}
	}
	r := results[0]
	if r.Err != nil {
		t.Logf("model %d: %v for %s", seed, r.Err, a)
		if errors.Is(r.Err, model.ErrMemory) {
			n.tooLarge += len(chosen)
		} else {
			n.refused += len(chosen)
		}
		return
	}
	for i, m := range chosen {
		if (isQuantile(m.Measure) || m.Measure == model.RuinTimeMean) && run.whole.ruined[0] < 1e-100 {
			n.noRuin++
			continue
		}
		want := a.expect(m, run)
		if want.isExact {
			n.compared++
			n.byMeasure[m.Name()]++
		} else {
			n.bracketed++
		}
		if got := r.Values[i]; !(got >= want.least && got <= want.most) {
			t.Errorf("model %d, in a group of %d: %s is %v, want from %v to %v after %d periods, for %s",
				seed, len(group), m.Name(), got, want.least, want.most, run.whole.period, a)
		}
	}
}

func TestDifferential(t *testing.T) {
	t.Parallel()
	n := tally{byMeasure: map[string]int{}, byMethod: map[string]int{}}
	for seed := *firstModel; seed < *firstModel+*models; seed++ {
		n.check(t, seed)
	}
	t.Logf("%d models, %d with certain ruin. Of %d values, %d were compared, %d bracketed, %d refused, %d over 200 MB and %d of the time of an impossible ruin. By measure: %v. By method: %v.",
		*models, n.certain, n.asked, n.compared, n.bracketed, n.refused, n.tooLarge, n.noRuin, n.byMeasure, n.byMethod)
	for _, name := range discrete.Methods {
		if n.byMethod[name] == 0 {
			t.Errorf("no model reached the %s", name)
		}
	}
	// A row that fails proves nothing, so few may. Those over the memory have a drift near 0 or a very late first claim.
	if n.compared < n.asked*7/10 || n.refused > n.asked/100 || n.tooLarge > n.asked/8 || n.certain < *models/10 {
		t.Error("too few values were compared")
	}
	ofDividends, atRuin := newAwkward(0).everyMeasure(nil)
	for _, m := range append(ofDividends, atRuin...) {
		if n.byMeasure[m.Name()] < *models/10 && m.Name() != "second_phase" { // which needs Markovian arrivals
			t.Errorf("%s was compared only %d times", m.Name(), n.byMeasure[m.Name()])
		}
	}
}

// With premium 1 and geometric waits, ultimate ruin follows from the ladder heights
// (the Pollaczek-Khinchine recursion), however near the drift is to 0.
func TestDifferentialAgainstLadderHeights(t *testing.T) {
	t.Parallel()
	for seed := range *models {
		a := &awkward{Rand: rand.New(rand.NewPCG(uint64(seed), 14)), heavy: seed%4 == 0}
		a.plain.moves, a.plain.surplus = make([][]plainMove, 1), a.IntN(300)
		a.chooseClaims(pick(a.Rand, 1.5, 4.2, 30, 200), 1)
		law, u := a.plain.claims[0], a.plain.surplus
		above := func(k int) (p float64) {
			for i, y := range law.values {
				if y > k {
					p += law.probs[i]
				}
			}
			return p + law.tail(k)
		}
		mean, _ := a.scenario.ClaimSize.OnLattice(1).Tail(0, 1)
		excess, _ := a.scenario.ClaimSize.OnLattice(1).Tail(u+1, 1)
		p := min((1-pick(a.Rand, 0.5, 0.05, 1e-3, 1e-5))/mean, 0.9)
		beyond := make([]float64, u+1) // Σ P(Y > j) over j > k
		for k := u; k >= 0; k-- {
			beyond[k], excess = excess, excess+above(k)
		}
		ruin := make([]float64, u+1)
		for k := range ruin {
			for j := 1; j <= k; j++ {
				ruin[k] += above(j) * ruin[k-j]
			}
			ruin[k] = p * (ruin[k] + beyond[k]) / (1 - p*above(0))
		}
		s := model.Scenario{Surplus: float64(u), Premium: 1, Horizon: math.Inf(1), ClaimSize: a.scenario.ClaimSize, ClaimWait: dist.Geometric(p)}
		if r := result(t.Context(), new(discrete.Engine), s, model.RuinProb); r.Err != nil || !near(r.Values[0], ruin[u], 1e-9) {
			t.Errorf("model %d: got %+v, want %v for u %d, p %v, %v", seed, r, ruin[u], u, p, s.ClaimSize)
		}
	}
}
