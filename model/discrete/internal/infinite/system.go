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

// system holds the linear systems of a group of problems, one system for each row, on a lattice that is cut off at
// some level. An entry is the state from which one of the problems starts. The cut lies a margin above both the
// thresholds and the highest entry.
type system struct {
	Solver
	*rule.Outline
	*measure.Functionals
	walk *upperRandomWalk
	// boundaryCanLieLow puts the boundary condition at the bottom of the margin, and not in its middle. See
	// [system.conditionsAreExact].
	boundaryCanLieLow bool
	store             store

	// These fields depend on the cut.
	reach          rule.Reach
	chain          *censored
	halfway        int            // the middle of the margin; the values above it are used to estimate the values beyond the cut
	boundaryLevel  int            // the level L of the boundary condition
	discounts      []float64      // each row's discount factor for one period
	hasSentinel    []bool         // whether each row holds [measure.InfSentinel], and so can be infinite
	hasClosedClass bool           // whether the chain has a set of states that it never leaves
	constantTerms  [][]complex128 // each row's constant term s, or nil until it is needed
	operations     float64        // the multiply-adds of the eliminations under this cut

	solved  []solution  // each row's solution at the last force of interest
	effects []cutEffect // the cut's effect on each row, or nil if no bounds are wanted
}

// newSystem returns the system of some problems that differ only in surplus and delay. It ignores their horizons.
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

// firstMargin returns the margin of the first cut. The boundary condition lies in the middle of the margin, and
// needs room above it for the surplus to climb between claims. Extra room often saves a second cut, but
// is costly if the climb is long. The constants affect only the speed, since the cut is raised as far as is needed.
func (sys *system) firstMargin() int {
	const (
		leastMargin  = 64  // A lattice this short costs next to nothing.
		mostPeriods  = 8   // A longer wait counts as this many periods.
		mostSpare    = 512 // This limits the extra room, in levels.
		dividendRoom = 4   // The equation also reaches a dividend above and below the climb.
	)
	needed := 2 * sys.Arrivals.Premiums.Hi * min(len(sys.Arrivals.Phases), mostPeriods)
	return max(leastMargin, needed+min(needed, mostSpare)) + dividendRoom*sys.walk.mostPaid
}

// trial is a margin that has been tried, with the bound on the error that it left.
type trial struct {
	margin   int
	cutError float64
}

// nextMargin returns a margin that should bring the cut's error down to a goal. The logarithm of the error
// falls about linearly with the margin, so it extrapolates from the last two trials.
//
// Each cut is solved afresh, so small steps waste work, and a step that is far too long may not fit in memory. The
// level of the cut therefore rises by at least a quarter, and at most doubles. Once the error is small the
// extrapolation is more reliable, and the step may be longer. The constants affect only the speed.
func (sys *system) nextMargin(tried []trial, goal float64) int {
	const (
		overshoot    = 1.3  // The step is lengthened by this factor, as the error falls more slowly under a heavy tail.
		leastRise    = 0.25 // This and mostRise are multiples of the level of the last cut.
		mostRise     = 2.5
		trustedError = 0.1 // Under this error, a step may do more than double the cut.
	)
	last := tried[len(tried)-1]
	rise := float64(last.margin)
	if len(tried) > 1 {
		rise = math.Inf(1)
		before := tried[len(tried)-2]
		if fall := math.Log(before.cutError / last.cutError); fall > 0 && !math.IsInf(fall, 1) {
			rise = overshoot * float64(last.margin-before.margin) * math.Log(last.cutError/goal) / fall
		}
	}
	cut := float64(min(sys.chain.cut, maxLevels))
	if rise > cut {
		isTrusted := last.cutError < trustedError && rise < mostRise*cut && sys.fits(last.margin+int(rise))
		if !isTrusted {
			rise = cut
		}
	}
	return last.margin + int(max(rise, leastRise*cut))
}

// placeCut finds the levels that the surplus can reach under a cut with some margin. It returns the level of the
// cut, and the cost of solving there in real or complex numbers.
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
	// The censored system has n unknowns and is banded. A claim sets the width of the band below the diagonal, and
	// the climb between claims sets the width above it. Besides the band, memory holds a few complex vectors for
	// each row and a few for workspace.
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

// hasToeplitzRows reports whether the rule and the arrivals allow the elimination of toeplitz.go. That also needs
// real numbers, and every level under the cut to be reachable.
func (sys *system) hasToeplitzRows() bool { return !sys.Plain && isPlainWalk(sys.Outline) }

// canRaiseCut reports whether a further cut with some margin is likely to stay within the limits on work. The
// first cut is always allowed.
func (sys *system) canRaiseCut(margin int) bool {
	const growth = 4 // Doubling the cut multiplies the work by about this much. The levels get the same headroom.
	return sys.chain == nil || growth*sys.operations <= maxOperations && growth*margin <= maxLevels
}

// fits reports whether a real system with some margin is within the limits on memory and work. It does not change
// the present cut.
func (sys *system) fits(margin int) bool {
	other := system{Solver: sys.Solver, Outline: sys.Outline, Functionals: sys.Functionals, walk: sys.walk}
	_, cost, err := other.placeCut(margin, false)
	return err == nil && sys.check(cost) == nil
}

// check returns an error if a cost exceeds the memory or is far over the limit on work.
func (sys *system) check(cost model.Cost) error {
	if err := sys.Memory.Check(cost.Bytes); err != nil {
		return err
	}
	const overestimate = 10 // A cost counts the whole band, which the elimination often does not fill.
	if cost.Operations > overestimate*maxOperations {
		return errTooLarge
	}
	return nil
}

// cutAt prepares the operator and the censored chain for a cut with some margin, in real or complex numbers.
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
