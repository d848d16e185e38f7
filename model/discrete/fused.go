package discrete

import (
	"context"
	"slices"

	"github.com/finetti/finetti/internal/cores"
	"github.com/finetti/finetti/internal/kernel"
)

// Given the values that a claim meets, those at the start of a period are sums of
// shifted rows with weights that stay the same from period to period. So a band
// is compiled once into lists of such sums, and a period then costs a call or two
// for all its phases together. pass.stepwise is the plain way to the same values.

// piece is some of a band's levels, over which the sums have the same terms.
type piece struct {
	starts  span
	place   int // of its band in the reach
	counter int // at the end of a period without a claim
	table   *payoutTable
	sums    kernel.Sums
	floors  []floorTerm
	ready   bool

	payout *payout // at the end of such a period, if these levels make one
}

// floorTerm is a term whose weight is a factor times a value on the payout's floor.
type floorTerm struct {
	term, at int
	factor   float64
}

// The sources of the sums. Those from hitSource on are by kind of claim.
const (
	aheadSource = iota
	paidSource
	emptiedSource
	hitSource
)

// Past these sizes the lists would cost more than they save.
const (
	mostAtoms = 40
	mostTerms = 4096 // for the quiet moves and kinds of claim of all phases
)

// fuses reports whether any band of the pass can be compiled.
func (p *pass) fuses() bool {
	a := p.arrivals
	return !p.plain && !p.central && a.premiums.len() == 1 && a.pivots*(a.pivots+len(a.kinds)) <= mostTerms && len(a.phases) <= mostTerms
}

// fusable reports whether a band can be compiled.
func (p *pass) fusable(b *band) bool {
	small := func(po *payout) bool {
		return po == nil || !po.chosen && (po.least == far && po != b.opening || po.most-po.least < mostAtoms)
	}
	return p.fuses() && small(b.opening) && small(b.quiet.payout) && (b.opening == nil || b.quiet.payout == nil && b.quiet.below == b.quiet.above)
}

// divide returns the pieces of a band, not yet compiled.
func (p *pass) divide(b *band, place int, pieces []piece) []piece {
	add := func(ends span, counter int, po *payout) {
		if starts := ends.shift(-p.arrivals.premiums.lo).meet(b.starts); !starts.empty() {
			pieces = slices.Grow(pieces, 1)[:len(pieces)+1] // an earlier pass may have left its memory there
			pc := &pieces[len(pieces)-1]
			pc.starts, pc.place, pc.counter, pc.payout, pc.ready = starts, place, counter, po, false
		}
	}
	if b.opening != nil {
		add(everywhere, b.quiet.above, nil)
		return pieces
	}
	for _, o := range b.quiet.outlets(everywhere) {
		po := o.payout
		if po == nil {
			add(o.levels, o.counter, nil)
			continue
		}
		add(o.levels.meet(span{0, po.floor}), o.counter, nil)
		from := po.floor
		for amount := po.least; amount <= po.most && po.least < far; amount++ {
			add(o.levels.meet(span{from, po.floor + amount + 1}), o.counter, po)
			from = po.floor + amount + 1
		}
		add(o.levels.meet(span{from, far}), o.counter, po)
	}
	return pieces
}

// offset returns where level 0 of a row would be.
func (s *sheet) offset(row int) int { return row*s.stride - s.lo }

// lower returns how many rows before one are lower moments on the same paths.
func (l *layout) lower(row int) int {
	for _, c := range l.chains {
		if row >= c.row && row-c.row <= c.highest-c.lowest {
			return row - c.row
		}
	}
	return 0
}

// overAllPaths reports whether a row is a moment whose order 0 has no row.
func (l *layout) overAllPaths(row int) bool {
	return l.rows[row].kind == momentRow && l.rows[row].paths == ""
}

