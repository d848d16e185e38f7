package backward

import (
	"context"
	"math"
	"slices"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/numeric"
	"github.com/finetti/finetti/model/internal/problem"
)

// Over a long horizon the surplus can reach far more levels than matter. A capped pass
// discards all above some level, without paying it out. A coupling bounds the error.
//
// Let the true and the capped surplus meet the same claims. Above the thresholds the rule
// does not depend on the level, so both pay the same dividends and neither is ruined, until
// the capped one has touched the cap and then returned to the thresholds. Call that event
// decoupling. Then for a quantity between 0 and M,
//
//	|true value - capped value| <= M P(decoupling).
//
// A pass of its own finds P(decoupling). It is small if the surplus drifts down, for it then
// seldom touches the cap, and if it drifts up, for it then seldom returns.

// These are the rows of the pass that finds P(decoupling).
const (
	returnRow = iota // the probability of ruin, or of a return to the thresholds
	decouplingRow
)

var decouplingRows = &measure.Functionals{Rows: []measure.Row{measure.Ruin, {Kind: measure.Event}}}

// HasBoundedValues reports whether the effect of a cap or a ceiling can be bounded. It cannot be under a schedule,
// or for a penalty that is given as a function, since nothing is known of such a function's size.
func HasBoundedValues(o *rule.Outline, f *measure.Functionals) bool {
	hasFunction := slices.ContainsFunc(f.Rows, func(r measure.Row) bool { return r.Penalty != nil && r.Penalty.Penalty != nil })
	return o.Schedule == nil && !hasFunction
}

// LowestCap returns the level above which a cap can lie. The cap must be above every start, and above the level
// from which the rule treats all levels alike. If the rule has no such level, the result is lattice.Unbounded.
func LowestCap(o *rule.Outline) int {
	level, _ := o.Rule.HomogeneousFrom()
	return max(level, o.HighestStart())
}

// CappedCost estimates the cost of [Pass.SolveCapped] with a cap at the given level.
func (o *Options) CappedCost(p *problem.Problem, f *measure.Functionals, level int) model.Cost {
	sketch := rule.Sketch(o.Tables, p)
	sketch.Rule.AddCap(rule.DiscardAbove(level))
	cost, _ := o.estimate(sketch, p, f)
	const withRetries = 1.5 // allows for a lower cap that is tried first and fails
	cost.Operations *= withRetries * float64(len(f.Rows)+len(decouplingRows.Rows)) / float64(len(f.Rows))
	return cost
}

// SolveCapped returns the outcome of each problem under a cap at the given level. It returns nil if the bound on
// the cap's effect is not within the accuracy.
func (p *Pass) SolveCapped(ctx context.Context, group []*problem.Problem, f *measure.Functionals, level int) []measure.Outcome {
	o := rule.NewOutline(p.Tables, group...)
	homogeneousFrom, mostPaid := o.Rule.HomogeneousFrom()
	o.Rule.AddCap(rule.DiscardAbove(level))

	outcomes := p.outcomes(ctx, o, f)
	negligibleError := allowedError(f) / 100
	negligible := negligibleError // a probability of decoupling that moves no value by more than that
	for i, of := range group {
		negligible = min(negligible, negligibleError/slices.Max(p.capErrors(of, f, outcomes[i].Rows, 1, mostPaid)))
	}
	for i, decoupling := range p.decoupling(ctx, o, homogeneousFrom, negligible) {
		capErrors := p.capErrors(group[i], f, outcomes[i].Rows, decoupling, mostPaid)
		if !(decoupling <= f.Accuracy) || !admit(&outcomes[i], f, capErrors) {
			return nil
		}
	}
	return outcomes
}

// outcomes solves an outline, and returns the outcome of each of its problems.
func (p *Pass) outcomes(ctx context.Context, o *rule.Outline, f *measure.Functionals) []measure.Outcome {
	outcomes := make([]measure.Outcome, len(o.Entries))
	p.prepareFinite(ctx, o, f)
	p.solve(ctx, func(i int, found measure.Outcome) {
		outcomes[i] = found
		outcomes[i].Rows = slices.Clone(found.Rows)
	})
	return outcomes
}

// admit reports whether the relative errors in an outcome's rows are small enough to accept. It also adds them to
// the outcome's own error, which decides whether a standard deviation can be read from the moments.
func admit(o *measure.Outcome, f *measure.Functionals, errors []float64) bool {
	if len(f.SDs) > 0 {
		o.RelativeError += max(errors[0], errors[1])
	}
	return slices.Max(errors) <= allowedError(f)
}

