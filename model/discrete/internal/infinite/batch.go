package infinite

import (
	"context"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/internal/kernel"
	"github.com/finetti/finetti/model/internal/parallel"
)

// This file speeds up the elimination of gth.go by blocking it.
//
// If the surplus can climb many levels between claims, each row has many later states to remove, and removing them
// one at a time is limited by the speed of memory. So a panel of consecutive later states is removed from a whole
// batch of rows at once:
//
//	K[batch][under the panel] += visits[batch][panel] × lower[panel][under the panel].
//
// That is one product of matrices, and it still involves no subtraction.

// These sizes affect only the speed. A task's part of a panel, which is panelStates × panelCols values, should fit in a core's cache.
const (
	batchRows   = 128 // the rows in a batch; a multiple of kernel.TileRows
	groupRows   = 32  // the rows of a batch that are removed from each other one at a time; also a multiple of kernel.TileRows
	panelStates = 64  // the states in a panel
	panelCols   = 192 // the columns that one task updates; a multiple of kernel.TileCols
)

// These estimates of cost decide when to use more cores, and when a higher cut would take too long.
const (
	// productSpeed is about how many multiply-adds a product of matrices makes in the time of one multiply-add on a single row.
	productSpeed = 8
	// removalCost is about the cost of removing one state from a row within a panel, counted in a product's multiply-adds.
	removalCost = 800
)

// batch holds real rows that have been built but not yet reduced.
type batch struct {
	entries kernel.Matrix
	rows    []openRow
	visits  []float64   // the visits from each row to each state of the panel
	packed  [][]float64 // each worker's copy of the columns of the panel that it is working on
}

// isWorthBatching reports whether rows like this one reach far enough on both sides of the diagonal to fill a
// product of matrices.
func (r *reducedRow) isWorthBatching() bool {
	return r.lower.im == nil && len(r.visits.re) >= panelStates/2 && len(r.lower.re) >= panelCols
}

func newBatch(states int) *batch {
	stride := states + kernel.TileCols
	return &batch{
		entries: kernel.Matrix{Data: make([]float64, batchRows*stride), Stride: stride},
		visits:  make([]float64, batchRows*panelStates),
		packed:  make([][]float64, states/panelCols+1),
	}
}

// nextRow returns the room for one more row.
func (b *batch) nextRow() splitComplex {
	return splitComplex{re: b.entries.From(len(b.rows), 0).Data[:b.entries.Stride]}
}

// reduceBatch reduces all the rows of the batch. It first removes the states after the batch, a panel at a time,
// and then removes the batch's own states, a group at a time.
func (g *gthSolver) reduceBatch(ctx context.Context) {
	b := g.batch
	later := lattice.Between(b.rows[0].state+1, 0)
	for _, row := range b.rows {
		later.Hi = max(later.Hi, row.used.Hi)
	}
	for hi := later.Hi; hi > later.Lo; hi -= panelStates {
		g.removePanel(ctx, 0, lattice.Between(max(later.Lo, hi-panelStates), hi))
	}
	for first := 0; first < len(b.rows); first += groupRows {
		end := min(first+groupRows, len(b.rows))
		group := lattice.Between(b.rows[end-1].state, b.rows[first].state+1)
		for i := first; i < end; i++ {
			g.reduce(&b.rows[i], group.Hi)
		}
		g.removePanel(ctx, end, group)
	}
	b.rows = b.rows[:0]
}

// removePanel removes a panel of later states from the rows of the batch, starting with the row at the index
// first.
func (g *gthSolver) removePanel(ctx context.Context, first int, panel lattice.Span) {
	b, rows := g.batch, g.batch.rows[first:]
	under := lattice.Between(panel.Lo, panel.Lo)
	clear(b.visits)
	parallel.Each(ctx, (len(rows)+groupRows-1)/groupRows, removalCost*float64(len(rows)*panel.Len()), func(group, _ int) {
		for r := group * groupRows; r < min((group+1)*groupRows, len(rows)); r++ {
			for k := min(panel.Hi, rows[r].used.Hi) - 1; k >= panel.Lo; k-- {
				b.visits[r*panelStates+k-panel.Lo] = real(g.remove(&rows[r], k, panel.Lo))
			}
		}
	})
	for _, row := range rows {
		under.Lo = min(under.Lo, row.used.Lo)
	}
	tasks := (under.Len() + panelCols - 1) / panelCols
	operations := float64(len(rows) * panel.Len() * under.Len())
	g.operations += operations / productSpeed
	parallel.Each(ctx, tasks, operations, func(task, worker int) {
		cols := under.Intersect(lattice.Under(panelCols).Shift(under.Lo + task*panelCols))
		if b.packed[worker] == nil {
			b.packed[worker] = make([]float64, panelStates*panelCols)
		}
		packed := kernel.Matrix{Data: b.packed[worker], Stride: panelCols}
		for k := panel.Lo; k < panel.Hi; k++ {
			later, dst := &g.rows[k], packed.From(k-panel.Lo, 0).Data[:panelCols]
			clear(dst)
			if held := cols.Intersect(lattice.From(later.lo)); !held.Empty() {
				copy(dst[held.Lo-cols.Lo:], later.lower.re[held.Lo-later.lo:held.Hi-later.lo])
			}
		}
		visits := kernel.Matrix{Data: b.visits, Stride: panelStates}
		kernel.Multiply(b.entries.From(first, cols.Lo), visits, packed, len(rows), panel.Len(), cols.Len())
	})
}
