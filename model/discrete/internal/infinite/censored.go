package infinite

import (
	"context"
	"slices"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/abort"
)

// censored is the Markov chain under a cut, watched only in its regenerative phases. Under
// renewal arrivals that is just after each claim, which leaves a system small enough to solve
// directly. With the watched states first, the censored chain has the matrix
//
//	K = P11 + P12 (I - P22)^-1 P21,
//
// and the inverse is a finite sum, since the phases of a wait follow each other.
//
// A cell is a counter value and a level under the cut. Cells are numbered by level, and a state
// is numbered cell × phases + phase.
type censored struct {
	*rule.Outline
	reach  *rule.Reach
	walker rule.Walker
	cut    int
	// hasToeplitzRows is set if the rows of the top band are to be found as in toeplitz.go.
	hasToeplitzRows bool
	store           *store // for its factors

	cells       []cell
	cellAt      [][]int               // by counter value, then by level within its reach
	transitions map[int][]transitions // by premium, then by cell
	endings     []ending
	reversedPMF [][]float64 // of each kind of claim
	spareValues [][]complex128
}

type cell struct{ counter, level int }

// aboveCutoff is the cell of every level from the cut up.
const aboveCutoff = -1

// transitions is how a period from a cell can go, given that it has no claim or has one.
type transitions struct {
	noClaim []rule.Edge // to cells
	toClaim []claimEncounter
}

// claimEncounter is a way of meeting a claim.
type claimEncounter struct {
	level  int // that the claim meets
	ending int // that follows it
	prob   float64
}

// ending is the cells to which the end of a period takes each level that a claim leaves.
type ending struct {
	of    *rule.EndOfPeriod
	cells [][]rule.Edge // by level within the reach
	runs  []run         // which divide those levels
}

// run is some levels of an ending that go alike: each to the cells so many after those of the level under it.
type run struct {
	levels lattice.Span
	stride int
}

// strideBetween returns that of a run with the cells of two levels, or 0 if they do not go alike.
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

// newCensored takes a reach that is saturated under the cut.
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

// newValues returns a 0 for each state.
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

// release takes values that are no longer needed. Under a long wait they are too large to make anew each time.
func (c *censored) release(x []complex128) { c.spareValues = append(c.spareValues, x) }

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

// cellsAfter returns the cells in which a flow of one level can end its period.
func (c *censored) cellsAfter(end *rule.EndOfPeriod, f rule.Flow) (edges []rule.Edge) {
	c.walker.End(end, f, func(f rule.Flow, counter int) {
		edges = append(edges, rule.Edge{To: c.cellOf(counter, f.Levels().Lo), Prob: f.Prob})
	})
	return edges
}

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

// endingOf returns the place in c.endings of the end of a period, which it adds if it is new.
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

// watched returns the values of the watched states, from those of all.
func (c *censored) watched(x []complex128) []complex128 {
	phases, regenerative := len(c.Arrivals.Phases), c.Arrivals.Regenerative
	values := make([]complex128, 0, len(c.cells)*regenerative)
	for cell := range c.cells {
		values = append(values, x[cell*phases:][:regenerative]...)
	}
	return values
}

// setWatched is the reverse of [censored.watched].
func (c *censored) setWatched(x, values []complex128) {
	phases, regenerative := len(c.Arrivals.Phases), c.Arrivals.Regenerative
	for cell := range c.cells {
		copy(x[cell*phases:], values[cell*regenerative:][:regenerative])
	}
}

// addCensoredPeriods takes values x that hold what one period brings from each state, and adds
// what the periods without a claim bring before the chain is next watched.
func (c *censored) addCensoredPeriods(x []complex128, discount complex128) {
	phases := c.Arrivals.Phases
	var waiting []int // the phases that lead to one that is not watched, from the last
	for i, phase := range slices.Backward(phases) {
		if phase.PNoClaim > 0 && phase.Next[0].To >= c.Arrivals.Regenerative {
			waiting = append(waiting, i)
		}
	}
	if waiting == nil {
		return
	}
	transitions := c.transitions[phases[waiting[0]].Premium] // a wait has only one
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
	// While the cells only rise, each can be finished in all phases at once, which is quicker.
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
