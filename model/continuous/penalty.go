package continuous

// This file finds the Gerber-Shiu function
//
//	E[vᵗ Xᵃ Yᵇ; X and Y in given ranges; ruin],
//
// where t is the time of ruin, X the surplus before it and Y the deficit. Given the
// phase in which a claim passes 0, Y is phase-type and independent of the past, so
// its part is the value at ruin in that phase. X is the distance that the last claim
// falls to 0; see system.beforeRuin.
//
// Gerber, H. U. and Shiu, E. S. W. (1998). On the time value of ruin. North American
// Actuarial Journal 2(1).

import (
	"cmp"
	"math"

	"github.com/finetti/finetti/model"
)

// deficitMoments returns E[Y^power; Y in the cell] for each of so many cells of the
// given width, by the phase of the claim as it passes 0. There can be only one cell
// if there is a power or the width is infinite.
func (w *workspace) deficitMoments(p *process, power int, width float64, cells int) [][]float64 {
	w.Reset(false)
	descent := &fluid{}
	first := p.addDescent(descent, 0, power, falling)
	descent.addStates(0, 1) // exit matrices need an up phase, though none is entered
	f := w.censor(descent)

	// At the bottom of the cell, the value is 1 if the claim has ended.
	ended := p.claimStates()
	values := w.Zeros(len(f.down), 1)
	values.Set(ended, 0, 1)
	var d *doubling
	if math.IsInf(width, 1) {
		d = w.halfLine(f, fromAbove, values)
	} else {
		d = interval(f, width)
	}
	crossCell := w.step(d, d.whole).crossDown

	byCell := make([][]float64, cells)
	for cell := range byCell {
		values = w.Product(crossCell, values)
		values.Set(ended, 0, 0) // a claim that ends in a higher cell does not count
		for phase := range p.claimStates() {
			byCell[cell] = append(byCell[cell], real(values.At(first+phase, 0)))
		}
	}
	return byCell
}

// belowZero, as the open lower end of a surplusRange, takes in the level 0.
const belowZero = -1

// penaltySystem returns the system for a discount factor, where 0 means 1, and a
// range of the surplus before ruin. It has a column for each row of deficitMoments.
func penaltySystem(discount float64, before surplusRange, deficitMoments [][]float64) *system {
	sys := &system{killing: -math.Log(cmp.Or(discount, 1)), columns: len(deficitMoments), survivalColumn: noColumn}
	orderAtRuin := 0
	if before.power > 0 || before.from >= 0 || !math.IsInf(before.to, 1) {
		sys.beforeRuin = &before
		orderAtRuin = 1 // the first order of the last claim's descent
	}
	sys.atRuin = func(order, phase, column int) float64 {
		if order != orderAtRuin {
			return 0
		}
		return deficitMoments[column][phase]
	}
	return sys
}

// gerberShiu returns a Gerber-Shiu function from each start.
func (p *pass) gerberShiu(g *model.GerberShiu) []float64 {
	deficit := [][]float64{ones(p.process.claimStates())}
	if g.DeficitPower > 0 || g.DeficitMax != nil {
		deficit = p.deficitMoments(p.process, g.DeficitPower, orInfinity(g.DeficitMax), 1)
	}
	before := surplusRange{from: belowZero, to: orInfinity(g.BeforeMax), power: g.BeforePower}
	values := make([]float64, len(p.starts))
	for i, solved := range p.values(penaltySystem(g.Discount, before, deficit)) {
		values[i] = solved[0]
		if g.BeforePower+g.DeficitPower == 0 {
			values[i] = min(values[i], 1) // a probability
		}
	}
	return values
}

func orInfinity(limit *float64) float64 {
	if limit == nil {
		return math.Inf(1)
	}
	return *limit
}
