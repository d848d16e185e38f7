package continuous

import (
	"context"
	"math"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/continuous/internal/linalg"
	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/laws"
	"github.com/finetti/finetti/model/internal/problem"
)

// Engine is a [model.Engine] for continuous time. The zero value is ready to use.
type Engine struct {
	// MaxMemory is the most bytes that a scenario may take. A scenario that needs more fails. The
	// default is 4 GB.
	MaxMemory float64

	workspace workspace
}

var _ model.Engine = (*Engine)(nil)

// workspace is the memory in which one core solves fluids.
type workspace struct {
	linalg.Arena
	borrowed []*workspace // the workspaces of idle cores that help with an inversion
}

// begin returns the engine's workspace, ready for a call with the given context.
func (e *Engine) begin(ctx context.Context) *workspace {
	e.workspace.Context = ctx
	e.workspace.Limit = e.MaxMemory
	return &e.workspace
}

// forWorkers returns a workspace for each of n workers, of which the first is w.
func (w *workspace) forWorkers(n int) []*workspace {
	for len(w.borrowed) < n-1 {
		w.borrowed = append(w.borrowed, &workspace{})
	}
	for _, other := range w.borrowed {
		other.Context = w.Context
		other.Limit = w.Limit
	}
	return append([]*workspace{w}, w.borrowed...)
}

// PassKey tells which scenarios can share a solution. It returns a comparable value, and one call
// of [Engine.Solve] solves all the scenarios that have the same value together.
func (*Engine) PassKey(s model.Scenario) any { return problem.SharingKey(&s, passKey) }

// passKey leaves out the surplus, since one solution gives the values at all levels.
func passKey(p *problem.Problem) problem.Key {
	start := p.Start
	start.Surplus = 0
	return p.KeyWith(start)
}

// Solve implements [model.Engine].
func (e *Engine) Solve(ctx context.Context, scenarios []model.Scenario, measures []model.Measure) []model.Result {
	results := make([]model.Result, len(scenarios))
	problems := make([]*problem.Problem, len(scenarios))
	sharing := map[problem.Key][]int{} // the indexes of the scenarios with each pass key
	for i := range scenarios {
		problems[i], results[i].Err = resolve(&scenarios[i], measures...)
		if results[i].Err == nil {
			key := passKey(problems[i])
			sharing[key] = append(sharing[key], i)
		}
	}
	w := e.begin(ctx)
	for _, indexes := range sharing {
		p, err := newInsurer(&w.Arena, problems[indexes[0]])
		if err != nil {
			for _, i := range indexes {
				results[i].Err = err
			}
			continue
		}
		// Layers out of reach are left out, so only starts that reach the same ones share a pass.
		starts, owners := map[int][]start{}, map[int][]int{}
		for _, i := range indexes {
			s := p.startFrom(problems[i].Surplus)
			reached := len(s.layers)
			starts[reached] = append(starts[reached], s)
			owners[reached] = append(owners[reached], i)
		}
		for reached := range starts {
			for k, r := range w.answer(p, starts[reached], measures) {
				results[owners[reached][k]] = r
			}
		}
	}
	checker := laws.New(measures)
	for i, p := range problems {
		checker.Check(p, &results[i])
	}
	return results
}

// answer returns the result from each start. The starts share a pass, but only those that would fail alone are
// left with an error.
func (w *workspace) answer(p insurer, starts []start, measures []model.Measure) []model.Result {
	results := make([]model.Result, len(starts))
	abort.Bisect(len(starts), func(from, to int) {
		copy(results[from:to], w.newPass(p, starts[from:to]).results(measures))
	}, func(i int, err error) { results[i].Err = err })
	return results
}

// The cost model is rough, and serves only for estimates and for deciding when to use several
// cores. It must have the right order of magnitude, and has no effect on any value.
const (
	doublingsInHalfLine = 30
	doublingsPerLayer   = 12
	overheadPerDoubling = 1e5 // the fixed cost of a step, counted in multiply-adds
)

// typicalDoublings returns about how many steps of doubling one solution takes.
func typicalDoublings(layers int) float64 {
	return float64(doublingsInHalfLine + doublingsPerLayer*layers)
}

// operations returns about how many multiply-adds one solution takes in real arithmetic.
func operations(phases float64, layers int) float64 {
	return typicalDoublings(layers) * (2*phases*phases*phases + overheadPerDoubling)
}

// Estimate returns the cost of a scenario, quickly and without solving it. At a
// finite horizon it counts the fewest terms at which the inversion can be accepted.
func (e *Engine) Estimate(s model.Scenario, measures []model.Measure) (cost model.Cost, err error) {
	resolved, err := resolve(&s, measures...)
	if err != nil {
		return cost, err
	}
	p, err := newInsurer(&linalg.Arena{Context: context.Background(), Limit: e.MaxMemory}, resolved)
	if err != nil {
		return cost, err
	}
	layers := p.startFrom(resolved.Surplus).layers
	orders := 1
	if len(layers) > 1 || layers[0].rate > 0 {
		for _, m := range measures {
			moment, _ := asMoment(m)
			if g, isPenalty := asPenalty(m); isPenalty {
				moment.Order = g.DividendsPower
			}
			orders = max(orders, moment.Order+1)
		}
	}
	phases := float64(orders * p.process.statesPerOrder())
	const bytesPerEntry = 4 * 8 // each step keeps about four real matrices
	cost = model.Cost{
		Bytes:      bytesPerEntry * typicalDoublings(len(layers)) * phases * phases,
		Operations: operations(phases, len(layers)),
		Method:     "fluid model",
	}
	if !math.IsInf(p.horizon, 1) {
		// A complex solution takes twice the memory and about three times the work.
		terms, _ := fewestTerms(usualLengths, p.process.bandwidth(p.horizon, layers), 1)
		cost.Bytes *= 2
		cost.Operations *= 3 * float64(terms+1)
		cost.Method = "fluid model, with Laplace inversion"
	}
	return cost, nil
}
