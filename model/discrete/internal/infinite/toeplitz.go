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

// This file eliminates the rows of the top band quickly, by a form of Bareiss's algorithm for Toeplitz matrices
// that avoids cancellation.
//
// Without a counter, and with one watched phase, the surplus above the thresholds is a plain random walk. K is a
// Toeplitz matrix there, apart from the cut. Each reduced row then follows from the row above it in two sweeps,
// however far the surplus can climb between claims.
//
// The walk alternates between two steps. It climbs through a wait to the start of the wait's last period, and then
// it goes through that period, which has the claim. Stop the walk if a climb ends at or above the cut n, or if a
// last period ends under the level i. Let A(i) be the distribution of where it stops if it starts a wait at i, and
// B(i) the same distribution if it starts a last period at n - 1.
//
// A(i) is the reduced row of the state i. Shifting A(i + 1) down by one level describes a walk from i that is also
// stopped at n - 1. That stop has some probability α, and the walk would go on from there as B(i) does. In the
// same way, B(i + 1) stops at i with some probability β, and would go on as A(i) does. So
//
//	A(i) = the rest of A(i + 1), shifted down + α B(i),
//	B(i) = the rest of B(i + 1) + β A(i),
//
// and the pivot of state i is 1 - αβ times the pivot of state i + 1. By reversing time, the expected visits to i
// from the state d levels under it equal the probability that B(i) stops at n - 1 + d.
//
// Bareiss, E. H. (1969). Numerical solution of linear equations with Toeplitz and vector Toeplitz matrices.
// Numerische Mathematik 13, 404-424.

// toeplitzCost estimates the cost of one entry of a row that is found in this way, including its share of the
// later solutions. It is counted in the multiply-adds of ordinary elimination.
const toeplitzCost = 40

// isPlainWalk reports whether the surplus in the top band of an outline is a plain random walk.
func isPlainWalk(o *rule.Outline) bool {
	top := o.Rule.Top(0)
	paysOutOfPremium := top.Opening == nil || top.Opening.Most < o.Arrivals.Premiums.Hi
	endsPlainly := top.NoClaim.IsUniform() && len(top.WithClaim) == 1 && top.WithClaim[0].Before == nil && top.WithClaim[0].After.IsUniform()
	return len(o.Rule) == 1 && o.Arrivals.Regenerative == 1 && len(o.Arrivals.Kinds) == 1 && paysOutOfPremium && endsPlainly
}

// exits is the distribution of where the walk stops, such as A(i) or B(i).
type exits struct {
	below []float64 // the probability of stopping at each level, from 0
	above []float64 // the probability of stopping at each level, from the cut up
	lost  float64   // the mass lost to ruin or to discounting
}

// window is the part of a distribution of exits that can hold any mass: a span of the levels below, and a number
// of levels above the cut.
type window struct {
	below lattice.Span
	above int
}

func (w window) of(e *exits) (below, above []float64) {
	return e.below[w.below.Lo:w.below.Hi], e.above[:w.above]
}

// add adds a multiple of another distribution of exits, within a window.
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

// sumByHalves returns a sum by pairwise summation, which keeps the many small terms that a running total would
// round away.
func sumByHalves(terms []float64) float64 {
	const few = 256 // A sum this short loses little, and is left to the vector instructions.
	if half := len(terms) / 2; len(terms) > few {
		return sumByHalves(terms[:half]) + sumByHalves(terms[half:])
	}
	return floats.Sum(terms)
}

// restoreMass keeps rounding errors from building up in A or B, whose total mass must be 1. It takes the computed
// total, and the part of the distribution that has crossed from one end of the levels to the other. It returns the
// new total, and whether the distribution is still accurate.
//
// The part that has crossed is handed on from row to row, and so are its rounding errors. If that part is large,
// it is rescaled to 1 less the other outcomes, which are fresh. If it is tiny, its errors do not matter. In
// between, the distance of the total from 1 shows whether the errors have grown too large.
func restoreMass(crossed []float64, mass float64) (_ float64, isTrusted bool) {
	const (
		large     = 1.0 / 16 // Finding a part this large by subtraction loses at most four bits.
		tiny      = 1e-5     // The errors of a smaller part stay far under the accuracy of the other outcomes.
		mostDrift = 3e-14    // This keeps the error in the total under roundingError.
	)
	chance := sumByHalves(crossed)
	if chance < large || mass == 1 {
		return mass, chance < tiny || math.Abs(mass-1) <= mostDrift
	}
	floats.Scale(1+(1-mass)/chance, crossed)
	return 1, true
}

// reduceTopBand finds the reduced rows of the top band's states, from the cut down, for as long as they stay
// accurate. It returns the number of rows that are left for ordinary elimination. Every level under the cut must
// be a cell, and the discount must be real.
func (b *rowBuilder) reduceTopBand(ctx context.Context) (left int) {
	g, lowest := b.solver, b.Rule.Top(0).Starts.Lo
	fromBottom, fromTop := b.firstExits() // These are A and B.
	rise := len(fromTop.above)            // No wait climbs further than this.
	for i := lowest; i < b.cut; i++ {
		g.rows[i].visits.re = g.store.take(min(rise, b.cut-1-i)) // Each later row sets one of these.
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
		if leaving < 0.5 { // The difference may have cancelled, so add up the mass that leaves.
			leaving = fromBottom.mass(w)
		}
		if leaving == 0 { // The surplus stays at i for ever.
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

// firstExits returns A(n) and B(n), where n is the cut. A(n) has spare room above, so that it can be shifted down
// n times.
func (b *rowBuilder) firstExits() (fromBottom, fromTop exits) {
	discount, discounted := real(b.discount), real(b.discounted)
	gains := b.gainsInTopBand()
	climb, lostInClimb, pClaim, pNoClaim := b.climb(gains)

	// Find the distribution of the level at which a last period ends, if it starts just under the cut.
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
	for height, prob := range ends[b.cut:] { // From these levels, the next climb is sure to stop the walk.
		kernel.AddScaled(fromTop.above[height:], prob, climb)
		fromTop.lost += prob * lostInClimb
	}
	all := window{lattice.Under(b.cut), len(fromTop.above)}
	fromTop.scale(all, 1/fromTop.mass(all)) // Otherwise the rounding of the claim's table would add up over the rows.
	fromBottom = exits{make([]float64, b.cut), make([]float64, b.cut+len(fromTop.above)), lostInClimb}
	copy(fromBottom.above, climb)
	return fromBottom, fromTop
}

// gainsInTopBand returns the distribution of a period's premium less its dividend, above the thresholds.
func (b *rowBuilder) gainsInTopBand() (gains []float64) {
	start := lattice.Only(b.cut - 1)
	b.walker.Start(b.Rule[0], rule.FlowFrom(start), b.Arrivals.Premiums.Lo, func(_ *rule.Band, f rule.Flow) {
		gains = append(gains, make([]float64, max(f.Shift+1-len(gains), 0))...)
		gains[f.Shift] += f.Prob
	})
	return gains
}

// climb returns the discounted distribution of the total gain in a wait before its last period, and the mass that
// discounting takes from it. It also returns the probabilities of a claim and of no claim in the last period.
// Under a geometric wait every period counts as a last period, so the climb is 0.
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
