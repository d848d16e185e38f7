package simulate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
)

// MaxPaths is the most paths that can be drawn for one scenario. There is a limit because all of them are held in
// memory.
const MaxPaths = 10_000_000

// Options are the settings of [Run]. The zero value is the default.
type Options struct {
	Paths int // default 100,000
	Seed  uint64
	// Risk is the probability that a confidence interval misses the true value. The default is 0.001.
	Risk float64
}

// Estimate is the value of a measure that the paths give, with its confidence interval.
type Estimate struct {
	Value     float64
	Low, High float64 // a confidence interval; NaN if Doubt is set
	// Doubt is empty if the interval can be trusted. Otherwise it says why the paths give no interval.
	Doubt string
}

// path is the outcome of one sample path. Its money is in the user's currency.
type path struct {
	dividends float64 // discounted
	closing   float64 // the surplus at the horizon, if it is not ruined
	ruined    bool

	// The remaining fields are set only if the path is ruined.
	time    float64
	start   float64 // the surplus at the start of that period, in discrete time
	before  float64 // the surplus that the ruining claim met
	deficit float64
	phase   int // the phase, from 1, in which the ruining period or claim began
}

// These tables list the strategies that can be simulated in discrete and in continuous time. Any other strategy is
// refused.
var (
	discreteRules = map[model.Strategy]func(*periods) rule{
		model.None:      newNoDividends,
		model.Barrier:   newBarrierRule,
		model.Threshold: newThresholdRule,
		model.Layers:    newLayersRule,
		model.Counter:   newCounterRule,
		model.Fund:      newFundRule,
		model.Schedule:  newScheduleRule,
		model.Payout:    newNoDividends, // a plan pays it
	}
	continuousRules = map[model.Strategy]func(*model.Scenario) payment{
		model.None:      noPayment,
		model.Barrier:   barrierPayment,
		model.Threshold: thresholdPayment,
		model.Layers:    layersPayment,
	}
)

// Run returns one estimate for each measure. The horizon must be finite. The paths
// are drawn in turn from one stream of random numbers, so the estimates depend only
// on the arguments.
//
// A fault in the scenario, and a strategy or measure that cannot be simulated, is
// an error that wraps a [model.KeyError].
func Run(ctx context.Context, s model.Scenario, measures []model.Measure, options Options) ([]Estimate, error) {
	n := cmp.Or(options.Paths, 100_000)
	risk := cmp.Or(options.Risk, 0.001)
	premiums, err := s.NetPremiums()
	if err != nil {
		return nil, err
	}
	if math.IsInf(s.Horizon, 1) {
		return nil, refusal("horizon", "is inf; a simulation needs a finite horizon")
	}
	if n < 2 || n > MaxPaths || !(risk > 0 && risk < 1) {
		return nil, fmt.Errorf("a simulation needs from 2 to %d paths, and a risk between 0 and 1", MaxPaths)
	}
	if s.HasPlan() || model.NeedsPlan(measures...) {
		if err := s.Supports(measures...); err != nil {
			return nil, err
		}
	}
	s = s.WithDefaults()
	if err := known[s.Time].Refuse(s.Features()); err != nil {
		return nil, err
	}
	grossPremium := s.PremiumIn(0)
	if s.Premiums != nil {
		s.Premiums = premiums
	} else {
		s.Premium = premiums[0]
	}
	estimators := make([]estimator, len(measures))
	for i, m := range measures {
		estimators[i], err = estimatorFor(&s, m)
		if err != nil {
			return nil, err
		}
	}
	draw, err := newPathSampler(&s, grossPremium, slices.ContainsFunc(measures, hasPhase), rand.New(rand.NewPCG(options.Seed, 0)))
	if err != nil {
		return nil, err
	}

	paths := make([]path, n)
	for i := range paths {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		paths[i] = draw()
		if math.IsNaN(paths[i].deficit + paths[i].dividends + paths[i].time) {
			return nil, errors.New("one of its distributions cannot be sampled")
		}
	}
	estimates := make([]Estimate, len(measures))
	for i, estimate := range estimators {
		estimates[i] = estimate(paths, risk)
	}
	return estimates, nil
}

// newPathSampler returns a function that draws one path. The scenario must be valid, have its defaults filled in,
// and have premiums that are net of reinsurance. A business plan also needs the gross premium.
func newPathSampler(s *model.Scenario, grossPremium float64, byPhase bool, rng *rand.Rand) (func() path, error) {
	if newRule, known := discreteRules[s.Strategy]; known && s.Time == model.Discrete {
		p := newPeriods(s, newRule, rng)
		if s.HasPlan() {
			return newPlan(p, grossPremium).follow, nil
		}
		return p.follow, nil
	}
	if newPayment, known := continuousRules[s.Strategy]; known && s.Time == model.Continuous {
		e := newEvents(s, newPayment(s), byPhase, rng)
		if hasPortfolio(s) {
			return e.followPortfolio, nil
		}
		return e.follow, nil
	}
	return nil, refusal("strategy", "%s cannot be simulated in %s time", s.Strategy, s.Time)
}

func hasPhase(m model.Measure) bool {
	g, isPenalty := m.(*model.GerberShiu)
	return isPenalty && g.Phase > 0
}

func hasPortfolio(s *model.Scenario) bool { return s.Portfolio != model.Portfolio{} }

// refusal returns an error that wraps a [model.KeyError].
func refusal(key, format string, args ...any) error {
	var problems input.Problems
	problems.Addf(key, format, args...)
	return problems
}

// retained returns a function that gives the part of a claim which the scenario's treaty leaves to the insurer.
func retained(s *model.Scenario) func(claim float64) float64 {
	t := s.Treaty()
	return func(claim float64) float64 {
		under := min(claim, t.Retention)
		over := max(claim-(t.Retention+t.Cover), 0)
		return (1 - t.QuotaShare) * (under + over)
	}
}

// claimSampler returns a sampler of a retained claim, in steps of a lattice.
func claimSampler(s *model.Scenario, size dist.Lattice, rng *rand.Rand) func() float64 {
	if s.Treaty() == (dist.Treaty{}) {
		return size.Sampler(rng)
	}
	return size.SamplerOf(rng, retained(s))
}

// sizeSamplers returns a sampler of claim sizes for each transition between phases of the arrivals. Transitions
// with the same distribution share a sampler.
func sizeSamplers(s *model.Scenario, sampler func(dist.Law) func() float64) [][]func() float64 {
	sizes := make([][]func() float64, max(len(s.Arrivals.Claim), 1))
	made := map[dist.Law]func() float64{}
	for i := range sizes {
		for j := range sizes {
			law := s.ClaimSizeOn(i, j)
			if made[law] == nil {
				made[law] = sampler(law)
			}
			sizes[i] = append(sizes[i], made[law])
		}
	}
	return sizes
}

// firstPhase returns the distribution of the first phase of a Markovian arrival
// process (MAP), or nil for other arrivals.
func firstPhase(s *model.Scenario) []float64 {
	if s.Arrivals.Claim == nil || s.Arrivals.Start != nil {
		return s.Arrivals.Start
	}
	stationary, _ := s.Arrivals.Stationary() // the scenario is valid
	return stationary
}
