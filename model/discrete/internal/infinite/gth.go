package infinite

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/internal/kernel"
	"github.com/finetti/finetti/model/internal/parallel"
)

// gthSolver solves x = s + K x for a substochastic matrix K, by the Grassmann-Taksar-Heyman (GTH) form of Gaussian
// elimination. It removes the states from the last to the first. Removing state k changes the transitions between
// the remaining states by
//
//	K[i][j] += K[i][k] K[k][j] / (1 - K[k][k]).
//
// The pivot 1 - K[k][k] is computed as the sum of all the probabilities of leaving k. For a real K nothing is then
// subtracted, so tiny probabilities keep their digits. Each row stores only the span of its entries that are not
// 0.
//
// Grassmann, W. K., Taksar, M. I. and Heyman, D. P. (1985). Regenerative analysis and steady state distributions
// for Markov chains. Operations Research 33(5), 1107-1116.
type gthSolver struct {
	rows       []reducedRow
	store      *store
	operations float64
	// transientFrom is the first state that cannot be the lowest of a closed class. A later state
	// that seems closed is so only because of the cut: see recurrence.go.
	transientFrom int

	current splitComplex // the row that is being built
	used    lattice.Span // the columns in which that row has entries
	batch   *batch       // nil until the rows are long enough to be worth batching
}

// openRow is a state's row while the later states are being removed from it.
type openRow struct {
	splitComplex
	state int
	used  lattice.Span
	lost  complex128
	// operations counts the multiply-adds that have been spent on the row.
	operations float64
}

// reducedRow is a state's row once all later states are removed.
type reducedRow struct {
	lo     int
	lower  splitComplex // the transitions to the states from lo up to this one
	visits splitComplex // the expected visits to each later state on the way
	lost   complex128   // the mass lost to ruin, to discounting or by passing the cut
	pivot  complex128   // lost plus the sum of lower
	closed bool         // whether nothing leaves the state, so that the chain comes back to it for ever
}

// newGTHSolver returns a solver for n states. It reuses the memory of the store, so any earlier solver with the
// same store becomes invalid.
func newGTHSolver(n int, isComplex bool, entries *store) *gthSolver {
	entries.reset()
	return &gthSolver{rows: make([]reducedRow, n), store: entries, transientFrom: n, current: newSplitComplex(n, isComplex)}
}

// add adds w to one entry of the current row.
func (g *gthSolver) add(column int, w complex128) {
	g.used = g.used.Hull(lattice.Only(column))
	g.current.re[column] += real(w)
	if g.current.im != nil {
		g.current.im[column] += imag(w)
	}
}

// addRun adds weight × w to the entries of the current row at column, column + stride, column + 2 stride and so
// on.
func (g *gthSolver) addRun(column, stride int, weight float64, w splitComplex) {
	g.used = g.used.Hull(lattice.Between(column, column+(len(w.re)-1)*stride+1))
	if stride == 1 {
		g.current.addScaled(column, complex(weight, 0), w)
		return
	}
	add := func(entries, terms []float64) {
		for i, term := range terms {
			entries[column+i*stride] += weight * term
		}
	}
	add(g.current.re, w.re)
	add(g.current.im, w.im)
}

// finishRow takes the current row as the row of state i, and begins a new one. The argument lost is 1 less the sum
// of the row, which the caller must find without subtracting. Rows must be finished from the last state to the
// first.
func (g *gthSolver) finishRow(ctx context.Context, i int, lost complex128) {
	row := openRow{splitComplex: g.current, state: i, used: g.used.Hull(lattice.Only(i)), lost: lost}
	g.rows[i].visits = g.store.zeros(row.used.Hi-i-1, row.im != nil)
	g.used = lattice.Span{}
	if g.batch == nil {
		g.reduce(&row, row.used.Hi)
		if !g.rows[i].isWorthBatching() {
			return
		}
		g.batch = newBatch(len(g.rows))
	} else {
		g.batch.rows = append(g.batch.rows, row)
		if i == 0 || len(g.batch.rows) == batchRows {
			g.reduceBatch(ctx)
		}
	}
	g.current = g.batch.nextRow()
}

