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
	// RelativeError is the exact value's own, under unit = "auto".
	RelativeError float64
}

// Disagrees reports whether the exact value lies outside the interval.
func (c *Comparison) Disagrees() bool {
	slack := max(c.RelativeError, 1e-9) * math.Abs(c.Exact)
	return c.Doubt == "" && !(c.Exact >= c.Low-slack && c.Exact <= c.High+slack)
}

// sample returns n valid scenarios at random, or all if there are no more.
func sample(grid *study.Grid, n int, seed uint64) (found []model.Scenario) {
	const tries = 20_000
	rng, total := rand.New(rand.NewPCG(seed, 1)), grid.Count()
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
	relativeError := 0.0
	solve := func(measures []model.Measure) (values []float64, err error) {
		err = pool.Evaluate(ctx, func(yield func(model.Scenario, error) bool) { yield(s, nil) }, measures, func(_ *model.Scenario, r model.Result) error {
			values, relativeError = r.Values, max(relativeError, r.RelativeError)
			return r.Err
		})
		return values, err
	}
	exact, err := solve(measures)
	if err != nil {
		return nil, err
	}
	comparisons := make([]Comparison, len(measures))
	for i, m := range measures {
		comparisons[i] = Comparison{Measure: m.Name(), Exact: exact[i]}
	}
	for c, short := 0, math.IsInf(s.Horizon, 1); short && c < len(cuts); c++ {
		s.Horizon, short = cuts[c], false
		known := slices.DeleteFunc(slices.Clone(measures), func(m model.Measure) bool { return s.Supports(m) != nil })
		sooner, err := solve(known)
		if err != nil {
			return nil, fmt.Errorf("at horizon %v, as far as it can be simulated: %w", s.Horizon, err)
		}
		for i, m := range measures {
			c := Comparison{Measure: m.Name(), Exact: exact[i]}
			if j := slices.Index(known, m); j >= 0 && math.Abs(exact[i]-sooner[j]) > max(settled, 2*relativeError)*math.Abs(sooner[j]) {
				c.Exact, c.Horizon = sooner[j], s.Horizon
			} else if j < 0 && !discountedAway(s, m) {
				c.Doubt = "it depends on times too late to simulate"
			}
			comparisons[i], short = c, short || c.Horizon > 0 || c.Doubt != ""
		}
	}
	estimates, err := simulate.Run(ctx, s, measures, options)
	for i, e := range estimates {
		if math.IsInf(comparisons[i].Exact, 0) {
			comparisons[i].Doubt = "it is infinite"
		}
		if doubt := comparisons[i].Doubt; doubt != "" {
			e.Low, e.High, e.Doubt = math.NaN(), math.NaN(), doubt
		}
		comparisons[i].Estimate, comparisons[i].RelativeError = e, relativeError
	}
	if err != nil {
		return nil, err
	}
	return comparisons, nil
}

// discountedAway reports whether a measure is of dividends over all paths, and
// those after the horizon are worth next to nothing.
func discountedAway(s model.Scenario, m model.Measure) bool {
	moment, isMoment := m.(model.DividendsMoment)
	return (m == model.DividendsSD || isMoment && moment.Paths == "") && math.Exp(-s.WithDefaults().ForceOfInterest*s.Horizon) < settled/100
}
