package infinite

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/kernel"
)

// Without a counter, and with one watched phase, the surplus above the thresholds is a plain random walk.
// K is then all but a Toeplitz matrix there, and each reduced row follows from the one above it in two
// sweeps, however far the surplus can climb between claims. This is Bareiss's algorithm, in a form that subtracts nothing small.
//
// The walk takes two steps in turn: it climbs through a wait to the start of the wait's last period, and then
// goes through that period. Stop it if a climb ends at or above the cut n, or a last period under the level i.
// Let A(i) be where it stops if it starts a wait at i, and B(i) if it starts a last period at n - 1.
//
// A(i) is the reduced row of the state i. Lowering A(i + 1) by a level gives the walk from i that is also stopped at
// n - 1. That has some chance α, and from there it goes on as B(i). Likewise B(i + 1) stops at i with some chance β. So
//
//	A(i) = the rest of A(i + 1), lowered + α B(i),
//	B(i) = the rest of B(i + 1) + β A(i),
//
// and the pivot of i is 1 - αβ times that of i + 1. Reversing time shows that the visits to i from
// the state d levels under it are the chance that B(i) stops at n - 1 + d.
//
// Bareiss, E. H. (1969). Numerical solution of linear equations with Toeplitz and vector Toeplitz
// matrices. Numerische Mathematik 13, 404-424.

// toeplitzCost is that of an entry of such a row, with its share of the solutions, in multiply-adds on a single row.
const toeplitzCost = 40

// isPlainWalk reports whether the surplus in the top band of an outline is such a walk.
func isPlainWalk(o *rule.Outline) bool {
	top := o.Rule.Top(0)
	paysOutOfPremium := top.Opening == nil || top.Opening.Most < o.Arrivals.Premiums.Hi
	endsPlainly := top.NoClaim.IsUniform() && len(top.WithClaim) == 1 && top.WithClaim[0].Before == nil && top.WithClaim[0].After.IsUniform()
	return len(o.Rule) == 1 && o.Arrivals.Regenerative == 1 && len(o.Arrivals.Kinds) == 1 && paysOutOfPremium && endsPlainly
}

// exits is the distribution of where the walk stops.
type exits struct {
	below []float64 // by level, from 0
	above []float64 // by level, from the cut
	lost  float64   // by ruin or discounting
}

// window is the part of some exits that can have any mass: some levels below, and so many above.
type window struct {
	below lattice.Span
	above int
}

func (w window) of(e *exits) (below, above []float64) {
	return e.below[w.below.Lo:w.below.Hi], e.above[:w.above]
}

// add adds other exits, with a weight.
func (e *exits) add(w window, weight float64, other *exits) {
	below, above := w.of(other)
	kernel.AddScaled(e.below[w.below.Lo:], weight, below)
	kernel.AddScaled(e.above, weight, above)
	e.lost += weight * other.lost
}

func (e *exits) scale(w window, by float64) {
	below, above := w.of(e)
	floats.Scale(by, below)
	floats.Scale(by, above)
	e.lost *= by
}

func (e *exits) mass(w window) float64 {
	below, above := w.of(e)
	return e.lost + sumByHalves(above) + sumByHalves(below)
}

// sumByHalves keeps the many small terms that a running total would round away.
func sumByHalves(terms []float64) float64 {
	const few = 256
	if half := len(terms) / 2; len(terms) > few {
		return sumByHalves(terms[:half]) + sumByHalves(terms[half:])
	}
	return floats.Sum(terms)
}

// restoreMass takes the part of A or B that has crossed all the levels, and the mass of the whole, which is 1
// but for rounding. It returns the new mass.
//
// That part is handed on from row to row, and so is its rounding. If it is large, the other outcomes give it afresh.
// If it is tiny, it moves nothing else. In between, the mass shows whether it has drifted too far to be trusted.
func restoreMass(crossed []float64, mass float64) (_ float64, isTrusted bool) {
	const large, tiny, mostDrift = 1.0 / 16, 1e-5, 3e-14
	chance := sumByHalves(crossed)
	if chance < large || mass == 1 {
		return mass, chance < tiny || math.Abs(mass-1) <= mostDrift
	}
	floats.Scale(1+(1-mass)/chance, crossed)
	return 1, true
}

