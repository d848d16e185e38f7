package backward

import (
	"context"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/kernel"
)

// This file is the recursion in doc.go. It takes the events of a period in reverse.

// period computes the values at the start of a step from the values at its end.
func (p *Pass) period(ctx context.Context, step int) {
	abort.IfDone(ctx)
	p.step = step
	if p.outline.Schedule != nil {
		p.paySchedule(step)
	}
	p.findLivePhases(step)
	reached := p.reach.At(step)
	for counter, bands := range p.outline.Rule {
		for i := range bands {
			index := p.reach.Index(counter, i)
			if !reached[index].Empty() {
				p.band(ctx, p.pieces[index], counter, &bands[i], reached[index])
			}
		}
	}
}

// findLivePhases records which phases can be occupied at a step, and whether a claim can occur in any of them.
func (p *Pass) findLivePhases(step int) {
	runs := p.livePhases[:0]
	p.canClaim = false
	for i := range p.arrivals.Phases {
		if !p.arrivals.CanOccupy(i, step) {
			continue
		}
		p.canClaim = p.canClaim || p.arrivals.Phases[i].PClaim > 0
		if len(runs) > 0 && runs[len(runs)-1].Hi == i {
			runs[len(runs)-1].Hi++
		} else {
			runs = append(runs, lattice.Only(i))
		}
	}
	p.livePhases = runs
}

func (p *Pass) eachLivePhase(yield func(*rule.Phase) bool) {
	for _, run := range p.livePhases {
		for i := run.Lo; i < run.Hi; i++ {
			if !yield(&p.arrivals.Phases[i]) {
				return
			}
		}
	}
}

// band computes the values of one band of the rule, at the levels starts and in every phase. The value given each
// kind of claim is the same in all the phases, so it is computed once.
func (p *Pass) band(ctx context.Context, pieces []piece, counter int, b *rule.Band, starts lattice.Span) {
	for kind := 0; kind < len(p.arrivals.Kinds) && p.canClaim; kind++ {
		p.givenClaim(ctx, kind, b.WithClaim, b.Opening.Leaves(p.reach.AfterPremium(starts)))
	}
	// The fused sums take the levels that a period's premium cannot lift above a cap. The rest go stepwise.
	split := starts.Lo
	if len(pieces) > 0 {
		split = starts.Hi
		if b.NoClaim.Cap != nil {
			split = max(starts.Lo, min(starts.Hi, b.NoClaim.Cap.Floor-p.arrivals.Premiums.Lo+1))
		}
		p.fused(ctx, pieces, counter, b, lattice.Between(starts.Lo, split))
	}
	if split < starts.Hi {
		p.stepwise(ctx, counter, b, lattice.Between(split, starts.Hi))
	}
	for r := range p.Rows {
		if kind := p.Rows[r].Kind; kind == measure.RuinTime || kind == measure.StatePenalty {
			p.addThisPeriod(r, counter, starts)
		}
	}
	if starts.Lo < p.returnLevel {
		for phase := range p.eachLivePhase {
			p.markReturned(p.slot(p.now, counter, phase.Slot), starts)
		}
	}
}

// stepwise computes the values of a band in the plain way. In each phase it takes the events other than the claim
// one by one, from the last to the first.
func (p *Pass) stepwise(ctx context.Context, counter int, b *rule.Band, starts lattice.Span) {
	var afterPremium, afterOpening lattice.Span
	var under, over lattice.Span
	for phase := range p.eachLivePhase {
		if levels := starts.Shift(phase.Premium); levels != afterPremium {
			afterPremium = levels
			afterOpening = b.Opening.Leaves(levels)
			under, over = b.NoClaim.Divide(afterOpening)
		}
		result := p.slot(p.now, counter, phase.Slot).Shift(phase.Premium)
		opened := &result
		if b.Opening != nil {
			opened = &p.afterOpening
		}
		valueGivenClaim := p.mix(&p.mixedClaims, phase.Kinds, func(kind int) *lattice.ValueMatrix { return &p.valuesGivenClaim[kind] }, afterOpening)
		for _, levels := range [...]lattice.Span{under, over} {
			if levels.Empty() {
				continue
			}
			// If one of the two outcomes cannot happen, its values were never computed. The other outcome's values stand in
			// for them, with a weight of 0.
			valueNoClaim := valueGivenClaim
			if phase.PNoClaim > 0 && levels == under {
				valueNoClaim = p.aheadIn(b.NoClaim.Below, phase.Next, levels)
			} else if phase.PNoClaim > 0 {
				valueNoClaim = p.beforePayouts(&b.NoClaim, phase.Next, levels)
			}
			if phase.PClaim == 0 {
				valueGivenClaim = valueNoClaim
			}
			p.blend(opened, valueNoClaim, valueGivenClaim, phase.PNoClaim, phase.PClaim, p.discounts, levels)
		}
		if b.Opening != nil {
			p.pay(&result, opened, b.Opening, afterPremium)
		}
		if afterPremium.Len() > lattice.Chunk {
			abort.IfDone(ctx)
		}
	}
}

// addThisPeriod adds to row r the contribution of the period itself, which is not an average of later values. For
// the time of ruin that is the probability of ruin, and for a penalty it is the penalty of ruin in this period.
func (p *Pass) addThisPeriod(r, counter int, starts lattice.Span) {
	for phase := range p.eachLivePhase {
		if row := &p.Rows[r]; row.Kind == measure.RuinTime {
			values := p.slot(p.now, counter, phase.Slot)
			kernel.AddScaled(values.Row(r, starts), 1, values.Row(row.From, starts))
		} else {
			p.addStatePenalty(r, counter, phase, starts)
		}
	}
}

