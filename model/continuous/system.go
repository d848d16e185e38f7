package continuous

// This file builds the fluid whose first-passage values are a set of measures.
//
// Let a reward accrue at the rate r and be discounted at the force δ. Its moment
// of order k, as a vector V_k(x) by state, obeys
//
//	C V_k' + (T - kδ J) V_k + k r V_(k-1) = 0,
//
// where J picks out the states in which time passes (Badescu and Landriault 2008;
// see doc.go). So the fluid has a copy of the process for each order. The source
// term is a move at the rate k r to the same state of order k-1. Discounting is
// killing: a move at the rate kδ to a state that rises for ever, and so is never ruined.

import "slices"

// system is a set of expected values that are found together: one for each moment
// order from 0 to maxOrder, in each column.
type system struct {
	maxOrder int
	reward   rewardRate
	force    float64 // of interest on the reward

	// These are rates of killing on top of the discounting of the reward. The first applies in
	// order 0 alone, and the second in every order.
	killingInOrderZero, killing float64

	// beforeRuin is set for a penalty on the surplus before ruin or on the phase of ruin, which
	// needs to know which claim causes ruin. Every claim that meets its conditions starts a copy
	// of itself in further orders. If the copy passes 0, it contributes a power of the distance
	// that it has fallen.
	beforeRuin *lastClaim

	columns int
	// atRuin gives the value of passing 0, in a phase of a claim, for the Laplace variable s.
	atRuin func(order, phase, column int, s complex128) complex128
	// survivalColumn is the column in which a path that is never ruined has the value 1, or
	// noColumn.
	survivalColumn int

	// A penalty on the amounts at the ruin of a portfolio takes two steps (see excursion.go). A
	// second system, in which countsDrops is set, counts the drops below 0, and excursion turns
	// those counts into this system's values.
	excursion   excursion
	countsDrops bool

	// tolerances, if set, replaces the usual tolerances at a finite horizon. It returns the error
	// allowed in each value, given estimates of the values, which must rise with the horizon.
	tolerances func(estimates []float64) []float64
	// interpolator, if set, approximates the transform. The system must then have one value and
	// one start.
	interpolator *interpolator
}

const noColumn = -1

// rewardRate gives the rate of a reward in a layer, in a state with the given premium.
type rewardRate func(l layer, premium float64) float64

// size returns the number of values.
func (sys *system) size() int { return (sys.maxOrder + 1) * sys.columns }

// lastClaim describes how a penalty depends on the claim that causes ruin.
type lastClaim struct {
	from, to float64 // the surplus before the claim must be above from, and at most to
	power    int     // the penalty has that surplus to this power
	phase    int     // the phase of the arrivals in which the claim must come, or anyPhase
}

const anyPhase = 0

// statesPerOrder returns the number of states in each moment order: the process's states, and one
// for a killed path.
func (p *process) statesPerOrder() int { return len(p.speeds) + 1 }

// fluidIn builds a system's fluid in one layer, from the given moves of the process. The Laplace
// variable s acts as one more rate of killing. The flag inRange says that the layer lies within the
// range of sys.beforeRuin.
func (p *process) fluidIn(sys *system, l layer, moves []move, s complex128, inRange bool) *fluid {
	f := &fluid{}
	for order := range sys.maxOrder + 1 {
		first := f.addStates(order, p.speeds...)
		killed := f.addStates(order, 1)
		for _, m := range moves {
			f.addMove(first+m.from, first+m.to, m.rate)
		}
		killing := float64(order)*sys.force + sys.killing
		if order == 0 {
			killing += sys.killingInOrderZero
		}
		for i, premium := range p.premiums() {
			state := first + i
			f.speeds[state] -= l.dividend(premium)
			f.addMove(state, killed, s+complex(killing, 0))
			if order > 0 {
				f.addMove(state, state-p.statesPerOrder(), complex(float64(order)*sys.reward(l, premium), 0))
			}
		}
	}
	if sys.beforeRuin == nil {
		return f
	}
	first := p.addDescent(f, sys.maxOrder+1, sys.beforeRuin.power, 1)
	for _, m := range moves {
		if inRange && p.startsClaimIn(m, sys.beforeRuin.phase) {
			f.addMove(m.from, first+m.to-p.timeStates, m.rate)
		}
	}
	return f
}

// addDescent adds states to f that measure how far a claim falls. They make power + 1 moment
// orders, from firstOrder on. In each order a claim falls until it ends, and then stays in a state
// with the speed speedAfter. The value in the last order equals the value in the first order, times
// the distance fallen to the given power. The result is the first state of the last order.
func (p *process) addDescent(f *fluid, firstOrder, power int, speedAfter float64) (first int) {
	phases := p.claimStates()
	for k := range power + 1 {
		first = f.addStates(firstOrder+k, slices.Repeat([]float64{falling}, phases)...)
		ended := f.addStates(firstOrder+k, speedAfter)
		for _, m := range p.moves {
			if !p.inClaim(m.from) {
				continue
			}
			to := ended
			if p.inClaim(m.to) {
				to = first + m.to - p.timeStates
			}
			f.addMove(first+m.from-p.timeStates, to, m.rate)
		}
		if k > 0 {
			for state := first; state < ended; state++ {
				f.addMove(state, state-(phases+1), complex(float64(k), 0))
			}
		}
	}
	return first
}
