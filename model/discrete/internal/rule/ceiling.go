package rule

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
)

// The surplus can rise by a premium in every period, but only if no claim comes. Let X(t) be the premiums
// of t periods, less their claims. By Chernoff's bound, for any θ > 0,
//
//	P(X(t) > x) <= exp(-θx) E[exp(θ X(t))].
//
// A surplus is never higher than its start plus X. Nor is it higher than its start, or its last entry into the levels
// that pay every dividend in full, plus X less the dividends since then. Over m periods there are at most m² + m such
// stretches. So if each exceeds its x with a chance of at most ε / (m² + m), the surplus ever passes the lower
// of those two ceilings with a chance of at most ε.
//
// The time waited for a claim gets a ceiling too, which each of at most m waits passes with a chance of ε / m.

// Overshoot bounds the chance of passing either, which is 2ε.
const Overshoot = 1e-30

// SetCeilings needs a finite horizon.
func (o *Outline) SetCeilings(tables lattice.Tables) {
	o.Arrivals.closeLongWaits(Overshoot / 2 / float64(o.Periods))
	o.limitLevels(tables, Overshoot/2/float64(o.Periods)/float64(o.Periods+1))
}

// closeLongWaits keeps a pass from the phases that a wait reaches with less than some chance.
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

// OpenSlots returns the most phases that a pass takes at once.
func (a *Arrivals) OpenSlots() int {
	closed := 0
	for _, phase := range a.Phases {
		if phase.LastStep < 0 {
			closed++
		}
	}
	return max(a.Slots-closed, 1)
}

// limitLevels sets ceilings that each stretch passes with less than some chance, unless that would take long.
func (o *Outline) limitLevels(tables lattice.Tables, rare float64) {
	const mostTerms, ratio = 2e6, 1.5 // the second is of one θ to the next
	a, periods := o.Arrivals, float64(o.Periods)
	if periods*float64(len(o.Rule)+len(a.Phases)+a.Regenerative*(a.Regenerative+len(a.Kinds))) > mostTerms {
		return
	}
	// No other θ can do much better than the premiums alone.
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

// dividendLogMGFs returns the greatest log E[exp(-θ D(t))] from any counter value, for each t up to the
// horizon. D(t) is the dividends of t periods in the top bands, paid in full.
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

// logMGFs returns the greatest log E[exp(θ X(t))] from any phase, for each t up to some periods.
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
			byPhase[i] = max(mgf/greatest, Overshoot) // a bound may be raised, but must not underflow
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

// laplaceBound bounds E[exp(-θY)]. It takes the rare or very large amounts at the least that they can be.
func laplaceBound(size *lattice.Table, theta float64) (bound float64) {
	const rare = 1e-4
	weight, decay := 1.0, math.Exp(-theta)
	for y := 0; ; y++ {
		if rest := size.Survival(y - 1); rest < rare || weight < rare {
			return bound + math.Abs(rest)*weight + Overshoot // the last for what a table leaves out
		}
		bound += math.Abs(size.Prob(y)) * weight // under unit = "auto" a few are negative
		weight *= decay
	}
}
