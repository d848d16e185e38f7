package infinite

import (
	"math/cmplx"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/numeric"
)

// boundaryCondition is the one equation that stands for the whole lattice above the cut.
//
// Take the equations x = s + v P x of all the levels from some level L up, weight them by the invariant measure μ
// of the upper random walk (lundberg.go), and add them. A discounted period leaves μ unchanged, so the values on
// all the levels from one premium above L cancel. What remains is
//
//	Σ weights[j] x[j] = Σ_{level >= L} μ s,
//
// whose left side is a finite sum. The equation is exact, however heavy the tail of the claims. Seen from well
// below the cut, the values above the cut act as a single unknown, and this equation determines it.
type boundaryCondition struct {
	root    complex128 // the root ρ of Lundberg's equation
	level   int        // L
	weights []complex128

	// The right side needs the mass of μ at the level L. The field states lists it by state, and claims lists it
	// by the way in which it meets a claim in the next period.
	states []weightedState
	claims []weightedClaim
	// byPhase splits the weight of each of those claims by the phase that the claim leaves.
	byPhase []claimPart
}

// claimPart is the part of a claim's weight that comes from one phase. The claim is given by its index.
type claimPart struct {
	claim, phase int
	weight       complex128
}

type weightedState struct {
	state  int
	weight complex128
}

type weightedClaim struct {
	claimKey
	weight complex128
}

// claimKey is a way of meeting a claim: the claim's kind, the ending that follows it, and the level that it meets.
type claimKey struct{ kind, ending, level int }

// boundaryBuilder adds up the weights of a boundary condition.
type boundaryBuilder struct {
	*boundaryCondition
	chain    *censored
	discount complex128       // for one period
	ratio    complex128       // between the masses of μ on a level and on the level under it
	top      int              // the first level whose values cancel
	places   map[claimKey]int // the index of each claim
}

// newBoundaryCondition returns the boundary condition for a force of interest. It returns nil if the upper random
// walk has no usable invariant measure, or if the surplus cannot reach the condition's level.
func (sys *system) newBoundaryCondition(force complex128) *boundaryCondition {
	mu := sys.walk.invariantMeasure(force)
	if mu == nil {
		return nil
	}
	b := boundaryBuilder{
		boundaryCondition: &boundaryCondition{root: mu.lundbergRoot, level: sys.boundaryLevel, weights: sys.chain.newValues()},
		chain:             sys.chain,
		discount:          cmplx.Exp(-force),
		ratio:             cmplx.Exp(-mu.lundbergRoot),
		top:               sys.boundaryLevel + sys.Arrivals.Premiums.Hi,
		places:            map[claimKey]int{},
	}
	for i, counter := range sys.walk.cycle {
		if sys.chain.cellOf(counter, b.level) == aboveCutoff || sys.chain.cellOf(counter, b.top) == aboveCutoff {
			return nil
		}
		for phase, share := range mu.phases {
			if mass := mu.counters[i] * share; mass != 0 {
				b.addState(counter, phase, mass)
			}
		}
	}
	for _, claim := range b.claims {
		b.subtractClaim(claim, sys.walk.mostPaid)
	}
	return b.boundaryCondition
}

// addState adds the weights of μ x for one counter value and phase, and subtracts the weights of μ v P x for the
// periods without a claim. It records the periods with a claim, for [boundaryBuilder.subtractClaim].
func (b *boundaryBuilder) addState(counter, phaseIndex int, mass complex128) {
	c := b.chain
	phase := &c.Arrivals.Phases[phaseIndex]
	b.states = append(b.states, weightedState{c.cellOf(counter, b.level)*len(c.Arrivals.Phases) + phaseIndex, mass})
	b.addFrom(counter, b.level, []rule.Edge{{To: phaseIndex, Prob: 1}}, mass)
	c.walker.Start(c.Rule[counter], rule.FlowFrom(lattice.Only(b.level)), phase.Premium, func(band *rule.Band, f rule.Flow) {
		c.walker.End(&band.NoClaim, f, func(f rule.Flow, counter int) {
			b.addFrom(counter, f.Levels().Lo, phase.Next, scale(-mass*b.discount, phase.PNoClaim*f.Prob))
		})
		c.walker.BeforeClaim(band, f, func(f rule.Flow, after *rule.EndOfPeriod) {
			for _, kind := range phase.Kinds {
				key := claimKey{kind: kind.To, ending: c.endingOf(after), level: f.Levels().Lo}
				if _, seen := b.places[key]; !seen {
					b.places[key] = len(b.claims)
					b.claims = append(b.claims, weightedClaim{claimKey: key})
				}
				part := claimPart{b.places[key], phase.Number, scale(mass*b.discount, phase.PClaim*kind.Prob*f.Prob)}
				b.claims[part.claim].weight += part.weight
				b.byPhase = append(b.byPhase, part)
			}
		})
	})
}

// subtractClaim subtracts the weights of μ v P x for the periods that meet a claim in one way.
func (b *boundaryBuilder) subtractClaim(claim weightedClaim, mostPaid int) {
	c := b.chain
	kind, all := &c.Arrivals.Kinds[claim.kind], c.reach.All
	// arriving is the mass of μ that the claim takes to a level, from every level above.
	arriving := complex(kind.Size.Survival(claim.level-all.Lo), 0)
	if b.root != 0 {
		arriving = discountedTail(kind.Size, b.root, 0, claim.level-all.Lo+1)
	}
	for level := all.Lo; level < min(b.top+mostPaid, all.Hi); level++ {
		arriving = complex(kind.Size.Prob(claim.level-level), 0) + b.ratio*arriving
		for _, e := range c.endings[claim.ending].cells[level-all.Lo] {
			b.add(e.To, kind.Next, scale(-claim.weight*arriving, e.Prob))
		}
	}
}

