package model

import (
	"cmp"
	"errors"
	"math"

	"github.com/finetti/finetti/internal/input"
)

// Distribution asks for the law of ruin, or of the surplus, as a table.
type Distribution struct {
	// Time, Before and Deficit pick the variables of the law of ruin: its time,
	// the surplus just before it, and the deficit. Any others are summed over.
	Time, Before, Deficit bool
	// Surplus asks instead for the law of the surplus at the time Until.
	Surplus bool
	// Until is the last time that the table covers. The default, 0, is the horizon.
	// If that is infinite it is 1,000, unless time is continuous and not a variable.
	Until float64
	// DeficitMax is the greatest deficit in the table. The default, 0, is 1,000
	// lattice steps, or without a lattice about ten times the mean.
	DeficitMax float64
	// PeriodStart takes Before as the surplus at the start of the ruining period.
	PeriodStart bool

	// In continuous time and under [Scenario.AutoUnit], a mass is that of a cell.
	Step      float64 // the width of a cell; by default the range has 100 in continuous time, and else up to 50
	BeforeMax float64 // like DeficitMax
	Discount  float64 // in continuous time, for each unit of time until ruin; default 1
}

// SupportsDistribution reports why a table cannot be made for the scenario, if it cannot.
func (s *Scenario) SupportsDistribution(d Distribution) error {
	if least := min(d.Until, d.DeficitMax, d.Step, d.BeforeMax); d.Surplus == (d.Time || d.Before || d.Deficit) || !(least >= 0) || !input.Probability.Holds(d.Discount) {
		return errors.New("a distribution needs either Surplus or some of Time, Before and Deficit, no setting below 0, and a Discount of at most 1")
	}
	var problems input.Problems
	refuse := func(holds bool, text string) {
		if holds {
			problems.Jointf("distribution", "", "%s", text)
		}
	}
	discounted := cmp.Or(d.Discount, 1) < 1
	if s.Time != Continuous {
		refuse(discounted, "discount is not supported in discrete time")
		refuse(!s.AutoUnit && (d.Step > 0 || d.BeforeMax > 0), `step and before_max need unit = "auto" in discrete time`)
		return problems.Err()
	}
	refuse(d.Surplus || d.PeriodStart, "the law of the surplus, and period_start, are not supported in continuous time; "+useDiscrete)
	refuse(d.Time && (d.Before || d.Deficit || discounted), "ruin_time is supported in continuous time only by itself, and without a discount")
	refuse(s.Portfolio != Portfolio{} && !d.Time, "only ruin_time is supported with a portfolio")
	return problems.Err()
}

// Outcome says which paths a [Mass] is of.
type Outcome string

// The masses of one table sum to 1 over these outcomes, unless it is discounted.
const (
	Ruin     Outcome = "ruin"
	Survival Outcome = "survival"
	// Outside is the ruin within the horizon that the table leaves out, for being
	// after its last time or beyond its greatest amounts.
	Outside Outcome = "outside"
)

// Mass is one row of a distribution. A variable that it does not fix is NaN. Without
// a lattice, a variable holds the upper end of its cell.
type Mass struct {
	Outcome                        Outcome
	Time, Before, Deficit, Surplus float64
	Probability                    float64
	Density                        float64 // the mean over the cell; NaN if there is no cell
	// Unit and RelativeError are as in a [Result]. The error is relative to the greatest mass in the table.
	Unit, RelativeError float64
}

// Total returns a mass that fixes no variable.
func Total(outcome Outcome, probability float64) Mass {
	none := math.NaN()
	return Mass{Outcome: outcome, Time: none, Before: none, Deficit: none, Surplus: none, Probability: min(probability, 1), Density: none}
}
