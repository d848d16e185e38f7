package dist

import (
	"errors"
	"maps"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/base/observed"
)

// Law is a distribution on the non-negative numbers. It is immutable and cheap to copy. The zero Law stands for a
// distribution that is not given.
type Law struct {
	def *definition
}

// definition is a family with its parameters, and with the modifiers that any family can take: a limit, a rounding
// and the condition of being positive.
type definition struct {
	spec     any // as a study would give it
	text     string
	problems input.Problems
	shape    shape
	limit    float64  // +Inf if there is none
	rounding Rounding // empty if it is not stated
	positive bool
	isNet    bool // whether [Law.Net] made it, so that spec is not a study's
}

// Rounding says how a value between two lattice points goes onto the lattice.
type Rounding string

// Up and Down bracket the true distribution in the stochastic order, and Mean usually comes
// closest to it. There is no default: a scenario on a lattice is invalid if one of its
// distributions needs rounding and does not state how.
const (
	Up      Rounding = "up"
	Down    Rounding = "down"
	Nearest Rounding = "nearest" // halves go up
	Mean    Rounding = "mean"    // the probability is shared between the two points, so that the mean is kept
)

// Constant is always x.
func Constant(x float64) Law { return New(x) }

// Values takes each of values with the matching one of probs.
func Values(values, probs []float64) Law {
	return New(map[string]any{"values": values, "probs": probs})
}

// Uniform is equally likely to be each whole number from least to most.
func Uniform(least, most int) Law { return named("uniform", least, most) }

// Geometric is the number of trials, 1 or more, up to the first success.
func Geometric(p float64) Law { return named("geometric", p) }

// Binomial is the number of successes in n trials.
func Binomial(n int, p float64) Law { return named("binomial", n, p) }

// Poisson is the Poisson distribution with the given mean.
func Poisson(mean float64) Law { return named("poisson", mean) }

// NegativeBinomial is the number of failures before the n-th success.
func NegativeBinomial(n, p float64) Law { return named("negative_binomial", n, p) }

// Exponential has mean 1/rate.
func Exponential(rate float64) Law { return named("exponential", rate) }

// Erlang is the sum of shape exponentials with the given rate.
func Erlang(shape int, rate float64) Law { return named("erlang", shape, rate) }

// Gamma has mean shape/rate.
func Gamma(shape, rate float64) Law { return named("gamma", shape, rate) }

// Lognormal has a normal logarithm with the given mean and standard deviation.
func Lognormal(meanlog, sdlog float64) Law { return named("lognormal", meanlog, sdlog) }

// Weibull has the survival function exp(-(x/scale)^shape).
func Weibull(shape, scale float64) Law { return named("weibull", shape, scale) }

// Pareto is the Lomax distribution, or Pareto of type II. It starts from 0, and has
// the survival function (1 + x/scale)^-shape.
func Pareto(shape, scale float64) Law { return named("pareto", shape, scale) }

// Burr has the survival function (1 + (x/scale)^shape2)^-shape1.
func Burr(shape1, shape2, scale float64) Law { return named("burr", shape1, shape2, scale) }

// GPD is the generalised Pareto distribution. It starts from location, and has the
// survival function (1 + shape (x - location)/scale)^(-1/shape).
func GPD(shape, scale, location float64) Law { return named("gpd", shape, scale, location) }

// Mixture follows each of parts with the matching one of weights.
func Mixture(parts []Law, weights []float64) Law { return named("mixture", parts, weights) }

// PhaseType is the number of steps, 1 or more, until a Markov chain leaves its phases. The chain begins in each
// phase with the probability in start, and moves by matrix, whose rows sum to at most 1.
//
// If the diagonal is negative, the matrix holds rates and its rows sum to at most 0. The distribution is then
// continuous: it is the time until the Markov process leaves its phases.
func PhaseType(start []float64, matrix [][]float64) Law { return named("phase_type", start, matrix) }

// Compound is the sum of a random number of independent sizes, each of which is rounded to the lattice before they
// are added. If claims is geometric, it starts from 0 here, and not from 1.
func Compound(claims, size Law) Law { return named("compound", claims, size) }

