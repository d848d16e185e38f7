// Package simulate estimates measures by Monte Carlo. It follows a model's rules
// event by event and shares no recursion or table with the engines, so it is an
// independent check on them.
package simulate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/finetti/finetti/model"
)

// MaxPaths is the most paths of one scenario, all of which are held in memory.
const MaxPaths = 10_000_000

// Options are the settings of [Run]. The zero value is the default.
type Options struct {
	Paths int // default 100,000
	Seed  uint64
	// Risk is the chance that one interval misses the true value; default 0.001.
	Risk float64
}

// Estimate is a measure as the paths show it.
type Estimate struct {
	Value     float64
	Low, High float64 // a confidence interval; NaN if Doubt is set
	// Doubt says why the paths give no trustworthy interval, if they do not.
	Doubt string
}

// path is how one life of the insurer went. Its money is in the user's currency.
type path struct {
	dividends                    float64 // discounted
	ruined                       bool
	time, start, before, deficit float64 // of the ruin
}

// Run returns one estimate for each measure. The horizon must be finite.
func Run(ctx context.Context, s model.Scenario, measures []model.Measure, options Options) ([]Estimate, error) {
	n, risk := cmp.Or(options.Paths, 100_000), cmp.Or(options.Risk, 0.001)
	if err := cmp.Or(s.Validate(), new(model.Scenario).Supports(measures...)); err != nil {
		return nil, err
	}
	if math.IsInf(s.Horizon, 1) || n < 2 || n > MaxPaths || !(risk > 0 && risk < 1) {
		return nil, fmt.Errorf("a simulation needs a finite horizon, from 2 to %d paths, and a risk between 0 and 1", MaxPaths)
	}
	s = s.WithDefaults()
	rng := rand.New(rand.NewPCG(options.Seed, 0))
	var follow func() path
	if s.Time == model.Continuous {
		follow = newEvents(&s, rng).follow
	} else {
		follow = newPeriods(&s, rng).follow
	}
	paths := make([]path, n)
	for i := range paths {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if paths[i] = follow(); math.IsNaN(paths[i].deficit + paths[i].dividends + paths[i].time) {
			return nil, errors.New("one of its distributions cannot be sampled")
		}
	}
	estimates := make([]Estimate, len(measures))
	for i, m := range measures {
		var err error
		if estimates[i], err = estimate(paths, m, risk); err != nil {
			return nil, err
		}
	}
	return estimates, nil
}