// remove eliminates the later state k from a row, and returns the expected number of visits to k. It updates only
// the entries from the column from on, and leaves the earlier columns to the caller.
func (g *gthSolver) remove(row *openRow, k, from int) complex128 {
	w, later := row.at(k), &g.rows[k]
	if w == 0 {
		return 0
	}
	visits := quotient(w, later.pivot)
	g.rows[row.state].visits.set(k-row.state-1, visits)
	row.lost += visits * later.lost
	row.used.Lo = min(row.used.Lo, later.lo)
	from = max(from, later.lo)
	changed := later.lower.part(lattice.Between(from, k).Shift(-later.lo))
	row.addScaled(from, visits, changed)
	row.operations += float64(len(changed.re) + 4*len(changed.im))
	return visits
}

// reduce eliminates from a row the later states that it still holds, all of which are under end, and stores the
// reduced row.
func (g *gthSolver) reduce(open *openRow, end int) {
	for k := min(end, open.used.Hi) - 1; k > open.state; k-- {
		g.remove(open, k, 0)
	}
	g.operations += open.operations
	row := &g.rows[open.state]
	row.lo = open.used.Lo
	row.lower = g.store.keep(open.part(lattice.Between(row.lo, open.state)))
	row.lost = open.lost
	row.pivot = row.lost + complex(floats.Sum(row.lower.re), floats.Sum(row.lower.im))
	switch {
	case row.pivot != 0:
	case open.state < g.transientFrom:
		row.closed = true
		row.lost, row.pivot = 1, 1
	default: // Nothing counts as lost, so mass that enters this state returns to the state it came from.
		row.pivot = 1
	}
	open.part(open.used).clear()
}

func (g *gthSolver) hasClosedClass() bool {
	return slices.ContainsFunc(g.rows, func(r reducedRow) bool { return r.closed })
}

// solve overwrites the constant term s with the solution x. For a state that the chain never leaves, ifClosed
// gives the value from what the state collects between two visits.
func (g *gthSolver) solve(s []complex128, ifClosed func(collected complex128) complex128) {
	g.solveTogether([][]complex128{s}, ifClosed)
}

// solveAll is like [gthSolver.solve] for several constant terms, which it divides between two cores.
func (g *gthSolver) solveAll(ctx context.Context, all [][]complex128, ifClosed func(collected complex128) complex128) {
	if len(all) == 1 || g.hasClosedClass() { // The function ifClosed is not safe for concurrent use.
		g.solveTogether(all, ifClosed)
		return
	}
	halves := [][][]complex128{all[:len(all)/2], all[len(all)/2:]}
	parallel.Each(ctx, len(halves), g.operations, func(i, _ int) { g.solveTogether(halves[i], ifClosed) })
}

// solveTogether solves for several constant terms in the same two sweeps, so that each reduced row is fetched from
// memory only once.
func (g *gthSolver) solveTogether(all [][]complex128, ifClosed func(collected complex128) complex128) {
	xs := make([]splitComplex, len(all))
	for k, s := range all {
		isComplex := g.current.im != nil || slices.ContainsFunc(s, func(z complex128) bool { return imag(z) != 0 })
		xs[k] = newSplitComplex(len(s), isComplex)
	}
	for i, row := range slices.Backward(g.rows) {
		for k, s := range all {
			s[i] += row.visits.dot(xs[k], i+1)
			if row.closed {
				s[i] = ifClosed(s[i])
			}
			xs[k].set(i, s[i])
		}
	}
	for i, row := range g.rows {
		for k, s := range all {
			s[i] = quotient(s[i]+row.lower.dot(xs[k], row.lo), row.pivot)
			xs[k].set(i, s[i])
		}
	}
}

// solveTransposed overwrites e with the solution y of y = e + y K. The matrix must be real and have no closed
// class. It makes the two sweeps of [gthSolver.solve] in the opposite order.
func (g *gthSolver) solveTransposed(e []float64) {
	for i, row := range slices.Backward(g.rows) {
		e[i] /= real(row.pivot)
		kernel.AddScaled(e[row.lo:i], e[i], row.lower.re)
	}
	for i, row := range g.rows {
		kernel.AddScaled(e[i+1:], e[i], row.visits.re)
	}
}
