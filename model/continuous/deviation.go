package continuous

// This file finds the standard deviation of the discounted dividends S, as sqrt(E[S²] - E[S]²).
// When the dividends are nearly certain, that difference loses its digits to cancellation. The file
// then uses the shortfall of S below an annuity, which has the same variance and a much smaller mean.

import (
	"errors"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/base/failure"
)

var errNearlyCertain = failure.NoConvergence("dividends_sd cannot be computed to its accuracy, because the dividends are nearly certain; " +
	"leave it out of the measures")

// momentError is the relative error that is assumed for a moment at an infinite horizon. It is
// about a thousand rounding errors, and must exceed the errors that the doublings really gather.
const momentError = 2e-13

// standardDeviation returns sqrt(E[X²] - E[X]²), given the first two moments of X.
func standardDeviation(mean, second float64) float64 {
	if math.IsInf(second, 1) {
		return second
	}
	return math.Sqrt(max(second-mean*mean, 0))
}

// keepsItsDigits reports whether a standard deviation meets relativeTolerance, if its variance is a
// difference of terms of the given size.
func keepsItsDigits(sd, size float64) bool { return momentError*size <= relativeTolerance*sd*sd }

// dividendsSD returns the standard deviation of the dividends from each start. It uses the given
// moments only at an infinite horizon, since a finite horizon needs a more accurate inversion.
func (p *pass) dividendsSD(dividends []moments) []float64 {
	if !p.infiniteHorizon() {
		return p.finiteSD()
	}
	values, accurate := make([]float64, len(dividends)), make([]bool, len(dividends))
	for i, m := range dividends {
		values[i] = standardDeviation(m.of(1, allPaths), m.of(2, allPaths))
		accurate[i] = keepsItsDigits(values[i], m.of(2, allPaths))
	}
	// Nearly certain dividends are close to an annuity at the rate of the layer in which the surplus
	// stays. That is usually the top layer, which usually has the greatest rate.
	for _, rate := range slices.Compact([]float64{p.greatestDividend(p.layers...), p.greatestDividend(p.topLayer())}) {
		if p.force == 0 || !slices.Contains(accurate, false) {
			break
		}
		sds, sizes := p.shortfallSD(rate)
		for i := range values {
			if !accurate[i] {
				values[i], accurate[i] = sds[i], keepsItsDigits(sds[i], sizes[i])
			}
		}
	}
	for i := range values {
		if !accurate[i] {
			p.fail(i, errNearlyCertain)
		}
	}
	return values
}

// shortfallSD returns, from each start, the standard deviation of the shortfall below a perpetuity at
// the given rate, and the size of the terms that its variance comes from. The shortfall accrues at a
// negative rate in any layer that pays more than the perpetuity. Its moments are then sums of terms
// of both signs, whose size is the second moment with every rate taken as positive.
func (p *pass) shortfallSD(rate float64) (sds, sizes []float64) {
	sys := p.shortfallSystem(rate)
	signed := p.transform(p.workspace, sys, 0, p.starts)
	unsigned := signed
	if reward := sys.reward; rate < p.greatestDividend(p.layers...) {
		sys.reward = func(l layer, premium float64) float64 { return math.Abs(reward(l, premium)) }
		unsigned = p.transform(p.workspace, sys, 0, p.starts)
	}
	for i, m := range signed {
		sds, sizes = append(sds, standardDeviation(real(m[1]), real(m[2]))), append(sizes, real(unsigned[i][2]))
	}
	return sds, sizes
}

// greatestDividend returns the greatest rate of dividends in any state, in any of the given layers.
func (p *pass) greatestDividend(layers ...layer) (greatest float64) {
	for _, l := range layers {
		greatest = max(greatest, l.dividend(slices.Max(p.process.premiums())))
	}
	return greatest
}

// finiteSD returns the standard deviation of the dividends at a finite horizon. It inverts the
// first two moments to the accuracy that their difference needs, and turns to the shortfall for
// each start at which they cannot reach that accuracy.
func (p *pass) finiteSD() []float64 {
	values := make([]float64, len(p.starts))
	if p.horizon == 0 || !p.accruesAnywhere(layer.dividend) {
		return values
	}
	dividends := &system{maxOrder: 2, reward: layer.dividend, force: p.force, columns: 1, atRuin: ruinIndicator, survivalColumn: 0}
	errs := slices.Repeat([]error{errNearlyCertain}, len(p.starts))
	for _, sys := range []*system{dividends, p.shortfallSystem(p.greatestDividend(p.layers...))} {
		if !slices.Contains(errs, errNearlyCertain) {
			break
		}
		sys.tolerances = deviationTolerances
		found, failures := p.invert(sys, []float64{p.horizon})
		for i, err := range failures {
			if errors.Is(errs[i], errNearlyCertain) && (err == nil || errors.Is(err, errKink)) {
				values[i] = standardDeviation(found[i][0][1], found[i][0][2])
				errs[i] = err
			}
		}
	}
	for i, err := range errs {
		p.fail(i, err)
	}
	return values
}

// deviationTolerances returns the errors that the moments of orders 0 to 2 may have, given
// estimates m of them. Those errors leave the standard deviation right to 1e-6, or to 1e-6 of
// itself if that is more.
func deviationTolerances(m []float64) []float64 {
	sd := standardDeviation(m[1], m[2])
	allowed := absoluteTolerance * max(sd, 1)
	inVariance := allowed * max(sd, allowed/2)
	return []float64{math.Inf(1), inVariance / (2 * (math.Abs(m[1]) + allowed)), inVariance}
}

// shortfallSystem returns the system for the first two moments of the shortfall d a - S, where S is
// the discounted dividends, d is the given rate and a is the value of an annuity up to the
// horizon. The shortfall accrues at d less the rate paid, and ruin adds the rest of the annuity. Up
// to an exponential horizon with the rate s, the k-th moment of an annuity is
//
//	k! / ((s + δ) (s + 2δ) ... (s + kδ)).
func (p *pass) shortfallSystem(rate float64) *system {
	return &system{
		maxOrder:           2,
		reward:             func(l layer, premium float64) float64 { return rate - l.dividend(premium) },
		force:              p.force,
		killingInOrderZero: p.force,
		columns:            1,
		survivalColumn:     0,
		atRuin: func(order, _, _ int, s complex128) complex128 {
			moment := complex128(1)
			for k := 1.0; k <= float64(order); k++ {
				moment *= complex(k*rate, 0) / (s + complex(k*p.force, 0))
			}
			return moment
		},
	}
}
