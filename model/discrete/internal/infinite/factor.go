package infinite

import (
	"context"
	"sort"

	"github.com/finetti/finetti/internal/base/meter"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/kernel"
	"github.com/finetti/finetti/model/internal/numeric"
)

// rowBuilder builds the censored chain's matrix K, one row at a time. It puts a mass of 1 on a watched state, and
// follows that mass forward until the chain is next in a watched state.
type rowBuilder struct {
	*censored
	solver *gthSolver
	gauge  *meter.Gauge
	// A period keeps the share discount of the mass and loses the share discounted. The two add up to 1, but each
	// is kept so that neither has to be found by subtraction.
	discount, discounted complex128
	// returns is set if mass that passes the cut goes back to the state it came from, and is not lost.
	returns bool

	lost          complex128 // the mass that this row has lost to ruin, to discounting or by passing the cut
	waiting, next sparse     // the mass that has had no claim yet, by cell, in this period and the next
	preClaim      []sparse   // the mass that meets a claim, by kind of claim and ending, and then by level
	afterClaim    splitComplex
}

// factor builds K under a force of interest, and eliminates it. Mass that passes the cut is lost.
// The factors are valid until the next elimination.
func (c *censored) factor(ctx context.Context, force complex128) *gthSolver {
	return c.eliminate(ctx, force, false, c.cut)
}

// factorWithReturns is like [censored.factor] without a discount, except that mass which passes the cut
// returns to the state it came from. A closed class counts only if it has a state under the level closedBelow.
func (c *censored) factorWithReturns(ctx context.Context, closedBelow int) *gthSolver {
	return c.eliminate(ctx, 0, true, closedBelow)
}

// eliminate builds the rows of K from the last to the first, and hands each to the solver.
func (c *censored) eliminate(ctx context.Context, force complex128, returns bool, closedBelow int) *gthSolver {
	defer kernel.FlushDenormals()()
	a, levels, isComplex := c.Arrivals, c.reach.All.Len(), imag(force) != 0
	n := len(c.cells) * a.Regenerative
	discounted := -numeric.Expm1(-force)
	b := rowBuilder{
		censored:   c,
		gauge:      meter.GaugeOf(ctx),
		solver:     newGTHSolver(n, isComplex, c.store),
		discount:   1 - discounted,
		discounted: discounted,
		returns:    returns,
		waiting:    newSparse(len(c.cells)),
		next:       newSparse(len(c.cells)),
		afterClaim: newSplitComplex(levels, isComplex),
	}
	b.solver.transientFrom = c.statesOn(lattice.Under(closedBelow)).Hi / len(a.Phases) * a.Regenerative
	for range len(a.Kinds) * len(c.endings) {
		b.preClaim = append(b.preClaim, newSparse(levels))
	}
	if c.hasToeplitzRows && !isComplex && !returns {
		n = b.reduceTopBand(ctx)
	}
	for i := n - 1; i >= 0; i-- {
		abort.IfDone(ctx)
		b.showProgress(i)
		b.lost = 0
		b.waiting.add(i/a.Regenerative, 1)
		for phase := i % a.Regenerative; len(b.waiting.touched) > 0; phase++ {
			b.wait(&a.Phases[phase])
		}
		for j := range b.preClaim {
			b.claim(j/len(c.endings), &c.endings[j%len(c.endings)], &b.preClaim[j])
		}
		b.solver.finishRow(ctx, i, b.lost)
	}
	return b.solver
}

// showProgress updates the progress gauge now and then. It is called as the row of each state is begun.
func (b *rowBuilder) showProgress(state int) {
	const rowsPerUpdate = 256
	if states := len(b.solver.rows); (state+1)%rowsPerUpdate == 0 {
		b.gauge.Set(float64(states-state) / float64(states))
	}
}

// wait takes the waiting mass through one period in some phase, and sets aside the part that meets a claim.
func (b *rowBuilder) wait(phase *rule.Phase) {
	transitions := b.transitions[phase.Premium]
	b.waiting.drain(func(cell int, w complex128) {
		b.lost += w * b.discounted
		w *= b.discount
		if phase.PNoClaim > 0 {
			for _, next := range transitions[cell].noClaim {
				b.arrive(next.To, phase.Next, scale(w, phase.PNoClaim*next.Prob))
			}
		}
		for _, kind := range phase.Kinds {
			for _, e := range transitions[cell].toClaim {
				b.preClaim[kind.To*len(b.endings)+e.ending].add(e.level-b.reach.All.Lo, scale(w, phase.PClaim*kind.Prob*e.prob))
			}
		}
	})
	b.waiting, b.next = b.next, b.waiting
}

// claim subtracts one kind of claim from the mass that meets it, and takes what survives through the end of the
// period. Levels are counted from the lowest level in the reach.
func (b *rowBuilder) claim(kind int, end *ending, mass *sparse) {
	claim, pmf := &b.Arrivals.Kinds[kind], b.reversedPMF[kind]
	var left lattice.Span
	mass.drain(func(level int, w complex128) {
		b.lost += scale(w, claim.Size.Survival(b.reach.All.Lo+level))
		n := min(level+1, len(pmf))
		b.afterClaim.addScaled(level+1-n, w, splitComplex{re: pmf[len(pmf)-n:]})
		left = left.Hull(lattice.Between(level+1-n, level+1))
	})
	first := sort.Search(len(end.runs), func(i int) bool { return end.runs[i].levels.Hi > left.Lo })
	phases := b.Arrivals.Regenerative
	for _, run := range end.runs[first:] {
		levels := run.levels.Intersect(left)
		if levels.Empty() {
			break
		}
		for _, e := range end.cells[levels.Lo] {
			if levels.Len() == 1 {
				b.arrive(e.To, claim.Next, scale(b.afterClaim.at(levels.Lo), e.Prob))
				continue
			}
			for _, phase := range claim.Next {
				b.solver.addRun(e.To*phases+phase.To, run.stride*phases, e.Prob*phase.Prob, b.afterClaim.part(levels))
			}
		}
	}
	b.afterClaim.part(left).clear()
	const levelCost = 30 // Each level here takes about as long as this many multiply-adds of the elimination.
	b.solver.operations += levelCost * float64(left.Len())
}

// arrive puts mass into the cell where its period ends, shared among some phases. Mass in a watched phase becomes
// an entry of the row, and the rest goes on waiting.
func (b *rowBuilder) arrive(cell int, phases []rule.Edge, mass complex128) {
	for _, phase := range phases {
		switch w := scale(mass, phase.Prob); {
		case w == 0:
		case cell == aboveCutoff && b.returns: // The mass belongs on the diagonal, which the elimination does not read.
		case cell == aboveCutoff:
			b.lost += w
		case phase.To < b.Arrivals.Regenerative:
			b.solver.add(cell*b.Arrivals.Regenerative+phase.To, w)
		default:
			b.next.add(cell, w)
		}
	}
}

// sparse is a vector that keeps a list of the entries that have been added to, so that they can be visited
// quickly.
type sparse struct {
	values  []complex128
	touched []int
}

func newSparse(n int) sparse { return sparse{values: make([]complex128, n)} }

func (s *sparse) add(i int, w complex128) {
	if s.values[i] == 0 {
		s.touched = append(s.touched, i)
	}
	s.values[i] += w
}

// drain visits the entries that are not zero, and clears them.
func (s *sparse) drain(visit func(i int, w complex128)) {
	for _, i := range s.touched {
		if w := s.values[i]; w != 0 {
			s.values[i] = 0
			visit(i, w)
		}
	}
	s.touched = s.touched[:0]
}
