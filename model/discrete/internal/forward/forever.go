package forward

// A discounted distribution at an infinite horizon is not followed period by period. A regenerative phase is one in
// which the process can be just after a claim. Each ruin comes either before the first visit to such a phase, or
// after a last visit. So
//
//	P(a cell) = P(that ruin before the first visit) + Σ_s N(s) P(that ruin from s before the next visit),
//
// where N(s) is the discounted number of visits to the regenerative state s. The pass sets out from all those
// states at once, with the weights N, and goes only as far as the next visit.

import (
	"context"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/problem"
)

// Occupation computes the discounted number of visits to each regenerative state, given the first visits. It must
// leave out the highest levels, so it calls accept with more and more levels until accept returns true.
type Occupation func(first []rule.Visits, accept func(all []rule.Visits) bool)

// TabulateForever is like [Tabulate], but gives the discounted distribution of all ruins, however late. The
// argument ruin is their total discounted probability. The cells must add up to it, which shows that no levels that
// matter were left out.
func TabulateForever(
	ctx context.Context, resources lattice.Resources, of *problem.Problem, d model.Distribution, ruin float64, occupation Occupation, emit func(model.Mass) error,
) {
	t := newTabulator(resources, of, d, emit)
	occupation(t.untilRegeneration(ctx), func(all []rule.Visits) bool {
		t = newTabulator(resources, of, d, emit)
		t.untilRegeneration(ctx)
		t.weight = 1
		for _, v := range all {
			t.source = pointMass(v.Level, []float64{v.Number})
			t.deposit(t.alive.get(stateOf(float64(v.Counter), v.Phase), 1), t.source.flow())
		}
		t.advance(ctx)
		t.untilRegeneration(ctx)
		return ruin-t.gathered <= measure.FullAccuracy*ruin
	})
	t.writeCells()
	t.write(model.Total(model.Outside, t.outside))
}

// untilRegeneration follows each path until it is in a regenerative phase. It removes the path from the pass there,
// and returns those visits.
func (t *tabulator) untilRegeneration(ctx context.Context) (visits []rule.Visits) {
	for {
		isWaiting := false
		t.alive.each(func(at state, m *levelMass) {
			if at.phase >= t.Arrivals.Regenerative {
				isWaiting = true
				return
			}
			for i, mass := range m.at(m.levels) {
				visits = append(visits, rule.Visits{Counter: int(at.memory()), Level: m.levels.Lo + i, Phase: at.phase, Number: t.weight * mass})
			}
			m.reset()
		})
		if !isWaiting {
			return visits
		}
		t.advance(ctx)
	}
}
