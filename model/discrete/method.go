package discrete

import (
	"math"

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
	// cappedPass is a backward pass over a long horizon that follows the surplus only up to a fixed level.
	cappedPass method = "backward pass under a cap"
	// ceilingPass is a backward pass that follows the surplus only up to a level that rises with time.
	ceilingPass method = "backward pass under a ceiling"
	// linearSystem is for an infinite horizon.
	linearSystem method = "linear system"
	// inversion is for a very long horizon under a heavy tail.
	inversion method = "inversion of the generating function"
)

// choice is a chosen method with its settings. A capped pass first tries the cap lowestCap + margin.
type choice struct {
	method
	lowestCap, margin int
	uncapped          uncappedPass // the pass to make if no cap is accurate enough
}

// switches are the sizes at which one method gives way to another.
type switches struct {
	// A capped pass is considered once a backward pass would take capFrom multiply-adds, and an inversion once it
	// would take inversionFrom.
	capFrom, inversionFrom float64
	// checkedHorizon is the shortest horizon at which an inversion is checked against a backward pass.
	checkedHorizon float64
}

var usualSwitches = switches{capFrom: 2e9, inversionFrom: 2e11, checkedHorizon: 2000}

// planner chooses methods and estimates their costs. It has no state but the cache of tables.
type planner struct {
	backward.Options
	switches
}

// choose returns the method for a group. Solving and estimating both call it, so they agree on the method.
func (pl planner) choose(group []*problem.Problem, f *measure.Functionals) choice {
	p := rule.Envelope(group)
	switch {
	case p.Account != nil:
		return choice{method: forwardPass}
	case p.IsInfinite():
		return choice{method: linearSystem}
	}

	// Most problems are so small that even a crude upper bound on the cost shows that a backward pass will do.
	highest := rule.HighestLevel(p)
	if pl.Plain || p.Horizon*highest*(highest+100)*float64(p.CounterValues()*len(f.Rows)) < pl.capFrom {
		return choice{method: backwardPass}
	}
	sketch := rule.Sketch(pl.Tables, p)
	sketch.UseSpanOfWait()
	whole := pl.Cost(p, f)
	// That cost is for one horizon, whose pass can skip the periods in which no claim is possible. A group with
	// several horizons may have a claim in every period, so the limit is lowered to allow for that.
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
	if infinite.CycleShows(sketch, f.Rows, p.Horizon) { // an inversion would fail, so it serves only to say why a hopeless row fails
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

// effort returns the multiply-adds of a pass up to the level highest, plus the multiply-adds of tabulating a sum
// of claims up to that level. A [model.Cost] leaves the table out, because the scenarios of a sweep share it.
func (pl planner) effort(p *problem.Problem, pass model.Cost, highest int) float64 {
	const sumCost = 2e5 // the multiply-adds of tabulating one level of a sum
	if p.Lines != nil || !p.IsMarkovian() && p.ClaimSize().Rounded != nil {
		return pass.Operations + sumCost*float64(highest)
	}
	return pass.Operations
}

func (pl planner) cappedEffort(p *problem.Problem, f *measure.Functionals, level int) float64 {
	return pl.effort(p, pl.CappedCost(p, f, level), level)
}

// uncappedPass describes the quicker of a whole backward pass and a pass under a ceiling.
type uncappedPass struct {
	method
	effort  float64
	highest int // the highest level that the pass follows
}

// withoutCap chooses between the whole pass, whose cost is given, and a pass under a ceiling. The problem must
// satisfy [backward.HasBoundedValues].
func (pl planner) withoutCap(p *problem.Problem, f *measure.Functionals, whole model.Cost) uncappedPass {
	// A pass under a ceiling may miss its accuracy, and the whole pass is then made as well. So the ceiling is
	// tried only if it costs less than this share of the whole pass.
	const worthTheRisk = 0.85
	if ceilingPass.knows(p) {
		if under, highest := pl.CeilingCost(p, f); under.Operations < worthTheRisk*whole.Operations {
			return uncappedPass{ceilingPass, pl.effort(p, under, highest), highest}
		}
	}
	highest := int(rule.HighestLevel(p))
	return uncappedPass{backwardPass, pl.effort(p, whole, highest), highest}
}

// cost returns the cost of solving one problem by the method that choose picks for it.
func (pl planner) cost(p *problem.Problem, f *measure.Functionals) (cost model.Cost) {
	c := pl.choose([]*problem.Problem{p}, f)
	switch {
	case p.Account != nil:
		cost = forward.AccountCost(pl.Tables, p, f)
	case c.method == linearSystem:
		cost = pl.systemCost(p, f)
	case c.method == inversion:
		cost = pl.systemCost(p, f)
		cost.Operations *= 2 * infinite.InversionSystems // it inverts once at the horizon, and once at the shorter horizon of the check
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
