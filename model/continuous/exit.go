package continuous

// This file solves the two-sided exit problem of a fluid on an interval of levels.
//
// A path enters the interval from below in an up phase (+), or from above in a
// down phase (-). Four matrices give the phase at its first passage out: Λ₊ and Λ₋
// if it crosses to the other end, and Ψ₊ and Ψ₋ if it returns to the same end.
//
// For a narrow interval of width h they come from E = exp(hG), where G is the level
// generator:
//
//	Λ₊ = E₊₊⁻¹,   Ψ₊ = -Λ₊ E₊₋,   Ψ₋ = E₋₊ Λ₊,   Λ₋ = E₋₋ + E₋₊ Ψ₊.
//
// An interval b on top of an interval a is their star product. With N counting the
// passages up through the level where they meet,
//
//	N  = (I - Ψ₊ᵇ Ψ₋ᵃ)⁻¹,
//	Λ₊ = Λ₊ᵃ N Λ₊ᵇ,                  Ψ₊ = Ψ₊ᵃ + Λ₊ᵃ N Ψ₊ᵇ Λ₋ᵃ,
//	Λ₋ = Λ₋ᵇ (I + Ψ₋ᵃ N Ψ₊ᵇ) Λ₋ᵃ,    Ψ₋ = Ψ₋ᵇ + Λ₋ᵇ Ψ₋ᵃ N Λ₊ᵇ.
//
// Redheffer, R. (1962). On the relation of transmission-line theory to scattering
// and transfer. Journal of Mathematics and Physics 41, 1–41.

import (
	"gonum.org/v1/gonum/cmplxs"

	"github.com/finetti/finetti/model/continuous/internal/linalg"
)

// exitMatrices describes an interval of levels by the first passage out of it.
type exitMatrices struct {
	crossUp, returnDown *linalg.Matrix // Λ₊ and Ψ₊, from below
	crossDown, returnUp *linalg.Matrix // Λ₋ and Ψ₋, from above

	// These are the moment orders of the phases. The up phases can differ between the two ends,
	// since a layer's dividends can bring a state's speed to 0.
	upAtBottom, upAtTop, down linalg.Orders

	// These are set if the interval was joined from two, so that it can be split again. They are
	// the lower interval, and the matrices of exit at each end for a path that rises from the
	// level where the two meet.
	lower                       *exitMatrices
	middleToTop, middleToBottom *linalg.Matrix
}

// maxNarrow defines a narrow interval: its width times the fluid's norm is at most this number. A
// smaller number would need fewer terms of the Taylor series, but more doublings.
const maxNarrow = 0.125

// leastTaylorDegree makes the series of exp(hG) exact to rounding over a narrow interval. The first
// term that it leaves out is at most maxNarrow^12 / 12!, or 3e-20.
const leastTaylorDegree = 11

// taylorDegree returns the degree at which to end the series of exp(hG). An entry that passes through
// k moment orders has no term below degree k, so each order adds one to the degree.
func (f *censoredFluid) taylorDegree() int {
	return leastTaylorDegree + max(f.up[len(f.up)-1], f.down[len(f.down)-1])
}

// narrowInterval returns the exit matrices for a width that is small beside the fluid's rates.
func (w *workspace) narrowInterval(f *censoredFluid, width float64) *exitMatrices {
	identity := w.Identity(f.levelGenerator.Rows())
	exponential := w.ExpTimes(f.levelGenerator, width, identity, f.taylorDegree())
	upUp, upDown, downUp, downDown := w.Partition(exponential, len(f.up))

	e := &exitMatrices{upAtBottom: f.up, upAtTop: f.up, down: f.down}
	exit := upUp.RowSums(f.up, f.up)
	e.crossUp = w.FundamentalMatrix(upUp.Scale(-1), exit, f.up)
	e.returnDown = w.Product(e.crossUp, upDown).Scale(-1)
	e.returnUp = w.Product(downUp, e.crossUp)
	e.crossDown = downDown.AddProduct(downUp, e.returnDown)
	e.restoreRowSums()
	return e
}

// join returns the exit matrices of one interval on top of another, by the star product above.
func (w *workspace) join(lower, upper *exitMatrices) *exitMatrices {
	middle, down := lower.upAtTop, lower.down
	e := &exitMatrices{
		crossUp:        w.Zeros(len(lower.upAtBottom), len(upper.upAtTop)),
		returnDown:     w.Clone(lower.returnDown),
		crossDown:      w.Zeros(len(down), len(down)),
		returnUp:       w.Clone(upper.returnUp),
		upAtBottom:     lower.upAtBottom,
		upAtTop:        upper.upAtTop,
		down:           down,
		lower:          lower,
		middleToTop:    w.Zeros(len(middle), len(upper.upAtTop)),
		middleToBottom: w.Zeros(len(middle), len(down)),
	}
	defer w.Release(w.Mark())

	passages := w.passages(lower, upper)
	e.middleToTop.Put(0, 0, passages(upper.crossUp))
	e.middleToBottom.Put(0, 0, passages(w.Product(upper.returnDown, lower.crossDown)))

	e.crossUp.AddProduct(lower.crossUp, e.middleToTop)
	e.returnDown.AddProduct(lower.crossUp, e.middleToBottom)

	topToMiddle := w.Product(upper.crossDown, lower.returnUp)
	e.returnUp.AddProduct(topToMiddle, e.middleToTop)
	e.crossDown.AddProduct(upper.crossDown, lower.crossDown)
	e.crossDown.AddProduct(topToMiddle, e.middleToBottom)
	return e
}

