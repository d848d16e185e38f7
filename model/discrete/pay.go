package discrete

import (
	"github.com/finetti/finetti/internal/kernel"
)

// payoutTable is a payout made ready for the levels of a pass.
type payoutTable struct {
	atoms []atom // the amounts that some level can pay and stay above the floor
	// paid holds E[paid^k] in the row of moment k, and zeros in the penalty rows.
	paid sheet
	// emptied holds P(X >= e) e^j in row j, where e is the level less the floor:
	// the terms for being left on the floor.
	emptied sheet
}

type atom struct {
	amount int
	prob   float64
}

// newPayoutTable tabulates po, whose law is x, or nil if it has no limit.
func (p *pass) newPayoutTable(po *payout, x *table, levels span) *payoutTable {
	t := &payoutTable{paid: p.newSheet(p.rows(), levels), emptied: p.newSheet(max(p.moments, 1), levels)}
	clear(t.paid.data)
	full := make([]float64, p.rawMoments()) // E[X^k; X < e]
	for e := range levels.hi - po.floor {
		atLeast := 1.0
		if x != nil && e > 0 {
			atLeast = x.survival[e-1]
			if prob := x.pmf[e-1]; prob > 0 {
				t.atoms = append(t.atoms, atom{e - 1, prob})
				for k := range full {
					prob *= float64(e - 1)
					full[k] += prob
				}
			}
		}
		col := po.floor + e - levels.lo
		if col < 0 {
			continue
		}
		t.emptied.data[col] = atLeast
		for k := range full {
			t.emptied.data[k*t.emptied.stride+col] = atLeast
			atLeast *= float64(e)
			t.paid.data[k*t.paid.stride+col] = full[k] + atLeast
		}
	}
	return t
}

// pay sets dst to the values of levels just before a payout, from the values
// src just after it. A moment follows from E[(paid + D)^k] by the binomial
// theorem, whose term in paid^j has the power j below.
func (p *pass) pay(dst, src sheet, po *payout, levels span) {
	if po.chosen {
		p.payBest(dst, src, po, levels)
		return
	}
	t, moments := p.payouts[po], p.rawMoments()
	left := po.leaves(levels)
	base := t.paid // what the first term is added to
	add := func(power int, term kernel.Matrix, weights []float64, levels span) {
		kernel.Combine(dst.from(levels.lo).From(power, 0), base.from(levels.lo).From(power, 0), term, p.ones[:len(weights)], weights, levels.len())
	}

	// Levels that can be emptied to the floor. This term also starts every sum.
	floor := p.zeros
	if left.lo == po.floor {
		floor = p.column(src, po.floor)
	}
	emptied := kernel.Matrix{Data: t.emptied.row(0, levels)}
	add(0, emptied, floor, levels)
	base = dst
	if near := levels.meet(span{0, po.floor + po.most + 1}); !near.empty() {
		for j := 1; j < moments; j++ {
			weights := p.wa[:moments-j]
			for k := range weights {
				weights[k] = binomials[k+1+j][j] * floor[k]
			}
			add(j, kernel.Matrix{Data: t.emptied.row(j, near)}, weights, near)
		}
	}

	for _, a := range t.atoms {
		above := levels.meet(span{po.floor + a.amount + 1, far})
		if above.empty() {
			break
		}
		after, scale := src.from(above.lo-a.amount), a.prob
		for r := range p.wa {
			p.wa[r] = scale
		}
		add(0, after, p.wa, above)
		for j := 1; j < moments && a.amount > 0; j++ {
			scale *= float64(a.amount)
			weights := p.wa[:moments-j]
			for k := range weights {
				weights[k] = binomials[k+1+j][j] * scale
			}
			add(j, after, weights, above)
		}
	}
	if p.central {
		p.spreadOfPayout(dst, src, po, levels)
	}
}

// binomials is Pascal's triangle, as far as the highest moment.
var binomials = func() (c [21][21]float64) {
	for n := range c {
		c[n][0] = 1
		for k := 1; k <= n; k++ {
			c[n][k] = c[n-1][k-1] + c[n-1][k]
		}
	}
	return c
}()
