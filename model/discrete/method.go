package discrete

import (
	"math"
	"slices"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/backward"
	"github.com/finetti/finetti/model/discrete/internal/forward"
	"github.com/finetti/finetti/model/discrete/internal/infinite"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/problem"
)

// method is a way of solving a group of problems, named as --dry-run shows it.
type method string

const (
	backwardPass method = "backward pass"
	// claimToClaim is a backward pass for the commonest counter. An estimate does not tell the two apart.
	claimToClaim method = "backward pass from claim to claim"
	forwardPass  method = "forward pass"
	// cappedPass follows the surplus only up to some level, over a long horizon.
	cappedPass method = "backward pass under a cap"
	// ceilingPass follows it up to a level that rises with time.
	ceilingPass method = "backward pass under a ceiling"
	// linearSystem is for an infinite horizon.
	linearSystem method = "linear system"
	// inversion is for a very long horizon under a heavy tail.
	inversion method = "inversion of the generating function"
)

// choice is a method. The first cap of a capped pass lies some margin above the lowest possible.
type choice struct {
	method
	lowestCap, margin int
	uncapped          uncappedPass // which runs if no cap will do
}

// switches are the sizes at which one method gives way to another.
type switches struct {
	// The multiply-adds of a backward pass from which each is worth considering.
	capFrom, inversionFrom float64
	// checkedHorizon is the least at which an inversion is compared with a pass.
	checkedHorizon float64
}

var usualSwitches = switches{capFrom: 2e9, inversionFrom: 2e11, checkedHorizon: 2000}

// planner chooses methods and estimates their costs. It has no state but the cache of tables.
type planner struct {
	backward.Options
	switches
}

// choose returns the method for a group. Both solving and estimating ask it.
func (pl planner) choose(group []*problem.Problem, f *measure.Functionals) choice {
	p := rule.Envelope(group)
	switch {
	case p.Account != nil || forwardPass.knows(p) && pl.forwardIsCheaper(group, f):
		return choice{method: forwardPass}
	case p.IsInfinite():
		return choice{method: linearSystem}
	}

	// Most problems are so small that even a crude bound on the cost decides.
	highest := rule.HighestLevel(p)
	if pl.Plain || p.Horizon*highest*(highest+100)*float64(p.CounterValues()*len(f.Rows)) < pl.capFrom {
		return choice{method: backwardPass}
	}
	sketch := rule.Sketch(pl.Tables, p)
	sketch.UseSpanOfWait()
	whole := pl.Cost(p, f)
	// That is for one horizon. Between them, several may have a claim in every period.
	isSmall := pl.effort(p, whole, int(highest)) < pl.capFrom*sketch.Arrivals.ShareWithClaims()
	if isSmall || !backward.HasBoundedValues(sketch, f) {
		return choice{method: backwardPass}
	}
	uncapped, lowestCap := pl.withoutCap(p, f, whole), backward.LowestCap(sketch)
	if lowestCap >= lattice.Unbounded {
		return choice{method: uncapped.method}
	}

	walk := approximate(pl.Tables, sketch, p)
	margin, found := walk.capMargin(uncapped.highest-lowestCap, f.Accuracy)
	capped := math.Inf(1)
	if found && cappedPass.knows(p) {
		capped = pl.cappedEffort(p, f, lowestCap+margin)
	}
	isLong := min(uncapped.effort, capped) > pl.inversionFrom && p.Horizon >= 2*pl.checkedHorizon
	if infinite.CycleShows(sketch, f.Rows, p.Horizon) { // an inversion can then only say why the row fails
		isLong = isLong && whole.Operations > hopelessOperations
	}
	switch {
	case isLong && inversion.knows(p) && walk.canBeRuinedLate():
		return choice{method: inversion}
	case capped < uncapped.effort:
		return choice{cappedPass, lowestCap, margin, uncapped}
	}
	return choice{method: uncapped.method}
}

// effort returns the multiply-adds of a pass up to some level, with those of tabulating a sum of claims
// as far. A cost leaves those out, since the scenarios of a sweep share the table.
func (pl planner) effort(p *problem.Problem, pass model.Cost, highest int) float64 {
	const sumCost = 2e5 // for each level
	if p.Lines != nil || !p.IsMarkovian() && pl.Tables.Get("claim_size", p.ClaimSize(), p.Unit).IsSum() {
		return pass.Operations + sumCost*float64(highest)
	}
	return pass.Operations
}

func (pl planner) cappedEffort(p *problem.Problem, f *measure.Functionals, level int) float64 {
	return pl.effort(p, pl.CappedCost(p, f, level), level)
}

// uncappedPass is the quicker of a whole pass and one under a ceiling.
type uncappedPass struct {
	method
	effort  float64
	highest int // of its levels
}

// withoutCap takes the cost of the whole pass, and needs [backward.HasBoundedValues].
func (pl planner) withoutCap(p *problem.Problem, f *measure.Functionals, whole model.Cost) uncappedPass {
	const worthTheRisk = 0.85 // of having to make the whole pass as well
	if ceilingPass.knows(p) {
		if under, highest := pl.CeilingCost(p, f); under.Operations < worthTheRisk*whole.Operations {
			return uncappedPass{ceilingPass, pl.effort(p, under, highest), highest}
		}
	}
	highest := int(rule.HighestLevel(p))
	return uncappedPass{backwardPass, pl.effort(p, whole, highest), highest}
}

// forwardIsCheaper reports whether to go forward. That serves only one start, and costs more
// for each row, but all the penalties at ruin share one row.
func (pl planner) forwardIsCheaper(group []*problem.Problem, f *measure.Functionals) bool {
	const rowCost = 4 // going forward, in rows going backward
	if pl.Plain || f.Central || len(f.Rows) <= rowCost*(1+f.HighestOrder()) {
		return false
	}
	first := group[0]
	return !slices.ContainsFunc(group, func(p *problem.Problem) bool {
		hasFewLevels := rule.HighestLevel(p) <= backward.FewLevels // a forward pass has no fast paths for many
		return !hasFewLevels || p.Surplus != first.Surplus || p.Delay != first.Delay || !rule.SameFirstWait(p, first)
	})
}

// cost returns that of the chosen method for one problem.
func (pl planner) cost(p *problem.Problem, f *measure.Functionals) (cost model.Cost) {
	c := pl.choose([]*problem.Problem{p}, f)
	switch {
	case p.Account != nil:
		cost = forward.AccountCost(pl.Tables, p, f)
	case c.method == linearSystem:
		cost = pl.systemCost(p, f)
	case c.method == inversion:
		cost = pl.systemCost(p, f)
		cost.Operations *= 2 * infinite.InversionSystems // at the horizon, and at that of the check
	case c.method == cappedPass:
		cost = pl.CappedCost(p, f, c.lowestCap+c.margin)
	case c.method == ceilingPass:
		cost, _ = pl.CeilingCost(p, f)
	default:
		cost = pl.Cost(p, f)
	}
	cost.Method = string(c.method)
	return cost
}

func (pl planner) systemCost(p *problem.Problem, f *measure.Functionals) model.Cost {
	cost, err := infinite.Solver{Resources: pl.Resources, Operator: new(backward.Pass)}.Cost(p, f)
	if err != nil {
		abort.With(err)
	}
	return cost
}
