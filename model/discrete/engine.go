package discrete

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/finetti/finetti/internal/abort"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/refine"
)

// Engine is a [model.Engine] for discrete time. The zero value is ready to use.
type Engine struct {
	// MaxMemory is the most bytes that a scenario may take; one that needs more
	// fails. The default is 4 GB.
	MaxMemory float64

	pass pass
	used map[method]int // how many scenarios each has answered
}

var _ model.Engine = (*Engine)(nil)

// begin returns the engine's pass, ready for an outline.
func (e *Engine) begin() *pass {
	if e.pass.tables == nil {
		e.pass.tables, e.used = tables{}, map[method]int{}
	}
	e.pass.switches = cmp.Or(e.pass.switches, usualSwitches)
	e.pass.limit = cmp.Or(e.MaxMemory, abort.DefaultMemory)
	return &e.pass
}

// passKey is all that decides a pass.
type passKey struct {
	unit, premium, discount, cap float64
	tolerance                    float64 // under unit = "auto"
	size, wait, count, markov    string
	strategy                     model.Strategy
	rule                         any
	rest                         string // for the methods that share less
}

// PassKey returns a comparable value that is equal for scenarios which one pass
// answers together, when they are given to one call of [Engine.Solve]. Shards are
// dealt by it, so which scenarios it joins stays the same from release to release.
func (*Engine) PassKey(s model.Scenario) any {
	s = s.WithDefaults()
	return keyOfPass(&s)
}

func keyOfPass(s *model.Scenario) passKey {
	key := passKey{
		unit: s.Unit, premium: s.Premium, discount: s.Discount, cap: s.Cap, strategy: s.Strategy,
		size: s.ClaimSize.String(), wait: s.ClaimWait.String(), count: s.ClaimCount.String(),
	}
	if s.AutoUnit {
		key.tolerance = s.Tolerance
	}
	if s.Arrivals.Claim != nil {
		key.markov = fmt.Sprint(s.Arrivals, s.Premiums, s.ClaimSizes)
	}
	if strategy, ok := strategies[s.Strategy]; ok {
		key.rule = strategy.identity(s)
	}
	if s.Strategy == model.Fund || math.IsInf(s.Horizon, 1) {
		rest := *s
		if rest.Name = ""; s.Strategy == model.Fund { // a forward pass gives every horizon
			rest.Horizon = 0
		} else {
			rest.Surplus, rest.Counter = 0, 0
		}
		key.rest = fmt.Sprint(rest)
	}
	return key
}

// group is scenarios that share a pass, with the places for their results.
type group struct {
	scenarios []*model.Scenario
	results   []*model.Result
}

func (g *group) add(s *model.Scenario, r *model.Result) {
	g.scenarios, g.results = append(g.scenarios, s), append(g.results, r)
}

func check(s *model.Scenario) error {
	if s.Time == model.Continuous {
		return errors.New(`the discrete engine needs time = "discrete"`)
	}
	return s.Validate()
}

// Solve implements [model.Engine].
func (e *Engine) Solve(ctx context.Context, scenarios []model.Scenario, measures []model.Measure) []model.Result {
	return e.solve(ctx, scenarios, measures, fullAccuracy)
}

// fullAccuracy is the relative error that values on a lattice may have.
const fullAccuracy = 1e-9

func (e *Engine) solve(ctx context.Context, scenarios []model.Scenario, measures []model.Measure, accuracy float64) []model.Result {
	results := make([]model.Result, len(scenarios))
	l, err := newLayout(measures, accuracy)
	var groups []*group
	byKey := map[passKey]*group{}
	for i := range scenarios {
		r := &results[i]
		if r.Err = err; err == nil {
			r.Err = check(&scenarios[i])
		}
		if r.Err != nil {
			continue
		}
		s := scenarios[i].WithDefaults()
		if s.Horizon == 0 || len(measures) == 0 { // nothing happens
			*r = l.read(outcome{rows: make([]float64, len(l.rows))}, 1)
			continue
		}
		key := keyOfPass(&s)
		if byKey[key] == nil {
			byKey[key] = &group{}
			groups = append(groups, byKey[key])
		}
		byKey[key].add(&s, r)
	}
	for _, g := range groups {
		if !g.scenarios[0].AutoUnit {
			e.solveGroup(ctx, *g, l)
			continue
		}
		for i, r := range refine.Solve(ctx, onLattice{e}, g.scenarios, measures) {
			*g.results[i] = r
		}
	}
	return results
}

func (e *Engine) solveGroup(ctx context.Context, g group, l *layout) {
	var again group // where the standard deviation needs a pass of its own
	var later []func()
	e.attempt(ctx, g, l, func(s *model.Scenario, r *model.Result, o outcome) {
		if *r = l.read(o, s.Unit); r.Err != nil {
			return
		}
		if len(l.sd) > 0 && l.cancels(o.rows[0], o.rows[1], o.noise) {
			again.add(s, r)
		}
		if len(l.quantiles) > 0 {
			later = append(later, e.planQuantiles(ctx, s, r, l, o.rows))
		}
	})
	e.attempt(ctx, again, centralLayout, func(s *model.Scenario, r *model.Result, o outcome) {
		sd := math.Sqrt(o.rows[1])
		if sd < certain*o.rows[0] {
			sd = 0
		}
		for _, i := range l.sd {
			if r.Err == nil {
				r.Values[i] = sd * s.Unit
			}
		}
	})
	for _, finish := range later {
		finish()
	}
}

// attempt finds the rows of each scenario in a group. If that fails it tries
// each half, so that a scenario fails only where it would fail alone.
func (e *Engine) attempt(ctx context.Context, g group, l *layout, found func(*model.Scenario, *model.Result, outcome)) {
	if len(g.scenarios) == 0 {
		return
	}
	err := abort.Catch(func() {
		abort.IfDone(ctx)
		e.begin().solve(ctx, g.scenarios, l, func(i int, o outcome) {
			e.used[o.method]++
			found(g.scenarios[i], g.results[i], o)
		})
	})
	if half := len(g.scenarios) / 2; err != nil && half > 0 {
		e.attempt(ctx, group{g.scenarios[:half], g.results[:half]}, l, found)
		e.attempt(ctx, group{g.scenarios[half:], g.results[half:]}, l, found)
	} else if err != nil {
		*g.results[0] = model.Result{Err: err}
	}
}
