package backward

import (
	"context"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/kernel"
	"github.com/finetti/finetti/model/internal/parallel"
)

// workspace is the memory of a pass. All of it is cut from one buffer, which is kept for the next pass.
type workspace struct {
	buffer lattice.Buffer
	free   []float64
	states []float64 // the part of the buffer that holds now and ahead

	// now and ahead hold the values at the start and at the end of a step. Each counter
	// value has one matrix for each slot, one after another.
	now, ahead []lattice.ValueMatrix
	// These have one matrix for each kind of claim. valuesAtRuin is ω, the expected penalty of a claim that ruins each
	// level. valuesGivenClaim is the value of each level given that such a claim occurs.
	valuesAtRuin, valuesGivenClaim []lattice.ValueMatrix
	// afterClaim holds the values that follow the claim in hand: first under the rule's threshold, then at or above it.
	afterClaim [2]valuesAfterClaim

	// These hold the values at points within a period, or serve as other scratch space.
	afterOpening, beforeClaim, beforePayout, beforeCap lattice.ValueMatrix
	otherSequence, mixedAhead, mixedClaims             lattice.ValueMatrix

	// Each of these has one entry for each row.
	ones, zeros, weightsA, weightsB, columnRows, entryRows []float64
}

const scratchMatrices, scratchColumns = 7, 6

func (w *workspace) scratch() ([scratchMatrices]*lattice.ValueMatrix, [scratchColumns]*[]float64) {
	return [...]*lattice.ValueMatrix{
			&w.afterOpening, &w.beforeClaim, &w.beforePayout, &w.beforeCap, &w.otherSequence, &w.mixedAhead, &w.mixedClaims,
		}, [...]*[]float64{
			&w.ones, &w.zeros, &w.weightsA, &w.weightsB, &w.columnRows, &w.entryRows,
		}
}

// stride returns the length of a row in memory. That is a whole number of blocks, and one more block for
// kernel.Convolve, whose last block may start at any level.
func stride(levels lattice.Span) int {
	if levels.Empty() {
		return 0
	}
	return kernel.Padded(levels.Len()) + kernel.Block
}

// workspaceValues returns the number of values that the workspace and the payout tables take.
func workspaceValues(o *rule.Outline, reach *rule.Reach, f *measure.Functionals, payouts map[*rule.Payout]lattice.Span) float64 {
	rows := float64(len(f.Rows))
	matrices := scratchMatrices + 2*len(o.Arrivals.Kinds)
	total := float64(matrices) * rows * float64(stride(reach.All))
	for _, levels := range reach.ByCounter {
		total += 2 * float64(o.Arrivals.Slots) * rows * float64(stride(levels))
	}
	for _, levels := range payouts {
		total += (rows + float64(f.HighestOrder()+1)) * float64(stride(levels))
	}
	return total + scratchColumns*rows
}

// allocate lays out the matrices in a buffer with the given number of values.
func (p *Pass) allocate(values int) {
	if !p.buffer.Holds(values) {
		p.workspace = workspace{} // let the old buffer go first
	}
	all := p.buffer.Values(values)
	p.free = all
	rows := len(p.Rows)
	p.now, p.ahead = p.now[:0], p.ahead[:0]
	for _, levels := range p.reach.ByCounter {
		p.now = p.appendSlots(p.now, levels)
		p.ahead = p.appendSlots(p.ahead, levels)
	}
	p.states = all[:len(all)-len(p.free)]
	p.valuesAtRuin, p.valuesGivenClaim = p.valuesAtRuin[:0], p.valuesGivenClaim[:0]
	for range p.arrivals.Kinds {
		p.valuesAtRuin = append(p.valuesAtRuin, p.newMatrix(rows, p.reach.All))
		p.valuesGivenClaim = append(p.valuesGivenClaim, p.newMatrix(rows, p.reach.All))
	}
	matrices, columns := p.scratch()
	for _, m := range matrices {
		*m = p.newMatrix(rows, p.reach.All)
	}
	for _, column := range columns {
		*column = p.take(rows)
	}
	fill(p.ones, 1)
	clear(p.zeros)
}

// clearStates sets now and ahead to 0. In a large pass most of its time goes on the first touch of each page.
func (w *workspace) clearStates(ctx context.Context) {
	const part = 1 << 16
	parallel.Each(ctx, (len(w.states)+part-1)/part, float64(baseCost*len(w.states)), func(i, _ int) {
		clear(w.states[i*part : min((i+1)*part, len(w.states))])
	})
}

func (w *workspace) take(n int) []float64 {
	taken := w.free[:n:n]
	w.free = w.free[n:]
	return taken
}

// newMatrix cuts a matrix from the buffer. The matrix is not cleared, and holds whatever the last pass left there.
func (w *workspace) newMatrix(rows int, levels lattice.Span) lattice.ValueMatrix {
	return lattice.ValueMatrix{Data: w.take(rows * stride(levels)), Stride: stride(levels), Lo: levels.Lo}
}

// appendSlots adds one matrix for each slot of a counter value. The matrices are contiguous, and the data of each
// runs on through the later ones, so that the fused sums can address all the slots from the first.
func (p *Pass) appendSlots(matrices []lattice.ValueMatrix, levels lattice.Span) []lattice.ValueMatrix {
	m := p.newMatrix(p.arrivals.Slots*len(p.Rows), levels)
	for range p.arrivals.Slots {
		matrices = append(matrices, m)
		m.Data = m.Data[len(p.Rows)*m.Stride:]
	}
	return matrices
}

// slot returns the matrix of a counter value and slot in p.now or p.ahead.
func (p *Pass) slot(values []lattice.ValueMatrix, counter, slot int) *lattice.ValueMatrix {
	return &values[counter*p.arrivals.Slots+slot]
}

// column returns every row at one level. It is valid until the next call.
func (w *workspace) column(m *lattice.ValueMatrix, level int) []float64 {
	for r := range w.columnRows {
		w.columnRows[r] = m.At(r, level)
	}
	return w.columnRows
}
