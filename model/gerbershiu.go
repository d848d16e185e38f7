package model

import (
	"github.com/finetti/finetti/internal/base/input"
)

// GerberShiu is an expected penalty at ruin (Gerber and Shiu 1998):
//
//	E[Discount^T before^BeforePower deficit^DeficitPower S^DividendsPower; T <= m, before <= BeforeMax, deficit <= DeficitMax]
//
// S has the scenario's own discount, as in Badescu and Landriault (2008).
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
	// DeficitMax then.
	Penalty func(before, deficit float64) float64

	DividendsPower int // from 0 to 20
	// Phase, if not 0, counts only the ruins that come in that phase of the arrivals, from 1. It
	// is the phase that the ruining claim, or period, leaves.
	Phase int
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
	check("dividends_power", input.Orders, g.DividendsPower)
	if g.Phase != 0 {
		check("phase", input.Phases, g.Phase)
	}
	return problems.Err()
}
