package discrete

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/backward"
	"github.com/finetti/finetti/model/discrete/internal/cycle"
	"github.com/finetti/finetti/model/discrete/internal/forward"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/refine"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/laws"
	"github.com/finetti/finetti/model/internal/problem"
)

// Engine is a [model.Engine] for discrete time. The zero value is ready to use.
type Engine struct {
	// MaxMemory is the most bytes that a scenario may take. A scenario that needs more fails with
	// [model.ErrMemory]. The default is 4 GB.
	MaxMemory float64

	// These caches and buffers are reused from one solution to the next.
	tables lattice.Tables
	pass   backward.Pass
	cycles cycle.Pass

	// Tests use these fields to steer the choice of method, and to count the problems that each method has
	// answered.
	plain    bool
	switches switches
	answered map[method]int
}

var _ model.Engine = (*Engine)(nil)

// planner returns a planner for problems with the features of p.
func (e *Engine) planner(p *problem.Problem) planner {
	if e.tables == nil {
		e.tables = lattice.Tables{}
	}
	resources := lattice.Resources{Tables: e.tables, Memory: lattice.Budget(e.MaxMemory)}
	return planner{backward.Options{Resources: resources, Plain: e.plain || !fastSumsKnow.Covers(p.Features)}, cmp.Or(e.switches, usualSwitches)}
}

// solver returns a solver for problems with the features of p.
func (e *Engine) solver(p *problem.Problem) solver {
	s := solver{planner: e.planner(p), pass: &e.pass, cycles: &e.cycles, answered: e.answered}
	e.pass.Options = s.Options
	return s
}

// PassKey returns a comparable value that tells which scenarios can share a pass. One pass answers all the
// scenarios with equal keys, if they are given to the same call of [Engine.Solve].
func (*Engine) PassKey(s model.Scenario) any { return problem.SharingKey(&s, passKey) }

// passKey returns the key of a problem without the parts of its start that can vary within one pass.
func passKey(p *problem.Problem) problem.Key {
	shared := p.Start
	switch {
	case p.Account != nil: // a forward pass gives every finite horizon
		if !p.IsInfinite() {
			shared.Horizon = 0
		}
	case p.IsInfinite():
		shared.Surplus, shared.Delay = 0, 0
	case p.Schedule != nil: // a schedule's periods count from the start, so each horizon needs its own pass
		shared.Surplus, shared.FirstWait = 0, model.FirstWait{}
	default:
		shared.Surplus, shared.Delay = 0, 0
		shared.Horizon, shared.FirstWait = 0, model.FirstWait{}
	}
	return p.KeyWith(shared)
}

// resolve returns a scenario's problem, or the reason why the engine cannot compute the measures for it.
func resolve(s *model.Scenario, measures ...model.Measure) (*problem.Problem, error) {
	if s.Time == model.Continuous {
		return nil, errors.New(`the discrete engine needs time = "discrete"`)
	}
	p, err := problem.New(s)
	if err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(measures, func(m model.Measure) bool { return model.NeedsPlan(m) }); i >= 0 {
		return nil, input.Problems{{Key: "measures", Text: measures[i].Name() + " is computed only for a sweep or a search, by the engine for business plans"}}
	}
	p.ByPhase = slices.ContainsFunc(measures, func(m model.Measure) bool {
		g, isPenalty := m.(*model.GerberShiu)
		return isPenalty && g.Phase > 0
	})
	return p, cmp.Or(refuseUnknown(p), s.Supports(measures...))
}

// Solve implements [model.Engine].
func (e *Engine) Solve(ctx context.Context, scenarios []model.Scenario, measures []model.Measure) []model.Result {
	results := make([]model.Result, len(scenarios))
	var valid group
	for i := range scenarios {
		if p, err := resolve(&scenarios[i], measures...); err != nil {
			results[i].Err = err
		} else {
			valid.add(p, &results[i])
		}
	}
	e.solve(ctx, valid, measures, measure.FullAccuracy)
	checker := laws.New(measures)
	for i, p := range valid.problems {
		checker.Check(p, valid.results[i])
	}
	return results
}

// Estimate returns the cost of a scenario and the name of its method, quickly and without solving it.
func (e *Engine) Estimate(s model.Scenario, measures []model.Measure) (model.Cost, error) {
	p, err := resolve(&s, measures...)
	if err != nil {
		return model.Cost{}, err
	}
	return e.estimate(p, measures)
}