// givenClaim computes the values of some levels, after the premium, given that a claim of one kind occurs in the
// period. It averages over the sequences in which the claim and a dividend can come.
func (p *Pass) givenClaim(ctx context.Context, kind int, sequences []rule.ClaimSequence, levels lattice.Span) {
	mixed := &p.valuesGivenClaim[kind]
	soFar := 0.0
	for i := range sequences {
		sequence := &sequences[i]
		result := mixed
		if i > 0 {
			result = &p.otherSequence
		}
		if sequence.Before == nil {
			p.claim(ctx, result, kind, &sequence.After, levels)
		} else {
			p.claim(ctx, &p.beforeClaim, kind, &sequence.After, sequence.Before.Leaves(levels))
			p.pay(result, &p.beforeClaim, sequence.Before, levels)
		}
		total := soFar + sequence.Prob
		if i > 0 {
			p.blend(mixed, mixed, result, soFar/total, sequence.Prob/total, p.ones, levels)
		}
		soFar = total
	}
}

// valuesAfterClaim holds the values at some of the levels that a claim can leave.
type valuesAfterClaim struct {
	*lattice.ValueMatrix
	levels lattice.Span
}

// claim sets dst to the values of some levels just before a claim of one kind, after which the period closes as end
// describes.
func (p *Pass) claim(ctx context.Context, dst *lattice.ValueMatrix, kind int, end *rule.EndOfPeriod, levels lattice.Span) {
	claim := &p.arrivals.Kinds[kind]
	under, over := end.Divide(p.reach.AfterClaim(levels))
	p.afterClaim[0].levels, p.afterClaim[1].levels = under, over
	if !under.Empty() {
		p.afterClaim[0].ValueMatrix = p.aheadIn(end.Below, claim.Next, under)
	}
	if !over.Empty() {
		p.afterClaim[1].ValueMatrix = p.beforePayouts(end, claim.Next, over)
	}
	if p.Central {
		p.claimWithSpread(ctx, dst, kind, levels)
	} else {
		p.convolve(ctx, dst, &p.valuesAtRuin[kind], kind, levels)
	}
}

// beforePayouts returns the values of some levels just before the payouts that close a period. The levels are at or
// above end.Split, and the next phase is drawn from phases.
func (p *Pass) beforePayouts(end *rule.EndOfPeriod, phases []rule.Edge, levels lattice.Span) *lattice.ValueMatrix {
	paid := end.Payout.Leaves(levels)
	values := p.aheadIn(end.Above, phases, end.Cap.Leaves(paid))
	if end.Cap != nil {
		p.pay(&p.beforeCap, values, end.Cap, paid)
		values = &p.beforeCap
	}
	if end.Payout != nil {
		p.pay(&p.beforePayout, values, end.Payout, levels)
		values = &p.beforePayout
	}
	return values
}

// aheadIn returns the values at the end of the period, averaged over the phases that can come next.
func (p *Pass) aheadIn(counter int, phases []rule.Edge, levels lattice.Span) *lattice.ValueMatrix {
	if len(phases) == 1 {
		return p.Ahead(counter, phases[0].To)
	}
	// The branches of a period with a claim are all needed at once. They can share p.mixedAhead, because they cover
	// different levels.
	return p.mix(&p.mixedAhead, phases, func(phase int) *lattice.ValueMatrix { return p.Ahead(counter, phase) }, levels)
}

// mix returns the average of the values over the outcomes of a random choice. If there are several outcomes the
// average is stored in dst. A single outcome's values are returned without a copy.
func (p *Pass) mix(dst *lattice.ValueMatrix, choice []rule.Edge, values func(int) *lattice.ValueMatrix, levels lattice.Span) *lattice.ValueMatrix {
	mixed := dst
	soFar := 0.0
	for i, e := range choice {
		total := soFar + e.Prob
		if i == 0 {
			mixed = values(e.To)
		} else {
			p.blend(dst, mixed, values(e.To), soFar/total, e.Prob/total, p.ones, levels)
			mixed = dst
		}
		soFar = total
	}
	return mixed
}

// blend sets dst to the values of a choice between a, with probability pa, and b, with probability pb. It
// multiplies each row by its discount.
func (p *Pass) blend(dst, a, b *lattice.ValueMatrix, pa, pb float64, discounts []float64, levels lattice.Span) {
	if p.Central {
		blendCentral(dst, a, b, pa, pb, discounts[0], levels)
		return
	}
	weightsA, weightsB := p.weightsA[:len(discounts)], p.weightsB[:len(discounts)]
	for r, v := range discounts {
		weightsA[r], weightsB[r] = pa*v, pb*v
	}
	kernel.Combine(dst.From(levels.Lo), a.From(levels.Lo), b.From(levels.Lo), weightsA, weightsB, levels.Len())
}

// copyLevels copies every row of src to dst at some levels. The span of levels may be empty.
func (p *Pass) copyLevels(dst, src *lattice.ValueMatrix, levels lattice.Span) {
	if !levels.Empty() {
		p.blend(dst, src, src, 1, 0, p.ones, levels)
	}
}
