package continuous

// This file turns a fluid in time into a differential equation in the level.
//
// Let T be the generator of the fluid's states and C the diagonal matrix of their
// speeds. A vector f(x) of first-passage values by state obeys C f' + T f = 0.
// In the states of zero speed (z) the equation has no derivative, so their values follow from
// the values in the moving states (m). The states of zero speed can therefore be censored:
//
//	f_z = (-T_zz)⁻¹ T_zm f_m,
//	f_m' = G f_m,   G = -C_m⁻¹ (T_mm + T_mz (-T_zz)⁻¹ T_zm).
//
// For censoring, see Latouche, G. and Ramaswami, V. (1999). Introduction to Matrix
// Analytic Methods in Stochastic Modeling. SIAM.

import (
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/finetti/finetti/model/continuous/internal/linalg"
)

// fluid is a Markov-modulated fluid: a level that rises, stands still or falls,
// at a speed that depends on the state of a Markov process.
type fluid struct {
	speeds []float64     // by state
	orders linalg.Orders // by state
	moves  []move
}

// falling is the speed during a claim. The rates out of such a state are per unit of money, not of
// time.
const falling = -1

// move is an entry of the generator, off its diagonal.
type move struct {
	from, to int
	rate     complex128
}

// addStates adds states of one moment order, and returns the index of the first.
func (f *fluid) addStates(order int, speeds ...float64) int {
	first := len(f.speeds)
	for range speeds {
		f.orders = append(f.orders, order)
	}
	f.speeds = append(f.speeds, speeds...)
	return first
}

// addMove adds to the rate from one state to another.
func (f *fluid) addMove(from, to int, rate complex128) {
	if rate != 0 && from != to {
		f.moves = append(f.moves, move{from, to, rate})
	}
}

// addMoves adds a move to each of the states first, first + 1, ..., at rate times that state's
// weight.
func (f *fluid) addMoves(from, first int, rate float64, weights []float64) {
	for i, weight := range weights {
		f.addMove(from, first+i, complex(rate*weight, 0))
	}
}

// censoredFluid is a fluid without its states of zero speed. The states that remain are called its
// phases. The up phases, which rise, come first, and the down phases follow.
type censoredFluid struct {
	upStates []int         // the state of each up phase
	up, down linalg.Orders // the moment orders of the up and the down phases

	levelGenerator *linalg.Matrix // G
	norm           float64        // twice the greatest absolute value on the diagonal of G
	// toStates turns values by phase into values by state, including the censored states.
	toStates *linalg.Matrix
}

// censor removes a fluid's states of zero speed.
func (w *workspace) censor(f *fluid) *censoredFluid {
	var upStates, downStates, zeroStates []int
	for state, speed := range f.speeds {
		switch {
		case speed > 0:
			upStates = append(upStates, state)
		case speed < 0:
			downStates = append(downStates, state)
		default:
			zeroStates = append(zeroStates, state)
		}
	}
	states := len(f.speeds)
	ups := len(upStates)
	phases := ups + len(downStates)
	index := make([]int, states) // each state's position when they are sorted as up, down and zero
	orders := make(linalg.Orders, states)
	for i, state := range slices.Concat(upStates, downStates, zeroStates) {
		index[state] = i
		orders[i] = f.orders[state]
	}
	up, down, zero := orders[:ups], orders[ups:phases], orders[phases:]

	rates := w.Zeros(states, states)
	for _, m := range f.moves {
		i, j := index[m.from], index[m.to]
		rates.Set(i, j, rates.At(i, j)+m.rate)
	}
	tmm, tmz, tzm, tzz := w.Partition(rates, phases)
	exit := tzm.RowSums(zero, up)
	cmplxs.Add(exit, w.Block(tzm, 0, ups, len(zero), len(down)).RowSums(zero, down))
	nextPhase := w.Product(w.FundamentalMatrix(tzz, exit, zero), tzm) // the phase entered on leaving the states of zero speed
	generator := tmm.AddProduct(tmz, nextPhase)

	c := &censoredFluid{upStates: upStates, up: up, down: down, levelGenerator: generator, toStates: w.Zeros(states, phases)}
	for state, i := range index {
		if i >= phases {
			c.toStates.CopyBlock(state, 0, nextPhase, i-phases, 0, 1, phases)
			continue
		}
		c.toStates.Set(state, i, 1)
		// Divide the row by minus the speed, and make it sum to 0 within its order.
		generator.Set(i, i, 0)
		var sum complex128
		for j := range phases {
			entry := generator.At(i, j) * complex(-1/f.speeds[state], 0)
			generator.Set(i, j, entry)
			if orders[j] == orders[i] {
				sum += entry
			}
		}
		generator.Set(i, i, -sum)
		c.norm = max(c.norm, 2*cmplx.Abs(sum))
	}
	return c
}