// reduceTopBand finishes the rows of the top band's states, as far down as it can, and returns
// the number of rows that are left. Each level under the cut must be a cell, and the discount real.
func (b *rowBuilder) reduceTopBand(ctx context.Context) (left int) {
	g, lowest := b.solver, b.Rule.Top(0).Starts.Lo
	fromBottom, fromTop := b.firstExits() // A and B
	rise := len(fromTop.above)            // no wait rises further
	for i := lowest; i < b.cut; i++ {
		g.rows[i].visits.re = g.store.take(min(rise, b.cut-1-i)) // each later row sets one
	}
	pivot := 1.0
	for i := b.cut - 1; i >= lowest; i-- {
		abort.IfDone(ctx)
		b.showProgress(i)
		w := window{lattice.Between(max(i-b.Arrivals.Claims.Hi, 0), i), rise}
		alpha, beta := fromBottom.above[0], fromTop.below[i]
		fromBottom = exits{fromBottom.below[1:], fromBottom.above[1:], fromBottom.lost + fromBottom.below[0]}
		fromBottom.add(w, alpha, &fromTop)
		leaving := 1 - alpha*beta
		if leaving < 0.5 { // the difference may have cancelled
			leaving = fromBottom.mass(w)
		}
		if leaving == 0 { // the surplus stays at i for ever
			return i + 1
		}
		if leaving != 1 {
			fromBottom.scale(w, 1/leaving)
		}
		pivot *= leaving
		fallen, passed := w.of(&fromBottom)
		bottomMass, bottomIsTrusted := restoreMass(passed, fromBottom.mass(w))
		fromTop.add(w, beta, &fromBottom)
		crossed, risen := w.of(&fromTop)
		topMass, topIsTrusted := restoreMass(crossed, fromTop.mass(w))
		if !bottomIsTrusted || !topIsTrusted {
			return i + 1
		}

		row := &g.rows[i]
		row.lo = w.below.Lo
		row.lower.re = floats.ScaleTo(g.store.take(len(fallen)), pivot, fallen)
		row.lost = complex(pivot*(fromBottom.lost+sumByHalves(passed)), 0)
		row.pivot = complex(pivot*bottomMass, 0)
		for d, chance := range risen[:min(rise, i-lowest)] {
			g.rows[i-1-d].visits.re[d] = chance / topMass
		}
		g.operations += toeplitzCost * float64(len(fallen)+rise)
	}
	return lowest
}

// firstExits returns A and B at i = n. A has room to be lowered n times.
func (b *rowBuilder) firstExits() (fromBottom, fromTop exits) {
	discount, discounted := real(b.discount), real(b.discounted)
	gains := b.gainsInTopBand()
	climb, lostInClimb, pClaim, pNoClaim := b.climb(gains)

	// The last period, by the level at which it ends.
	ends, lost := make([]float64, b.cut-1+len(gains)), discounted
	claim, pmf := b.Arrivals.Kinds[0].Size, b.reversedPMF[0]
	for gain, prob := range gains {
		met, weight := b.cut-1+gain, discount*prob
		if weight == 0 {
			continue
		}
		ends[met] += weight * pNoClaim
		sizes := min(met+1, len(pmf))
		kernel.AddScaled(ends[met+1-sizes:], weight*pClaim, pmf[len(pmf)-sizes:])
		lost += weight * pClaim * claim.Survival(met)
	}
	fromTop = exits{ends[:b.cut], make([]float64, len(gains)+len(climb)-1), lost}
	for height, prob := range ends[b.cut:] { // from which the next climb must stop
		kernel.AddScaled(fromTop.above[height:], prob, climb)
		fromTop.lost += prob * lostInClimb
	}
	all := window{lattice.Under(b.cut), len(fromTop.above)}
	fromTop.scale(all, 1/fromTop.mass(all)) // a table's rounding would count in every row
	fromBottom = exits{make([]float64, b.cut), make([]float64, b.cut+len(fromTop.above)), lostInClimb}
	copy(fromBottom.above, climb)
	return fromBottom, fromTop
}

// gainsInTopBand returns the distribution of a period's premium less its dividend.
func (b *rowBuilder) gainsInTopBand() (gains []float64) {
	start := lattice.Only(b.cut - 1)
	b.walker.Start(b.Rule[0], rule.FlowFrom(start), b.Arrivals.Premiums.Lo, func(_ *rule.Band, f rule.Flow) {
		gains = append(gains, make([]float64, max(f.Shift+1-len(gains), 0))...)
		gains[f.Shift] += f.Prob
	})
	return gains
}

// climb returns the discounted distribution of the gains in a wait before its last period, what discounting
// takes from that, and the chances of a claim and of none in that period. Without memory each period is a last one.
func (b *rowBuilder) climb(gains []float64) (climb []float64, lost, pClaim, pNoClaim float64) {
	phases := b.Arrivals.Phases
	if first := &phases[0]; first.PNoClaim == 0 || first.Next[0].To == 0 {
		return []float64{1}, 0, first.PClaim, first.PNoClaim
	}
	waiting := []float64{1}
	for _, phase := range phases {
		climb = append(climb, make([]float64, len(waiting)-len(climb))...)
		kernel.AddScaled(climb, phase.PClaim, waiting)
		if phase.PNoClaim == 0 {
			break
		}
		lost += phase.PNoClaim * real(b.discounted) * floats.Sum(waiting)
		next := make([]float64, len(waiting)+len(gains)-1)
		for gain, prob := range gains {
			if prob > 0 {
				kernel.AddScaled(next[gain:], phase.PNoClaim*real(b.discount)*prob, waiting)
			}
		}
		waiting = next
	}
	return climb, lost, 1, 0
}
