package discrete

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/finetti/finetti/model"
)

// Engine is a [model.Engine] for discrete time. The zero value is ready to use.
type Engine struct {
	// MaxMemory is the most bytes that a scenario may take; one that needs more
	// fails. The default is 4 GB.
	MaxMemory float64

	tables tables
	pass   pass
}

const defaultMaxMemory = 4e9

var _ model.Engine = (*Engine)(nil)

// passKey is all that decides a pass.
type passKey struct {
	unit, premium, discount float64
	size, wait              string
	strategy                model.Strategy
	rule                    any
}

// PassKey returns a comparable value that is equal for scenarios which one pass
// answers together, when they are given to one call of [Engine.Solve].
func (*Engine) PassKey(s model.Scenario) any {
	s = s.WithDefaults()
	return keyOfPass(&s)
}

func keyOfPass(s *model.Scenario) passKey {
	key := passKey{s.Unit, s.Premium, s.Discount, s.ClaimSize.String(), s.ClaimWait.String(), s.Strategy, nil}
	if strategy, ok := strategies[s.Strategy]; ok {
		key.rule = strategy.identity(s)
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

// Solve implements [model.Engine].
func (e *Engine) Solve(ctx context.Context, scenarios []model.Scenario, measures []model.Measure) []model.Result {
	results := make([]model.Result, len(scenarios))
	l, err := newLayout(measures)
	var groups []*group
	byKey := map[passKey]*group{}
	for i := range scenarios {
		r := &results[i]
		if r.Err = err; err == nil {
			r.Err = scenarios[i].Validate()
		}
		if r.Err != nil {
			continue
		}
		r.Values = make([]float64, len(measures))
		s := scenarios[i].WithDefaults()
		if s.Horizon == 0 || len(measures) == 0 {
			continue // nothing happens, so every measure is 0
		}
		key := keyOfPass(&s)
		if byKey[key] == nil {
			byKey[key] = &group{}
			groups = append(groups, byKey[key])
		}
		byKey[key].add(&s, r)
	}
	for _, g := range groups {
		e.solveGroup(ctx, *g, l, measures)
	}
	return results
}

func (e *Engine) solveGroup(ctx context.Context, g group, l *layout, measures []model.Measure) {
	var again group // where the standard deviation needs a pass of its own
	e.run(ctx, g, l, func(s *model.Scenario, r *model.Result, rows []float64) {
		if len(l.sd) > 0 && cancels(rows[0], rows[1], int(s.Horizon)) {
			again.add(s, r)
		}
		e.read(r, rows, s.Unit, measures)
	})
	if len(again.scenarios) == 0 {
		return
	}
	e.run(ctx, again, centralLayout, func(s *model.Scenario, r *model.Result, rows []float64) {
		sd := math.Sqrt(rows[1])
		if sd < certain*rows[0] {
			sd = 0
		}
		for _, i := range l.sd {
			if r.Err == nil {
				r.Values[i] = sd * s.Unit
			}
		}
	})
}

// run makes one pass for a group. If the pass cannot be prepared, it tries each
// half, so that a scenario fails only where it would fail alone.
func (e *Engine) run(ctx context.Context, g group, l *layout, found func(*model.Scenario, *model.Result, []float64)) {
	p := &e.pass
	err := p.outline(&e.tables, g.scenarios, strategies[g.scenarios[0].Strategy], l)
	if err == nil {
		err = p.prepare(&e.tables, g.scenarios[0], e.limit())
	}
	if half := len(g.scenarios) / 2; err != nil && half > 0 {
		e.run(ctx, group{g.scenarios[:half], g.results[:half]}, l, found)
		e.run(ctx, group{g.scenarios[half:], g.results[half:]}, l, found)
		return
	}
	if err == nil {
		err = p.run(ctx, func(at entry, rows []float64) { found(g.scenarios[at.scenario], g.results[at.scenario], rows) })
	}
	if err != nil {
		for _, r := range g.results {
			*r = model.Result{Err: err}
		}
	}
}

func (e *Engine) limit() float64 {
	if e.MaxMemory > 0 {
		return e.MaxMemory
	}
	return defaultMaxMemory
}

// read fills in a result from the rows of its scenario's first state.
func (e *Engine) read(r *model.Result, rows []float64, unit float64, measures []model.Measure) {
	p := &e.pass
	for i, read := range p.readings {
		if r.Values[i] = read(rows, unit); math.IsNaN(r.Values[i]) || math.IsInf(r.Values[i], 0) {
			*r = model.Result{Err: errors.New(measures[i].Name() + " is too large for floating point; count money in larger units")}
			return
		}
	}
	if !slices.Contains(p.infinite, true) {
		return
	}
	for i, infinite := range p.infinite {
		if infinite && rows[i] > 0 {
			rows[i] = math.Inf(1)
		}
	}
	for i, read := range p.readings {
		if math.IsInf(read(rows, unit), 1) {
			r.Values[i] = math.Inf(1)
			r.Note = fmt.Sprintf("%s is infinite, because claim_size has no finite mean", measures[i].Name())
		}
	}
}
