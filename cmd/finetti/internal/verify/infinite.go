package verify

// No simulation reaches an infinite horizon. So the engine's value there, which this
// file calls the limit, is checked against finite horizons m.
//
// Most measures can only rise with m. For such a measure, the limit is refuted by any exact
// value or confidence interval at a finite m that lies above it.
//
// A simulation to m estimates the limit itself, and so can confirm or refute it, if
//   - every path is ruined by m; or
//   - discounting leaves all that comes after m negligible; or
//   - the exact value at m, and at each later horizon solved, equals the limit.
//
// In any other case the limit is unchecked, even if the value at m agrees.

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/pipeline/pool"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/simulate"
)

// horizons lists the finite horizons at which a scenario may be solved and simulated.
var horizons = []float64{50, 200, 1000, 4000, 16_000, 64_000, 256_000}

const (
	// fullHorizon is the longest horizon of the first simulation, which follows the full number of paths.
	fullHorizon = 1000
	// A second simulation goes further. It does secondShare of the first simulation's work, and so follows fewer
	// paths, but never fewer than fewestPaths.
	secondShare = 0.25
	fewestPaths = 300
	// operationsPerPath is what an exact value may cost at a horizon that the first simulation does not need. It
	// comes to half a second for the default number of paths.
	operationsPerPath = 5e4
	// negligible is the relative difference under which two values count as equal.
	negligible = 1e-5
)

// solution is the exact values at one horizon. It lacks the measures that the
// engine does not support there.
type solution struct {
	horizon       float64
	values        map[model.Measure]float64
	relativeError float64
}

func newSolution(horizon float64, measures []model.Measure, r model.Result) solution {
	s := solution{horizon, map[model.Measure]float64{}, r.RelativeError}
	for i, m := range measures {
		s.values[m] = r.Values[i]
	}
	return s
}

// simulation is the estimates at one horizon.
type simulation struct {
	horizon   float64
	paths     int
	estimates map[model.Measure]simulate.Estimate
}

// evidence is all that has been found about a scenario with an infinite horizon.
type evidence struct {
	scenario    model.Scenario // with its defaults
	limit       solution
	solutions   []solution   // by rising horizon
	simulations []simulation // by rising horizon
}

// compareLimits is compare for an infinite horizon.
func (c *checker) compareLimits(ctx context.Context, exact model.Result) ([]Comparison, error) {
	e := &evidence{scenario: c.scenario.WithDefaults(), limit: newSolution(math.Inf(1), c.measures, exact)}
	c.solveFiniteHorizons(ctx, e)
	converged := e.convergenceHorizon(c.measures)

	first, err := c.simulate(ctx, min(converged, fullHorizon), c.options.Paths, c.options.Seed)
	if err != nil {
		return nil, err
	}
	e.simulations = append(e.simulations, first)

	// If the values seem to have converged, the second simulation tests that they stay so.
	const further = 16
	later := converged
	if converged <= fullHorizon {
		later = further * converged
	}
	periods := secondShare * first.horizon * float64(first.paths)
	later = min(later, lastHorizonWithin(periods/fewestPaths))
	if later > first.horizon && slices.ContainsFunc(c.measures, func(m model.Measure) bool { return !e.isComplete(first, m) }) {
		second, err := c.simulate(ctx, later, int(periods/later), ^c.options.Seed)
		if err != nil {
			return nil, err
		}
		e.simulations = append(e.simulations, second)
	}

	comparisons := make([]Comparison, len(c.measures))
	for i, m := range c.measures {
		comparisons[i] = e.judge(m)
	}
	return comparisons, nil
}

// lastHorizonWithin returns the longest of the horizons that does not exceed most.
func lastHorizonWithin(most float64) (last float64) {
	for _, horizon := range horizons {
		if horizon <= most {
			last = horizon
		}
	}
	return last
}

// solveFiniteHorizons solves the horizons that the first simulation needs, and then the longer horizons that are
// affordable. It stops at a horizon that fails, which leaves less evidence.
func (c *checker) solveFiniteHorizons(ctx context.Context, e *evidence) {
	s := c.scenario
	for _, s.Horizon = range horizons {
		supported := slices.DeleteFunc(slices.Clone(c.measures), func(m model.Measure) bool { return s.Supports(m) != nil })
		if s.Horizon > min(e.convergenceHorizon(c.measures), fullHorizon) && !c.isAffordable(s, supported) {
			return
		}
		result, err := c.solve(ctx, s, supported)
		if err != nil {
			return
		}
		e.solutions = append(e.solutions, newSolution(s.Horizon, supported, result))
	}
}

