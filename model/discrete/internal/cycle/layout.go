package cycle

import (
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/internal/kernel"
)

// layout says where each value is kept.
//
// Each period stores its results in a record. A record has a row for each functional, with these groups of columns
// one after another:
//
//   - C along the paths that come from under the threshold, by level, which determines the count;
//   - C from the threshold up, for each count of periods there from 0 to h, with this period counted;
//   - B, by the time waited;
//   - in the first row, a 1 if the period starts at or before the horizon.
//
// The matrix of V has the same shape. It uses the columns of the levels under the threshold, and of the counts
// under h.
type layout struct {
	// b and c are the threshold and the premium, in lattice steps, and h is the count at which a dividend is due.
	b, c, h int
	// top is above every level that a claim can meet in a cycle from one dividend to the next. A high initial surplus
	// can exceed top by up to mostAbove.
	top, mostAbove int

	byCount       []int // for each count, the column that level 0 would have
	onThreshold   int   // the first column of B
	withinHorizon int   // the column that is 1 up to the horizon
	stride        int
	recordSize    int

	// The tables that all periods share have a row for each power of the excess over the threshold. Then comes a row
	// for each such power after a claim, and then the probabilities and the survival function of the wait. These
	// fields give the length of a row, and the offset at which each group starts.
	tableStride              int
	powersAfterClaim         int
	waitProbs, waitSurvivals int
	tablesSize               int
}

// arrange computes the rest of the layout, once b, c and h are set.
func (l *layout) arrange(highestStart, longestWait, rows, highestOrder int) {
	l.top = l.b + (l.h+1)*l.c
	l.mostAbove = max(highestStart+1-l.b-l.c, 0)

	room := func(columns int) int { return kernel.Padded(columns) + kernel.Block } // see kernel.Convolve
	column := room(max(l.top+l.mostAbove, l.b+longestWait*l.c))
	l.byCount = l.byCount[:0]
	for count := range l.h + 1 {
		l.byCount = append(l.byCount, column-l.b)
		column += room(l.levelsAt(count, l.mostAbove).Len())
	}
	l.onThreshold = column
	l.withinHorizon = l.onThreshold + longestWait + l.h
	l.stride = kernel.Padded(l.withinHorizon + 1)
	l.recordSize = rows * l.stride

	l.tableStride = room(max(l.top+l.mostAbove-l.b, longestWait+l.h+1))
	l.powersAfterClaim = (highestOrder + 1) * l.tableStride
	l.waitProbs = 2 * l.powersAfterClaim
	l.waitSurvivals = l.waitProbs + l.tableStride
	l.tablesSize = l.waitSurvivals + l.tableStride
}

// levelsAt returns the levels at which the counter can have the given count, if an initial surplus can be up to
// above steps higher than any level of a cycle.
func (l *layout) levelsAt(count, above int) lattice.Span {
	return lattice.Between(l.b, l.b+(count+1)*l.c+above)
}

func (l *layout) matrix(record []float64) kernel.Matrix {
	return kernel.Matrix{Data: record, Stride: l.stride}
}

// power returns the offset in the tables that level 0 would have, in the row of the j-th power of the excess.
func (l *layout) power(j int) int { return j*l.tableStride - l.b }
