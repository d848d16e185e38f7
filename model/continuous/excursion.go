package continuous

// This file finds the amounts at the ruin of a portfolio (Kim 2019, section 4.5).
//
// A portfolio is ruined during an excursion below 0, which starts when a claim drops the surplus
// past 0. Let π[j] be the expected discounted number of drops that pass 0 in the phase j of a
// claim. Let h[j] be the expected discounted penalty from one excursion that starts in that phase,
// up to its return to 0. Then the expected discounted penalty is
//
//	Σ π[j] h[j].
//
// One solution of the whole process gives π, whatever the penalty is, and the fluid below 0 alone
// gives h. No contract joins below 0, so the phase j also tells the number of contracts at ruin.

import (
	"math"

	"github.com/finetti/finetti/model/continuous/internal/linalg"
)

// excursion computes Σ π[j] h[j] for some penalties, with time discounted at the rate s. The
// argument drops has π for each start, and the result has the values for each start.
type excursion func(w *workspace, s complex128, drops [][]complex128) [][]complex128

// countDrops sets up the boundary problem whose solution is π. It returns changed exit matrices for
// the half-line below 0, and the values at its bottom, with a column for each phase.
//
// A drop in the phase j never comes back with some probability p[j]. Here it then leaves by an exit
// of its own, which is worth 1/p[j] in column j. So each such drop adds 1 to column j on average.
func (w *workspace) countDrops(below *exitMatrices) (*exitMatrices, *linalg.Matrix) {
	counting, n := *below, len(below.down)
	values := w.Zeros(n, n)
	counting.crossDown = w.Zeros(n, n)
	for phase, leaving := range below.crossDown.RowSums(below.down, below.down) {
		counting.crossDown.Set(phase, phase, leaving)
		if leaving != 0 {
			values.Set(phase, phase, 1/leaving)
		}
	}
	return &counting, values
}

// fluidBelowZero returns the portfolio's fluid below 0, with time discounted at the rate s.
func (p *process) fluidBelowZero(s complex128) *fluid {
	return p.fluidIn(&system{}, layer{}, p.movesBelowZero, s, false)
}

// halfLineBelow returns the exit matrices of a half-line that stretches down to -∞, for a
// portfolio's fluid below 0.
func (w *workspace) halfLineBelow(f *censoredFluid) *exitMatrices {
	ruined := w.Zeros(len(f.down), 1)
	ruined.Set(len(f.down)-1, 0, 1)
	d := w.halfLine(f, fromAbove, ruined)
	return w.step(d, d.whole)
}

// deficitExcursion returns the [excursion] for the penalty deficit^power, counted only if the
// deficit is no more than most.
//
// To measure the deficit, each ruin within that limit also starts a copy of the path that rises to
// 0 at speed 1. The copy has power + 1 further moment orders, and its value in the last of them is
// the distance risen, raised to the power.
func (p *process) deficitExcursion(power int, most float64) excursion {
	return func(w *workspace, s complex128, drops [][]complex128) [][]complex128 {
		withRise := func(isWithin bool) *censoredFluid {
			f, rising := p.fluidBelowZero(s), 0
			for k := range power + 1 {
				rising = f.addStates(1+k, 1)
				f.addMove(rising, rising-1, complex(float64(k), 0))
			}
			for _, m := range p.movesBelowZero {
				if isWithin && m.to == len(p.speeds)-1 {
					f.addMove(m.from, rising, m.rate)
				}
			}
			return w.censor(f)
		}
		below := w.halfLineBelow(withRise(math.IsInf(most, 1)))
		if !math.IsInf(most, 1) {
			within := interval(withRise(true), most)
			below = w.join(below, w.step(within, within.whole))
		}
		values := make([][]complex128, len(drops))
		for i, byPhase := range drops {
			values[i] = []complex128{0}
			for phase, number := range byPhase {
				values[i][0] += number * below.returnUp.At(phase, len(below.upAtTop)-1-power)
			}
		}
		return values
	}
}

// excursionTable lays out the cells of a portfolio's distribution. They are ordered by the number
// of contracts, then by the deficit just after the drop, and then by the deficit at ruin. A count
// of 0 cells leaves that variable out of the table.
type excursionTable struct {
	process                    *process
	width                      float64 // of a cell of either amount
	contracts, drops, deficits int
}

func (t excursionTable) size() int { return max(t.contracts, 1) * max(t.drops, 1) * max(t.deficits, 1) }

