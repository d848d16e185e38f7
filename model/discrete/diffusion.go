package discrete

import (
	"math"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/problem"
	"github.com/finetti/finetti/model/internal/total"
)

// diffusion is the diffusion approximation of the surplus above the thresholds: a Brownian motion with the same
// drift μ and variance σ². The probability that it ever moves a distance x against its drift is exp(-R x), where R
// = 2 |μ| / σ² stands in for the adjustment coefficient. See Asmussen, S. and Albrecher, H. (2010), Ruin
// Probabilities, 2nd edition, World Scientific.
//
// The approximation only guides the choice of a method. No reported value rests on it.
type diffusion struct {
	periods         float64
	premium         float64
	drift, variance float64 // in one period
	claims          []claimStream
}

// claimStream is the claims that share one distribution of sizes. Its rate is their mean number in a period.
type claimStream struct {
	size total.Distribution
	rate float64
}

// approximate returns the diffusion approximation of a problem. The drift and the variance are averages over the
// first periods of the problem's outline.
func approximate(tables lattice.Tables, sketch *rule.Outline, p *problem.Problem) diffusion {
	// The average covers enough periods for the phases to mix, within a limit on the work.
	const (
		leastPeriods    = 500
		periodsPerPhase = 4
		mostUpdates     = 20_000_000 // periods times phases
	)
	a := sketch.Arrivals
	premium, rates := meanRates(a, min(sketch.Periods, max(leastPeriods, min(periodsPerPhase*len(a.Phases), mostUpdates/len(a.Phases)))))
	d := diffusion{periods: p.Horizon, premium: float64(a.Premiums.Hi - 1)}
	meanClaims := 0.0
	for i, kind := range a.Kinds {
		if rates[i] > 0 {
			meanClaims += rates[i] * kind.Size.Mean()
			d.variance += rates[i] * (2*kind.Size.Tail(2, 0) + kind.Size.Mean())
			d.claims = append(d.claims, claimStream{kind.Size.Lattice, rates[i]})
		}
	}
	if !math.IsInf(meanClaims, 1) {
		d.variance -= meanClaims * meanClaims
	}
	// A sum of claims is costly to tabulate, so the tails of the single claims stand in for the tail of the sum.
	if p.Lines != nil {
		d.claims = nil
		for _, line := range p.Lines {
			count := tables.OfCount("claim_count", line.Count)
			d.claims = append(d.claims, claimStream{line.Size.OnLattice(p.Unit), count.Mean()})
		}
	}

	d.drift = premium - meanClaims
	cycle := float64(len(sketch.Rule))
	if p.Above == model.Consecutive {
		cycle = 1
	}
	for counter := range sketch.Rule {
		top := sketch.Rule.Top(counter)
		for _, payout := range []*rule.Payout{top.Opening, top.NoClaim.Payout} {
			if payout != nil {
				d.drift -= payout.Amounts(tables, p.Unit).Mean() / cycle
			}
		}
	}
	return d
}

// meanRates returns the mean premium, and the mean number of claims of each kind, in the first periods.
func meanRates(a *rule.Arrivals, periods int) (premium float64, claims []float64) {
	claims = make([]float64, len(a.Kinds))
	probs := a.Distribution(a.OrdinaryStart())
	for range periods {
		for i, phase := range a.Phases {
			premium += probs[i] * float64(phase.Premium) / float64(periods)
			for _, kind := range phase.Kinds {
				claims[kind.To] += probs[i] * phase.PClaim * kind.Prob / float64(periods)
			}
		}
		probs = a.Advance(probs)
	}
	return premium, claims
}

// stopLoss returns E[max(Y - level, 0)], or +Inf if that cannot be found.
func stopLoss(size total.Distribution, level int) float64 {
	mean, err := size.Tail(level, 1)
	if err != nil {
		return math.Inf(1)
	}
	return mean
}

// claimsAbove bounds the mean number of claims in a period that exceed a level x. It applies Markov's inequality
// to a claim's excess over 3x/4: P(Y > x) <= E[max(Y - 3x/4, 0)] / (x/4).
func (d diffusion) claimsAbove(level int) (rate float64) {
	for _, claims := range d.claims {
		if claims.rate > 0 {
			rate += claims.rate * stopLoss(claims.size, level*3/4) * 4 / float64(level)
		}
	}
	return rate
}

// capMargin guesses how far above the thresholds a cap must lie to leave the values within the accuracy. A margin
// will do if the surplus seldom rises that far, or seldom moves that far against its drift. Only a margin of less
// than half the room is worth having, where room is the number of levels that a pass without a cap would have
// above the thresholds.
func (d diffusion) capMargin(room int, accuracy float64) (margin int, found bool) {
	const (
		safety      = 1e-4 // the approximation is crude, so its probabilities must lie well below the accuracy
		leastMargin = 32   // in lattice steps, beyond two premiums
		growth      = 1.25 // from one trial margin to the next
	)
	rare := accuracy * safety
	for x := leastMargin + 2*d.premium; 2*x < float64(room); x *= growth {
		variance := min(d.variance, 4*d.premium*x) // claims larger than the margin add variance, but do not help the surplus to rise
		rise := max(x-max(d.drift, 0)*d.periods, 0)
		seldomGetsThere := math.Exp(-rise*rise/(2*variance*d.periods)) < rare
		seldomGoesAgainstDrift := d.periods*math.Exp(-2*math.Abs(d.drift)*x/variance) < rare
		if seldomGetsThere || seldomGoesAgainstDrift && (d.drift < 0 || d.periods*d.claimsAbove(int(x)) < rare) {
			return int(x), true
		}
	}
	return 0, false
}

// canBeRuinedLate reports whether the surplus drifts up, and yet one claim can ruin it late in the horizon.
func (d diffusion) canBeRuinedLate() bool {
	// A quarter of all the premiums stands for a late surplus. It is limited so that its tail is quick to find.
	const mostPremiums, negligible = 1 << 20, 1e-30
	return d.drift > 0 && d.claimsAbove(int(min(d.premium*d.periods, mostPremiums)/4)+4) > negligible
}
