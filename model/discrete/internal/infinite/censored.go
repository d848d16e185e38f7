package infinite

import (
	"context"
	"slices"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/abort"
)

// censored is the Markov chain under a cut, observed only while it is in a regenerative phase. Those states are
// called watched. Under renewal arrivals they are the states just after a claim, and are few enough to solve for
// directly. With the watched states numbered first, the censored chain has the matrix
//
//	K = P11 + P12 (I - P22)^-1 P21
//
// (Latouche and Ramaswami 1999). The inverse is a finite sum, because the phases of a wait follow each other
// without ever going back.
//
// A cell is a counter value together with a level under the cut. Cells are numbered in order of level, and the
// number of a state is cell × phases + phase.
type censored struct {
	*rule.Outline
	reach  *rule.Reach
	walker rule.Walker
	cut    int
	// hasToeplitzRows is set if the rows of the top band are to be found as in toeplitz.go.
	hasToeplitzRows bool
	store           *store // the memory for the factors

	cells       []cell
	cellAt      [][]int               // the number of each cell, by counter value and then by level within that value's reach
	transitions map[int][]transitions // by premium, then by cell
	endings     []ending
	reversedPMF [][]float64    // the probabilities of each kind of claim, from the largest amount to 0
	spareValues [][]complex128 // vectors that have been released
}

type cell struct{ counter, level int }

// aboveCutoff is the cell number that stands for every level at or above the cut.
const aboveCutoff = -1

// transitions lists the outcomes of a period that starts in one cell, both without a claim and with one.
type transitions struct {
	noClaim []rule.Edge // the cells in which the period can end
	toClaim []claimEncounter
}

// claimEncounter is one way in which a period can meet its claim.
type claimEncounter struct {
	level  int // the level that the claim meets
	ending int // the index of the ending that follows the claim
	prob   float64
}

// ending describes the part of a period after its claim, which may pay a dividend and move the counter.
type ending struct {
	of    *rule.EndOfPeriod
	cells [][]rule.Edge // the cells in which the period can end, by the level that the claim leaves
	runs  []run         // those levels, divided into runs
}

// run is a span of levels that an ending treats alike: raising the level by one raises the number of each
// resulting cell by stride. A whole run can therefore be added to a row of K at once.
type run struct {
	levels lattice.Span
	stride int
}

// strideBetween returns the stride of a run that could hold two neighbouring levels, given the cells to which each
// leads. It returns 0 if the two levels are not treated alike.
func strideBetween(lower, upper []rule.Edge) int {
	stride := upper[0].To - lower[0].To
	isAlike := func(a, b rule.Edge) bool {
		return a.To != aboveCutoff && b == rule.Edge{To: a.To + stride, Prob: a.Prob}
	}
	if stride <= 0 || !slices.EqualFunc(lower, upper, isAlike) {
		return 0
	}
	return stride
}

// newCensored returns the censored chain under a cut. The reach must hold every level that the surplus can ever
// take under that cut.
func newCensored(ctx context.Context, tables lattice.Tables, o *rule.Outline, reach *rule.Reach, cut int) *censored {
	c := &censored{Outline: o, reach: reach, walker: rule.NewWalker(tables, o.Unit), cut: cut, transitions: map[int][]transitions{}}
	for _, levels := range reach.ByCounter {
		c.cellAt = append(c.cellAt, slices.Repeat([]int{aboveCutoff}, levels.Len()))
	}
	for level := reach.All.Lo; level < min(cut, reach.All.Hi); level++ {
		for counter, levels := range reach.ByCounter {
			if reach.Occupies(counter, level) {
				c.cellAt[counter][level-levels.Lo] = len(c.cells)
				c.cells = append(c.cells, cell{counter, level})
			}
		}
	}
	for _, phase := range o.Arrivals.Phases {
		if c.transitions[phase.Premium] == nil {
			abort.IfDone(ctx)
			c.transitions[phase.Premium] = c.transitionsWith(phase.Premium)
		}
	}
	for _, kind := range o.Arrivals.Kinds {
		pmf := slices.Clone(kind.Size.PMF(min(reach.All.Hi, kind.Size.Most+1)))
		slices.Reverse(pmf)
		c.reversedPMF = append(c.reversedPMF, pmf)
	}
	return c
}

func (c *censored) states() int { return len(c.cells) * len(c.Arrivals.Phases) }

// newValues returns a vector with a 0 for each state.
func (c *censored) newValues() []complex128 {
	if len(c.spareValues) == 0 {
		return lattice.Zeros[complex128](c.states())
	}
	last := len(c.spareValues) - 1
	x := c.spareValues[last]
	c.spareValues = c.spareValues[:last]
	clear(x)
	return x
}

// release keeps a vector that is no longer needed, for [censored.newValues] to reuse. Under a long wait the
// vectors are too large to allocate each time.
func (c *censored) release(x []complex128) { c.spareValues = append(c.spareValues, x) }

// cellOf returns the number of a cell, or aboveCutoff if the chain does not have it.
func (c *censored) cellOf(counter, level int) int {
	if levels := c.reach.ByCounter[counter]; levels.Contains(level) {
		return c.cellAt[counter][level-levels.Lo]
	}
	return aboveCutoff
}

