package infinite

import (
	"context"
	"math"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/problem"
)

// system is the linear systems of some problems, one for each row, on a lattice cut at some level.
type system struct {
	Solver
	*rule.Outline
	*measure.Functionals
	walk *upperRandomWalk
	// boundaryCanLieLow gives all of a cut's margin to the levels above the boundary condition.
	boundaryCanLieLow bool
	store             store

	// These depend on the cut.
	reach          rule.Reach
	chain          *censored
	halfway        int            // up the margin, from where the values stand for those beyond the cut
	boundaryLevel  int            // at which the boundary condition is taken
	discounts      []float64      // for each row, over one period
	hasSentinel    []bool         // for each row: whether it can be infinite
	hasClosedClass bool           // some states are never left
	constantTerms  [][]complex128 // each row's s, once it is needed
	operations     float64

	solved  []solution  // by row, at the last force of interest
	effects []cutEffect // on each row; nil if they are not to be bounded
}

// newSystem takes problems that differ only in surplus and delay, and ignores their horizons.
func (s Solver) newSystem(f *measure.Functionals, group ...*problem.Problem) (*system, error) {
	if err := rule.CheckWaits(s.Tables, group[0]); err != nil {
		return nil, err
	}
	endless := make([]*problem.Problem, len(group))
	for i := range group {
		endless[i] = new(*group[i])
		endless[i].Horizon = math.Inf(1)
	}
	sys := &system{Solver: s, Outline: rule.NewOutline(s.Tables, endless...), Functionals: f}
	var err error
	sys.walk, err = newUpperRandomWalk(s.Tables, sys.Outline, group[0])
	return sys, err
}

// firstMargin is how far above the thresholds and the start the first cut lies. The boundary condition
// needs twice a period's rise. Twice as much again often saves a second try, but is costly if that is long.
func (sys *system) firstMargin() int {
	const mostSpare = 512
	needed := 2 * sys.Arrivals.Premiums.Hi * min(len(sys.Arrivals.Phases), 8)
	return max(64, needed+min(needed, mostSpare)) + 4*sys.walk.mostPaid
}

// trial is a margin, and the error that a cut with it left.
type trial struct {
	margin   int
	cutError float64
}

// nextMargin returns one that should bring the error down to a goal, as its logarithm falls about in
// a line. The cost of a cut grows with its level, so the last one is raised by a quarter at least, and
// at most doubled. Once the error is small the line can be trusted further, to save a cut on the way.
func (sys *system) nextMargin(tried []trial, goal float64) int {
	const spare = 1.3 // the fall slows under a heavy tail
	last := tried[len(tried)-1]
	rise := float64(last.margin)
	if len(tried) > 1 {
		rise = math.Inf(1)
		before := tried[len(tried)-2]
		if fall := math.Log(before.cutError / last.cutError); fall > 0 && !math.IsInf(fall, 1) {
			rise = spare * float64(last.margin-before.margin) * math.Log(last.cutError/goal) / fall
		}
	}
	cut := float64(min(sys.chain.cut, maxLevels))
	if rise > cut {
		isTrusted := last.cutError < 0.1 && rise < 2.5*cut && sys.fits(last.margin+int(rise))
		if !isTrusted {
			rise = cut
		}
	}
	return last.margin + int(max(rise, cut/4))
}

// placeCut finds the reach under a cut with some margin. It returns the cut, and what solving there costs
// in real or complex numbers.
func (sys *system) placeCut(margin int, isComplex bool) (cut int, cost model.Cost, err error) {
	a, reach := sys.Arrivals, &sys.reach
	base := max(sys.walk.from, sys.HighestStart()+1)
	sys.halfway = base + margin/2
	sys.boundaryLevel = sys.halfway
	if sys.boundaryCanLieLow {
		sys.boundaryLevel = base
	}
	cut = base + margin
	if sys.walk.unreachable {
		cut = lattice.Unbounded
	}
	reach.Reset(sys.Outline)
	if !reach.Saturate(cut, maxLevels) {
		return 0, cost, errTooLarge
	}

	cells := 0.0
	for _, levels := range reach.At(0) {
		cells += float64(levels.Len())
	}
	// The system has n unknowns, and is banded.
	n := cells * float64(a.Regenerative)
	perLevel := n / float64(max(reach.All.Len(), 1))
	below := min(n/2, perLevel*float64(a.Claims.Hi))
	above := min(n/2, perLevel*float64(a.Premiums.Hi*(len(a.Phases)-a.Regenerative+1)))
	values := n*(below+above) + 4*cells*float64(len(a.Phases)*(len(sys.Rows)+4))
	cost.Bytes = values*lattice.ValueBytes + sys.Operator.Bytes(sys.Outline, reach, sys.Functionals)
	if isComplex {
		cost.Bytes *= 2
	}
	cost.Operations = n * below * above
	if !isComplex && sys.hasToeplitzRows() && n == float64(cut) {
		others := float64(sys.Rule.Top(0).Starts.Lo)
		cost.Operations = others*min(below, (others+above)/2)*above + n*below*min(above, toeplitzCost)
	}
	return cut, cost, nil
}

// hasToeplitzRows reports whether toeplitz.go applies to a real system, if every level is reached.
func (sys *system) hasToeplitzRows() bool { return !sys.Plain && isPlainWalk(sys.Outline) }

// canRaiseCut reports whether the last cut, if there was one, leaves time for the next, which has some margin.
func (sys *system) canRaiseCut(margin int) bool {
	return sys.chain == nil || 4*sys.operations <= maxOperations && 4*margin <= maxLevels
}

// fits reports whether a real system with some margin is within the limits on memory and time. It
// leaves the reach as it was.
func (sys *system) fits(margin int) bool {
	other := system{Solver: sys.Solver, Outline: sys.Outline, Functionals: sys.Functionals, walk: sys.walk}
	_, cost, err := other.placeCut(margin, false)
	return err == nil && sys.check(cost) == nil
}

func (sys *system) check(cost model.Cost) error {
	if err := sys.Memory.Check(cost.Bytes); err != nil {
		return err
	}
	if cost.Operations > 10*maxOperations {
		return errTooLarge
	}
	return nil
}

// cutAt prepares to solve under a cut with some margin, in real or complex numbers.
func (sys *system) cutAt(ctx context.Context, margin int, isComplex bool) error {
	cut, cost, err := sys.placeCut(margin, isComplex)
	if err != nil {
		return err
	}
	if err := sys.check(cost); err != nil {
		return err
	}
	sys.Operator.Prepare(sys.Outline, &sys.reach, sys.Functionals)
	sys.chain = newCensored(ctx, sys.Tables, sys.Outline, &sys.reach, cut)
	sys.chain.store = &sys.store
	sys.chain.hasToeplitzRows = sys.hasToeplitzRows() && len(sys.chain.cells) == cut
	sys.discounts = make([]float64, len(sys.Rows))
	sys.hasSentinel = make([]bool, len(sys.Rows))
	for r, row := range sys.Rows {
		sys.discounts[r] = row.Discount(sys.Discount)
		_, sys.hasSentinel[r] = sys.Operator.Penalties(r)
	}
	sys.hasClosedClass = false
	sys.constantTerms = make([][]complex128, len(sys.Rows))
	sys.operations = 0
	return nil
}

// isCut reports whether the surplus can pass the cut.
func (sys *system) isCut() bool { return sys.reach.All.Hi > sys.chain.cut }