func (c *checker) isAffordable(s model.Scenario, measures []model.Measure) bool {
	cost, err := pool.NewEngines(0).For(&s, measures...).Estimate(s, measures)
	return err == nil && cost.Operations <= operationsPerPath*float64(c.options.Paths)
}

func (c *checker) simulate(ctx context.Context, horizon float64, paths int, seed uint64) (simulation, error) {
	s := c.scenario
	s.Horizon = horizon
	// The probability of ruin shows whether every path ended.
	measures := append(slices.Clone(c.measures), model.RuinProb)
	const simulations = 2 // the two simulations share the risk of a false alarm
	estimates, err := simulate.Run(ctx, s, measures, simulate.Options{Paths: paths, Seed: seed, Risk: c.options.Risk / simulations})
	found := simulation{horizon, paths, map[model.Measure]simulate.Estimate{}}
	for i, estimate := range estimates {
		found.estimates[measures[i]] = estimate
	}
	return found, err
}

// convergenceHorizon returns the first horizon by which every finite limit has been reached, or +Inf if no such
// horizon is known.
func (e *evidence) convergenceHorizon(measures []model.Measure) float64 {
	for _, s := range e.solutions {
		pending := func(m model.Measure) bool {
			limit := e.limit.values[m]
			finite := !math.IsNaN(limit) && !math.IsInf(limit, 0)
			return finite && !e.hasConverged(m, s.horizon) && !e.isDiscountedAway(m, s.horizon, limit)
		}
		if !slices.ContainsFunc(measures, pending) {
			return s.horizon
		}
	}
	return math.Inf(1)
}

// hasConverged reports whether a measure's exact value equals its limit from the given horizon on. A value of 0
// shows nothing, because the first claim may be yet to come.
func (e *evidence) hasConverged(m model.Measure, horizon float64) bool {
	converged := false
	for _, s := range e.solutions {
		value := s.values[m]
		equal := value != 0 && math.Abs(value-e.limit.values[m]) <= e.tolerance(s)*math.Abs(value)
		if s.horizon <= horizon {
			converged = equal
		} else {
			converged = converged && equal
		}
	}
	return converged
}

// tolerance is the relative difference within which a solution equals the limit.
func (e *evidence) tolerance(s solution) float64 {
	return max(negligible, 2*max(s.relativeError, e.limit.relativeError))
}

// isComplete reports whether following a simulation's paths for ever would leave
// its estimate of a measure as it is.
func (e *evidence) isComplete(run simulation, m model.Measure) bool {
	return run.estimates[model.RuinProb].Value == 1 || e.isDiscountedAway(m, run.horizon, run.estimates[m].Value)
}

// isDiscountedAway reports whether all that happens after a horizon m can change a
// measure by only a negligible share of the given value.
//
// With surplus u, premium c and force of interest δ, the dividends after m are worth
// at most R = exp(-δm) (u + c (m + 1 + 1/δ)). By Minkowski's inequality, they move
// the standard deviation, and the k-th root of the k-th moment, by at most R.
func (e *evidence) isDiscountedAway(m model.Measure, horizon, value float64) bool {
	s := &e.scenario
	force := s.ForceOfInterest
	if s.Time != model.Continuous {
		force = math.Abs(math.Log(s.Discount))
	}
	premium := slices.Max(append([]float64{s.Premium}, s.Premiums...))
	remainder := math.Exp(-force*horizon) * (s.Surplus + premium*(horizon+1+1/force))
	if s.Strategy == model.None && math.IsInf(s.Cap, 1) {
		remainder = 0
	}
	switch m := m.(type) {
	case model.Statistic:
		return (m == model.DividendsMean || m == model.DividendsSD) && remainder <= negligible*value
	case model.DividendsMoment:
		order := float64(m.Order)
		return m.Paths == "" && order*remainder <= negligible*math.Pow(value, 1/order)
	case *model.GerberShiu:
		atMostOne := m.BeforePower == 0 && m.DeficitPower == 0 && m.DividendsPower == 0 && m.Penalty == nil
		return atMostOne && m.Discount > 0 && math.Pow(m.Discount, horizon) < negligible*value
	}
	return false
}

