package plan

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/book"
)

// period holds what a period's claims meet. Its amounts are divided by the size of the business in that period.
type period struct {
	income    float64 // the premium, less the expenses and the treaty's cost
	inflation float64 // K, which multiplies the claims
	rows      []*row  // for each node that has been reached
}

// isSteady reports whether period t and all later periods are alike.
func (r *run) isSteady(t int) bool { return r.ClaimsInflation == 0 && t >= len(r.PremiumIndex) }

// period returns period t. Periods that are alike share their rows.
func (r *run) period(t int) *period {
	if r.isSteady(t) {
		t = max(len(r.PremiumIndex), 1)
	}
	if r.periods[t] == nil {
		p := &period{income: r.Premiums[0] - r.Expenses, inflation: math.Pow(1+r.ClaimsInflation, float64(t-1))}
		if r.GrossPremium > 0 {
			index := 1.0
			if len(r.PremiumIndex) > 0 {
				index = r.PremiumIndex[min(t, len(r.PremiumIndex))-1]
			}
			treaty := r.GrossPremium - r.Premiums[0]
			p.income = index*r.GrossPremium - p.inflation*treaty - r.Expenses
		}
		r.periods[t] = p
	}
	return r.periods[t]
}

// forgetBefore frees the rows that only periods before t use.
func (r *run) forgetBefore(t int) {
	for earlier, p := range r.periods {
		if earlier < t && !r.isSteady(earlier) {
			for _, row := range p.rows {
				if row != nil {
					r.stored -= len(row.weights)
				}
			}
			delete(r.periods, earlier)
		}
	}
}

// beforeClaims returns the surplus that a period's claims meet, from the surplus x at the end of the period before.
func (r *run) beforeClaims(p *period, x, interest float64) float64 {
	surplus := x / (1 + r.Growth)
	return surplus + interest*(surplus+r.OtherAssets) + p.income - r.dividendFromPremium(x)
}

// allowance limits the exact points that a step may make. What it does not allow goes into the density.
type allowance struct {
	lightest float64 // the least probability of a new point
	products int     // the most pairs of a point and an atom of the claims
	points   int     // the most points that are kept
	// nudge is added to the surplus wherever an exact point is smoothed into the density: see [solver.stairError].
	nudge float64
}

// advance returns the state after a period's income, return and claims.
//
// The heavy atoms of the claims need care, because they make the measures jump with the surplus. They take a point to
// exact points, and they shift the density as a whole. The rest of the claims act on each node and point through a
// row. A normal return smooths the atoms, so that everything then goes through the rows.
func (r *run) advance(from *state, p *period, allowed allowance) *state {
	abort.IfDone(r.ctx)
	into := from.blank()
	shifting := r.shiftingAtoms()
	for _, atom := range r.claims.Atoms[:shifting] {
		for _, interest := range r.returns {
			from.moveDensity(r.shift(p, interest.Amount, atom.Amount), interest.Prob*atom.Prob, into)
			r.spend(lookUpCost * from.size())
		}
	}
	p.rows = append(p.rows, make([]*row, max(from.size()-len(p.rows), 0))...)
	m := make(moments, len(from.weights))
	for i := range from.size() {
		if from.atNode(i, m)[0] == 0 {
			continue
		}
		if p.rows[i] == nil {
			p.rows[i] = new(r.rowFrom(p, from.node(i), shifting, 0))
			r.store(len(p.rows[i].weights))
		}
		r.follow(p.rows[i], m, into)
	}
	r.advancePoints(from, p, allowed, into)
	r.tidy(into, allowed)
	return into
}

func (r *run) follow(row *row, m moments, into *state) {
	into.addWeights(row.first, row.weights, m)
	floats.AddScaled(into.ruined, row.ruin, m)
	r.spend(len(m) * len(row.weights))
}

// heavyAtoms returns how many atoms of the claims act on the density one by one.
func (r *run) heavyAtoms() int {
	return r.claims.Heavy(1e-2*r.ruinBefore/float64(r.mesh.splits), 64*r.mesh.splits)
}

// shiftingAtoms returns how many atoms of the claims shift the density as a whole.
func (r *run) shiftingAtoms() int {
	if r.Interest.SD > 0 {
		return 0
	}
	return r.heavyAtoms()
}

