// Package verify compares the exact values of a study with simulation.
package verify

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/finetti/finetti/internal/base/budget"
	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/internal/pipeline/study/grid"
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

// Check holds the comparisons for one scenario.
type Check struct {
	Scenario    model.Scenario
	Err         error // why the scenario has no comparisons
	Comparisons []Comparison
}

// Verdict is the outcome of a comparison, as the command prints it.
type Verdict string

// The verdicts.
const (
	Agrees    Verdict = "agrees"
	Disagrees Verdict = "DISAGREES"
	Unchecked Verdict = "unchecked"
	Failed    Verdict = "failed" // the verdict on a whole [Check], which then has an error
)

// Comparison is one measure, both as the engine computed it and as the simulation estimated it.
type Comparison struct {
	Measure string
	Exact   float64
	// RelativeError is the estimated error of the exact value, under unit = "auto".
	RelativeError float64
	simulate.Estimate
	Verdict Verdict
	Detail  string // the reason for the verdict, if the numbers do not show it
}

// sample returns n valid scenarios at random, or all the valid scenarios if there are no more than n.
func sample(grid *grid.Grid, n int, seed uint64) (found []model.Scenario) {
	const tries = 20_000
	rng := rand.New(rand.NewPCG(seed, 1))
	total := grid.Count()
	var positions [][]int
	for i := range int64(min(total, tries)) {
		at := grid.Position(i)
		for d, size := range grid.Sizes() {
			if total > tries {
				at[d] = rng.IntN(size)
			}
		}
		positions = append(positions, at)
	}
	slices.SortFunc(positions, slices.Compare) // a file of cases is read in order
	cursor := grid.Cursor()
	for _, at := range slices.CompactFunc(positions, slices.Equal) {
		if s, err := cursor.At(at); err == nil && s.Validate() == nil {
			found = append(found, s)
		}
	}
	picked := rng.Perm(len(found))[:min(n, len(found))]
	slices.Sort(picked)
	for i, at := range picked {
		found[i] = found[at]
	}
	return found[:len(picked)]
}

// Run checks a sample of the study's scenarios.
func Run(ctx context.Context, s *study.Study, o Options) ([]Check, error) {
	scenarios := sample(s.Space(), o.Scenarios, o.Seed)
	checks := make([]Check, len(scenarios))
	var group errgroup.Group
	group.SetLimit(budget.Workers(o.Pool.Workers, s.Cost.Bytes))
	for i := range scenarios {
		group.Go(func() error {
			c := checker{
				scenario: scenarios[i],
				measures: s.Measures,
				pool:     sweep.NewPool(sweep.Options{Workers: 1, NewEngine: o.Pool.NewEngine}),
				options: simulate.Options{
					Paths: o.Paths,
					Seed:  o.Seed<<20 + uint64(i),
					Risk:  Risk / float64(len(scenarios)*len(s.Measures)), // Bonferroni's correction
				},
			}
			checks[i].Scenario = scenarios[i]
			checks[i].Comparisons, checks[i].Err = c.compare(ctx)
			if o.Pool.Progress != nil {
				o.Pool.Progress(1)
			}
			return nil
		})
	}
	_ = group.Wait() // each check keeps its own error
	return checks, ctx.Err()
}

// checker compares the measures of one scenario.
type checker struct {
	scenario model.Scenario
	measures []model.Measure
	pool     *sweep.Pool
	options  simulate.Options
}

func (c *checker) compare(ctx context.Context) ([]Comparison, error) {
	exact, err := c.solve(ctx, c.scenario, c.measures)
	if err != nil {
		return nil, err
	}
	if math.IsInf(c.scenario.Horizon, 1) {
		return c.compareLimits(ctx, exact)
	}
	estimates, err := simulate.Run(ctx, c.scenario, c.measures, c.options)
	if err != nil {
		return nil, err
	}
	comparisons := make([]Comparison, len(c.measures))
	for i, m := range c.measures {
		comparisons[i] = judge(m, exact.Values[i], exact.RelativeError, estimates[i])
	}
	return comparisons, nil
}

func (c *checker) solve(ctx context.Context, s model.Scenario, measures []model.Measure) (result model.Result, err error) {
	one := func(yield func(model.Scenario, error) bool) { yield(s, nil) }
	err = c.pool.Evaluate(ctx, one, measures, func(_ *model.Scenario, r model.Result) error {
		result = r
		return r.Err
	})
	return result, err
}

// latticeAccuracy is the relative error that an exact value may have on a lattice.
const latticeAccuracy = 1e-9

// judge compares an exact value with an estimate of the same quantity.
func judge(m model.Measure, exact, relativeError float64, e simulate.Estimate) Comparison {
	c := Comparison{Measure: m.Name(), Exact: exact, RelativeError: relativeError, Estimate: e}
	slack := max(relativeError, latticeAccuracy) * math.Abs(exact)
	switch {
	case math.IsInf(exact, 0):
		c.Low, c.High = math.NaN(), math.NaN()
		c.Verdict, c.Detail = Unchecked, "it is infinite"
	case e.Doubt != "":
		c.Verdict, c.Detail = Unchecked, e.Doubt
	case exact >= e.Low-slack && exact <= e.High+slack:
		c.Verdict = Agrees
	default:
		c.Verdict = Disagrees
	}
	return c
}
