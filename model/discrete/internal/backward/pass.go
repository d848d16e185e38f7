package backward

import (
	"context"
	"math"
	"slices"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/kernel"
	"github.com/finetti/finetti/model/internal/problem"
)

// Options are the settings of a pass.
type Options struct {
	lattice.Resources
	// Plain does without the fast paths, so that tests can compare them with it.
	Plain bool
}

// FastPaths says which of them a pass has taken.
type FastPaths struct {
	Fused, SpanOfWait, Recurrence, FewAtoms, Fourier, Centred bool
	// Mended is set if some levels were summed again for the noise of Fourier transforms.
	Mended bool
}

// Pass is one backward induction, which answers problems that differ only in their
// starts. It keeps its buffers for the next.
type Pass struct {
	Options
	// Took holds the fast paths since the pass was last prepared.
	Took FastPaths

	*measure.Functionals
	outline  *rule.Outline
	arrivals *rule.Arrivals
	reach    *rule.Reach
	traced   rule.Reach // the reach of a finite horizon

	discounts   []float64                    // for each row, over one period
	penalties   [][]*measure.ExpectedPenalty // for each row with a penalty, by kind of claim
	hasSentinel []bool                       // for each row: whether a penalty is infinite
	// statePenalties has the rows of that kind for ruin in one period, by level: see penalties.go.
	statePenalties map[statePenaltyKey][]float64
	payouts        map[*rule.Payout]*payoutTable

	// fallsUnder is set in the pass that bounds the effect of a cap: see capped.go.
	fallsUnder int
	objective  objective // of an optimal payout: see policy.go

	workspace
	convolver
	pieces [][]piece   // for each band; none if it goes stepwise
	inputs [][]float64 // of their sums

	step       int
	livePhases []lattice.Span // the runs of phases that can be occupied at this step
	canClaim   bool           // whether a claim can fall in any of them
}

// Solve finds the rows of each problem in a group, whose horizons are finite.
func (p *Pass) Solve(ctx context.Context, group []*problem.Problem, f *measure.Functionals, found measure.Found) {
	p.prepareFinite(ctx, rule.NewOutline(p.Tables, group...), f)
	p.solve(ctx, found)
}

// solve runs a prepared pass, and again without any Fourier transforms that were too noisy.
func (p *Pass) solve(ctx context.Context, found measure.Found) {
	if !p.Central { // which keeps its own account: see centred.go
		p.fourier.allow(len(p.Rows), firstLimits(p.Functionals, p.outline.Periods))
	}
	massError := 0.0
	if len(p.SDs) > 0 {
		massError = p.arrivals.MassError(p.reach.All.Hi)
	}
	answered := make([]bool, len(p.outline.Entries))
	for slices.Contains(answered, false) {
		p.run(ctx, func(e rule.Entry, rows []float64) {
			if answered[e.Problem] {
				return
			}
			weighty := p.weightyPeriods(e, rows)
			relativeError := measure.RoundingError(weighty, massError)
			answered[e.Problem] = p.fourier.accept(p.Functionals, rows, p.outline.Periods, weighty, &relativeError)
			if answered[e.Problem] {
				found(e.Problem, measure.Outcome{Rows: measure.RestoreInfinities(rows, p.hasSentinel), RelativeError: relativeError})
			}
		})
		p.fourier.restart()
	}
}

// weightyPeriods returns how many periods' relative errors can add up in E[S] and E[S²]. S is at most some M, such as
// all the money there is. So the periods from k on hold at most v^k M² of E[S²], and their errors fade with that.
func (p *Pass) weightyPeriods(e rule.Entry, rows []float64) float64 {
	periods, v := float64(p.outline.Periods-e.Step), p.outline.Discount
	if len(p.SDs) == 0 || v == 1 || rows[1] <= 0 {
		return periods
	}
	most := float64(e.Level) + periods*float64(p.arrivals.Premiums.Hi)
	if _, mostPaid := p.outline.Rule.HomogeneousFrom(); p.outline.Schedule == nil {
		most = min(most, float64(mostPaid)/(1-v))
	}
	return min(periods, max(math.Log(rows[1]/(most*most))/math.Log(v), 0)+1/(1-v))
}

// run goes back from the horizon, and gives each entry's rows to found.
func (p *Pass) run(ctx context.Context, found func(e rule.Entry, rows []float64)) {
	p.setTerminalValues(ctx)
	defer kernel.FlushDenormals()()
	entries := p.outline.Entries
	next := len(entries) - 1
	progress := p.newProgress(ctx)
	defer progress.gauge.End()
	for step := p.outline.Periods - 1; step >= 0; step-- {
		p.period(ctx, step)
		progress.finish(step)
		p.fourier.endPeriod(p.Functionals, p.discounts)
		p.now, p.ahead = p.ahead, p.now
		for ; next >= 0 && entries[next].Step == step; next-- {
			found(entries[next], p.AtEntry(entries[next]))
		}
	}
}

// setTerminalValues sets the values ahead to those at the horizon, which counts as survival.
func (p *Pass) setTerminalValues(ctx context.Context) {
	p.clearStates(ctx) // levels that are skipped may yet be read with a weight of 0
	for counter, levels := range p.reach.ByCounter {
		for slot := 0; slot < p.arrivals.Slots && !levels.Empty(); slot++ {
			values := p.slot(p.ahead, counter, slot)
			for r := range p.Rows {
				if p.Rows[r].IsSurvival() {
					fill(values.Row(r, levels), 1)
				}
			}
			p.markFallen(values, levels)
		}
	}
}

// AtEntry returns the rows of an entry, from the values ahead. They are valid until the next call.
func (p *Pass) AtEntry(e rule.Entry) []float64 {
	copy(p.entryRows, p.column(p.aheadIn(e.Counter, e.Phases, lattice.Only(e.Level)), e.Level))
	return p.entryRows
}

func fill(values []float64, x float64) {
	for i := range values {
		values[i] = x
	}
}
