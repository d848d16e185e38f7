package discrete

import (
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/finetti/finetti/model"
)

// outcome is the rows of a scenario's first state, as some method found them.
type outcome struct {
	rows   []float64
	noise  float64 // the share by which they may be off
	method method  // that found them
	// For an infinite horizon: why ruin is certain, if it is, and why the surplus
	// can go on for ever, if it can.
	doom, lasting string
}

var errOverflow = errors.New("a value is too large for floating point; count money in larger units")

// read turns rows into measures, and explains those that are not numbers.
func (l *layout) read(o outcome, unit float64) model.Result {
	values := make([]float64, len(l.readings))
	var notes []string
	if o.doom != "" {
		notes = append(notes, "ruin is certain, because "+o.doom)
	}
	for i, read := range l.readings {
		values[i] = read(o.rows, unit)
		name := l.measures[i].Name()
		if slices.Contains(l.quantiles, i) && values[i] == 0 {
			values[i] = math.NaN()
		}
		_, isPenalty := l.measures[i].(*model.GerberShiu)
		switch {
		case math.IsNaN(values[i]):
			notes = append(notes, name+" has no value, because ruin cannot happen")
		case !math.IsInf(values[i], 0):
		case !slices.Contains(o.rows, math.Inf(1)):
			return model.Result{Err: errOverflow}
		case isPenalty || l.measures[i] == model.DeficitAtRuin || l.measures[i] == model.SurplusBeforeRuin || l.measures[i] == model.RuinTimeMean && o.doom == "":
			notes = append(notes, name+" is infinite, because the tail of claim_size is too heavy")
		case l.measures[i] == model.RuinTimeMean:
			notes = append(notes, name+" is infinite, because "+o.lasting)
		default:
			notes = append(notes, name+" is infinite, because dividends are not discounted and "+o.lasting)
		}
	}
	return model.Result{Values: values, Note: strings.Join(notes, "; ")}
}
