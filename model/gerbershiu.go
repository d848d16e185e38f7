package model

import (
	"github.com/finetti/finetti/internal/input"
)

// GerberShiu is an expected penalty at ruin (Gerber and Shiu 1998):
//
//	E[Discount^T before^BeforePower deficit^DeficitPower; T <= m, before <= BeforeMax, deficit <= DeficitMax]
//
// With only a Column it is the probability of ruin. Use a pointer to it as a [Measure].
type GerberShiu struct {
	Column                    string
	Discount                  float64  // for each period, above 0 and at most 1; default 1
	BeforePower, DeficitPower int      // from 0 to 5
	BeforeMax, DeficitMax     *float64 // 0 or more; nil for none
	// PeriodStart takes before as the surplus at the start of the ruining period,
	// and not the one that the claim met.
	PeriodStart bool
	// Penalty, if set, is a further factor. It takes money, must be finite, and
	// may be called from several goroutines. Under unbounded claims it is summed
	// until its terms die away, and the scenario fails if they are slow to: set
	// DeficitMax then. It cannot be used with PeriodStart.
	Penalty func(before, deficit float64) float64
}

// Name implements [Measure].
func (g *GerberShiu) Name() string { return g.Column }

// Validate implements [Measure].
func (g *GerberShiu) Validate() error {
	var problems input.Problems
	check := func(key string, b input.Bounds, v any) {
		_, err := b.Read(v)
		problems.Add(key, err)
	}
	check("discount", input.Probability, g.Discount)
	check("before_power", input.Powers, g.BeforePower)
	check("deficit_power", input.Powers, g.DeficitPower)
	if g.BeforeMax != nil {
		check("before_max", input.NonNegative, *g.BeforeMax)
	}
	if g.DeficitMax != nil {
		check("deficit_max", input.NonNegative, *g.DeficitMax)
	}
	if g.Penalty != nil && g.PeriodStart {
		problems.Addf("before", "period_start is not supported with a penalty function")
	}
	return problems.Err()
}
