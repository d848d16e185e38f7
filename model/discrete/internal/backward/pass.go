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
	// Plain turns off the fast paths, so that tests can compare their results with the plain recursion.
	Plain bool
}

// FastPaths records which fast paths a pass has taken, so that a test can be sure that it ran them.
type FastPaths struct {
	Fused, SpanOfWait, Recurrence, FewAtoms, Fourier, Centred bool
	// Resummed is set if some levels were summed again term by term, because a Fourier transform was too noisy there.
	Resummed bool
}

// Pass is one backward induction. It answers a group of problems that differ only in their starting states and
// horizons. A Pass can be used again, and keeps its buffers from one group to the next.
type Pass struct {
	Options
	// Took records the fast paths taken since the pass was last prepared.
	Took FastPaths

	*measure.Functionals
	outline  *rule.Outline
	arrivals *rule.Arrivals
	reach    *rule.Reach
	traced   rule.Reach // the reach of a finite horizon

	discounts   []float64                    // for each row, over one period
	penalties   [][]*measure.ExpectedPenalty // for each row with a penalty, by kind of claim
	hasSentinel []bool                       // for each row: whether a penalty is infinite
	// statePenalties holds, by level, the expected penalty from ruin within one period, for the penalties that depend
	// on the state at the start of that period: see penalties.go.
	statePenalties map[statePenaltyKey][]float64
	payouts        map[*rule.Payout]*payoutTable

	// returnLevel is 0, except in the pass that bounds the effect of a cap. There a surplus under this level has
	// returned to the thresholds: see capped.go.
	returnLevel int
	objective   objective // of an optimal payout: see policy.go

	workspace
	convolver
	pieces [][]piece   // for each band; empty if the band is not fused
	inputs [][]float64 // the arrays that the fused sums read

	step       int
	livePhases []lattice.Span // the runs of phases that can be occupied at this step
	canClaim   bool           // whether a claim can occur in any live phase
}

// allowedError returns the relative error that one approximation, such as the transforms or a cap, may cause.
// It is a tenth of the accuracy, which leaves room for the other approximations and for rounding.
func allowedError(f *measure.Functionals) float64 { return f.Accuracy / 10 }

// Solve computes the functionals f for each problem in a group, and passes each outcome to found. Every horizon
// must be finite.
func (p *Pass) Solve(ctx context.Context, group []*problem.Problem, f *measure.Functionals, found measure.Found) {
	p.prepareFinite(ctx, rule.NewOutline(p.Tables, group...), f)
	p.solve(ctx, found)
}

// solve runs a prepared pass. If the noise of Fourier transforms leaves a problem's values in question, it runs the
// pass again with tighter limits on that noise.
func (p *Pass) solve(ctx context.Context, found measure.Found) {
	if !p.Central { // a pass for a variance sets its own limits on noise: see centred.go
		p.fourier.allow(len(p.Rows), firstLimits(p.Functionals, p.outline.Periods))
	}
	massError := 0.0
	if len(p.SDs) > 0 {
		massError = p.arrivals.MassError(p.reach.All.Hi)
	}
	answered := make([]bool, len(p.outline.Entries))
	for slices.Contains(answered, false) {
		// The entries are in order of step. A further run stops at the last one that needs it, which is
		// usually early, because it is the short horizons whose values are small beside the noise.
		longest := slices.IndexFunc(p.outline.Entries, func(e rule.Entry) bool { return !answered[e.Problem] })
		p.run(ctx, p.outline.Entries[longest].Step, func(e rule.Entry, rows []float64) {
			if answered[e.Problem] {
				return
			}
			effective := p.effectivePeriods(e, rows)
			relativeError := measure.RoundingError(effective, massError)
			answered[e.Problem] = p.fourier.accept(p.Functionals, rows, p.outline.Periods, effective, &relativeError)
			if answered[e.Problem] {
				found(e.Problem, measure.Outcome{Rows: measure.RestoreInfinities(rows, p.hasSentinel), RelativeError: relativeError})
			}
		})
		p.fourier.restart()
	}
}

// effectivePeriods returns the number of periods whose relative errors can add up in E[S] and E[S²], where S is the
// discounted sum of the dividends. Under discounting that can be far fewer than the horizon. Let M bound S; all the
// money there is would do. The periods from k on contribute at most v^k M² to E[S²], so their errors shrink at the
// same rate.
func (p *Pass) effectivePeriods(e rule.Entry, rows []float64) float64 {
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

// run goes back from the horizon as far as firstStep. When it reaches the step at which a problem starts, it passes
// the problem's entry and values to found.
func (p *Pass) run(ctx context.Context, firstStep int, found func(e rule.Entry, rows []float64)) {
	p.setTerminalValues(ctx)
	defer kernel.FlushDenormals()()
	entries := p.outline.Entries
	next := len(entries) - 1
	progress := p.newProgress(ctx)
	defer progress.gauge.End()
	for step := p.outline.Periods - 1; step >= firstStep; step-- {
		p.period(ctx, step)
		progress.finish(step)
		p.fourier.endPeriod(p.Functionals, p.discounts)
		p.now, p.ahead = p.ahead, p.now
		for ; next >= 0 && entries[next].Step == step; next-- {
			found(entries[next], p.AtEntry(entries[next]))
		}
	}
}

// setTerminalValues sets p.ahead to the values at the horizon. A path that reaches the horizon has survived.
func (p *Pass) setTerminalValues(ctx context.Context) {
	p.clearStates(ctx) // a skipped level may be read with a weight of 0, so it must be finite
	for counter, levels := range p.reach.ByCounter {
		for slot := 0; slot < p.arrivals.Slots && !levels.Empty(); slot++ {
			values := p.slot(p.ahead, counter, slot)
			for r := range p.Rows {
				if p.Rows[r].IsSurvival() {
					fill(values.Row(r, levels), 1)
				}
			}
			p.markReturned(values, levels)
		}
	}
}

// AtEntry returns the value of each row in the state where a problem starts, read from the values ahead. The slice
// is valid until the next call.
func (p *Pass) AtEntry(e rule.Entry) []float64 {
	copy(p.entryRows, p.column(p.aheadIn(e.Counter, e.Phases, lattice.Only(e.Level)), e.Level))
	return p.entryRows
}

func fill(values []float64, x float64) {
	for i := range values {
		values[i] = x
	}
}
