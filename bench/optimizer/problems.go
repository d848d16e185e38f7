package main

import (
	"math"
	"math/rand/v2"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/optimize"
)

// kind is a strategy with the keys to search.
type kind struct {
	name string
	over func(rng *rand.Rand, s *model.Scenario) []optimize.Variable
}

func span(key string, from, to, step float64) optimize.Variable {
	return optimize.Variable{Key: key, From: from, To: to, Step: step}
}

var kinds = []kind{
	{"counter: threshold, h", func(rng *rand.Rand, _ *model.Scenario) []optimize.Variable {
		return []optimize.Variable{span("threshold", 0, pick(rng, 125.0, 200), 1), span("h", 1, pick(rng, 8.0, 10, 16), 1)}
	}},
	{"counter: threshold, h, above, below", func(*rand.Rand, *model.Scenario) []optimize.Variable {
		return []optimize.Variable{
			span("threshold", 0, 120, 1), span("h", 1, 5, 1),
			{Key: "above", Values: []any{"cyclic", "consecutive"}}, {Key: "below", Values: []any{"reset", "countdown", "freeze"}},
		}
	}},
	{"counter: threshold, h, dividend", func(*rand.Rand, *model.Scenario) []optimize.Variable {
		return []optimize.Variable{span("threshold", 0, 100, 1), span("h", 1, 4, 1), span("dividend", 1, 10, 1)}
	}},
	{"threshold: threshold, dividend", func(_ *rand.Rand, s *model.Scenario) []optimize.Variable {
		s.Strategy = model.Threshold
		return []optimize.Variable{span("threshold", 0, 250, 1), span("dividend", 1, s.Premium, 1)}
	}},
	{"barrier or counter: threshold, h, strategy", func(*rand.Rand, *model.Scenario) []optimize.Variable {
		return []optimize.Variable{span("threshold", 0, 150, 1), span("h", 1, 6, 1), {Key: "strategy", Values: []any{"barrier", "counter"}}}
	}},
	{"layers: two thresholds, one dividend", func(_ *rand.Rand, s *model.Scenario) []optimize.Variable {
		s.Strategy, s.Thresholds = model.Layers, []float64{0, 1}
		s.Dividends = []dist.Law{dist.Constant(0), dist.Constant(1), dist.Constant(s.Premium)}
		return []optimize.Variable{span("thresholds.1", 0, 80, 2), span("thresholds.2", 81, 181, 4), span("dividends.2", 1, s.Premium-1, 1)}
	}},
}

func pick[T any](rng *rand.Rand, from ...T) T { return from[rng.IntN(len(from))] }

func randomProblem(rng *rand.Rand, k kind) optimize.Problem {
	premium := float64(4 + rng.IntN(4))
	meanWait := 2 + rng.IntN(5)
	mean := premium * float64(meanWait) * (0.35 + 0.45*rng.Float64()) // the mean size of a claim
	s := model.Scenario{
		Surplus: float64(10 + rng.IntN(60)), Premium: premium, Horizon: float64(20 + rng.IntN(41)),
		Discount: pick(rng, 1, 0.99, 0.97, 0.9),
		ClaimSize: pick(rng,
			dist.Pareto(4, 3*mean).Round(dist.Up), dist.Pareto(2, mean).Round(dist.Up), dist.Exponential(1/mean).Round(dist.Up), dist.Gamma(3, 3/mean).Round(dist.Up),
			dist.Lognormal(math.Log(mean)-0.5, 1).Round(dist.Up), dist.Weibull(0.5, mean/2).Round(dist.Up), dist.Uniform(1, int(2*mean)),
			dist.Values([]float64{math.Round(mean / 2), math.Round(3 * mean)}, []float64{0.8, 0.2})),
		ClaimWait: pick(rng, dist.Uniform(1, 2*meanWait-1), dist.Geometric(1/float64(meanWait)), dist.Binomial(2*meanWait, 0.5).Positive()),
		Strategy:  model.Counter, ClaimFirst: pick(rng, 0, 0.5, 1),
		Above: pick(rng, model.Cyclic, model.Consecutive), Below: pick(rng, model.Reset, model.Countdown, model.Freeze),
		Dividend: pick(rng, dist.Law{}, dist.Law{}, dist.Constant(premium), dist.Binomial(int(3*premium), 0.5)),
	}
	over := k.over(rng, &s)
	return optimize.Problem{Model: s, Over: over}
}
