package discrete

import (
	"github.com/finetti/finetti/internal/kernel"
)

// payoutTable is a payout made ready for the levels of a pass.
type payoutTable struct {
	amounts *table // nil if it has no limit
	atoms   []atom // the amounts that some level can pay and stay above the floor
	// paid holds E[paid^k] in the row of moment k over all paths, and zeros in the rest.
	paid sheet
	// emptied holds P(X >= e) e^j in row j, where e is the level less the floor:
	// the terms for being left on the floor.
	emptied sheet
}

type atom struct {
	amount int
	prob   float64
}

// newPayoutTable tabulates a payout for levels at or above its floor.
func (p *pass) newPayoutTable(po *payout, unit float64, levels span) *payoutTable {
	t := &payoutTable{paid: p.newSheet(len(p.rows), levels), emptied: p.newSheet(p.highest()+1, levels)}
	clear(t.paid.data)
	var full []float64 // E[X^k; X < e]
	if len(p.chains) > 0 && p.chains[0].lowest == 1 {
		full = make([]float64, p.chains[0].highest)
	}
	x, powers := po.amounts(p.tables, unit), p.highest()+1
	t.amounts = x
	for e := range levels.hi - po.floor {
		atLeast := 1.0
		if x != nil {
			atLeast = x.above(e - 1)
			if prob := x.at(e - 1); prob > 0 {
				t.atoms = append(t.atoms, atom{e - 1, prob})
				for k := range full {
					full[k] += prob * intPow(float64(e-1), k+1)
				}
			}
		}
		col := po.floor + e - levels.lo
		for j := 0; j < powers && col >= 0; j++ {
			t.emptied.data[j*t.emptied.stride+col] = atLeast
			if atLeast *= float64(e); j < len(full) {
				t.paid.data[j*t.paid.stride+col] = full[j] + atLeast
			}
		}
	}
	return t
}

// pay sets dst to the values of levels just before a payout, from the values
// src just after it. A moment follows from E[(paid + D)^k] by the binomial
// theorem, whose term in paid^j has the power j below.
func (p *pass) pay(dst, src *sheet, po *payout, levels span) {
	if po.chosen {
		p.payBest(dst, src, po, levels)
		return
	}
	if po.discards {
		p.discard(dst, src, po.floor, levels)
		return
	}
	if under := levels.meet(span{0, po.floor}); !under.empty() {
		p.blend(dst, src, src, 1, 0, p.ones, under)
		if levels.lo = po.floor; levels.empty() {
			return
		}
	}
	t := p.payouts[po]
	add := func(base *sheet, row int, term kernel.Matrix, weights []float64, levels span) {
		kernel.Combine(dst.from(levels.lo).From(row, 0), base.from(levels.lo).From(row, 0), term, p.ones[:len(weights)], weights, levels.len())
	}

	// Levels that can be emptied to the floor. This term also starts every sum.
	floor := p.zeros
	if po.leaves(levels).lo == po.floor {
		floor = p.column(src, po.floor)
	}
	add(&t.paid, 0, kernel.Matrix{Data: t.emptied.row(0, levels)}, floor, levels)
	near := levels.meet(span{0, po.floor + po.most + 1})
	for _, c := range p.chains {
		for j := 1; j <= c.highest-c.lowest && !near.empty(); j++ {
			weights := c.weights(p.wa, j, 1)
			for k := range weights {
				weights[k] *= floor[c.row+k]
			}
			add(dst, c.row+j, kernel.Matrix{Data: t.emptied.row(j, near)}, weights, near)
		}
	}

	for _, a := range t.atoms {
		above := levels.meet(span{po.floor + a.amount + 1, far})
		if above.empty() {
			break
		}
		after := src.from(above.lo - a.amount)
		fill(p.wa, a.prob)
		add(dst, 0, after, p.wa, above)
		for _, c := range p.chains {
			for j := 1; j <= c.highest-c.lowest && a.amount > 0; j++ {
				add(dst, c.row+j, after.From(c.row, 0), c.weights(p.wa, j, a.prob*intPow(float64(a.amount), j)), above)
			}
		}
	}
	if p.central {
		p.spreadOfPayout(dst, src, po, levels)
	}
}

// weights returns, in room, the coefficients with which each row of the chain
// adds to the one j orders higher.
func (c *chain) weights(room []float64, j int, scale float64) []float64 {
	weights := room[:c.highest-c.lowest-j+1]
	for k := range weights {
		weights[k] = binomials[c.lowest+k+j][j] * scale
	}
	return weights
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
