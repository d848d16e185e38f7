package backward

import (
	"context"
	"math"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/kernel"
	"github.com/finetti/finetti/model/internal/problem"
)

// For a Lagrange multiplier L, the policy with the greatest E[S] - L P(ruin) follows from
// Bellman's optimality equation. It may pay after the premium and again after the claim,
// knowing the period and the phase. With w the present value of a step of money at that
// time, and J the objective just after the payout, the objective just before it is
//
//	max over 0 <= z <= x of (w (x - z) + J(z)),
//
// which is w x plus a running maximum over the levels z that can be kept.

// objective is what an optimal payout maximises.
type objective struct {
	lagrangeMultiplier float64 // +Inf asks for the least ruin
	// omittedPremium is the steps that the problem has taken off both its premium and its claims.
	// A policy can pay those too, if it accepts certain ruin.
	omittedPremium float64
}

// Policy is the outcome of a policy, with the dividends in steps.
type Policy struct{ Mean, Ruin float64 }

const ruinRow = 1 // after meanRow

// OptimalPolicies prepares the pass for a problem without a rule. Until it is prepared again,
// the function that it returns gives the best policy for each Lagrange multiplier.
func (p *Pass) OptimalPolicies(ctx context.Context, of *problem.Problem, omittedPremium float64) func(lagrangeMultiplier float64) Policy {
	o := rule.NewOutline(p.Tables, of)
	o.Rule = rule.AnyPolicy()
	p.prepareFinite(ctx, o, measure.MeanAndRuin())
	return func(lagrangeMultiplier float64) (best Policy) {
		p.objective = objective{lagrangeMultiplier, omittedPremium}
		p.run(ctx, func(_ rule.Entry, rows []float64) { best = Policy{rows[meanRow], min(rows[ruinRow], 1)} })
		return best
	}
}

// payOptimal is [Pass.pay] for an optimal payout.
func (p *Pass) payOptimal(dst, src *lattice.ValueMatrix, payout *rule.Payout, levels lattice.Span) {
	isOpening := payout == p.outline.Rule[0][0].Opening
	time := p.step
	if !isOpening {
		time++
	}
	w, multiplier := math.Pow(p.discounts[meanRow], float64(time)), p.objective.lagrangeMultiplier
	if math.IsInf(multiplier, 1) {
		w, multiplier = 0, 1
	}
	all := lattice.Under(levels.Hi)
	mean, ruin := src.Row(meanRow, all), src.Row(ruinRow, all)
	bestMean, bestRuin := dst.Row(meanRow, levels), dst.Row(ruinRow, levels)

	// The best choice so far keeps this level, with this outcome.
	best, kept, outcome := math.Inf(-1), 0.0, Policy{}
	if omitted := p.objective.omittedPremium; isOpening && omitted > 0 {
		best, kept, outcome = w*omitted-multiplier, -omitted, Policy{Ruin: 1}
	}
	for level := range mean {
		if value := w*(mean[level]-float64(level)) - multiplier*ruin[level]; value > best {
			best, kept, outcome = value, float64(level), Policy{mean[level], ruin[level]}
		}
		if i := level - levels.Lo; i >= 0 {
			bestMean[i] = outcome.Mean + (float64(level) - kept)
			bestRuin[i] = outcome.Ruin
		}
	}
}

// PolicyCost estimates that of finding one optimal policy. Such a pass makes no Fourier
// transforms, whose noise would sway the choice, and looks at each level twice in each phase.
func (o *Options) PolicyCost(p *problem.Problem) model.Cost {
	const choiceCost = 60 // the multiply-adds that take as long as choosing at one level
	sketch := rule.Sketch(o.Tables, p)
	a := sketch.Arrivals
	cost, reach := o.estimate(sketch, p, measure.MeanAndRuin())

	// The means over the periods, as the levels grow from first to last.
	first, last := p.Surplus/p.Unit, float64(reach.All.Hi)
	taps := float64(min(a.Claims.Len(), reach.All.Hi))
	convolving := (first*min(first, taps) + first*min(last, taps) + last*min(last, taps)) / 6
	claim := a.Kinds[0].Size
	if o.usesRecurrence(claim, a, reach) || reach.All.Hi > FewLevels && claim.HasSmoothTail() {
		convolving = min(convolving, kernel.MultipoleCost*(first+last)/2)
	}
	choosing := choiceCost * float64(a.Slots+1) * (first + last) / 2
	cost.Operations = p.Horizon * (2*convolving*float64(len(a.Kinds)) + choosing)
	return cost
}
