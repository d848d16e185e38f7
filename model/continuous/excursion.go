package continuous

// This file finds the amounts at the ruin of a portfolio (Kim 2019, section 4.5).
//
// That ruin comes within an excursion below 0, which starts when a claim drops the surplus past 0.
// With π[j] the discounted number of drops in the phase j of a claim, and h[j] the discounted
// penalty that one excursion from there brings before it is made good, a value is
//
//	Σ π[j] h[j].
//
// One solution of the whole process gives π, whatever the penalty. The fluid below 0 alone gives h.
// No contract joins there, so the phase also tells the number of contracts at ruin.

import (
	"math"

	"github.com/finetti/finetti/model/continuous/internal/linalg"
)

// excursion returns a system's values from each start's π, where time is discounted at the rate s.
type excursion func(w *workspace, s complex128, drops [][]complex128) [][]complex128

// countDrops returns the half-line below 0 and its values at the bottom, changed so that the
// column of each phase counts the drops in it. Each phase keeps its chance of not coming
// back, but leaves by a way of its own, whose value is 1 over that chance.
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

// fluidBelowZero returns the portfolio's, in which time is discounted at the rate s.
func (p *process) fluidBelowZero(s complex128) *fluid {
	return p.fluidIn(&system{}, layer{}, p.movesBelowZero, s, false)
}

// halfLineBelow returns the exit matrices of all the levels under some level below 0.
func (w *workspace) halfLineBelow(f *censoredFluid) *exitMatrices {
	ruined := w.Zeros(len(f.down), 1)
	ruined.Set(len(f.down)-1, 0, 1)
	d := w.halfLine(f, fromAbove, ruined)
	return w.step(d, d.whole)
}

// deficitExcursion is that for the penalty deficit^power, where the deficit is at most some amount.
//
// Each ruin within that amount also starts a copy that rises to 0 at speed 1, through power + 1
// further orders. Its value in the last of them is the distance risen, to that power.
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

// excursionTable is the cells of a portfolio's distribution: by the number of contracts, then the
// deficit just after the drop, and then that at ruin. A count of 0 leaves its variable out.
type excursionTable struct {
	process                    *process
	width                      float64 // of a cell of either amount
	contracts, drops, deficits int
}

func (t excursionTable) size() int { return max(t.contracts, 1) * max(t.drops, 1) * max(t.deficits, 1) }

// masses is an [excursion] for one start.
//
// Let D[i] be the value of being in a claim at a depth of i cells, by its phase, and let S be the
// subgenerator of a claim. The drops that go deeper than that have the value π exp(S i width) D[i],
// and the differences of those give the cells of the first deficit.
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
// Let F[i] be the value of ruin before the path is back at the depth i, U[i] that of rising past
// that depth, and Ψ the return from below any depth. With the exit matrices of one cell (exit.go),
//
//	D[i] = F[i] + Ψ U[i],   U[i] = N (Λ₊ U[i-1] + Ψ₊ F[i]),   U[0] = 0.
//
// The cells are all alike, so a column of F[i] depends only on how far below its cell lies.
type depths struct {
	isByCell       bool
	below, cell    *exitMatrices
	passages       func(*linalg.Matrix) *linalg.Matrix // the product with N
	byDistance, up *linalg.Matrix                      // the columns of F, from that of the cell just above; and U
}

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

// next returns D at the depth after the last.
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
