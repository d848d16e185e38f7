package backward

import (
	"context"
	"slices"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/kernel"
	"github.com/finetti/finetti/model/internal/numeric"
	"github.com/finetti/finetti/model/internal/parallel"
)

// Once the values given a claim are known, the values at the start of a period are sums of shifted rows:
//
//	V(x) = Σ_k weight_k input_k(x + shift_k).
//
// The weights and the shifts stay the same from period to period. So each band of the rule is compiled once into
// lists of such sums, and a period then costs a call or two for all its phases together. [Pass.stepwise] is the
// plain way to the same values.

// piece is a range of a band's levels over which the sums have the same terms.
type piece struct {
	starts lattice.Span
	band   int // the band's index in the reach
	// A period without a claim takes these levels to this counter value, and makes this payout. The payout may be nil.
	counter int
	payout  *rule.Payout

	compiled   bool
	table      *payoutTable // of the opening payout or the closing one
	sums       kernel.Sums
	floorTerms []floorTerm
}

// floorTerm is the term of a dividend that is cut short at its floor. Its weight is a factor times the value ahead
// at that floor, and so must be set again in each period.
type floorTerm struct {
	term, offset int
	factor       float64
}

// These index the inputs of the sums. From claimSource on there is one input for each kind of claim.
const (
	aheadSource = iota
	paidSource
	toFloorSource
	claimSource
)

// Past these sizes the lists of terms would cost more than they save.
const (
	mostFusedAtoms = 40   // the amounts that a dividend can take
	mostFusedTerms = 4096 // for the transitions and kinds of claim of all phases
)

// canFuse reports whether any band of a pass can be compiled.
func (o *Options) canFuse(a *rule.Arrivals, f *measure.Functionals) bool {
	terms := max(a.Regenerative*(a.Regenerative+len(a.Kinds)), len(a.Phases))
	return !o.Plain && !f.Central && a.Premiums.Len() == 1 && terms <= mostFusedTerms
}

// canFuseBand reports whether a band can be compiled. It must make at most one payout, and that payout must take
// few amounts.
func (p *Pass) canFuseBand(b *rule.Band) bool {
	hasFewAtoms := func(payout *rule.Payout) bool {
		return payout.Kind == rule.Dividend && payout.Most-payout.Least < mostFusedAtoms
	}
	switch end := &b.NoClaim; {
	case !p.canFuse(p.arrivals, p.Functionals):
		return false
	case b.Opening != nil:
		return hasFewAtoms(b.Opening) && end.Payout == nil && end.Below == end.Above
	default:
		return end.Payout == nil || hasFewAtoms(end.Payout)
	}
}

// appendPieces divides a band into pieces and appends them. Each piece is compiled when it is first used.
func (p *Pass) appendPieces(pieces []piece, b *rule.Band, index int) []piece {
	// add appends the piece whose levels lie in ends after a period without a claim.
	add := func(ends lattice.Span, counter int, payout *rule.Payout) {
		starts := ends.Shift(-p.arrivals.Premiums.Lo).Intersect(b.Starts)
		if starts.Empty() {
			return
		}
		pieces = slices.Grow(pieces, 1)[:len(pieces)+1]
		pc := &pieces[len(pieces)-1]
		*pc = piece{starts: starts, band: index, counter: counter, payout: payout, sums: pc.sums, floorTerms: pc.floorTerms}
	}
	if b.Opening != nil {
		add(lattice.Solvent, b.NoClaim.Above, nil)
		return pieces
	}
	for _, branch := range b.NoClaim.Branches(lattice.Solvent) {
		payout := branch.Payout
		if payout == nil {
			add(branch.Levels, branch.Counter, nil)
			continue
		}
		add(branch.Levels.Intersect(lattice.Under(payout.Floor)), branch.Counter, nil)
		// Each further level can pay one more amount in full.
		from := payout.Floor
		for amount := payout.Least; amount <= payout.Most && payout.Least < lattice.Unbounded; amount++ {
			to := payout.Floor + amount + 1
			add(branch.Levels.Intersect(lattice.Between(from, to)), branch.Counter, payout)
			from = to
		}
		add(branch.Levels.Intersect(lattice.From(from)), branch.Counter, payout)
	}
	return pieces
}

// compile builds the sums of a piece, with one sum for each phase and row.
func (p *Pass) compile(pc *piece, counter int, b *rule.Band) {
	p.Took.Fused = true
	pc.compiled = true
	pc.sums.Reset()
	pc.floorTerms = pc.floorTerms[:0]
	pc.table = p.payouts[b.Opening]
	if pc.payout != nil {
		pc.table = p.payouts[pc.payout]
	}
	now, premium := p.slot(p.now, counter, 0), p.arrivals.Premiums.Lo
	for i := range p.arrivals.Phases {
		phase := &p.arrivals.Phases[i]
		needed := p.reach.InPhase(i, pc.band).Intersect(pc.starts)
		if needed.Empty() {
			needed = lattice.Span{}
		}
		for r := range p.Rows {
			pc.sums.Row(now.Offset(phase.Slot*len(p.Rows)+r), needed.Lo, needed.Hi)
			switch {
			case needed.Empty():
			case b.Opening == nil:
				p.compileEnd(pc, phase, r, premium, 1)
			default:
				if p.Rows[r].IsOverAllPaths() {
					pc.sums.Add(paidSource, pc.table.paid.Offset(r)+premium, 1)
				}
				// An opening payout is at most the premium, so its floor never cuts it short.
				p.eachPayoutTerm(b.Opening, b.Opening.Most, r, func(row, amount int, weight float64) {
					p.compileEnd(pc, phase, row, premium-amount, weight)
				})
			}
		}
	}
}

