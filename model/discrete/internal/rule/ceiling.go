package rule

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
)

// A ceiling is a level that the surplus is very unlikely to pass, so that a pass need not follow it any higher.
// The surplus can rise by a whole premium in every period, but only if no claim comes. Let X(t) be the premiums of
// t periods minus their claims. By Chernoff's bound, for any θ > 0,
//
//	P(X(t) > x) <= exp(-θx) E[exp(θ X(t))].
//
// This gives two ceilings. First, the surplus is never higher than its start plus X. Second, consider the stretch
// of time since the start, or since the surplus last entered the levels at which every dividend is paid in full.
// The surplus is never higher than it was at the beginning of that stretch, plus the X of the stretch, minus its
// dividends.
//
// Over m periods there are at most m² + m stretches of the two kinds. Choose the x of each stretch so that it is
// exceeded with a probability of at most ε / (m² + m). The probability that the surplus ever passes the lower of
// the two ceilings is then at most ε.
//
// The time spent waiting for a claim gets a ceiling too. There are at most m waits, and each passes that ceiling
// with a probability of at most ε / m.

// Overshoot is 2ε. It bounds the probability that either the surplus or a wait ever passes its ceiling.
const Overshoot = 1e-30

// SetCeilings gives the outline its ceilings on the surplus and on the waits. The horizon must be finite.
func (o *Outline) SetCeilings(tables lattice.Tables) {
	o.Arrivals.closeLongWaits(Overshoot / 2 / float64(o.Periods))
	o.limitLevels(tables, Overshoot/2/float64(o.Periods)/float64(o.Periods+1))
}

// closeLongWaits removes from a pass the phases that a wait reaches with a probability under rare.
func (a *Arrivals) closeLongWaits(rare float64) {
	chance := 1.0
	for i := range a.Phases {
		phase := &a.Phases[i]
		if phase.FirstStep == 0 { // a wait starts here
			chance = 1
		}
		if chance < rare {
			phase.LastStep = -1
		}
		chance *= phase.PNoClaim
	}
}

// OpenSlots returns the most phases that a pass can occupy at once, not counting the phases above the ceiling.
func (a *Arrivals) OpenSlots() int {
	closed := 0
	for _, phase := range a.Phases {
		if phase.LastStep < 0 {
			closed++
		}
	}
	return max(a.Slots-closed, 1)
}

// limitLevels sets the ceilings on the surplus, which each stretch passes with a probability under rare. It sets
// none if computing them would take too long.
func (o *Outline) limitLevels(tables lattice.Tables, rare float64) {
	const (
		mostTerms = 2e6 // bounds the work for each θ
		ratio     = 1.5 // of neighbouring values of θ; any θ gives a true bound, so this affects only how tight it is
	)
	a, periods := o.Arrivals, float64(o.Periods)
	if periods*float64(len(o.Rule)+len(a.Phases)+a.Regenerative*(a.Regenerative+len(a.Kinds))) > mostTerms {
		return
	}
	// Outside the range of θ that is tried, the bound is little better than the sum of the premiums alone.
	logOdds, premium := -math.Log(rare), float64(a.Premiums.Hi)
	gross := lattice.Under(o.Periods + 1).Tabulate(func(t int) float64 { return float64(t) * premium })
	net := slices.Clone(gross)
	for theta := logOdds / (periods * premium); theta < logOdds/(2*premium); theta *= ratio {
		ofDividends := o.dividendLogMGFs(tables, theta)
		for t, logMGF := range a.logMGFs(theta, o.Periods) {
			gross[t] = min(gross[t], (logMGF+logOdds)/theta)
			net[t] = min(net[t], (logMGF+ofDividends[t]+logOdds)/theta)
		}
	}
	start := o.HighestStart()
	paysInFull, _ := o.Rule.HomogeneousFrom()
	entry := max(start, paysInFull+a.Premiums.Hi)
	o.Ceilings = make([]int, len(gross))
	var mostGross, mostNet float64
	for t := range o.Ceilings {
		mostGross, mostNet = max(mostGross, gross[t]), max(mostNet, net[t])
		o.Ceilings[t] = min(start+int(mostGross), entry+int(mostNet)) + 1
	}
}

