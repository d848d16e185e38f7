// Package verify compares the exact values of a study with simulation.
package verify

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/finetti/finetti/internal/machine"
	"github.com/finetti/finetti/internal/study"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/simulate"
	"github.com/finetti/finetti/sweep"
)

// Risk is the chance of a false alarm among all the comparisons of one run.
const Risk = 0.001

// Options are the settings of [Run].
type Options struct {
	Pool             sweep.Options
	Scenarios, Paths int
	Seed             uint64
}

// Check is one scenario.
type Check struct {
	Scenario    model.Scenario
	Err         error // why it has no comparisons
	Comparisons []Comparison
}

// Comparison is one measure, found both ways.
type Comparison struct {
	Measure string
	Exact   float64
	simulate.Estimate
	// Horizon is the one that the exact value is for, if that is not the
	// scenario's own, and otherwise 0.
	Horizon float64
}

// Disagrees reports whether the exact value lies outside the interval.
func (c *Comparison) Disagrees() bool {
	slack := 1e-9 * math.Abs(c.Exact)
	return c.Doubt == "" && !(c.Exact >= c.Low-slack && c.Exact <= c.High+slack)
}

// sample returns all the valid scenarios of a small grid, or n of a larger one.
func sample(grid *study.Grid, n int, seed uint64) (found []model.Scenario) {
	var positions [][]int
	sizes, cursor, rng := grid.Sizes(), grid.Cursor(), rand.New(rand.NewPCG(seed, 1))
	add := func(at []int) {
		if s, err := cursor.At(at); err == nil && s.Validate() == nil && !slices.ContainsFunc(positions, func(p []int) bool { return slices.Equal(p, at) }) {
			positions = append(positions, slices.Clone(at))
		}
	}
	if grid.Count() <= float64(n) {
		for at := range study.Positions(sizes) {
			add(at)
		}
	}
	for try, at := 0, make([]int, len(sizes)); grid.Count() > float64(n) && len(positions) < n && try < 1000*n; try++ {
		for d, size := range sizes {
			at[d] = rng.IntN(size)
		}
		add(at)
	}
	slices.SortFunc(positions, slices.Compare)
	for _, at := range positions {
		s, _ := cursor.At(at) // it had no error above
		found = append(found, s)
	}
	return found
}

// Run checks a sample of the study's scenarios.
func Run(ctx context.Context, s *study.Study, o Options) ([]Check, error) {
	scenarios := sample(s.Space(), o.Scenarios, o.Seed)
	checks := make([]Check, len(scenarios))
	var group errgroup.Group
	group.SetLimit(machine.Workers(o.Pool.Workers, s.Cost.Bytes))
	for i := range scenarios {
		group.Go(func() error {
			c := &checks[i]
			c.Scenario = scenarios[i]
			c.Comparisons, c.Err = compare(ctx, c.Scenario, s.Measures, sweep.NewPool(sweep.Options{Workers: 1, NewEngine: o.Pool.NewEngine}),
				simulate.Options{Paths: o.Paths, Seed: o.Seed<<20 + uint64(i), Risk: Risk / float64(len(scenarios)*len(s.Measures))})
			if o.Pool.Progress != nil {
				o.Pool.Progress(1)
			}
			return nil
		})
	}
	_ = group.Wait() // each keeps its own error
	return checks, ctx.Err()
}

// An infinite horizon is simulated up to the first of these at which every exact
// value is within settled of its limit, or else up to the last.
var cuts = []float64{50, 200, 1000}

const settled = 1e-5

func compare(ctx context.Context, s model.Scenario, measures []model.Measure, pool *sweep.Pool, options simulate.Options) ([]Comparison, error) {
	solve := func() (values []float64, err error) {
		err = pool.Evaluate(ctx, func(yield func(model.Scenario, error) bool) { yield(s, nil) }, measures, func(_ *model.Scenario, r model.Result) error {
			values = r.Values
			return r.Err
		})
		return values, err
	}
	exact, err := solve()
	if err != nil {
		return nil, err
	}
	comparisons := make([]Comparison, len(measures))
	forever := math.IsInf(s.Horizon, 1)
	for c := 0; c == 0 || c < len(cuts) && slices.ContainsFunc(comparisons, func(c Comparison) bool { return c.Horizon > 0 }); c++ {
		sooner := exact
		if forever {
			s.Horizon = cuts[c]
			if sooner, err = solve(); err != nil {
				return nil, fmt.Errorf("at horizon %v, as far as it can be simulated: %w", s.Horizon, err)
			}
		}
		for i, m := range measures {
			if comparisons[i] = (Comparison{Measure: m.Name(), Exact: exact[i]}); math.Abs(exact[i]-sooner[i]) > settled*math.Abs(sooner[i]) {
				comparisons[i].Exact, comparisons[i].Horizon = sooner[i], s.Horizon
			}
		}
	}
	estimates, err := simulate.Run(ctx, s, measures, options)
	for i, e := range estimates {
		if math.IsInf(comparisons[i].Exact, 0) {
			e.Low, e.High, e.Doubt = math.NaN(), math.NaN(), "it is infinite"
		}
		comparisons[i].Estimate = e
	}
	if err != nil {
		return nil, err
	}
	return comparisons, nil
}