func (p *pass) compile(pc *piece, counter int, b *band) {
	pc.sums.Reset()
	pc.floors, pc.ready, pc.table = pc.floors[:0], true, p.payouts[b.opening]
	if pc.payout != nil {
		pc.table = p.payouts[pc.payout]
	}
	premium, rows := p.arrivals.premiums.lo, len(p.rows)
	for i := range p.arrivals.phases {
		ph, needed := &p.arrivals.phases[i], p.reach.inPhase(i, pc.place).meet(pc.starts)
		if needed.empty() {
			needed = span{}
		}
		for r := range rows {
			if pc.sums.Row(p.slot(p.now, counter, 0).offset(ph.slot*rows+r), needed.lo, needed.hi); needed.empty() {
				continue
			}
			if b.opening == nil {
				p.compileEnd(pc, ph, r, premium, 1)
				continue
			}
			if p.overAllPaths(r) {
				pc.sums.Add(paidSource, pc.table.paid.offset(r)+premium, 1)
			}
			// An opening payout is at most the premium, so its floor never cuts it short.
			p.eachAtom(b.opening, b.opening.most, r, func(row, amount int, weight float64) { p.compileEnd(pc, ph, row, premium-amount, weight) })
		}
	}
}

// eachAtom visits the rows that make up a row before a payout of at most some amount.
func (p *pass) eachAtom(po *payout, most, r int, visit func(row, amount int, weight float64)) {
	for amount := po.least; amount <= min(most, po.most); amount++ {
		prob := p.payouts[po].amounts.at(amount)
		for j := 0; j <= p.lower(r) && prob > 0; j++ {
			visit(r-j, amount, prob*binomials[p.rows[r].order][j])
			prob *= float64(amount)
		}
	}
}

// compileEnd adds the terms of a row at the end of a period, at levels that are
// some steps above those of its start.
func (p *pass) compileEnd(pc *piece, ph *phase, r, shift int, weight float64) {
	weight *= p.discounts[r]
	for _, kind := range ph.kinds {
		pc.sums.Add(hitSource+kind.to, p.hits[kind.to].offset(r)+shift, weight*ph.claim*kind.prob)
	}
	if weight *= ph.quiet; ph.quiet == 0 {
		return
	}
	po, ahead := pc.payout, p.slot(p.ahead, pc.counter, 0)
	if po != nil && p.overAllPaths(r) {
		pc.sums.Add(paidSource, pc.table.paid.offset(r)+shift, weight)
	}
	for _, next := range ph.next {
		first, chance := p.arrivals.phases[next.to].slot*len(p.rows), weight*next.prob
		if po == nil {
			pc.sums.Add(aheadSource, ahead.offset(first+r)+shift, chance)
			continue
		}
		excess := pc.starts.lo + shift - po.floor
		for j := 0; j <= p.lower(r) && excess <= po.most; j++ {
			term := pc.sums.Add(emptiedSource, pc.table.emptied.offset(j)+shift, 0)
			pc.floors = append(pc.floors, floorTerm{term, ahead.offset(first+r-j) + po.floor, chance * binomials[p.rows[r].order][j]})
		}
		p.eachAtom(po, excess-1, r, func(row, amount int, weight float64) {
			pc.sums.Add(aheadSource, ahead.offset(first+row)+shift-amount, chance*weight)
		})
	}
}

// fused computes the values at the start of a period, for one band in every phase.
func (p *pass) fused(ctx context.Context, pieces []piece, counter int, b *band, starts span) {
	for i := range pieces {
		pc := &pieces[i]
		levels := pc.starts.meet(starts)
		if levels.empty() {
			continue
		}
		if !pc.ready {
			p.compile(pc, counter, b)
		}
		ahead := p.slot(p.ahead, pc.counter, 0).data
		for _, f := range pc.floors {
			pc.sums.Weigh(f.term, f.factor*ahead[f.at])
		}
		if p.inputs[aheadSource] = ahead; pc.table != nil {
			p.inputs[paidSource], p.inputs[emptiedSource] = pc.table.paid.data, pc.table.emptied.data
		}
		if levels.len() <= chunk {
			p.runPiece(pc, counter, levels)
			continue
		}
		cores.Each(ctx, (levels.len()+chunk-1)/chunk, float64(levels.len()*len(p.rows)*p.arrivals.slots*16), func(i, _ int) {
			p.runPiece(pc, counter, levels.meet(span{levels.lo + i*chunk, levels.lo + (i+1)*chunk}))
		})
	}
}

func (p *pass) runPiece(pc *piece, counter int, levels span) {
	for _, run := range p.live {
		pc.sums.Run(p.slot(p.now, counter, 0).data, p.inputs, run.lo*len(p.rows), run.hi*len(p.rows), levels.lo, levels.hi)
	}
}