// shift returns the move of a period in which the return and the claims are known.
func (r *run) shift(p *period, interest, claims float64) move {
	at := func(x float64) outcome {
		y := r.beforeClaims(p, x, interest) - p.inflation*claims
		return outcome{surplus: y, isRuined: y+r.tie < r.Floor}
	}
	var kinks []float64 // the starts that end exactly at the floor
	for _, dividend := range r.dividends {
		needed := r.Floor + p.inflation*claims + dividend - p.income - interest*r.OtherAssets
		kinks = append(kinks, needed/(1+interest)*(1+r.Growth))
	}
	slices.Sort(kinks)
	return move{kinks, at, r.tie}
}

func (r *run) advancePoints(from *state, p *period, allowed allowance, into *state) {
	exactAtoms := func(pt point) int {
		if r.Interest.SD > 0 {
			return 0
		}
		return r.claims.Heavy(allowed.lightest/math.Abs(pt.moments[0]), allowed.products)
	}
	for ; ; allowed.lightest *= 4 {
		products := 0
		for _, pt := range from.points {
			products += len(r.returns) * exactAtoms(pt)
		}
		if products <= max(allowed.products, len(r.returns)) {
			r.spend(4 * lookUpCost * products)
			break
		}
	}
	for _, pt := range from.points {
		exact := exactAtoms(pt)
		r.follow(new(r.rowFrom(p, pt.surplus, exact, allowed.nudge)), pt.moments, into)
		for _, interest := range r.returns {
			origin := r.beforeClaims(p, pt.surplus, interest.Amount)
			for _, atom := range r.claims.Atoms[:exact] {
				if y := origin - p.inflation*atom.Amount; y+r.tie < r.Floor {
					floats.AddScaled(into.ruined, interest.Prob*atom.Prob, pt.moments)
				} else {
					into.addPoint(y, interest.Prob*atom.Prob, pt.moments)
				}
			}
		}
	}
}

// tidy merges a state's equal points, and moves the points that are not allowed into the density.
func (r *run) tidy(s *state, allowed allowance) {
	s.mergePoints(r.tie)
	kept := min(len(s.points), allowed.points)
	for _, pt := range s.points[kept:] {
		s.addToDensity(s.pieceOf(pt.surplus+allowed.nudge+r.tie), pt.surplus+allowed.nudge, pt.moments)
	}
	s.points = s.points[:kept]
	s.trim()
}

// rowFrom returns the row of a surplus. It leaves out the first few atoms of the claims, which the caller applies
// itself. The nudge is added to the surplus wherever the row smooths over other atoms.
func (r *run) rowFrom(p *period, x float64, leftOut int, nudge float64) row {
	var terms []term
	returns := r.returns
	if deviation := r.Interest.SD * math.Abs(x/(1+r.Growth)+r.OtherAssets); deviation > r.tie {
		leftOut = r.heavyAtoms()
		for _, atom := range r.claims.Atoms[:leftOut] {
			terms = append(terms, term{atom.Prob, r.beforeClaims(p, x, r.Interest.Mean) - p.inflation*atom.Amount, deviation, normal{}})
		}
		returns = r.normalReturns(p.inflation * r.claims.Scale / deviation)
	}
	lighter := r.claims.Lighter(leftOut)
	for _, interest := range returns {
		origin := r.beforeClaims(p, x, interest.Amount)
		r.require((origin - r.Floor) / p.inflation)
		if lighter != nil {
			terms = append(terms, term{interest.Prob, origin + nudge, p.inflation, lighter})
		}
		if r.claims.CurveHasStairs {
			origin += nudge
		}
		if r.claims.Curve != nil {
			terms = append(terms, term{interest.Prob, origin, p.inflation, r.claims.Curve})
		}
	}
	return r.newRow(terms)
}

// normalReturns returns the trapezoidal rule for a normal return. The rule's error falls faster than any power of its
// step, once the step is under the scale on which the integrand changes. That scale is the argument, in standard
// deviations of the return.
func (r *run) normalReturns(scale float64) (returns []book.Atom) {
	const finest = 1.0 / 64
	step := 1.5 * max(scale/math.Hypot(scale, 1), finest) / math.Sqrt(float64(r.mesh.splits))
	whole := 0.0
	for i := -math.Floor(normalReach / step); i*step <= normalReach; i++ {
		z := i * step
		returns = append(returns, book.Atom{Amount: r.Interest.Mean + r.Interest.SD*z, Prob: math.Exp(-z * z / 2)})
		whole += math.Exp(-z * z / 2)
	}
	for i := range returns {
		returns[i].Prob /= whole
	}
	return returns
}
