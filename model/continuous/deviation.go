package continuous

// This file finds the standard deviation of the discounted dividends S, as sqrt(E[S²] - E[S]²).
// When the dividends are nearly certain, that difference loses its digits to cancellation. The file
// then uses the shortfall of S below the most that could be paid, which has the same variance and a
// much smaller mean.

import (
	"errors"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/failure"
)

var errNearlyCertain = failure.NoConvergence("dividends_sd cannot be computed to its accuracy, because the dividends are nearly certain; " +
	"leave it out of the measures")

// momentError is the relative error that is assumed for a moment at an infinite horizon. It is
// about a thousand rounding errors, and must exceed the errors that the doublings really gather.
const momentError = 2e-13

// standardDeviation returns sqrt(E[X²] - E[X]²), given the first two moments of X. It also reports
// whether enough digits survive the subtraction for the result to meet relativeTolerance.
func standardDeviation(mean, second float64) (float64, bool) {
	if math.IsInf(second, 1) {
		return second, true
	}
	variance := second - mean*mean
	return math.Sqrt(max(variance, 0)), momentError*second <= relativeTolerance*variance
}

// dividendsSD returns the standard deviation of the dividends from each start. It uses the given
// moments only at an infinite horizon, since a finite horizon needs a more accurate inversion.
func (p *pass) dividendsSD(dividends []moments) []float64 {
	if !p.infiniteHorizon() {
		return p.finiteSD()
	}
	var shortfalls [][]float64 // solved for when first needed
	values := make([]float64, len(dividends))
	for i, m := range dividends {
		sd, accurate := standardDeviation(m.of(1, allPaths), m.of(2, allPaths))
		if !accurate && p.force > 0 {
			if shortfalls == nil {
				shortfalls = p.values(p.shortfallSystem())
			}
			sd, accurate = standardDeviation(shortfalls[i][1], shortfalls[i][2])
		}
		if !accurate {
			p.fail(i, errNearlyCertain)
		}
		values[i] = sd
	}
	return values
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
	for _, sys := range []*system{dividends, p.shortfallSystem()} {
		if !slices.Contains(errs, errNearlyCertain) {
			break
		}
		sys.tolerances = deviationTolerances
		found, failures := p.invert(sys, []float64{p.horizon})
		for i, err := range failures {
			if errors.Is(errs[i], errNearlyCertain) && (err == nil || errors.Is(err, errKink)) {
				values[i], _ = standardDeviation(found[i][0][1], found[i][0][2])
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
	sd, _ := standardDeviation(m[1], m[2])
	allowed := absoluteTolerance * max(sd, 1)
	inVariance := allowed * max(sd, allowed/2)
	return []float64{math.Inf(1), inVariance / (2 * (math.Abs(m[1]) + allowed)), inVariance}
}

// shortfallSystem returns the system for the first two moments of the shortfall d a - S, where S is
// the discounted dividends, d is their greatest rate and a is the value of an annuity up to the
// horizon. The shortfall accrues at d less the rate paid, and ruin adds the rest of the annuity. Up
// to an exponential horizon with the rate s, the k-th moment of an annuity is
//
//	k! / ((s + δ) (s + 2δ) ... (s + kδ)).
func (p *pass) shortfallSystem() *system {
	greatest := 0.0
	for _, l := range p.layers {
		greatest = max(greatest, l.dividend(slices.Max(p.process.premiums())))
	}
	return &system{
		maxOrder:           2,
		reward:             func(l layer, premium float64) float64 { return greatest - l.dividend(premium) },
		force:              p.force,
		killingInOrderZero: p.force,
		columns:            1,
		survivalColumn:     0,
		atRuin: func(order, _, _ int, s complex128) complex128 {
			moment := complex128(1)
			for k := 1.0; k <= float64(order); k++ {
				moment *= complex(k*greatest, 0) / (s + complex(k*p.force, 0))
			}
			return moment
		},
	}
}
