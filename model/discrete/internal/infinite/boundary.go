package infinite

import (
	"math/cmplx"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/precise"
)

// boundaryCondition is the one equation that stands for the whole lattice above the cut.
//
// Weight the equations x = s + v P x of all the levels from some level L up by the invariant
// measure μ of the upper random walk, and add them. A period leaves μ as it is, so all the values
// from a premium above L cancel, and what remains is
//
//	Σ weights[j] x[j] = Σ_{level >= L} μ s,
//
// with a finite sum on the left. It holds exactly, however heavy the tail. Seen from well below
// the cut, the values above it act as one unknown, which this equation fixes.
type boundaryCondition struct {
	root    complex128 // of Lundberg's equation
	level   int        // L
	weights []complex128

	// The mass of μ at L, by its state and by where it meets a claim.
	states []weightedState
	claims []weightedClaim
	// byPhase has the parts of those claims' weights, by the number of the phase that they leave.
	byPhase []claimPart
}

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

type claimKey struct{ kind, ending, level int }

// boundaryBuilder adds up the weights.
type boundaryBuilder struct {
	*boundaryCondition
	chain           *censored
	discount, ratio complex128 // over one period, and of μ from one level to the next
	top             int        // the first level whose values cancel
	places          map[claimKey]int
}

// newBoundaryCondition returns nil if the upper random walk has no invariant measure, or cannot be reached.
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

// addState adds μ x for a counter value and phase, and subtracts μ v P x over periods without a claim.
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

// subtractClaim subtracts μ v P x over the periods with one claim.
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

// addFrom adds a weight at a level, and at those above it in the proportions of μ.
func (b *boundaryBuilder) addFrom(counter, from int, phases []rule.Edge, weight complex128) {
	for level := from; level < b.top; level++ {
		b.add(b.chain.cellOf(counter, level), phases, weight)
		weight *= b.ratio
	}
}

func (b *boundaryBuilder) add(cell int, phases []rule.Edge, weight complex128) {
	if cell == aboveCutoff || b.chain.cells[cell].level >= b.top {
		return
	}
	for _, e := range phases {
		b.weights[cell*len(b.chain.Arrivals.Phases)+e.To] += scale(weight, e.Prob)
	}
}

// leftSide returns that of the equation, for the values x.
func (b *boundaryCondition) leftSide(x []complex128) (sum complex128) {
	for i, w := range b.weights {
		sum += w * x[i]
	}
	return sum
}

// roundingError returns the relative error of leftSide(x), as its terms cancel.
func (b *boundaryCondition) roundingError(x []complex128) float64 {
	size := 0.0
	for i, w := range b.weights {
		size += cmplx.Abs(w * x[i])
	}
	return 2e-16 * size / cmplx.Abs(b.leftSide(x))
}

// claimsIn returns the claims with the weights of one phase, or for 0 with those of all.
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

// sumOfPenalties returns the right side for a penalty, given by kind of claim, and whether it is known.
func (b *boundaryCondition) sumOfPenalties(penalties []*measure.ExpectedPenalty) (sum complex128, known bool) {
	for _, claim := range b.claimsIn(penalties[0].Phase) {
		penalty := penalties[claim.kind]
		gap := 0 // from the surplus before ruin to the level that the claim meets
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

// sumOfConstant returns the right side for an s that stays as it is at L, and whether that is finite.
func (b *boundaryCondition) sumOfConstant(s []complex128) (sum complex128, known bool) {
	for _, at := range b.states {
		sum += at.weight * s[at.state]
	}
	if b.root == 0 {
		return 0, sum == 0
	}
	return sum / -precise.Expm1(-b.root), true
}

// complexStep is a force so small and imaginary that it leaves a value as it is, and puts its
// derivative into the imaginary part: f(x + ih) = f(x) + ih f'(x) + O(h²).
//
// Squire, W. and Trapp, G. (1998). Using complex variables to estimate derivatives of real
// functions. SIAM Review 40(1), 110-112.
const complexStep = 1e-20i

// sumOfRuinTimes returns the right side for E[T; ruin], whose s is the probability of ruin and
// so is not known above the cut. But E[T; ruin] is minus the derivative of that probability by
// the force of interest, so the derivative of ruin's own boundary condition gives the sum.
func (sys *system) sumOfRuinTimes(ruinRow int, force complex128) (sum complex128, known bool) {
	offsets := []complex128{complexStep}
	if force != 0 { // Cauchy's formula on a circle, whose error is of the order of 1000^-4
		h := complex(real(force)/1000, 0)
		offsets = []complex128{h, 1i * h, -h, -1i * h}
	}
	penalties, _ := sys.Operator.Penalties(ruinRow)
	for _, offset := range offsets {
		b := sys.newBoundaryCondition(force + offset)
		if b == nil {
			return 0, false
		}
		right, _ := b.sumOfPenalties(penalties) // that of ruin is always known
		sum += (b.leftSide(sys.solved[ruinRow].x) - right) / scale(offset, float64(len(offsets)))
	}
	if imag(force) == 0 {
		sum = complex(real(sum), 0)
	}
	return sum, true
}
