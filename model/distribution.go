package model

// Distribution asks for the law of ruin, or of the surplus, as a table.
type Distribution struct {
	// Time, Before and Deficit pick the variables of the law of ruin: its period,
	// the surplus just before it, and the deficit. Any others are summed over.
	Time, Before, Deficit bool
	// Surplus asks instead for the law of the surplus at the time Until.
	Surplus bool
	// Until is the last time that the table covers. The default, 0, is the horizon,
	// or 1,000 if that is infinite. A time past the horizon stands for the horizon.
	Until float64
	// DeficitMax is the greatest deficit in the table. The default, 0, is 1,000
	// lattice steps.
	DeficitMax float64
	// PeriodStart takes Before as the surplus at the start of the ruining period.
	PeriodStart bool
}

// Outcome says which paths a [Mass] is of.
type Outcome string

// The masses of one table sum to 1 over these outcomes.
const (
	Ruin     Outcome = "ruin"
	Survival Outcome = "survival"
	// Outside is the ruin within the horizon that the table leaves out, for being
	// after its last period or deeper than its greatest deficit.
	Outside Outcome = "outside"
)

// Mass is one row of a distribution. A variable that it does not fix is NaN.
type Mass struct {
	Outcome                        Outcome
	Time, Before, Deficit, Surplus float64
	Probability                    float64
}