// passages returns a function that multiplies by N, the expected number of upward passages through
// the level where two intervals meet. The GTH inverse needs the probability that a passage is the
// last. That happens if the path crosses the upper interval, or returns and then crosses the lower
// one.
//
// Where the down phases are few, as under Erlang waits, it is far quicker to count the downward
// passages, which needs a smaller inverse:
//
//	N = I + Ψ₊ᵇ (I - Ψ₋ᵃ Ψ₊ᵇ)⁻¹ Ψ₋ᵃ.
func (w *workspace) passages(lower, upper *exitMatrices) func(*linalg.Matrix) *linalg.Matrix {
	middle, down := lower.upAtTop, lower.down
	toTop, toBottom := upper.crossUp.RowSums(middle, upper.upAtTop), lower.crossDown.RowSums(down, down)
	if 2*len(down) >= len(middle) {
		cmplxs.Add(toTop, upper.returnDown.WeightedRowSums(middle, down, toBottom))
		upward := w.FundamentalMatrix(w.Product(upper.returnDown, lower.returnUp), toTop, middle)
		return func(m *linalg.Matrix) *linalg.Matrix { return w.Product(upward, m) }
	}
	cmplxs.Add(toBottom, lower.returnUp.WeightedRowSums(down, middle, toTop))
	downward := w.FundamentalMatrix(w.Product(lower.returnUp, upper.returnDown), toBottom, down)
	returns := w.Product(downward, lower.returnUp)
	return func(m *linalg.Matrix) *linalg.Matrix {
		return w.Clone(m).AddProduct(upper.returnDown, w.Product(returns, m))
	}
}

// restoreRowSums rescales every row so that its probabilities of crossing and of returning sum
// to 1 within their moment order, as they would without rounding.
//
// A row that sums to 1 + ε gains or loses probability at each passage through the interval, so
// joining the interval to itself can turn ε into 2ε. Over the dozens of doublings that a slow rate
// needs, such as a force of interest, ε would grow until it swamped that rate. The GTH inverse
// does not prevent this: it protects only the rows of the side whose passages it counts. Rescaling
// changes each entry by a rounding error of itself, so small probabilities stay accurate.
func (e *exitMatrices) restoreRowSums() {
	restore := func(cross, back *linalg.Matrix, entering, returning linalg.Orders) {
		var crossed, returned linalg.Span
		for i, order := range entering {
			crossed.Advance(entering, order)
			returned.Advance(returning, order)
			if sum := cross.RowSum(i, crossed) + back.RowSum(i, returned); sum != 1 {
				factor := 2 - sum // 1/sum, since the square of a rounding error is negligible
				cross.ScaleRow(i, crossed, factor)
				back.ScaleRow(i, returned, factor)
			}
		}
	}
	restore(e.crossUp, e.returnDown, e.upAtBottom, e.down)
	restore(e.crossDown, e.returnUp, e.down, e.upAtBottom)
}

// threshold returns the exit matrices of the interval of no width between two fluids.
// A path that rises to it in a state whose speed above is 0 stays there until it
// enters a moving state.
func (w *workspace) threshold(below, above *censoredFluid) *exitMatrices {
	ups, downs := len(above.up), len(above.down)
	e := &exitMatrices{
		crossUp:    w.Zeros(len(below.up), ups),
		returnDown: w.Zeros(len(below.up), downs),
		crossDown:  w.Identity(downs),
		returnUp:   w.Zeros(downs, ups),
		upAtBottom: below.up,
		upAtTop:    above.up,
		down:       above.down,
	}
	for i, state := range below.upStates {
		e.crossUp.CopyBlock(i, 0, above.toStates, state, 0, 1, ups)
		e.returnDown.CopyBlock(i, 0, above.toStates, state, ups, 1, downs)
	}
	return e
}

// boundaryValues holds the value of leaving an interval: by down phase at its bottom, and by up
// phase at its top. Each column is a separate problem.
type boundaryValues struct{ bottom, top *linalg.Matrix }

// split returns the boundary values of the two intervals from which e was joined.
func (w *workspace) split(e *exitMatrices, outer boundaryValues) (lower, upper boundaryValues) {
	up := w.Product(e.middleToTop, outer.top).AddProduct(e.middleToBottom, outer.bottom)
	down := w.Product(e.lower.crossDown, outer.bottom).AddProduct(e.lower.returnUp, up)
	return boundaryValues{bottom: outer.bottom, top: up}, boundaryValues{bottom: down, top: outer.top}
}
