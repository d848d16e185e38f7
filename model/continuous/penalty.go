package continuous

// This file finds the Gerber-Shiu function
//
//	E[vᵗ Xᵃ Yᵇ Sᵐ; X and Y in given ranges; ruin in a given phase],
//
// where v is a discount factor, t is the time of ruin, X the surplus before it, Y the deficit, and
// S the discounted dividends. The powers of S are the moment orders of system.go. Given the phase
// in which a claim passes 0, Y is phase-type and independent of the past, so its factor becomes the
// boundary value at ruin in that phase. X is the distance that the last claim falls before it
// reaches 0; see system.beforeRuin.
//
// Gerber, H. U. and Shiu, E. S. W. (1998). On the time value of ruin. North American
// Actuarial Journal 2(1).

import (
	"cmp"
	"math"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/continuous/internal/linalg"
	"github.com/finetti/finetti/model/internal/abort"
)

// descent returns the fluid of a single claim, and the first state of its last order. See
// [process.addDescent].
func (w *workspace) descent(p *process, power int) (_ *censoredFluid, first int) {
	f := &fluid{}
	first = p.addDescent(f, 0, power, falling)
	f.addStates(0, 1) // exit matrices need an up phase, though none is entered
	return w.censor(f), first
}

// claimsAcross returns exp(S distance) for the subgenerator S of the claims: the probability that a
// claim goes on for that distance, by its phases at the start and at the end. An extra last row and
// column stand for a claim that has ended.
func (w *workspace) claimsAcross(p *process, distance float64) *linalg.Matrix {
	f, _ := w.descent(p, 0)
	d := interval(f, distance)
	return w.step(d, d.whole).crossDown
}

// deficitMoments returns E[Y^power; Y in the cell] for the deficit Y, by cell and then by the phase
// in which the claim passes 0. The cells have the given width and start at 0. There must be only
// one cell if the power is above 0 or the width is infinite.
func (w *workspace) deficitMoments(p *process, power int, width float64, cells int) [][]float64 {
	w.Reset(false)
	f, first := w.descent(p, power)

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

// belowZero is the lower end of a range of the surplus that includes 0. Such ranges are open at
// their lower end, so any negative number would do.
const belowZero = -1

// killingOf returns the rate of killing that is equivalent to a discount factor. A factor of 0 is
// one that was not set, and means 1.
func killingOf(discount float64) float64 { return -math.Log(cmp.Or(discount, 1)) }

// penaltySystem returns the system for a Gerber-Shiu function, given its discount factor and its
// condition on the claim that ruins. The system has moment orders up to maxOrder for the powers of
// a reward, and a column for each row of deficitMoments.
func penaltySystem(discount float64, before lastClaim, deficitMoments [][]float64, maxOrder int) *system {
	sys := &system{maxOrder: maxOrder, killing: killingOf(discount), columns: len(deficitMoments), survivalColumn: noColumn}
	orderAtRuin := 0
	if before != (lastClaim{from: belowZero, to: math.Inf(1)}) {
		sys.beforeRuin = &before
		orderAtRuin = maxOrder + 1 // the first order of the last claim's descent
	}
	sys.atRuin = func(order, phase, column int, _ complex128) complex128 {
		if order != orderAtRuin {
			return 0
		}
		return complex(deficitMoments[column][phase], 0)
	}
	return sys
}

// excursionSystem returns the system for a penalty on the amounts at the ruin of a portfolio. See
// excursion.go.
func excursionSystem(discount float64, columns int, e excursion) *system {
	return &system{killing: killingOf(discount), columns: columns, survivalColumn: noColumn, excursion: e}
}

// gerberShiu returns a Gerber-Shiu function from each start.
func (p *pass) gerberShiu(g *model.GerberShiu) []float64 {
	values := make([]float64, len(p.starts))
	for i, solved := range p.values(p.systemOf(g)) {
		weighted := make(moments, momentColumns*(g.DividendsPower+1)) // the moments of the dividends, weighted by the penalty
		for order, value := range solved {
			weighted[momentIndex(order, ruinedColumn)] = value
		}
		values[i] = weighted.withLumpSum(p.starts[i].lumpSum, g.DividendsPower, model.Ruined)
		if g.BeforePower+g.DeficitPower+g.DividendsPower == 0 {
			values[i] = min(values[i], 1) // a probability
		}
	}
	return values
}

// systemOf returns the system whose values are a Gerber-Shiu function, for each power of the
// dividends up to the one that it asks for.
func (p *pass) systemOf(g *model.GerberShiu) *system {
	deficit := [][]float64{ones(p.process.claimStates())}
	switch {
	case g.DeficitPower == 0 && g.DeficitMax == nil:
	case p.process.isPortfolio():
		return excursionSystem(g.Discount, 1, p.process.deficitExcursion(g.DeficitPower, orInfinity(g.DeficitMax)))
	default:
		deficit = p.deficitMoments(p.process, g.DeficitPower, orInfinity(g.DeficitMax), 1)
	}
	maxOrder := 0
	if p.accruesAnywhere(layer.dividend) {
		maxOrder = g.DividendsPower
	}
	before := lastClaim{from: belowZero, to: orInfinity(g.BeforeMax), power: g.BeforePower, phase: g.Phase}
	sys := penaltySystem(g.Discount, before, deficit, maxOrder)
	sys.reward, sys.force = layer.dividend, p.force
	unbounded := maxOrder > 0 && sys.force == 0 && sys.killing == 0 && p.accrues(sys.reward, p.topLayer())
	if unbounded && math.Abs(p.drift) < smallDrift {
		abort.With(errSmallDrift)
	}
	return sys
}

func orInfinity(limit *float64) float64 {
	if limit == nil {
		return math.Inf(1)
	}
	return *limit
}
