package measure

import (
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/laws"
	"github.com/finetti/finetti/model/internal/problem"
)

// Outcome holds the value of each row in the state in which a problem starts, as some method has computed it.
type Outcome struct {
	Rows []float64
	// RelativeError bounds the relative error of E[S] and E[S²], from which a standard deviation is read.
	RelativeError float64
	// These two are set only for an infinite horizon. CertainRuinReason says why ruin is certain, if it is.
	// LastingReason says why the mean time until ruin is infinite, if it is.
	CertainRuinReason, LastingReason string
}

// Found is the function to which a method reports the outcome of a problem, with the problem's index in its group.
// The rows are valid only until the function returns.
type Found func(place int, o Outcome)

// AtTimeZero returns the outcome of a horizon of 0.
func (f *Functionals) AtTimeZero() Outcome { return Outcome{Rows: make([]float64, len(f.Rows))} }

// RoundingError estimates the relative error of a pass. It allows for a few rounding errors in each period of the
// horizon, and for the massError by which a claim's probabilities fail to sum to 1.
func RoundingError(horizon, massError float64) float64 { return 4e-16*(horizon+10) + massError*horizon }

// InfSentinel stands for +Inf in the recursions, where 0 × Inf would make a sum NaN. If a row has been given the
// sentinel and ends above InfThreshold, its true value is infinite. The threshold must be far above any finite
// value, and far enough below the sentinel to catch it after it is multiplied by a small probability.
const (
	InfSentinel  = 1e200
	InfThreshold = 1e100
)

var errOverflow = errors.New("a value is too large for floating point; count money in larger units")

// RestoreInfinities sets to +Inf each row that the sentinel has reached, and returns the rows. It aborts if a row
// has overflowed.
func RestoreInfinities(rows []float64, hasSentinel []bool) []float64 {
	for r, x := range rows {
		switch {
		case hasSentinel[r] && x > InfThreshold:
			rows[r] = math.Inf(1)
		case math.IsInf(x, 0) || math.IsNaN(x):
			abort.With(errOverflow)
		}
	}
	return rows
}

// Read turns an outcome into the values of the measures. The result's note explains any value that is not finite.
func (f *Functionals) Read(o Outcome, unit float64) model.Result {
	values := make([]float64, len(f.readings))
	var notes []string
	if o.CertainRuinReason != "" {
		notes = append(notes, laws.CertainRuin+o.CertainRuinReason)
	}
	for i, read := range f.readings {
		values[i] = read(o.Rows, unit)
		if slices.Contains(f.Quantiles, i) && values[i] == 0 {
			values[i] = math.NaN()
		}
		switch m := f.Measures[i]; {
		case math.IsNaN(values[i]):
			notes = append(notes, m.Name()+" has no value, because ruin cannot happen")
		case !math.IsInf(values[i], 0):
		case !slices.Contains(o.Rows, math.Inf(1)):
			return model.Result{Err: errOverflow}
		default:
			notes = append(notes, m.Name()+" is infinite, because "+o.whyInfinite(m))
		}
	}
	return model.Result{Values: values, Note: strings.Join(notes, "; ")}
}

func (o *Outcome) whyInfinite(m model.Measure) string {
	_, isPenalty := problem.Simplest(m).(*model.GerberShiu)
	isPenalty = isPenalty || m == model.DeficitAtRuin || m == model.SurplusBeforeRuin
	switch {
	case isPenalty, m == model.RuinTimeMean && o.CertainRuinReason == "":
		return "the tail of claim_size is too heavy"
	case m == model.RuinTimeMean:
		return o.LastingReason
	}
	return "dividends are not discounted and " + o.LastingReason
}
