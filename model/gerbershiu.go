package model

import (
	"github.com/finetti/finetti/internal/base/input"
)

// GerberShiu is an expected penalty at ruin (Gerber and Shiu 1998):
//
//	E[Discount^T before^BeforePower deficit^DeficitPower S^DividendsPower; T <= m, before <= BeforeMax, deficit <= DeficitMax]
//
// Here T is the time of ruin, m the horizon, before the surplus just before ruin, and S the dividends paid until
// ruin. S is discounted by the scenario's own discount, as in Badescu and Landriault (2008). If only Column is
// set, the measure is the probability of ruin. Use a pointer to a GerberShiu as a [Measure].
type GerberShiu struct {
	Column                    string
	Discount                  float64  // for each period, above 0 and at most 1; default 1
	BeforePower, DeficitPower int      // from 0 to 5
	BeforeMax, DeficitMax     *float64 // 0 or more; nil for no limit
	// PeriodStart takes before to be the surplus at the start of the ruining period, instead of the surplus that
	// the ruining claim met.
	PeriodStart bool
	// Penalty, if set, is a further factor inside the expectation. Its arguments are amounts of money. It must
	// return a finite value, and may be called from several goroutines. Under unbounded claims the penalty is
	// summed over the deficits until the terms die away. The scenario fails if they die away too slowly; set
	// DeficitMax in that case.
	Penalty func(before, deficit float64) float64

	DividendsPower int // from 0 to 20
	// Phase, if not 0, counts only the ruins that come in the given phase of the arrivals. Phases are numbered
	// from 1, and the phase of a ruin is the phase that the ruining claim, or period, leaves.
	Phase int
}

// Name implements [Measure].
func (g *GerberShiu) Name() string { return g.Column }

// Validate implements [Measure].
func (g *GerberShiu) Validate() error {
	var problems input.Problems
	problems.Add("discount", input.Probability.Check(g.Discount))
	problems.Add("before_power", input.Powers.Check(g.BeforePower))
	problems.Add("deficit_power", input.Powers.Check(g.DeficitPower))
	if g.BeforeMax != nil {
		problems.Add("before_max", input.NonNegative.Check(*g.BeforeMax))
	}
	if g.DeficitMax != nil {
		problems.Add("deficit_max", input.NonNegative.Check(*g.DeficitMax))
	}
	problems.Add("dividends_power", input.Orders.Check(g.DividendsPower))
	if g.Phase != 0 {
		problems.Add("phase", input.Phases.Check(g.Phase))
	}
	return problems.Err()
}
