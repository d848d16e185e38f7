package continuous

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/finetti/finetti/internal/abort"
	"github.com/finetti/finetti/model"
)

// Engine is a [model.Engine] for continuous time. The zero value is ready to use.
type Engine struct {
	// MaxMemory is the most bytes that a scenario may take; one that needs more
	// fails. The default is 4 GB.
	MaxMemory float64

	workspace workspace
}

var _ model.Engine = (*Engine)(nil)

func (e *Engine) begin(ctx context.Context) *workspace {
	abort.IfDone(ctx)
	e.workspace.ctx, e.workspace.limit = ctx, e.MaxMemory
	return &e.workspace
}

// PassKey returns a comparable value that is equal for scenarios which one
// solution answers together, when they are given to one call of [Engine.Solve].
func (*Engine) PassKey(s model.Scenario) any {
	s.Name, s.Surplus = "", 0
	return fmt.Sprint(s)
}

func check(s *model.Scenario, measures ...model.Measure) error {
	if s.Time != model.Continuous {
		return errors.New(`the continuous engine needs time = "continuous"`)
	}
	if err := s.Validate(); err != nil {
		return err
	}
	return s.Supports(measures...)
}

// Solve implements [model.Engine].
func (e *Engine) Solve(ctx context.Context, scenarios []model.Scenario, measures []model.Measure) []model.Result {
	type key struct {
		pass   any
		layers int
	}
	type group struct {
		scenario model.Scenario
		plans    []plan
		places   []int
	}
	results, groups := make([]model.Result, len(scenarios)), map[key]*group{}
	for i := range scenarios {
		if results[i].Err = check(&scenarios[i], measures...); results[i].Err != nil {
			continue
		}
		s := scenarios[i].WithDefaults()
		pl := newPlan(&s)
		k := key{e.PassKey(s), len(pl.layers)}
		if groups[k] == nil {
			groups[k] = &group{scenario: s}
		}
		groups[k].plans, groups[k].places = append(groups[k].plans, pl), append(groups[k].places, i)
	}
	var attempt func(s *model.Scenario, plans []plan, places []int)
	attempt = func(s *model.Scenario, plans []plan, places []int) {
		err := abort.Catch(func() {
			for i, r := range e.begin(ctx).newPass(s, plans).results(measures) {
				results[places[i]] = r
			}
		})
		if half := len(plans) / 2; err != nil && half > 0 { // so that a scenario fails only where it would alone
			attempt(s, plans[:half], places[:half])
			attempt(s, plans[half:], places[half:])
		} else if err != nil {
			results[places[0]].Err = err
		}
	}
	for _, g := range groups {
		attempt(&g.scenario, g.plans, g.places)
	}
	return results
}

func doublings(layers int) float64 { return float64(30 + 12*layers) }

// operations is about what one solution takes.
func operations(phases float64, layers int) float64 {
	return doublings(layers) * (2*phases*phases*phases + 1e5)
}

// Estimate returns the cost of a scenario, quickly and without solving it.
func (e *Engine) Estimate(s model.Scenario, measures []model.Measure) (cost model.Cost, err error) {
	if err := check(&s, measures...); err != nil {
		return cost, err
	}
	s = s.WithDefaults()
	layers, grades := newPlan(&s).layers, 1
	for _, m := range measures {
		if moment, _ := asMoment(m); len(layers) > 1 || layers[0].rate > 0 {
			grades = max(grades, moment.Order+1)
		}
	}
	var terms int
	err = abort.Catch(func() {
		w := &workspace{ctx: context.Background(), limit: e.MaxMemory}
		p := newProcess(w, &s)
		terms, _ = fewestTerms(p.bandwidth(s.Horizon, len(layers)-1))
		phases := float64(grades * (len(p.speeds) + 1))
		cost = model.Cost{Bytes: 8 * 4 * doublings(len(layers)) * phases * phases, Operations: operations(phases, len(layers))}
	})
	cost.Method = "fluid model"
	if !math.IsInf(s.Horizon, 1) {
		cost.Method = "fluid model, with Laplace inversion"
		cost.Bytes, cost.Operations = 2*cost.Bytes, 3*float64(terms+1)*cost.Operations
	}
	return cost, err
}
