package plan

import (
	"fmt"
	"math"

	"github.com/finetti/finetti/internal/base/failure"
	"github.com/finetti/finetti/model"
)

// value returns a measure, and the least value against which its error is judged. The value is as computed, so
// its error may have taken it outside its range.
func (r *run) value(m model.Measure) (value, least float64) {
	const rare = 1e-12
	money := 1e-8 * (r.Surplus + r.Premiums[0])
	moment := func(order int) float64 { return r.ruined[order] + r.survived[order] }
	switch m {
	case model.RuinProb:
		return r.ruined[0], rare
	case model.RuinTimeMean:
		return r.ruinTime / r.ruined[0], 0
	case model.DividendsMean:
		return moment(1), money
	case model.DividendsSD:
		if r.isCertain() {
			return 0, money
		}
		return math.Sqrt(max(moment(2)-moment(1)*moment(1), 0)), money
	case model.ClosingSurplusMean:
		return r.closing, money
	case model.ValueMean:
		return moment(1) + math.Pow(r.Discount, r.Horizon)*r.closing, money
	}
	wanted := m.(model.DividendsMoment)
	value = map[model.Paths]float64{"": moment(wanted.Order), model.Ruined: r.ruined[wanted.Order], model.Survived: r.survived[wanted.Order]}[wanted.Paths]
	return value, rare * math.Pow(r.Surplus+r.Premiums[0], float64(wanted.Order))
}

// isCertain reports whether the variance of the dividends is too small to tell from 0.
func (r *run) isCertain() bool {
	mean, square := r.ruined[1]+r.survived[1], r.ruined[2]+r.survived[2]
	return math.Abs(square-mean*mean) <= 1e-12*square
}

// roundingOfSD returns the relative error that rounding may leave in the standard deviation of the dividends. That
// error can be the same on every mesh. The variance is a difference, which magnifies any probability that was lost.
func (r *run) roundingOfSD() float64 {
	if r.isCertain() {
		return 0
	}
	mean, square := r.ruined[1]+r.survived[1], r.ruined[2]+r.survived[2]
	lost := math.Abs(1-r.ruined[0]-r.survived[0]) + 1e-15
	return lost * square / math.Abs(square-mean*mean) / 2
}

// result returns the values of a run whose error has been estimated.
func (r *run) result(estimate float64) model.Result {
	result := model.Result{Unit: r.mesh.narrowest(), RelativeError: estimate}
	for _, m := range r.measures {
		value, _ := r.value(m)
		switch {
		case m == model.RuinTimeMean && r.ruined[0] == 0:
			result.Note = "ruin cannot happen within the horizon, so it has no time"
		case m == model.RuinTimeMean && r.ruined[0] < 1e-12:
			return model.Result{Err: failure.NoConvergence("ruin is too rare for ruin_time_mean to be computed")}
		case math.IsNaN(value) || math.IsInf(value, 0):
			return model.Result{Err: fmt.Errorf("%s is too large for floating point", m.Name())}
		}
		if m == model.RuinProb {
			value = min(value, 1)
		}
		result.Values = append(result.Values, max(value, 0))
	}
	return result
}