// rises reports whether a measure can only rise with the horizon. The measures of the time of ruin do, because
// conditioning on T <= m for a later m adds only later times.
func rises(m model.Measure) bool {
	switch m := m.(type) {
	case model.Statistic:
		return slices.Contains([]model.Statistic{model.RuinProb, model.DividendsMean, model.SurplusBeforeRuin, model.DeficitAtRuin, model.RuinTimeMean}, m)
	case model.DividendsMoment:
		return m.Paths != model.Survived
	case *model.GerberShiu:
		return m.Penalty == nil
	case model.RuinTimeQuantile:
		return true
	}
	return false
}

// judge returns the verdict on a measure's limit.
func (e *evidence) judge(m model.Measure) Comparison {
	if c, found := e.exceedsLimit(m); found {
		return c
	}
	atFinite, horizon := e.judgeFiniteHorizons(m)
	if atFinite.Verdict == Disagrees {
		return atFinite
	}
	if c, found := e.judgeDirectly(m); found {
		return c
	}
	last := e.simulations[len(e.simulations)-1]
	c := e.againstLimit(m, last)
	if c.Verdict != Unchecked {
		c.Verdict = Unchecked
		c.Detail = fmt.Sprintf("it may depend on times after %v, the last simulated", last.horizon)
	}
	if atFinite.Verdict == Agrees {
		c.Detail += fmt.Sprintf("; the value at horizon %v, %.4g, agrees", horizon, atFinite.Exact)
	}
	return c
}

// judgeFiniteHorizons compares each simulation with the exact value at its own horizon. It returns the first
// comparison that disagrees, or else the last comparison that agrees.
func (e *evidence) judgeFiniteHorizons(m model.Measure) (found Comparison, horizon float64) {
	for _, run := range e.simulations {
		for _, s := range e.solutions {
			value, supported := s.values[m]
			if s.horizon != run.horizon || !supported {
				continue
			}
			c := judge(m, value, s.relativeError, run.estimates[m])
			if c.Verdict == Disagrees {
				c.Detail = "these are the values at " + run.String()
				return c, run.horizon
			}
			if c.Verdict == Agrees {
				found, horizon = c, run.horizon
			}
		}
	}
	return found, horizon
}

// judgeDirectly compares the limit with the simulations that estimate it, if there are any.
func (e *evidence) judgeDirectly(m model.Measure) (c Comparison, found bool) {
	var direct []Comparison
	for i, run := range e.simulations {
		if !e.isComplete(run, m) && !e.hasConverged(m, run.horizon) {
			continue
		}
		c := e.againstLimit(m, run)
		if i > 0 && c.Verdict != Unchecked {
			c.Detail = "simulated to " + run.String()
		}
		direct = append(direct, c)
	}
	for _, verdict := range []Verdict{Disagrees, Agrees, Unchecked} {
		at := slices.IndexFunc(direct, func(c Comparison) bool { return c.Verdict == verdict })
		if at >= 0 {
			return direct[at], true
		}
	}
	return c, false
}

func (run simulation) String() string {
	return fmt.Sprintf("horizon %v with %d paths", run.horizon, run.paths)
}

// againstLimit judges a measure's limit as if a simulation estimated it.
func (e *evidence) againstLimit(m model.Measure, run simulation) Comparison {
	c := judge(m, e.limit.values[m], max(e.limit.relativeError, negligible), run.estimates[m])
	c.RelativeError = e.limit.relativeError
	return c
}

// exceedsLimit looks for a finite horizon at which a rising measure is above its limit.
func (e *evidence) exceedsLimit(m model.Measure) (c Comparison, found bool) {
	if !rises(m) {
		return c, false
	}
	limit := e.limit.values[m]
	for _, run := range e.simulations {
		c = e.againstLimit(m, run)
		if c.Verdict == Disagrees && !(limit > c.High) {
			c.Detail = "it cannot be below this estimate, at " + run.String()
			return c, true
		}
	}
	absoluteError := 1e-12
	if e.scenario.Time == model.Continuous {
		absoluteError = 1e-6 // the error of inverting the Laplace transform
	}
	for _, s := range slices.Backward(e.solutions) {
		value := s.values[m]
		least := value*(1-e.tolerance(s)) - absoluteError
		if least > 0 && !(limit >= least) {
			c.Verdict = Disagrees
			c.Detail = fmt.Sprintf("it cannot be below the exact value at horizon %v, which is %.7g", s.horizon, value)
			return c, true
		}
	}
	return c, false
}