// eachPayoutTerm visits the terms of row r (see pay.go) in which the dividend is paid in full and does not exceed
// most.
func (p *Pass) eachPayoutTerm(payout *rule.Payout, most, r int, visit func(row, amount int, weight float64)) {
	for amount := payout.Least; amount <= min(most, payout.Most); amount++ {
		weight := p.payouts[payout].amounts.Prob(amount)
		for j := 0; j <= p.LowerMoments(r) && weight > 0; j++ {
			visit(r-j, amount, weight*numeric.Binomials[p.Rows[r].Order][j])
			weight *= float64(amount)
		}
	}
}

// compileEnd adds the terms of row r that come from the end of the period, with and without a claim. By then the
// premium, less any opening payout, has raised the level by shift.
func (p *Pass) compileEnd(pc *piece, phase *rule.Phase, r, shift int, weight float64) {
	weight *= p.discounts[r]
	for _, kind := range phase.Kinds {
		if phase.PClaim > 0 {
			pc.sums.Add(claimSource+kind.To, p.valuesGivenClaim[kind.To].Offset(r)+shift, weight*phase.PClaim*kind.Prob)
		}
	}
	if phase.PNoClaim == 0 {
		return
	}
	weight *= phase.PNoClaim
	payout, ahead := pc.payout, p.slot(p.ahead, pc.counter, 0)
	if payout != nil && p.Rows[r].IsOverAllPaths() {
		pc.sums.Add(paidSource, pc.table.paid.Offset(r)+shift, weight)
	}
	for _, next := range phase.Next {
		firstRow := p.arrivals.Phases[next.To].Slot * len(p.Rows)
		prob := weight * next.Prob
		if payout == nil {
			pc.sums.Add(aheadSource, ahead.Offset(firstRow+r)+shift, prob)
			continue
		}
		excess := pc.starts.Lo + shift - payout.Floor
		for j := 0; j <= p.LowerMoments(r) && excess <= payout.Most; j++ {
			pc.floorTerms = append(pc.floorTerms, floorTerm{
				term:   pc.sums.Add(toFloorSource, pc.table.toFloor.Offset(j)+shift, 0),
				offset: ahead.Offset(firstRow+r-j) + payout.Floor,
				factor: prob * numeric.Binomials[p.Rows[r].Order][j],
			})
		}
		p.eachPayoutTerm(payout, excess-1, r, func(row, amount int, weight float64) {
			pc.sums.Add(aheadSource, ahead.Offset(firstRow+row)+shift-amount, prob*weight)
		})
	}
}

// fused computes the values at the start of a period, for one band in every phase.
func (p *Pass) fused(ctx context.Context, pieces []piece, counter int, b *rule.Band, starts lattice.Span) {
	for i := range pieces {
		pc := &pieces[i]
		levels := pc.starts.Intersect(starts)
		if levels.Empty() {
			continue
		}
		if !pc.compiled {
			p.compile(pc, counter, b)
		}
		ahead := p.slot(p.ahead, pc.counter, 0).Data
		for _, f := range pc.floorTerms {
			pc.sums.Weigh(f.term, f.factor*ahead[f.offset])
		}
		p.inputs[aheadSource] = ahead
		if pc.table != nil {
			p.inputs[paidSource] = pc.table.paid.Data
			p.inputs[toFloorSource] = pc.table.toFloor.Data
		}
		if levels.Len() <= lattice.Chunk {
			p.runPiece(pc, counter, levels)
			continue
		}
		const sumCost = 16 // the multiply-adds that take about as long as one sum at one level
		operations := float64(levels.Len() * len(p.Rows) * p.arrivals.Slots * sumCost)
		parallel.Each(ctx, chunksIn(levels), operations, func(i, _ int) { p.runPiece(pc, counter, chunkOf(levels, i)) })
	}
}

// runPiece evaluates the sums of a piece at some levels, in the live phases.
func (p *Pass) runPiece(pc *piece, counter int, levels lattice.Span) {
	for _, run := range p.livePhases {
		pc.sums.Run(p.slot(p.now, counter, 0).Data, p.inputs, run.Lo*len(p.Rows), run.Hi*len(p.Rows), levels.Lo, levels.Hi)
	}
}

func chunksIn(levels lattice.Span) int { return (levels.Len() + lattice.Chunk - 1) / lattice.Chunk }

func chunkOf(levels lattice.Span, i int) lattice.Span {
	return levels.Intersect(lattice.Under(lattice.Chunk).Shift(levels.Lo + i*lattice.Chunk))
}
