package model

import "math"

// Distribution asks for a table of the joint distribution of ruin, or of the distribution of the surplus.
type Distribution struct {
	// Time, Before and Deficit pick the variables of the table: the time of ruin, the surplus just before ruin,
	// and the deficit at ruin. The probabilities are summed over the variables that are not picked.
	Time, Before, Deficit bool
	// Phase adds the phase of the arrivals as a variable. It is the phase at ruin, as [GerberShiu.Phase] defines
	// it, or with Surplus the phase at the time Until.
	Phase bool
	// DropDeficit and Contracts need a portfolio. DropDeficit is the deficit just after the last drop below 0, and
	// Contracts is the number of contracts in force from then until ruin.
	DropDeficit, Contracts bool
	// Surplus asks for the distribution of the surplus at the time Until, in place of ruin.
	Surplus bool
	// Until is the last time that the table covers. The default, 0, stands for the horizon. At an infinite horizon
	// the default is 1,000, except that the table covers all time if time is not one of its variables and the
	// model is continuous or the table is discounted.
	Until float64
	// DeficitMax is the greatest deficit in the table. The default, 0, stands for 1,000 lattice steps or, without
	// a lattice, for about ten times the mean.
	DeficitMax float64
	// PeriodStart takes Before as the surplus at the start of the ruining period.
	PeriodStart bool

	// Step and BeforeMax apply in continuous time and under [Scenario.AutoUnit], where each row of the table holds
	// the probability of a cell, which is an interval of each variable.
	Step      float64 // the width of a cell; by default a range has up to 100 cells in continuous time, and else up to 50
	BeforeMax float64 // the greatest surplus before ruin in the table, with a default like DeficitMax's

	Discount float64 // the discount factor for each period, or unit of time, until ruin; default 1
}

// Outcome says which paths a [Mass] counts.
type Outcome string

// The masses of one table sum to 1 over these outcomes, unless it is discounted.
const (
	Ruin     Outcome = "ruin"
	Survival Outcome = "survival"
	// Outside counts the ruins within the horizon that the table leaves out, because they come after its last time
	// or lie beyond its greatest amounts.
	Outside Outcome = "outside"
)

// Mass is one row of a distribution. A variable that the row does not fix is NaN. Without a lattice, each variable
// holds the upper end of its cell.
type Mass struct {
	Outcome                        Outcome
	Time, Before, Deficit, Surplus float64
	Phase, DropDeficit, Contracts  float64
	Probability                    float64
	Density                        float64 // the mean density over the cell; NaN if there is no cell
	// Unit and RelativeError are as in a [Result]. The error is relative to the greatest mass in the table.
	Unit, RelativeError float64
}

// Total returns a mass that fixes no variable.
func Total(outcome Outcome, probability float64) Mass {
	none := math.NaN()
	return Mass{
		Outcome: outcome, Probability: min(probability, 1), Density: none,
		Time: none, Before: none, Deficit: none, Surplus: none, Phase: none, DropDeficit: none, Contracts: none,
	}
}
