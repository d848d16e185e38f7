package backward

import (
	"context"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/rule"
)

// With AtEntry and Bytes, these methods let another solver use one period as an
// operator on values of its own.

// Prepare makes the pass ready for an outline whose reach is known. It starts from a fresh workspace of zeros.
// Values that the caller does not set may be read with a weight of 0, and an earlier pass may have left infinities
// in them.
func (p *Pass) Prepare(o *rule.Outline, reach *rule.Reach, f *measure.Functionals) {
	p.workspace = workspace{}
	p.prepare(o, reach, f)
}

// Ahead returns the values at the end of the period, for the caller to set.
func (p *Pass) Ahead(counter, phase int) *lattice.ValueMatrix {
	return p.slot(p.ahead, counter, p.arrivals.Phases[phase].Slot)
}

// Apply computes the values at the start of a period from the values ahead. The period is taken to be late enough
// that neither the first wait nor the starting level affects it.
func (p *Pass) Apply(ctx context.Context) { p.period(ctx, lattice.Unbounded-1) }

// Now returns the values at the start of the period.
func (p *Pass) Now(counter, phase int) *lattice.ValueMatrix {
	return p.slot(p.now, counter, p.arrivals.Phases[phase].Slot)
}

// Penalties returns a row's expected penalty under each kind of claim, and whether any of those penalties is
// infinite.
func (p *Pass) Penalties(row int) (byKind []*measure.ExpectedPenalty, infinite bool) {
	return p.penalties[row], p.hasSentinel[row]
}
