package refine

import (
	"math"
	"slices"

	"github.com/finetti/finetti/internal/base/schedule"
	"github.com/finetti/finetti/model/internal/numeric"
)

// A schedule has too many amounts to put each on the lattice, or to interpolate each between
// passes. So they are interpolated within the pass: a barrier between lattice points becomes the
// four nearest, with the weights of Lagrange's interpolation, and the edge of a band likewise.
// Where the values are smooth, that adds an error of the fourth order in the step.

// roundSchedule returns the problem's table in whole steps.
func (st *stencil) roundSchedule() *schedule.Table {
	var rounded []schedule.Row
	for bands := range schedule.ByPhase(st.Schedule.Rows()) {
		if bands[0].Period > int(st.Horizon) {
			break
		}
		rounded = st.appendBands(rounded, bands)
	}
	return schedule.New(rounded)
}

// appendBands takes those of one period and phase, and adds a band for each run of levels that pay alike.
func (st *stencil) appendBands(rounded, bands []schedule.Row) []schedule.Row {
	edges := make([][]node, len(bands))
	var starts []float64
	for i, band := range bands {
		edges[i] = st.scheduleNodes(band.From, false)
		for _, n := range edges[i] {
			starts = append(starts, n.at)
		}
	}
	slices.Sort(starts)
	for _, level := range slices.Compact(starts) {
		for i, band := range bands {
			weight := chanceAtOrUnder(edges[i], level)
			if i+1 < len(bands) {
				weight -= chanceAtOrUnder(edges[i+1], level)
			}
			if weight == 0 {
				continue
			}
			for _, n := range st.scheduleNodes(band.Barrier, true) {
				rounded = append(rounded, schedule.Row{Period: band.Period, Phase: band.Phase, From: level, Barrier: n.at, Weight: weight * n.weight})
			}
		}
	}
	return rounded
}

// scheduleNodes returns the levels among which to interpolate a barrier or an edge.
//
// The surplus gathers at a barrier. Atoms of the claims make the values jump at multiples of the
// divisor, and the cells of a table end there. So the nodes stay between two such multiples.
func (st *stencil) scheduleNodes(amount float64, isBarrier bool) []node {
	level, within := numeric.Snap(amount/st.step), unbounded.from(0)
	if period := math.Round(st.divisor / st.step); period > 1 && (st.holdsClaims() || isBarrier && len(st.wanted) > 0) {
		below := period * math.Floor(level/period)
		within = interval{below + 1, below + period - 1}
	}
	return nodesAround(level, within, costlyNodes)
}

// withCap returns a table in which every surplus has a band, and no barrier is above a cap.
func withCap(t *schedule.Table, highest float64) *schedule.Table {
	var rows []schedule.Row
	for bands := range schedule.ByPhase(t.Rows()) {
		if lowest := bands[0]; lowest.From > 0 {
			lowest.From, lowest.Barrier = 0, highest
			rows = append(rows, lowest)
		}
		for _, band := range bands {
			band.Barrier = min(band.Barrier, highest)
			rows = append(rows, band)
		}
	}
	return schedule.New(rows)
}

// highestBarrier returns the most that a schedule leaves at the end of any period up to some time.
func highestBarrier(t *schedule.Table, periods float64) (highest float64) {
	for _, r := range t.Rows() {
		if float64(r.Period) <= periods {
			highest = max(highest, r.From, r.Barrier)
		}
	}
	return highest
}
