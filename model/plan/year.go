package plan

import (
	"math"
	"slices"

	"github.com/finetti/finetti/internal/base/schedule"
	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/problem"
)

// Tax and a payout ratio apply to a year's profit, so they depend on the surplus with which the year opened. Such a
// year is followed from each node and each point separately.

func (r *run) dependsOnOpening() bool { return r.Tax > 0 || r.Form == problem.Payout }

// year is the course of a year of account from one surplus, up to its tax and dividend.
type year struct {
	end  *state    // of probabilities alone
	ruin []float64 // in each of its periods
}

// followYear returns the year that starts with period t.
func (r *run) followYear(t int, opening float64, allowed allowance) *year {
	y := &year{end: newState(r.mesh, 1)}
	y.end.addPoint(opening, 1, moments{1})
	for i := range r.DividendEvery {
		y.end = r.advance(y.end, r.period(t+i), allowed)
		y.ruin = append(y.ruin, y.end.ruined[0])
	}
	return y
}

// yearFromNode returns the year that starts with period t, from the surplus at a node. A year of one period leaves out
// the first few atoms of the claims, which the caller applies itself.
func (r *run) yearFromNode(t int, opening float64, leftOut int) *year {
	if r.DividendEvery > 1 {
		return r.followYear(t, opening, r.fewPoints())
	}
	end := newState(r.mesh, 1)
	r.follow(new(r.rowFrom(r.period(t), opening, leftOut, 0)), moments{1}, end)
	return &year{end, end.ruined}
}

// fewPoints returns the allowance for a year that is only one among many.
func (r *run) fewPoints() allowance {
	return allowance{lightest: 1e-3 / float64(r.mesh.splits), products: 16 * r.mesh.splits, points: 4 * r.mesh.splits}
}

// advanceYear returns the state after the tax and the dividend of the year that starts with period t.
func (r *run) advanceYear(from *state, t int) *state {
	abort.IfDone(r.ctx)
	into := from.blank()
	last := t + r.DividendEvery - 1
	bands := r.bands(last)
	shrinking := math.Pow(1+r.Growth, -float64(r.DividendEvery))
	closeYear := func(y *year, opening float64, m moments) {
		for i, chance := range y.ruin {
			r.addRuin(t+i, chance, m)
		}
		end := from.blank()
		end.addWeights(0, y.end.weights[0], m)
		for _, p := range y.end.points {
			end.addPoint(p.surplus, p.moments[0], m)
		}
		r.settle(end, r.yearEnd(last, bands, unmoved, line{atZero: opening * shrinking}), into)
	}

	shifting := 0
	if r.DividendEvery == 1 { // a heavy atom of the claims then moves the density through the whole year at once
		shifting = r.shiftingAtoms()
	}
	for _, atom := range r.claims.Atoms[:shifting] {
		for _, interest := range r.returns {
			p := r.period(t)
			end := line{r.beforeClaims(p, 0, interest.Amount) - p.inflation*atom.Amount, (1 + interest.Amount) * shrinking}
			from.moveDensity(r.yearEnd(t, bands, end, line{slope: shrinking}), interest.Prob*atom.Prob, into)
			r.spend(lookUpCost * from.size())
		}
	}
	r.years = append(r.years, make([]*year, max(from.size()-len(r.years), 0))...)
	m := make(moments, len(from.weights))
	for i := range from.size() {
		if from.atNode(i, m)[0] == 0 {
			continue
		}
		y := r.years[i]
		if y == nil {
			y = r.yearFromNode(t, from.node(i), shifting)
		}
		if r.years[i] == nil && r.isSteady(t) {
			r.years[i] = y
			r.store(y.end.size())
		}
		closeYear(y, from.node(i), m)
	}
	r.keepOnlyLevels(into, bands)

	// The points share the run's allowance, in proportion to the square roots of their probabilities.
	whole := 0.0
	for _, p := range from.points {
		whole += math.Sqrt(math.Abs(p.moments[0]))
	}
	for _, p := range from.points {
		if chance := math.Abs(p.moments[0]); chance > 0 {
			share, few, own := math.Sqrt(chance)/whole, r.fewPoints(), r.allowed
			own.lightest /= chance
			own.products = max(int(share*float64(own.products)), few.products)
			own.points = max(int(4*share*float64(own.points)), few.points)
			closeYear(r.followYear(t, p.surplus, own), p.surplus, p.moments)
		}
	}
	return into
}

// keepOnlyLevels moves a state's points into its density, except for those at the cap or at a barrier.
// A node only stands for the density around it, so the other points that come from nodes are not true atoms.
func (r *run) keepOnlyLevels(s *state, bands []schedule.Row) {
	levels := []float64{r.Cap}
	for _, band := range bands {
		levels = append(levels, band.Barrier)
	}
	points := s.points
	s.points = nil
	for _, p := range points {
		if slices.Contains(levels, p.surplus) {
			s.addPoint(p.surplus, 1, p.moments)
		} else {
			s.addToDensity(s.pieceOf(p.surplus), p.surplus, p.moments)
		}
	}
}
