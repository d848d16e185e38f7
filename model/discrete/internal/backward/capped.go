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
// the capped one has touched the cap and then fallen back to the thresholds. Call that event
// decoupling. Then for a quantity between 0 and M,
//
//	|true value - capped value| <= M P(decoupling).
//
// A pass of its own finds P(decoupling). It is small if the surplus drifts down, for it then
// seldom touches the cap, and if it drifts up, for it then seldom falls back.

// The rows of that pass.
const (
	fallingRow = iota // the probability of ruin, or of falling back
	decouplingRow
)

var decouplingRows = &measure.Functionals{Rows: []measure.Row{measure.Ruin, {Kind: measure.Event}}}

// HasBoundedValues reports whether the effect of a cap or a ceiling can be bounded. A penalty that is a function has no bound.
func HasBoundedValues(o *rule.Outline, f *measure.Functionals) bool {
	hasFunction := slices.ContainsFunc(f.Rows, func(r measure.Row) bool { return r.Penalty != nil && r.Penalty.Penalty != nil })
	return o.Schedule == nil && !hasFunction
}

// LowestCap returns the level above which a cap can lie. It is unbounded if the rule has none from which it treats all alike.
func LowestCap(o *rule.Outline) int {
	level, _ := o.Rule.HomogeneousFrom()
	return max(level, o.HighestStart())
}

// CappedCost estimates that of [Pass.SolveCapped], and of a lower cap that may fail first.
func (o *Options) CappedCost(p *problem.Problem, f *measure.Functionals, level int) model.Cost {
	sketch := rule.Sketch(o.Tables, p)
	sketch.Rule.AddCap(rule.DiscardAbove(level))
	cost, _ := o.estimate(sketch, p, f)
	cost.Operations *= 1.5 * float64(len(f.Rows)+len(decouplingRows.Rows)) / float64(len(f.Rows))
	return cost
}

// SolveCapped returns the outcome of each problem under a cap at some level, or nil if the
// bound on the cap's effect is not within the accuracy.
func (p *Pass) SolveCapped(ctx context.Context, group []*problem.Problem, f *measure.Functionals, level int) []measure.Outcome {
	o := rule.NewOutline(p.Tables, group...)
	homogeneousFrom, mostPaid := o.Rule.HomogeneousFrom()
	o.Rule.AddCap(rule.DiscardAbove(level))

	outcomes := p.outcomes(ctx, o, f)
	negligible := f.Accuracy / 1000 // a chance of decoupling that could spoil no value
	for i, of := range group {
		negligible = min(negligible, f.Accuracy/1000/slices.Max(p.capErrors(of, f, outcomes[i].Rows, 1, mostPaid)))
	}
	for i, decoupling := range p.decoupling(ctx, o, homogeneousFrom, negligible) {
		capErrors := p.capErrors(group[i], f, outcomes[i].Rows, decoupling, mostPaid)
		if !(decoupling <= f.Accuracy) || !admit(&outcomes[i], f, capErrors) {
			return nil
		}
	}
	return outcomes
}

// outcomes returns that of each problem in an outline.
func (p *Pass) outcomes(ctx context.Context, o *rule.Outline, f *measure.Functionals) []measure.Outcome {
	outcomes := make([]measure.Outcome, len(o.Entries))
	p.prepareFinite(ctx, o, f)
	p.solve(ctx, func(i int, found measure.Outcome) {
		outcomes[i] = found
		outcomes[i].Rows = slices.Clone(found.Rows)
	})
	return outcomes
}

// admit reports whether some relative errors in an outcome's rows are within the accuracy, and adds them to its own.
func admit(o *measure.Outcome, f *measure.Functionals, errors []float64) bool {
	if len(f.SDs) > 0 {
		o.RelativeError += max(errors[0], errors[1])
	}
	return slices.Max(errors) <= f.Accuracy/10
}

// decoupling bounds its probability for each problem, where falling back means to come under some
// level. A bound needs few digits, so Fourier transforms may add a tenth to it, and something negligible.
func (p *Pass) decoupling(ctx context.Context, o *rule.Outline, fallsUnder int, negligible float64) []float64 {
	p.prepareFinite(ctx, o, decouplingRows)
	p.fallsUnder = fallsUnder
	steps := float64(len(p.Rows) * o.Periods)
	p.fourier.allow(len(p.Rows), noise{0.1 / steps, negligible / steps})
	bounds := make([]float64, len(o.Entries))
	p.run(ctx, func(e rule.Entry, rows []float64) { bounds[e.Problem] = p.fourier.upperBound(rows[decouplingRow]) })
	return bounds
}

// markFallen sets the probability of falling back to 1 at the levels where that has happened.
func (p *Pass) markFallen(values *lattice.ValueMatrix, levels lattice.Span) {
	if fallen := levels.Intersect(lattice.Under(p.fallsUnder)); !fallen.Empty() {
		fill(values.Row(fallingRow, fallen), 1)
	}
}

// discard is [Pass.pay] for a cap that pays nothing.
func (p *Pass) discard(dst, src *lattice.ValueMatrix, limit int, levels lattice.Span) {
	p.copyLevels(dst, src, levels.Intersect(lattice.Under(limit+1)))
	over := levels.Intersect(lattice.From(limit + 1))
	if over.Empty() {
		return
	}
	atCap := p.column(src, limit)
	if p.Functionals == decouplingRows { // the cap is touched, so any fall from now on decouples
		atCap[decouplingRow] = atCap[fallingRow]
	}
	for r, value := range atCap {
		fill(dst.Row(r, over), value)
	}
}

// capErrors returns the relative error that a cap can have caused in each of a problem's rows.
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

// penaltyBound bounds the mean of a penalty on an event of some probability. The surplus before ruin is at
// most the highest level. For any level L, the deficit is at most L unless a claim reaches L by itself.
func (p *Pass) penaltyBound(g *model.GerberShiu, of *problem.Problem, prob float64) float64 {
	highest, deficit := rule.HighestLevel(of), float64(lattice.AtMost(g.DeficitMax, of.Unit))
	// byLevel takes L, and what gives the tails of a claim there.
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

// farMoment bounds E[Y^power; Y >= level] without tabulating as far.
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
