package cycle

import (
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/internal/kernel"
)

// This file computes C, the value of a level y that meets a claim Y. If the claim ruins the insurer or leaves the
// surplus under the threshold b, the count does not matter. With ω the expected penalty at ruin, those cases
// contribute
//
//	F(y) = ω(y) + Σ_{z < b} P(Y = y - z) V(z).
//
// Otherwise the claim leaves the surplus at or above the threshold, and the count has gone on to d:
//
//	C(y, d) = F(y) + Σ_{z >= b} P(Y = y - z) V(z, d),  for d < h.
//
// At d = h a dividend is due. If the claim comes first, V(z, h) is a polynomial in z - b whose
// coefficients are values on the threshold, so its convolution is a sum of fixed tables. If the
// dividend comes first, the claim meets the threshold with the count at 0.

// givenClaim computes C for the levels under met, and stores it in the period's record.
func (p *Pass) givenClaim(met int) {
	rows, record := len(p.Rows), p.matrix(p.record())
	kernel.Convolve(record, p.atRuin, p.values, rows, min(met, p.top+p.above), min(met, p.b), p.taps, 0)
	if met <= p.b {
		return
	}
	for count := range p.h {
		left := p.levelsAt(count, p.above).Intersect(lattice.Under(met))
		first := p.b + min(count, 1)*p.c // a period that starts on the threshold ends a premium above it
		column := p.byCount[count]
		kernel.Convolve(record.From(0, column+first), record.From(0, first), p.values.From(0, column+p.b), rows, left.Hi-first, left.Len(), p.taps, first-p.b)
	}
	p.due.run(record.Data, p.sources, met)
	p.paths.run(record.Data, p.sources, met)
}

// compileDue builds the sums for C(y, h), the value given a claim when a dividend is due.
func (p *Pass) compileDue() {
	s := &p.due
	s.reset()
	for r := range p.Rows {
		s.row(r*p.stride+p.byCount[p.h], p.levelsAt(p.h, p.above))
		s.addRecord(place{0, r * p.stride}, p.claimFirst)
		for t := range p.dividendTerms(r) {
			s.addTable(p.powersAfterClaim+p.power(t.power), p.claimFirst*t.coefficient, p.after(t, 1, p.onThreshold))
			s.addTable(p.power(t.power), (1-p.claimFirst)*t.coefficient, p.after(t, 0, p.byCount[0]+p.b))
		}
	}
}

// compilePaths builds the sums that replace F by C along the paths that start under the threshold. Such a path has
// the count d while it is between d and d + 1 premiums above the threshold. It has paid its dividend before it can
// get any higher, so at higher levels C is set to 0.
func (p *Pass) compilePaths() {
	s := &p.paths
	s.reset()
	for count := range p.h + 1 {
		for r := range p.Rows {
			s.row(r*p.stride, lattice.Under(p.c).Shift(p.b+count*p.c))
			s.addRecord(place{0, r*p.stride + p.byCount[count]}, 1)
		}
	}
	for r := range p.Rows {
		s.row(r*p.stride, lattice.Between(p.top, kernel.Padded(p.top+p.above)))
	}
}

// tabulatePenalties computes ω for each row and level.
func (p *Pass) tabulatePenalties(claim *lattice.Table) {
	p.hasSentinel = append(p.hasSentinel[:0], make([]bool, len(p.Rows))...)
	for r, row := range p.Rows {
		switch {
		case row.Penalty == nil:
		case row.Order > 0:
			p.hasSentinel[r] = p.hasSentinel[r-1]
		default:
			penalty := measure.NewExpectedPenalty(row.Penalty, claim, p.outline.Unit)
			for level := range p.top + p.mostAbove {
				p.atRuin.Data[r*p.stride+level] = penalty.AtOrSentinel(level, level, &p.hasSentinel[r])
			}
		}
	}
}

// tabulatePowers computes each power of the excess over the threshold. It also computes the expectation of each
// power after a claim, counting 0 where the claim leaves no excess.
func (p *Pass) tabulatePowers() {
	tables := kernel.Matrix{Data: p.sources[tablesSource], Stride: p.tableStride}
	powers, excesses := p.HighestOrder()+1, p.top+p.mostAbove-p.b
	for j := range powers {
		for excess := range excesses {
			tables.Data[j*tables.Stride+excess] = lattice.Power(float64(excess), j)
		}
	}
	afterClaim := tables.From(0, p.powersAfterClaim)
	kernel.Convolve(afterClaim, afterClaim, tables, powers, excesses, excesses, p.taps, 0)
}
