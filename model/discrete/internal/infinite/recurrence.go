package infinite

import (
	"context"
	"slices"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/rule"
)

// This file decides whether ruin is certain.
//
// The surplus is recurrent if the rule bounds it, or if the drift above the thresholds is 0 or less. It then
// comes back to the thresholds again and again, so ruin is certain unless the chain has a closed class: a set of
// states that it never leaves, as when the premium under the threshold covers the largest claim.
//
// Usually a single claim can ruin a surplus at the thresholds, which settles the question. Otherwise the
// elimination must find any closed class. For that purpose, mass that passes the cut returns to the state
// it came from, since the real surplus comes back too. This traps the states just under the cut, if every
// wait takes them past it. But a real closed class reaches down to the thresholds or to the start, so a
// class that lies wholly in the upper half of the cut's margin is not counted.

// isRecurrent reports whether the surplus cannot escape to infinity.
func (sys *system) isRecurrent() bool { return sys.walk.drift <= 0 || !sys.isCut() }

// ruinIsCertain reports whether the probability of ruin is 1 from every state. Unless
// [system.ruinIsPlainlyCertain] holds, it needs the undiscounted chain to have been eliminated.
func (sys *system) ruinIsCertain() bool {
	return sys.isRecurrent() && (!sys.hasClosedClass || sys.claimsAreUnbounded())
}

// ruinIsPlainlyCertain reports whether the sizes of the claims show that ruin is certain, without any elimination.
func (sys *system) ruinIsPlainlyCertain() bool {
	return sys.isRecurrent() && (sys.claimsAreUnbounded() || sys.oneClaimCanRuin())
}

// farFromUnderflow is a probability so large that its products with the chances of a wait do not round to 0.
const farFromUnderflow = 1e-100

// oneClaimCanRuin reports whether a single claim can ruin a recurrent surplus each time that it comes
// back, with a probability that floating point can hold. The chain then has no closed class.
func (sys *system) oneClaimCanRuin() bool {
	highest := sys.reach.All.Hi
	if sys.isCut() { // The surplus is back at the thresholds, and may climb until the claim comes.
		highest = sys.walk.from + sys.Arrivals.Premiums.Hi*len(sys.Arrivals.Phases)
	}
	return sys.claimsRecur(func(size *lattice.Table) bool { return size.Survival(highest) > farFromUnderflow })
}

// claimsAreUnbounded reports whether claims without an upper limit go on coming for ever.
func (sys *system) claimsAreUnbounded() bool {
	return sys.claimsRecur(func(size *lattice.Table) bool { return size.Most == lattice.Unbounded })
}

// claimsRecur reports whether some recurrent phase can bring a claim whose distribution passes a test.
func (sys *system) claimsRecur(test func(size *lattice.Table) bool) bool {
	a := sys.Arrivals
	passes := func(kind rule.Edge) bool { return test(a.Kinds[kind.To].Size) }
	for i, phase := range a.Phases {
		recurs := sys.walk.stationary == nil || sys.walk.stationary[i] > 0
		if recurs && phase.PClaim > 0 && slices.ContainsFunc(phase.Kinds, passes) {
			return true
		}
	}
	return false
}

// factor eliminates the censored chain under a force of interest, and notes whether it has a closed class.
// It also returns the boundary condition that goes with the factors, or nil if there is none.
func (sys *system) factor(ctx context.Context, force complex128) (*gthSolver, *boundaryCondition) {
	if force == 0 && sys.isCut() && sys.isRecurrent() && !sys.oneClaimCanRuin() {
		factors := sys.chain.factorWithReturns(ctx, sys.halfway)
		sys.hasClosedClass = factors.hasClosedClass()
		// A drift of 0 has a boundary condition, which needs the mass that passes the cut to be lost.
		if sys.hasClosedClass || sys.walk.drift < 0 {
			return factors, nil
		}
	}
	factors := sys.chain.factor(ctx, force)
	sys.hasClosedClass = sys.hasClosedClass || factors.hasClosedClass()
	return factors, sys.newBoundaryCondition(force)
}

// cutMayTrap reports whether a closed class could be due to a cut that is too low, because one wait
// and one cycle of the counter can take the surplus from the lower half of the margin past the cut.
func (sys *system) cutMayTrap() bool {
	climb := sys.Arrivals.Premiums.Hi * (len(sys.Arrivals.Phases) + len(sys.walk.cycle))
	return sys.hasClosedClass && sys.isCut() && sys.isRecurrent() && sys.halfway+climb > sys.chain.cut
}

// isSafeAboveCut reports whether ruin is impossible for a recurrent surplus that has passed the cut,
// given the probability of ruin in each state.
func (sys *system) isSafeAboveCut(ruin []complex128) bool {
	return sys.hasClosedClass && sys.isRecurrent() && sys.greatest(ruin, 0, lattice.From(sys.walk.from)) == 0
}

// ruinUnderflows reports whether ruin is certain, and yet the probability of a large enough
// claim is 0 in floating point.
func (sys *system) ruinUnderflows() bool { return sys.hasClosedClass && sys.ruinIsCertain() }

// needsTimeOfRuin reports whether a row depends on how or when a certain ruin comes, however late that is.
func (sys *system) needsTimeOfRuin(row measure.Row) bool {
	return !row.IsRuin() && row.Paths != model.Survived && row.Discount(sys.Discount) == 1
}

// certainRuinReason says why ruin is certain, for a result's note. It is empty if ruin is not certain.
func (sys *system) certainRuinReason() string {
	switch {
	case !sys.ruinIsCertain():
		return ""
	case !sys.isCut():
		return "the dividend rule keeps the surplus bounded, and sooner or later the claims exceed it"
	}
	return "the premium left after the highest dividend does not exceed the mean claims"
}

// lastingReason says why the insurer's expected lifetime is infinite, for the note on an infinite value.
func (sys *system) lastingReason() string {
	if sys.walk.drift == 0 && !sys.hasClosedClass {
		return "the premium left after the highest dividend just equals the mean claims, so ruin can take any time"
	}
	return "ruin is not certain"
}