// decoupling returns an upper bound on P(decoupling) for each problem. The surplus has returned to the thresholds
// when it is under returnLevel. A bound needs few digits, so the noise of Fourier transforms may raise it by a
// tenth of itself, plus the amount negligible.
func (p *Pass) decoupling(ctx context.Context, o *rule.Outline, returnLevel int, negligible float64) []float64 {
	p.prepareFinite(ctx, o, decouplingRows)
	p.returnLevel = returnLevel
	steps := float64(len(p.Rows) * o.Periods)
	p.fourier.allow(len(p.Rows), noise{0.1 / steps, negligible / steps})
	bounds := make([]float64, len(o.Entries))
	p.run(ctx, 0, func(e rule.Entry, rows []float64) { bounds[e.Problem] = p.fourier.upperBound(rows[decouplingRow]) })
	return bounds
}

// markReturned sets the probability of a return to 1, at the levels where the return has already happened.
func (p *Pass) markReturned(values *lattice.ValueMatrix, levels lattice.Span) {
	if returned := levels.Intersect(lattice.Under(p.returnLevel)); !returned.Empty() {
		fill(values.Row(returnRow, returned), 1)
	}
}

// discard is the case of [Pass.pay] for a cap, which removes all above limit and pays nothing.
func (p *Pass) discard(dst, src *lattice.ValueMatrix, limit int, levels lattice.Span) {
	p.copyLevels(dst, src, levels.Intersect(lattice.Under(limit+1)))
	over := levels.Intersect(lattice.From(limit + 1))
	if over.Empty() {
		return
	}
	atCap := p.column(src, limit)
	if p.Functionals == decouplingRows { // the cap is touched, so any later return decouples
		atCap[decouplingRow] = atCap[returnRow]
	}
	for r, value := range atCap {
		fill(dst.Row(r, over), value)
	}
}

// capErrors returns a bound on the relative error in each of a problem's rows, given the probability of decoupling
// and the most that one period can pay.
func (p *Pass) capErrors(of *problem.Problem, f *measure.Functionals, rows []float64, decoupling float64, mostPaid int) []float64 {
	shares := make([]float64, len(rows))
	periods := of.Horizon
	if of.Discount < 1 {
		periods = min(periods, 1/(1-of.Discount))
	}
	mostDividends := min(periods*float64(mostPaid), rule.HighestLevel(of))
	for r, row := range f.Rows {
		bound, value := decoupling*lattice.Power(mostDividends, row.Order), rows[r]
		switch {
		case math.IsInf(value, 1):
			continue
		case row.Kind == measure.RuinTime:
			bound = decoupling * of.Horizon
		case row.Penalty != nil && decoupling > 0:
			bound = p.penaltyBound(row.Penalty, of, decoupling) * lattice.Power(mostDividends, row.Order)
		case f.Central: // the variance also moves with the square of the mean
			bound *= 3
			value = max(value, lattice.Power(measure.NegligibleSD*rows[meanRow], row.Order))
		}
		if bound > 0 {
			shares[r] = bound / value
		}
	}
	return shares
}

// penaltyBound bounds the expected penalty on an event with the probability prob. The surplus before ruin is at
// most the highest level. For any level L, the deficit is at most L unless a single claim reaches L.
func (p *Pass) penaltyBound(g *model.GerberShiu, of *problem.Problem, prob float64) float64 {
	highest, deficit := rule.HighestLevel(of), float64(lattice.AtMost(g.DeficitMax, of.Unit))
	// byLevel returns the bound for one choice of L. The function moment bounds E[Y^power; Y >= L] for a claim Y.
	byLevel := func(level float64, moment func(size *lattice.Table, power, level int) float64) float64 {
		bound := prob * lattice.Power(min(level, deficit), g.DeficitPower)
		for _, kind := range p.arrivals.Kinds {
			if g.DeficitPower > 0 && deficit > level && float64(kind.Size.Most) > level {
				bound += of.Horizon * moment(kind.Size, g.DeficitPower, int(level))
			}
		}
		return bound
	}
	bound := byLevel(float64(p.reach.All.Hi-1), (*lattice.Table).PartialMoment)
	if isCostlyFarOut := p.arrivals.Kinds[0].Size.IsSum(); !isCostlyFarOut {
		bound = min(bound, byLevel(highest, farMoment))
	}
	before := min(highest, float64(lattice.AtMost(g.BeforeMax, of.Unit)))
	return bound * lattice.Power(before, g.BeforePower) * lattice.Power(of.Unit, g.BeforePower+g.DeficitPower)
}

// farMoment bounds E[Y^power; Y >= level] without tabulating the claim up to that level.
func farMoment(size *lattice.Table, power, level int) float64 {
	tails := make([]float64, power+1)
	for j := range tails {
		tail, err := size.Lattice.Tail(level-1, max(j, 1)) // order 1 bounds order 0
		if err != nil {
			abort.Withf("%s: %w", size.Key(), err)
		}
		tails[j] = tail
	}
	return numeric.PowersFromBinomial(tails, float64(level))[power]
}