// masses is the [excursion] that gives the masses of the table's cells, for one start.
//
// Let D[i] be the value of being in a claim at a depth of i cells below 0, by the claim's phase,
// and let S be the subgenerator of a claim. The drops that go deeper than i cells have the value
//
//	π exp(S i width) D[i].
//
// The difference between the values for i and i + 1 is the mass of a cell of the deficit just after
// the drop.
func (t excursionTable) masses(w *workspace, s complex128, drops [][]complex128) [][]complex128 {
	phases, columns := t.process.claimStates(), max(t.deficits, 1)
	inClaim := w.Zeros(max(t.contracts, 1), phases)
	for phase, number := range drops[0][:phases-1] {
		inClaim.Set(min(t.process.contracts[phase]-1, inClaim.Rows()-1), phase, number)
	}
	depths := t.newDepths(w, s)
	var across *linalg.Matrix
	if t.drops > 0 {
		across = w.Block(w.claimsAcross(t.process, t.width), 0, 0, phases, phases)
	}
	masses := make([]complex128, t.size())
	for depth := 0; ; depth++ {
		mark := w.Mark()
		deeper := w.Product(inClaim, depths.next(w, depth))
		for row := range deeper.Rows() {
			cells := masses[row*max(t.drops, 1)*columns:]
			for j := range columns {
				if depth > 0 {
					cells[(depth-1)*columns+j] -= deeper.At(row, j)
				}
				if depth < max(t.drops, 1) {
					cells[depth*columns+j] += deeper.At(row, j)
				}
			}
		}
		if depth == t.drops {
			return [][]complex128{masses}
		}
		inClaim.Put(0, 0, w.Product(inClaim, across))
		w.Release(mark)
	}
}

// depths finds D[0], D[1], ... in turn, with a column for each cell of the deficit at ruin.
//
// Let F[i] be the value of a ruin that comes before the path is back at the depth i. Let U[i] be
// the value of rising past that depth, and Ψ the matrix of returns from below any depth. With the
// exit matrices of one cell (exit.go),
//
//	D[i] = F[i] + Ψ U[i],   U[i] = N (Λ₊ U[i-1] + Ψ₊ F[i]),   U[0] = 0.
//
// The cells are all alike, so a column of F[i] depends only on how far below its cell lies.
type depths struct {
	isByCell    bool
	below, cell *exitMatrices
	passages    func(*linalg.Matrix) *linalg.Matrix // multiplies by N
	byDistance  *linalg.Matrix                      // the columns of F, for the cell just above the depth and then each cell below it
	up          *linalg.Matrix                      // U at the last depth
}

// newDepths prepares the recursion for D, with time discounted at the rate s.
func (t excursionTable) newDepths(w *workspace, s complex128) *depths {
	f := w.censor(t.process.fluidBelowZero(s))
	phases := len(f.down)
	ruined := phases - 1
	d := &depths{isByCell: t.deficits > 0, below: w.halfLineBelow(f), up: w.Zeros(len(f.up), max(t.deficits, 1))}
	if t.drops+t.deficits > 0 {
		cell := interval(f, t.width)
		d.cell = w.step(cell, cell.whole)
		d.passages = w.passages(d.below, d.cell)
	}
	if !d.isByCell {
		d.byDistance = w.Block(d.below.crossDown, 0, ruined, phases, 1)
		return d
	}
	// A ruined path falls for ever, so it leaves the cell of its ruin by the bottom.
	d.byDistance = w.Zeros(phases, t.deficits+1)
	d.byDistance.Set(ruined, 0, 1)
	firstPassage := w.Product(d.cell.crossDown, w.Identity(phases).AddProduct(d.below.returnUp, d.passages(d.cell.returnDown)))
	for j := range t.deficits {
		mark := w.Mark()
		d.byDistance.Put(0, j+1, w.Product(firstPassage, w.Block(d.byDistance, 0, j, phases, 1)))
		d.byDistance.Set(ruined, j+1, 0)
		w.Release(mark)
	}
	return d
}

// next returns D[depth]. It must be called for the depths 0, 1, 2, ... in turn.
func (d *depths) next(w *workspace, depth int) *linalg.Matrix {
	values := w.Zeros(d.byDistance.Rows(), d.up.Cols())
	switch first := max(depth-1, 0); {
	case !d.isByCell:
		values.Put(0, 0, d.byDistance)
	case first < values.Cols():
		values.CopyBlock(0, first, d.byDistance, 0, first+1-depth, values.Rows(), values.Cols()-first)
	}
	if depth == 0 {
		return values
	}
	d.up.Put(0, 0, d.passages(w.Product(d.cell.crossUp, d.up).AddProduct(d.cell.returnDown, values)))
	return values.AddProduct(d.below.returnUp, d.up)
}
