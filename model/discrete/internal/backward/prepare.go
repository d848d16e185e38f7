package backward

import (
	"context"
	"slices"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/rule"
)

// prepareFinite prepares the pass for an outline with a finite horizon. It first traces the reach, which is the set
// of levels that the surplus can occupy in each period.
func (p *Pass) prepareFinite(ctx context.Context, o *rule.Outline, f *measure.Functionals) {
	p.narrowPhases(o)
	reach := &p.traced
	reach.Reset(o)
	reach.Trace(ctx, p.Memory)
	if p.canFuse(o.Arrivals, f) && o.Schedule == nil {
		p.Memory.Require(float64(reach.Bands()) * float64(len(o.Arrivals.Phases)) * lattice.SpanBytes)
		reach.SplitByPhase()
	}
	if reach.All.Hi > lattice.Chunk { // check the memory before tabulating the claims over many levels
		p.Memory.Require(p.Bytes(o, reach, f))
	}
	for i := 0; i < len(o.Arrivals.Kinds) && !p.Plain; i++ {
		kind := &o.Arrivals.Kinds[i]
		kind.Size = p.Tables.SizedFor(kind.Size, reach.All.Hi+1)
		kind.Size.Extend(ctx, min(reach.All.Hi, kind.Size.Most+1))
	}
	p.prepare(o, reach, f)
}

// narrowPhases leaves out the phases that cannot be occupied because every wait is a multiple of some span. A
// schedule has payments for every phase, so with a schedule all the phases stay.
func (o *Options) narrowPhases(outline *rule.Outline) {
	if !o.Plain && outline.Schedule == nil {
		outline.UseSpanOfWait()
	}
}

// prepare makes the pass ready to run, for an outline whose reach is known.
func (p *Pass) prepare(o *rule.Outline, reach *rule.Reach, f *measure.Functionals) {
	p.outline, p.arrivals, p.reach, p.Functionals = o, o.Arrivals, reach, f
	p.Took = FastPaths{SpanOfWait: o.Arrivals.ShareWithClaims() < 1}
	p.returnLevel = 0

	payouts := payoutLevels(o, reach)
	values := workspaceValues(o, reach, f, payouts)
	p.Memory.Require(bytes(o, reach, values))
	p.allocate(int(values))

	p.payouts = make(map[*rule.Payout]*payoutTable, len(payouts))
	for payout, levels := range payouts {
		p.payouts[payout] = p.newPayoutTable(payout, levels)
	}
	p.discounts = p.discounts[:0]
	for _, row := range p.Rows {
		p.discounts = append(p.discounts, row.Discount(o.Discount))
	}
	p.tabulatePenalties()
	p.prepareConvolutions()
	p.preparePieces()
}

// payoutLevels returns the levels from which each dividend can be paid.
func payoutLevels(o *rule.Outline, reach *rule.Reach) map[*rule.Payout]lattice.Span {
	found := map[*rule.Payout]lattice.Span{}
	for _, bands := range o.Rule {
		for _, b := range bands {
			payouts := []*rule.Payout{b.Opening, b.NoClaim.Payout, b.NoClaim.Cap}
			for _, sequence := range b.WithClaim {
				payouts = append(payouts, sequence.Before, sequence.After.Payout, sequence.After.Cap)
			}
			for _, payout := range payouts {
				if payout != nil && payout.Kind == rule.Dividend {
					levels := lattice.Between(payout.Floor, reach.AfterPremium(b.Starts).Hi)
					found[payout] = found[payout].Hull(reach.All.Intersect(levels))
				}
			}
		}
	}
	return found
}

// preparePieces divides each band that can be fused into pieces (see fused.go). It reuses the memory of an earlier
// pass.
func (p *Pass) preparePieces() {
	p.inputs = append(p.inputs[:0], make([][]float64, claimSource)...)
	for _, values := range p.valuesGivenClaim {
		p.inputs = append(p.inputs, values.Data)
	}
	p.pieces = slices.Grow(p.pieces[:0], p.reach.Bands())[:p.reach.Bands()]
	for counter, bands := range p.outline.Rule {
		for i := range bands {
			index := p.reach.Index(counter, i)
			p.pieces[index] = p.pieces[index][:0]
			if p.canFuseBand(&bands[i]) {
				p.pieces[index] = p.appendPieces(p.pieces[index], &bands[i], index)
			}
		}
	}
}