// Observed is equally likely to be each of values.
func Observed(values []float64) Law {
	return New(map[string]any{"observed": observed.NewSample(values)})
}

// named makes a distribution from its parameters, in the order that its family lists them.
func named(name string, values ...any) Law {
	spec := map[string]any{"dist": name}
	for i, v := range values {
		spec[families[name].parameters[i]] = v
	}
	return New(spec)
}

// Limit returns the distribution with all mass above x moved to x.
func (l Law) Limit(x float64) Law { return l.with("limit", x) }

// Round returns the distribution with the given way of going onto a lattice.
func (l Law) Round(r Rounding) Law { return l.with("rounding", r) }

// Positive returns the distribution conditioned on being above 0 after rounding.
func (l Law) Positive() Law { return l.with("positive", true) }

// TailAbove gives observed values a fitted tail. It replaces the values above x by x plus a generalised Pareto
// excess, which is fitted to them by maximum likelihood and has the same total probability.
func (l Law) TailAbove(x float64) Law { return l.with("tail_above", x) }

// TailShape fixes the shape of the tail of [Law.TailAbove], so that only its scale is fitted.
func (l Law) TailShape(shape float64) Law { return l.with("tail_shape", shape) }

// CensoredAt says that observed values of x or more were cut off, for example by a policy limit. The fit of
// [Law.TailAbove] then uses only the fact that they are at least x. If x is +Inf, no value was cut off.
func (l Law) CensoredAt(x float64) Law { return l.with("censored_at", x) }

// with returns a copy of the distribution in which one key has a new value.
func (l Law) with(key string, v any) Law {
	spec := l.Spec()
	if _, isNet := spec.(Law); isNet {
		table := maps.Clone(l.def.spec.(map[string]any))
		table[key] = v
		return newNet(table)
	}
	if x, constant := notation.Number(spec); constant {
		spec = map[string]any{"values": []float64{x}, "probs": []float64{1}}
	}
	spec, err := notation.With(spec, key, v)
	if err != nil {
		return l // It is not a distribution, as l.Err already reports.
	}
	return New(spec)
}

// StatesRounding reports whether the distribution, a part of its mixture or the size in its
// compound sum says how it is rounded.
func (l Law) StatesRounding() bool {
	if l.Err() != nil {
		return false
	}
	switch s := l.def.shape.(type) {
	case mixture:
		if slices.ContainsFunc(s, func(p part) bool { return Law{p.def}.StatesRounding() }) {
			return true
		}
	case compound:
		return Law{s.size}.StatesRounding()
	}
	return l.def.rounding != ""
}

// IsZero reports whether the distribution is not given.
func (l Law) IsZero() bool { return l.def == nil }

var errMissing = errors.New("is missing; it needs " + needsLaw)

// Err reports every fault in the distribution's parameters.
func (l Law) Err() error {
	if l.def == nil {
		return errMissing
	}
	return l.def.problems.Err()
}

// String returns the distribution as inline TOML. Laws with equal text are equal.
func (l Law) String() string {
	if l.def == nil {
		return ""
	}
	return l.def.text
}

// Spec returns the distribution in a form that [New] takes. Do not modify it. That form is a study's, except that
// the result of [Law.Net], which no study can write down, is returned as the Law itself.
func (l Law) Spec() any {
	if l.def == nil {
		return nil
	}
	if l.def.isNet {
		return l
	}
	return l.def.spec
}

// Memoryless reports whether the distribution is geometric on 1, 2, ... once it is rounded to whole numbers. If
// so, it also returns the probability of 1 and the probability of more than 1.
func (l Law) Memoryless() (one, more float64, ok bool) {
	if l.Err() != nil || !math.IsInf(l.def.limit, 1) {
		return 0, 0, false
	}
	switch s := l.def.shape.(type) {
	case atomic:
		if p, ok := s.atoms.(geometric); ok {
			return float64(p), 1 - float64(p), true
		}
	case continuous:
		if rate, ok := s.curve.(exponential); ok && (l.def.rounding == "" || l.def.rounding == Up) {
			one, more = rate.tails(1)
			return one, more, true
		}
	}
	return 0, 0, false
}
