package plan

import (
	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/book"
	"github.com/finetti/finetti/model/internal/problem"
)

// run follows one problem from its start to its horizon, on one mesh.
type run struct {
	*solver
	claims  *book.Table
	mesh    *mesh
	allowed allowance
	// ruinBefore is the probability of ruin on the mesh before this one, or 1. Atoms count as light beside it.
	ruinBefore float64

	periods map[int]*period
	years   []*year // from each node, once all years are alike
	stored  int     // the number of weights in the rows and years that are kept

	ruined   moments // of all the paths that have been ruined
	ruinTime float64 // E[T; ruin]
	survived moments
	closing  float64 // E[the surplus at the horizon; no ruin]
}

// toHorizon carries the distribution of the surplus through every period.
func (r *run) toHorizon() {
	r.periods, r.ruined = map[int]*period{}, make(moments, r.orders)
	certain := make(moments, r.orders)
	certain[0] = 1
	s := newState(r.mesh, r.orders)
	s.addPoint(r.Surplus/r.size(0), 1, certain)
	horizon := int(r.Horizon)
	for t := 1; t <= horizon; t++ {
		r.forgetBefore(t)
		if r.dependsOnOpening() && (t-1)%r.DividendEvery == 0 && t+r.DividendEvery-1 <= horizon {
			s = r.advanceYear(s, t)
			t += r.DividendEvery - 1
		} else {
			s = r.advancePeriod(s, t)
		}
		r.addRuin(t, 1, s.ruined)
		r.tidy(s, r.allowed)
	}

	r.survived = make(moments, r.orders)
	survive := func(surplus float64, m moments) {
		floats.Add(r.survived, m)
		r.closing += r.size(horizon) * surplus * m[0]
	}
	for i := range s.size() {
		survive(s.node(i), s.atNode(i, certain))
	}
	for _, p := range s.points {
		survive(p.surplus, p.moments)
	}
}

// advancePeriod returns the state at the end of period t, after any dividend.
func (r *run) advancePeriod(s *state, t int) *state {
	if r.Form == problem.Layers {
		r.payFromPremium(s, t)
	}
	s = r.advance(s, r.period(t), r.allowed)
	if t%r.DividendEvery != 0 {
		return s
	}
	settled := s.blank()
	copy(settled.ruined, s.ruined)
	r.settle(s, r.yearEnd(t, unmoved, line{}), settled)
	return settled
}

// settle adds to into what the end of a year makes of a state.
func (r *run) settle(s *state, yearEnd move, into *state) {
	s.moveDensity(yearEnd, 1, into)
	s.movePoints(yearEnd, into)
	r.spend(lookUpCost * (s.size() + len(s.points)))
}

// addRuin records the ruin in period t of some paths, times a probability.
func (r *run) addRuin(t int, chance float64, m moments) {
	floats.AddScaled(r.ruined, chance, m)
	r.ruinTime += float64(t) * chance * m[0]
}

// require abandons the run if its table of the claims does not reach an amount. The solver then starts the run again
// with a longer table.
func (r *run) require(claims float64) {
	if claims > r.claims.Reach {
		abort.With(shortTableError(claims))
	}
}

type shortTableError float64

func (shortTableError) Error() string { return "the table of the claims is too short" }

// store counts weights that the run keeps, and fails if they do not fit in memory.
func (r *run) store(weights int) {
	r.stored += weights
	abort.IfOver(8*float64(r.stored), r.memory, "or a greater tolerance")
}