// dividendLogMGFs returns a bound on log E[exp(-θ D(t))] for each t up to the horizon, which holds from every
// value of the counter. Here D(t) is the sum of the dividends of t periods in the top bands, all paid in full.
func (o *Outline) dividendLogMGFs(tables lattice.Tables, theta float64) []float64 {
	ofPeriod := make([]float64, len(o.Rule))
	for counter := range o.Rule {
		top := o.Rule.Top(counter)
		for _, payout := range []*Payout{top.Opening, top.NoClaim.Payout} {
			if payout != nil && payout.Most < lattice.Unbounded {
				ofPeriod[counter] += min(math.Log(laplaceBound(payout.Amounts(tables, o.Unit), theta)), -theta*float64(payout.Least))
			}
		}
	}
	logs := make([]float64, o.Periods+1)
	byCounter, earlier := make([]float64, len(o.Rule)), make([]float64, len(o.Rule))
	for t := 1; t <= o.Periods; t++ {
		for counter := range earlier {
			earlier[counter] = ofPeriod[counter] + byCounter[o.Rule.Top(counter).NoClaim.Above]
		}
		byCounter, earlier = earlier, byCounter
		logs[t] = floats.Max(byCounter)
	}
	return logs
}

// logMGFs returns a bound on log E[exp(θ X(t))] for each t up to periods, which holds from every phase.
func (a *Arrivals) logMGFs(theta float64, periods int) []float64 {
	laplace, gains := make([]float64, len(a.Kinds)), make([]float64, len(a.Phases))
	for i, kind := range a.Kinds {
		laplace[i] = laplaceBound(kind.Size, theta)
	}
	for i, phase := range a.Phases {
		gains[i] = math.Exp(theta * float64(phase.Premium))
	}

	logs := make([]float64, periods+1)
	byPhase, earlier := slices.Repeat([]float64{1}, len(a.Phases)), make([]float64, len(a.Phases)) // scaled to at most 1
	givenClaim := make([]float64, len(a.Kinds))
	for t := 1; t <= periods; t++ {
		for i, kind := range a.Kinds {
			givenClaim[i] = laplace[i] * meanOver(kind.Next, byPhase)
		}
		for i, phase := range a.Phases {
			earlier[i] = gains[i] * (phase.PNoClaim*meanOver(phase.Next, byPhase) + phase.PClaim*meanOver(phase.Kinds, givenClaim))
		}
		greatest := floats.Max(earlier)
		logs[t] = logs[t-1] + math.Log(greatest)
		for i, mgf := range earlier {
			byPhase[i] = max(mgf/greatest, Overshoot) // Raising a bound keeps it true, and prevents underflow.
		}
	}
	return logs
}

func meanOver(choice []Edge, values []float64) (mean float64) {
	for _, e := range choice {
		mean += e.Prob * values[e.To]
	}
	return mean
}

// laplaceBound returns an upper bound on the Laplace transform E[exp(-θY)]. It sums the terms until the rest is
// unlikely or heavily discounted, and then counts all of the rest at its least possible amount.
func laplaceBound(size *lattice.Table, theta float64) (bound float64) {
	const rare = 1e-4 // A greater value gives a looser bound from fewer terms.
	weight, decay := 1.0, math.Exp(-theta)
	for y := 0; ; y++ {
		if rest := size.Survival(y - 1); rest < rare || weight < rare {
			return bound + math.Abs(rest)*weight + Overshoot // Overshoot covers any mass that the table leaves out.
		}
		bound += math.Abs(size.Prob(y)) * weight // Under unit = "auto", a few probabilities can be negative.
		weight *= decay
	}
}
