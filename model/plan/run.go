package plan

import (
	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/internal/base/schedule"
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
	states := make([]*state, r.CounterValues()) // one for each value of the counter, or else a single one
	for i := range states {
		states[i] = newState(r.mesh, r.orders)
	}
	states[len(states)-1-r.Delay].addPoint(r.Surplus/r.size(0), 1, certain)
	horizon := int(r.Horizon)
	for t := 1; t <= horizon; t++ {
		r.forgetBefore(t)
		switch s := states[0]; {
		case r.Form == problem.Counter:
			states = r.advanceCounter(states, t)
		case r.dependsOnOpening() && (t-1)%r.DividendEvery == 0 && t+r.DividendEvery-1 <= horizon:
			states[0] = r.advanceYear(s, t)
			t += r.DividendEvery - 1
			r.addRuin(t, 1, states[0].ruined)
		default:
			r.payFromPremium(s, t)
			states[0] = r.advanceAndPay(s, t, r.bands(t))
		}
		for _, s := range states {
			r.tidy(s, r.allowed)
		}
	}

	r.survived = make(moments, r.orders)
	for _, s := range states {
		r.addSurvivors(s)
	}
}

// addSurvivors records a state at the horizon.
func (r *run) addSurvivors(s *state) {
	size := r.size(int(r.Horizon))
	add := func(surplus float64, m moments) {
		floats.Add(r.survived, m)
		r.closing += size * surplus * m[0]
	}
	m := make(moments, r.orders)
	for i := range s.size() {
		add(s.node(i), s.atNode(i, m))
	}
	for _, p := range s.points {
		add(p.surplus, p.moments)
	}
}

// advanceAndPay returns the state at the end of period t, and records the period's ruin. If the period ends a year,
// the surplus is paid down to the given barriers.
func (r *run) advanceAndPay(s *state, t int, bands []schedule.Row) *state {
	s = r.advance(s, r.period(t), r.allowed)
	r.addRuin(t, 1, s.ruined)
	if t%r.DividendEvery != 0 {
		return s
	}
	settled := s.blank()
	r.settle(s, r.yearEnd(t, bands, unmoved, line{}), settled)
	r.addRuin(t, 1, settled.ruined)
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