// statesOn returns the numbers of the states on some levels.
func (c *censored) statesOn(levels lattice.Span) lattice.Span {
	first := func(level int) int {
		i, _ := slices.BinarySearchFunc(c.cells, level, func(c cell, level int) int { return c.level - level })
		return i * len(c.Arrivals.Phases)
	}
	return lattice.Between(first(levels.Lo), first(levels.Hi))
}

// cellsAfter returns the cells in which a period can end, with their probabilities, for a flow that holds a single
// level.
func (c *censored) cellsAfter(end *rule.EndOfPeriod, f rule.Flow) (edges []rule.Edge) {
	c.walker.End(end, f, func(f rule.Flow, counter int) {
		edges = append(edges, rule.Edge{To: c.cellOf(counter, f.Levels().Lo), Prob: f.Prob})
	})
	return edges
}

// transitionsWith returns the transitions from every cell, for a period with some premium.
func (c *censored) transitionsWith(premium int) []transitions {
	all := make([]transitions, len(c.cells))
	for i, from := range c.cells {
		t := &all[i]
		c.walker.Start(c.Rule[from.counter], rule.FlowFrom(lattice.Only(from.level)), premium, func(b *rule.Band, f rule.Flow) {
			t.noClaim = append(t.noClaim, c.cellsAfter(&b.NoClaim, f)...)
			c.walker.BeforeClaim(b, f, func(f rule.Flow, after *rule.EndOfPeriod) {
				t.toClaim = append(t.toClaim, claimEncounter{level: f.Levels().Lo, ending: c.endingOf(after), prob: f.Prob})
			})
		})
	}
	return all
}

// endingOf returns the index in c.endings for an end of a period. It adds the ending if it is new.
func (c *censored) endingOf(end *rule.EndOfPeriod) int {
	if i := slices.IndexFunc(c.endings, func(e ending) bool { return *e.of == *end }); i >= 0 {
		return i
	}
	e := ending{of: end}
	for level := c.reach.All.Lo; level < c.reach.All.Hi; level++ {
		e.cells = append(e.cells, c.cellsAfter(end, rule.FlowFrom(lattice.Only(level))))
	}
	e.runs = []run{{levels: lattice.Only(0)}}
	for i := 1; i < len(e.cells); i++ {
		last, stride := &e.runs[len(e.runs)-1], strideBetween(e.cells[i-1], e.cells[i])
		if stride > 0 && (last.stride == stride || last.stride == 0) {
			last.levels.Hi++
			last.stride = stride
		} else {
			e.runs = append(e.runs, run{levels: lattice.Only(i)})
		}
	}
	c.endings = append(c.endings, e)
	return len(c.endings) - 1
}

// watched picks the values of the watched states out of a vector over all states.
func (c *censored) watched(x []complex128) []complex128 {
	phases, regenerative := len(c.Arrivals.Phases), c.Arrivals.Regenerative
	values := make([]complex128, 0, len(c.cells)*regenerative)
	for cell := range c.cells {
		values = append(values, x[cell*phases:][:regenerative]...)
	}
	return values
}

// setWatched copies the values of the watched states into a vector x over all states.
func (c *censored) setWatched(x, values []complex128) {
	phases, regenerative := len(c.Arrivals.Phases), c.Arrivals.Regenerative
	for cell := range c.cells {
		copy(x[cell*phases:], values[cell*regenerative:][:regenerative])
	}
}

// addCensoredPeriods applies (I - P22)^-1 and P12 to a vector. On entry, x holds what a single period brings from
// each state. On return, it holds what all the periods bring until the chain is next in a watched state.
func (c *censored) addCensoredPeriods(x []complex128, discount complex128) {
	phases := c.Arrivals.Phases
	var waiting []int // These are the phases that lead to an unwatched phase, from the last to the first.
	for i, phase := range slices.Backward(phases) {
		if phase.PNoClaim > 0 && phase.Next[0].To >= c.Arrivals.Regenerative {
			waiting = append(waiting, i)
		}
	}
	if waiting == nil {
		return
	}
	transitions := c.transitions[phases[waiting[0]].Premium] // All the phases of a wait have the same premium.
	add := func(cell int, waiting []int) {
		for _, next := range transitions[cell].noClaim {
			if next.To == aboveCutoff {
				continue
			}
			own, later := x[cell*len(phases):], x[next.To*len(phases)+1:]
			for _, i := range waiting {
				own[i] += scale(discount, phases[i].PNoClaim*next.Prob) * later[i]
			}
		}
	}
	// As long as each cell leads only to later cells, it can be finished in all phases at once, which suits the
	// cache.
	cell := len(c.cells) - 1
	for ; cell >= 0 && transitions[cell].risesFrom(cell); cell-- {
		add(cell, waiting)
	}
	for i := range waiting {
		for lower := range cell + 1 {
			add(lower, waiting[i:i+1])
		}
	}
}

// risesFrom reports whether a period without a claim must lead from a cell to a later one.
func (t *transitions) risesFrom(cell int) bool {
	return !slices.ContainsFunc(t.noClaim, func(next rule.Edge) bool { return next.To != aboveCutoff && next.To <= cell })
}
