package laws

import (
	"cmp"
	"math"
	"slices"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/internal/problem"
)

// mostPayable returns a bound on the discounted dividends of any path, which may be +Inf.
//
// No rule can pay more than the first surplus at once and then every premium as it comes. A rule
// that limits each dividend cannot pay more than that limit in every period.
func mostPayable(p *problem.Problem) float64 {
	premium := slices.Max(p.Premiums)
	most := math.Inf(1)
	if p.EarnsOnlyPremiums() {
		most = roundedUp(p.Surplus, p.Unit) + presentValue(p, roundedUp(premium, p.Unit))
	}
	switch {
	case p.HasCap():
	case p.Form == problem.None:
		return 0
	case p.Growth > 0: // The limit on each dividend grows too.
	case p.Form == problem.Layers:
		return min(most, presentValue(p, largest(p.Unit, premium, p.Dividends...)))
	case p.Form == problem.Counter && !p.Dividend.IsZero():
		return min(most, presentValue(p, largest(p.Unit, premium, p.Dividend)))
	}
	return most
}

// roundedUp rounds an amount up to a multiple of unit, which is 0 if there is no lattice.
func roundedUp(amount, unit float64) float64 {
	if unit == 0 {
		return amount
	}
	return math.Ceil(amount/unit) * unit
}

// presentValue discounts a payment at the start of every period up to the horizon, or a rate of payment in continuous time.
func presentValue(p *problem.Problem, payment float64) float64 {
	force, rate := p.ForceOfInterest, p.ForceOfInterest
	if p.Time != model.Continuous {
		force, rate = -math.Log(p.Discount), 1-p.Discount
	}
	switch {
	case payment == 0:
		return 0
	case force == 0:
		return payment * p.Horizon
	}
	return payment * -math.Expm1(-force*p.Horizon) / rate
}

// largest returns the greatest amount that any of some dividends can take on a lattice. If unit is 0,
// it uses a lattice that is very fine beside the premium, and adds a step in case that rounds down.
func largest(unit, premium float64, dividends ...problem.Amount) (most float64) {
	const fine = 1e-12
	step := cmp.Or(unit, fine*premium, fine)
	for _, dividend := range dividends {
		_, steps := dividend.OnLattice(step).Support()
		most = max(most, steps*step)
	}
	if unit == 0 && most > 0 {
		most += step
	}
	return most
}

// accuracy is the error that the manual allows a value with a power k of money: a relative error, and
// an absolute error of floor + share × scale^k.
type accuracy struct {
	relative, floor float64
	share, scale    float64
	// derived is the relative error of a standard deviation or a time of ruin, which comes from several values.
	derived float64
}

// statedAccuracy returns the accuracy that docs/models.md, docs/auto.md or docs/continuous.md states for a problem.
func statedAccuracy(p *problem.Problem, mostPayable float64) accuracy {
	scale := p.Surplus + slices.Max(p.Premiums)
	if !math.IsInf(mostPayable, 1) {
		scale = max(scale, mostPayable)
	}
	const nearUnderflow = 1e-280
	switch {
	case p.Time == model.Continuous && p.IsInfinite():
		return accuracy{relative: 1e-8, derived: 1e-8, floor: nearUnderflow, share: nearUnderflow, scale: scale}
	case p.Time == model.Continuous: // The error is a share of the value at three times the horizon.
		return accuracy{relative: 1e-8, derived: 1e-6, floor: 1e-6, share: 1e-8, scale: 3 * scale}
	case p.AutoUnit: // A value that rests on a probability under 1e-12 is judged against that probability.
		return accuracy{relative: p.Tolerance, derived: p.Tolerance, floor: nearUnderflow, share: 1e-12, scale: scale}
	case p.Lines != nil:
		return accuracy{relative: 1e-9, derived: 1e-9, floor: nearUnderflow, share: 1e-30, scale: scale}
	}
	return accuracy{relative: 1e-9, derived: 1e-9, floor: nearUnderflow, share: nearUnderflow, scale: scale}
}

// around returns the interval in which a measure truly lies, given its computed value.
func (a *accuracy) around(value float64, of role) interval {
	if math.IsInf(value, 0) {
		return interval{value, value}
	}
	relative := a.relative
	if of.kind == deviation || of.kind == timeOfRuin {
		relative = a.derived
	}
	// An error relative to the true value is a little more when it is taken relative to the computed one.
	margin := math.Abs(value)*relative/(1-relative) + a.floor + a.share*power(a.scale, of.money)
	return interval{value - margin, value + margin}
}
