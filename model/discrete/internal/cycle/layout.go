package cycle

import (
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/internal/kernel"
)

// layout says where each value is kept.
//
// A period's record has a row for each functional, with these columns one after another:
//
//   - C along the paths that come from under the threshold, by level. On them the level tells the counter;
//   - C from the threshold up, for each count of periods there from 0 to h, with this period counted;
//   - B, by the time waited;
//   - in the first row, a 1 if the period starts at or before the horizon.
//
// The matrix of V has the same shape, with the levels under the threshold and each count under h.
type layout struct {
	// The threshold and the premium, in levels, and the count at which a dividend is due.
	b, c, h int
	// top is above every level that a claim can meet in a cycle. A high start passes it by up to mostAbove.
	top, mostAbove int

	byCount       []int // the column that level 0 would have
	onThreshold   int   // the first column of B
	withinHorizon int
	stride        int
	recordSize    int

	// The fixed tables have a row for each power of the excess over the threshold, then one for
	// each such power after a claim, and then two for the wait. These are where they start.
	tableStride              int
	powersAfterClaim         int
	waitProbs, waitSurvivals int
	tablesSize               int
}

// arrange needs b, c and h.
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

// levelsAt returns the levels that can have some count, if the starts go some steps above a cycle.
func (l *layout) levelsAt(count, above int) lattice.Span {
	return lattice.Between(l.b, l.b+(count+1)*l.c+above)
}

func (l *layout) matrix(record []float64) kernel.Matrix {
	return kernel.Matrix{Data: record, Stride: l.stride}
}

// power returns the place in the tables that level 0 would have, for a power of the excess.
func (l *layout) power(j int) int { return j*l.tableStride - l.b }