func (e *Engine) estimate(p *problem.Problem, measures []model.Measure) (cost model.Cost, err error) {
	f, err := measure.New(measures, measure.FullAccuracy)
	switch {
	case err != nil || p.Horizon == 0:
		return cost, err
	case p.AutoUnit:
		return refine.Estimate(onLattice{e}, p, measures)
	}
	err = abort.Catch(func() { cost = e.planner(p).cost(p, f) })
	return cost, err
}

// group is a list of problems, each with the place where its result goes.
type group struct {
	problems []*problem.Problem
	results  []*model.Result
}

func (g *group) add(p *problem.Problem, r *model.Result) {
	g.problems = append(g.problems, p)
	g.results = append(g.results, r)
}

// solve fills in the results of the problems to a relative accuracy. It first sorts the problems into groups that
// can share a pass.
func (e *Engine) solve(ctx context.Context, all group, measures []model.Measure, accuracy float64) {
	f, err := measure.New(measures, accuracy)
	var groups []*group
	byKey := map[problem.Key]*group{}
	for i, p := range all.problems {
		switch {
		case err != nil:
			all.results[i].Err = err
		case p.Horizon == 0 || len(measures) == 0: // there is nothing to compute
			*all.results[i] = f.Read(f.AtTimeZero(), 1)
		default:
			key := passKey(p)
			if byKey[key] == nil {
				byKey[key] = new(group)
				groups = append(groups, byKey[key])
			}
			byKey[key].add(p, all.results[i])
		}
	}
	for _, g := range groups {
		if !g.problems[0].AutoUnit {
			e.solveGroup(ctx, *g, f)
			continue
		}
		for i, r := range refine.Solve(ctx, onLattice{e}, g.problems, measures) {
			*g.results[i] = r
		}
	}
}

// solveGroup fills in the results of problems on a lattice that share a pass.
func (e *Engine) solveGroup(ctx context.Context, g group, f *measure.Functionals) {
	// A standard deviation is taken from E[S²] - E[S]². Where that difference cancels too many digits, the problem
	// is solved again for the variance itself.
	var cancelling group
	leastVariance := math.Inf(1)
	rowsOf := map[*model.Result][]float64{}
	e.findRows(ctx, g, f, func(p *problem.Problem, r *model.Result, o measure.Outcome) {
		*r = f.Read(o, p.Unit)
		if r.Err == nil && len(f.SDs) > 0 && f.Cancels(o.Rows[0], o.Rows[1], o.RelativeError) {
			cancelling.add(p, r)
			leastVariance = min(leastVariance, measure.LeastVariance(o.Rows[0], o.Rows[1], o.RelativeError))
		}
		if len(f.Quantiles) > 0 {
			rowsOf[r] = slices.Clone(o.Rows)
		}
	})
	e.findRows(ctx, cancelling, measure.MeanAndVariance(leastVariance), func(p *problem.Problem, r *model.Result, o measure.Outcome) {
		sd := math.Sqrt(max(o.Rows[1], 0)) // rounding in a linear system can leave a variance of 0 slightly negative
		if sd < measure.NegligibleSD*o.Rows[0] {
			sd = 0
		}
		for i := 0; i < len(f.SDs) && r.Err == nil; i++ {
			r.Values[f.SDs[i]] = sd * p.Unit
		}
	})
	for i, r := range g.results {
		if len(f.Quantiles) == 0 || r.Err != nil {
			continue
		}
		err := abort.Catch(func() {
			forward.FillQuantiles(ctx, e.planner(g.problems[i]).Resources, g.problems[i], f, rowsOf[r], r.Values)
		})
		if err != nil {
			*r = model.Result{Err: err}
		}
	}
}

// findRows solves a group, and calls found with the outcome of each problem. If the group fails, it tries each
// half of the group separately, so that a problem fails only if it would also fail alone.
func (e *Engine) findRows(ctx context.Context, g group, f *measure.Functionals, found func(*problem.Problem, *model.Result, measure.Outcome)) {
	abort.Bisect(len(g.problems), func(from, to int) {
		abort.IfDone(ctx)
		problems, results := g.problems[from:to], g.results[from:to]
		e.solver(rule.Envelope(problems)).solve(ctx, problems, f, func(i int, o measure.Outcome) { found(problems[i], results[i], o) })
	}, func(i int, err error) { *g.results[i] = model.Result{Err: err} })
}
