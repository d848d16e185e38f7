package backward

import (
	"context"
	"math"
	"slices"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/kernel"
	"github.com/finetti/finetti/model/internal/problem"
)

// For a Lagrange multiplier L, the policy with the greatest E[S] - L P(ruin) follows from Bellman's optimality
// equation (Altman 1999, Constrained Markov Decision Processes). The policy may pay after the premium and again
// after the claim, knowing the period and the phase. Let w be the present value of a step of money at that time,
// and J the objective just after the payout. The objective just before the payout is then
//
//	max over 0 <= z <= x of (w (x - z) + J(z)),
//
// which is w x plus a running maximum over the levels z that can be kept.

// objective is what an optimal payout maximises.
type objective struct {
	lagrangeMultiplier float64 // +Inf asks for the least ruin
	// omittedPremium is the number of steps that have been subtracted from both the premium and the claims. A policy
	// can pay out that amount too, if it accepts certain ruin.
	omittedPremium float64

	// These are indexed by the level z. They hold z itself, the constant 1, and scratch space for J(z) - w z.
	levels, ones, ofKeeping []float64
}

// Policy is the outcome of a policy, with the dividends in steps.
type Policy struct{ Mean, Ruin float64 }

const ruinRow = 1 // after meanRow

// choiceNoise is the relative noise that a Fourier transform may leave in the values on which a dividend is chosen.
// The choice compares neighbouring levels, so the noise must be far under the least gain for which a policy
// opens a band, which is 1e-10. A block of levels with more noise is summed again term by term.
const choiceNoise = 1e-13

// prepareToChoose prepares a pass that chooses its dividends from the mean dividends and the probability of ruin.
func (p *Pass) prepareToChoose(ctx context.Context, o *rule.Outline) {
	p.prepareFinite(ctx, o, measure.MeanAndRuin())
	p.fourier.allow(len(p.Rows), noise{relative: choiceNoise})
}

// OptimalPolicies returns a function that gives the outcome of the best policy for a Lagrange multiplier. The
// problem has no dividend rule of its own. The function is valid until the pass is prepared again.
func (p *Pass) OptimalPolicies(ctx context.Context, of *problem.Problem, omittedPremium float64) func(lagrangeMultiplier float64) Policy {
	o := rule.WithoutRule(p.Tables, of)
	o.Rule = rule.AnyPolicy()
	p.prepareToChoose(ctx, o)
	all := lattice.Under(p.reach.All.Hi)
	p.objective = objective{
		omittedPremium: omittedPremium,
		levels:         all.Tabulate(func(level int) float64 { return float64(level) }),
		ones:           slices.Repeat([]float64{1}, all.Hi),
		ofKeeping:      make([]float64, all.Hi),
	}
	return func(lagrangeMultiplier float64) (best Policy) {
		p.objective.lagrangeMultiplier = lagrangeMultiplier
		p.run(ctx, 0, func(_ rule.Entry, rows []float64) { best = Policy{rows[meanRow], min(rows[ruinRow], 1)} })
		return best
	}
}

// payOptimal is the case of [Pass.pay] that pays the best amount from each level.
func (p *Pass) payOptimal(dst, src *lattice.ValueMatrix, payout *rule.Payout, levels lattice.Span) {
	isOpening := payout == p.outline.Rule[0][0].Opening
	if !isOpening && p.step < p.outline.Periods-1 { // the next period can pay the same at its start
		p.copyLevels(dst, src, levels)
		return
	}
	time := p.step
	if !isOpening {
		time++
	}
	w, multiplier := math.Pow(p.discounts[meanRow], float64(time)), p.objective.lagrangeMultiplier
	if math.IsInf(multiplier, 1) {
		w, multiplier = 0, 1
	}
	all, o := lattice.Under(levels.Hi), &p.objective
	mean, ruin, values := src.Row(meanRow, all), src.Row(ruinRow, all), o.ofKeeping[:all.Hi]
	kernel.WeightedSum(values, 1, mean, -1, o.levels)
	kernel.WeightedSum(values, w, values, -multiplier, ruin)

	// Among the levels seen so far, kept is the best one to keep. Its objective is best, and keeping it leads to
	// outcome.
	best, kept, outcome := math.Inf(-1), 0, Policy{}
	if omitted := o.omittedPremium; isOpening && omitted > 0 {
		best, outcome = w*omitted-multiplier, Policy{omitted, 1}
	}
	for from := 0; from < len(values); {
		// First comes a run of levels that pay down to kept. Then comes a run of levels that pay nothing, because each is
		// better to keep than any level below it.
		end := endOfWorse(values, from, best)
		if paying := levels.Intersect(lattice.Between(from, end)); !paying.Empty() {
			kernel.WeightedSum(dst.Row(meanRow, paying), outcome.Mean, o.ones, 1, o.levels[paying.Lo-kept:])
			kernel.WeightedSum(dst.Row(ruinRow, paying), outcome.Ruin, o.ones, 0, o.ones)
		}
		if end == len(values) {
			return
		}
		from = endOfRise(values, end)
		p.copyLevels(dst, src, levels.Intersect(lattice.Between(end, from)))
		kept = from - 1
		best, outcome = values[kept], Policy{mean[kept], ruin[kept]}
	}
}

// endOfWorse returns the first index at or after from whose value exceeds best, or len(values) if there is none.
func endOfWorse(values []float64, from int, best float64) int {
	for i, value := range values[from:] {
		if value > best {
			return from + i
		}
	}
	return len(values)
}

// endOfRise returns the first index after start at which the values stop rising, or len(values) if they never do.
func endOfRise(values []float64, start int) int {
	last := values[start]
	for i, value := range values[start+1:] {
		if !(value > last) {
			return start + 1 + i
		}
		last = value
	}
	return len(values)
}

// PolicyCost estimates the cost of finding one optimal policy. Such a pass looks at each level in each phase.
//
// It keeps a Fourier transform only where the noise is within choiceNoise. The estimate counts on that for a single
// unbounded claim. For a bounded claim or a sum of claims, it allows for summing every level term by term.
func (o *Options) PolicyCost(p *problem.Problem) model.Cost {
	// These are the multiply-adds that take as long as the work on one level.
	const (
		choiceCost          = 20
		fastConvolutionCost = (recurrenceCost + fourierCost) / 2
	)
	sketch := rule.Sketch(o.Tables, p)
	a := sketch.Arrivals
	cost, reach := o.estimate(sketch, p, measure.MeanAndRuin())

	// The number of levels grows from first to last, and each cost below is a mean over the periods.
	first, last := p.Surplus/p.Unit, float64(reach.All.Hi)
	taps := float64(min(a.Claims.Len(), reach.All.Hi))
	convolving := (first*min(first, taps) + first*min(last, taps) + last*min(last, taps)) / 6
	claim := a.Kinds[0].Size
	if o.usesRecurrence(claim, a, reach) || reach.All.Hi > fewLevels && claim.Most == lattice.Unbounded && !claim.IsSum() {
		convolving = min(convolving, fastConvolutionCost*(first+last)/2)
	}
	choosing := choiceCost * float64(a.Slots+1) * (first + last) / 2
	cost.Operations = p.Horizon * (2*convolving*float64(len(a.Kinds)) + choosing)
	return cost
}
