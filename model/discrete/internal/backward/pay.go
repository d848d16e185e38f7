package backward

import (
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/kernel"
	"github.com/finetti/finetti/model/internal/numeric"
)

// From a level x above its floor b, a dividend of amount X pays Z = min(X, x - b). If M_k is the k-th moment of the
// dividends just after the payment, the binomial theorem gives the k-th moment just before it:
//
//	E[Σ_j C(k, j) Z^j M_{k-j}(x - Z)].
//
// Any other functional has only the term j = 0. The expectation splits into the case X >= x - b, which leaves the
// surplus on the floor, and one term for each smaller value of X.

// payoutTable holds what a pass needs to know about a dividend at each level.
type payoutTable struct {
	amounts *lattice.Table // the distribution of X; nil if the dividend pays all the excess
	atoms   []lattice.Atom // the amounts that some level can pay and stay above the floor
	// paid holds E[Z^k] in the row of moment k over all paths, and zeros in the rest.
	// That is the term j = k, for which M_0 = 1 has no row.
	paid lattice.ValueMatrix
	// toFloor holds P(X >= x - b) (x - b)^j in row j.
	toFloor lattice.ValueMatrix
}

// newPayoutTable tabulates a dividend for levels at or above its floor.
func (p *Pass) newPayoutTable(payout *rule.Payout, levels lattice.Span) *payoutTable {
	powers := p.HighestOrder() + 1
	t := &payoutTable{
		amounts: payout.Amounts(p.Tables, p.outline.Unit),
		paid:    p.newMatrix(len(p.Rows), levels),
		toFloor: p.newMatrix(powers, levels),
	}
	clear(t.paid.Data)
	var paidInFull []float64 // E[X^k; X < excess], from k = 1
	if len(p.Moments) > 0 && p.Moments[0].Lowest == 1 {
		paidInFull = make([]float64, p.Moments[0].Highest)
	}
	for excess := range levels.Hi - payout.Floor {
		term := 1.0
		if t.amounts != nil {
			term = t.amounts.Survival(excess - 1)
			if prob := t.amounts.Prob(excess - 1); prob > 0 {
				t.atoms = append(t.atoms, lattice.Atom{Amount: excess - 1, Prob: prob})
				for k := range paidInFull {
					paidInFull[k] += prob * lattice.Power(float64(excess-1), k+1)
				}
			}
		}
		level := payout.Floor + excess
		for j := 0; j < powers && level >= levels.Lo; j++ {
			t.toFloor.Data[t.toFloor.Offset(j)+level] = term
			term *= float64(excess)
			if j < len(paidInFull) {
				t.paid.Data[t.paid.Offset(j)+level] = paidInFull[j] + term
			}
		}
	}
	return t
}

// pay sets dst to the values of some levels just before a payout, from the values src just after it.
func (p *Pass) pay(dst, src *lattice.ValueMatrix, payout *rule.Payout, levels lattice.Span) {
	switch payout.Kind {
	case rule.Dividend:
		p.copyLevels(dst, src, levels.Intersect(lattice.Under(payout.Floor)))
		if paying := levels.Intersect(lattice.From(payout.Floor)); !paying.Empty() {
			p.payDividend(dst, src, payout, paying)
		}
	case rule.Optimal:
		p.payOptimal(dst, src, payout, levels)
	case rule.Discard:
		p.discard(dst, src, payout.Floor, levels)
	}
}

// payDividend applies the formula at the top of this file, to levels at or above the floor.
func (p *Pass) payDividend(dst, src *lattice.ValueMatrix, payout *rule.Payout, levels lattice.Span) {
	t := p.payouts[payout]
	// add sets the rows of dst from row on to the rows of base plus the weighted terms.
	add := func(base *lattice.ValueMatrix, row int, terms kernel.Matrix, weights []float64, levels lattice.Span) {
		kernel.Combine(dst.Corner(row, levels.Lo), base.Corner(row, levels.Lo), terms, p.ones[:len(weights)], weights, levels.Len())
	}

	// This is the case that leaves the surplus on the floor. Its term j = 0 also initialises every row.
	atFloor := p.zeros
	if payout.Leaves(levels).Lo == payout.Floor {
		atFloor = p.column(src, payout.Floor)
	}
	add(&t.paid, 0, kernel.Matrix{Data: t.toFloor.Row(0, levels)}, atFloor, levels)
	near := levels.Intersect(lattice.Under(payout.Floor + payout.Most + 1))
	for _, moments := range p.Moments {
		for j := 1; j <= moments.Highest-moments.Lowest && !near.Empty(); j++ {
			weights := p.binomialWeights(moments, j, 1)
			for k := range weights {
				weights[k] *= atFloor[moments.First+k]
			}
			add(dst, moments.First+j, kernel.Matrix{Data: t.toFloor.Row(j, near)}, weights, near)
		}
	}

	// These are the cases that pay X in full.
	for _, atom := range t.atoms {
		above := levels.Intersect(lattice.From(payout.Floor + atom.Amount + 1))
		if above.Empty() {
			break
		}
		after := src.From(above.Lo - atom.Amount)
		fill(p.weightsA, atom.Prob)
		add(dst, 0, after, p.weightsA, above)
		for _, moments := range p.Moments {
			for j := 1; j <= moments.Highest-moments.Lowest && atom.Amount > 0; j++ {
				weights := p.binomialWeights(moments, j, atom.Prob*lattice.Power(float64(atom.Amount), j))
				add(dst, moments.First+j, after.From(moments.First, 0), weights, above)
			}
		}
	}
	if p.Central {
		p.addSpreadOfDividend(dst, src, payout, levels)
	}
}

// binomialWeights returns scale times C(k + j, j) for each order k among moments. That is the weight with which the
// moment of order k adds to the moment of order k + j. The slice is valid until the next call.
func (p *Pass) binomialWeights(moments measure.MomentRows, j int, scale float64) []float64 {
	weights := p.weightsA[:moments.Highest-moments.Lowest-j+1]
	for k := range weights {
		weights[k] = numeric.Binomials[moments.Lowest+k+j][j] * scale
	}
	return weights
}