// addFrom adds a weight at one level, and at each higher level a weight that falls off as μ does.
func (b *boundaryBuilder) addFrom(counter, from int, phases []rule.Edge, weight complex128) {
	for level := from; level < b.top; level++ {
		b.add(b.chain.cellOf(counter, level), phases, weight)
		weight *= b.ratio
	}
}

// add shares a weight among some phases of a cell, unless the cell is so high that its values cancel.
func (b *boundaryBuilder) add(cell int, phases []rule.Edge, weight complex128) {
	if cell == aboveCutoff || b.chain.cells[cell].level >= b.top {
		return
	}
	for _, e := range phases {
		b.weights[cell*len(b.chain.Arrivals.Phases)+e.To] += scale(weight, e.Prob)
	}
}

// leftSide returns Σ weights[j] x[j], the left side of the equation.
func (b *boundaryCondition) leftSide(x []complex128) (sum complex128) {
	for i, w := range b.weights {
		sum += w * x[i]
	}
	return sum
}

// roundingError estimates the relative error of leftSide(x), which grows as its terms cancel.
func (b *boundaryCondition) roundingError(x []complex128) float64 {
	const epsilon = 2e-16 // This is the spacing of floating-point numbers near 1.
	size := 0.0
	for i, w := range b.weights {
		size += cmplx.Abs(w * x[i])
	}
	return epsilon * size / cmplx.Abs(b.leftSide(x))
}

// claimsIn returns the claims with only the weights that come from one phase, given by its number from 1. The
// phase 0 stands for all phases.
func (b *boundaryCondition) claimsIn(phase int) []weightedClaim {
	if phase == 0 {
		return b.claims
	}
	claims := make([]weightedClaim, len(b.claims))
	for _, part := range b.byPhase {
		claims[part.claim].claimKey = b.claims[part.claim].claimKey
		if part.phase == phase {
			claims[part.claim].weight += part.weight
		}
	}
	return claims
}

// sumOfPenalties returns the right side for a row that is a penalty at ruin, given the expected penalty under each
// kind of claim. It reports false if the sum cannot be found.
func (b *boundaryCondition) sumOfPenalties(penalties []*measure.ExpectedPenalty) (sum complex128, known bool) {
	for _, claim := range b.claimsIn(penalties[0].Phase) {
		penalty := penalties[claim.kind]
		gap := 0 // The level that the claim meets is this far above the surplus before ruin.
		if penalty.PeriodStart {
			gap = claim.level - b.level
		}
		switch {
		case claim.weight == 0:
		case b.root != 0 && penalty.IsRuin():
			sum += claim.weight * discountedTail(penalty.Claim, b.root, 1, claim.level)
		case b.root != 0:
			sum += claim.weight * discountedSum(penalty.Claim, b.root, claim.level, func(levels lattice.Span) []float64 {
				return levels.Tabulate(func(level int) float64 { return penalty.At(level-gap, level) })
			}, penalty.AfterGap)
		default:
			total, known := penalty.SumFrom(claim.level-gap, claim.level)
			if !known {
				return 0, false
			}
			sum += scale(claim.weight, min(total, measure.InfSentinel))
		}
	}
	return sum, true
}

// sumOfConstant returns the right side for a row whose constant term s is the same on every level from L up. It
// reports false if the sum is infinite.
func (b *boundaryCondition) sumOfConstant(s []complex128) (sum complex128, known bool) {
	for _, at := range b.states {
		sum += at.weight * s[at.state]
	}
	if b.root == 0 {
		return 0, sum == 0
	}
	return sum / -numeric.Expm1(-b.root), true
}

// complexStep is a tiny imaginary force of interest. It leaves the real part of a value unchanged, and puts the
// value's derivative into the imaginary part: f(x + ih) = f(x) + ih f'(x) + O(h²). Any h whose square is far below
// the rounding error will do.
//
// Squire, W. and Trapp, G. (1998). Using complex variables to estimate derivatives of real functions. SIAM Review
// 40(1), 110-112.
const complexStep = 1e-20i

// sumOfRuinTimes returns the right side for the row E[T; ruin], where T is the time of ruin.
//
// That row's constant term is the probability of ruin, which is not known above the cut. But E[T; ruin] is minus
// the derivative of E[exp(-δT); ruin] with respect to the force δ. So the right side follows from differentiating
// the boundary condition of the probability of ruin.
func (sys *system) sumOfRuinTimes(ruinRow int, force complex128) (sum complex128, known bool) {
	offsets := []complex128{complexStep}
	if force != 0 {
		// Cauchy's integral formula with four points on a circle has an error of the order of radius^4,
		// and loses digits in proportion to 1/radius. A thousandth of the force keeps both near 1e-12.
		const radiiInForce = 1000
		h := complex(real(force)/radiiInForce, 0)
		offsets = []complex128{h, 1i * h, -h, -1i * h}
	}
	penalties, _ := sys.Operator.Penalties(ruinRow)
	for _, offset := range offsets {
		b := sys.newBoundaryCondition(force + offset)
		if b == nil {
			return 0, false
		}
		right, _ := b.sumOfPenalties(penalties) // The sum for the probability of ruin is always known.
		sum += (b.leftSide(sys.solved[ruinRow].x) - right) / scale(offset, float64(len(offsets)))
	}
	if imag(force) == 0 {
		sum = complex(real(sum), 0)
	}
	return sum, true
}
