package backward

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/rule"
)

// A claim comes before a dividend that is due with it with some chance q, and otherwise after it. That calls
// for two convolutions. But where the two together leave the surplus at or above the threshold b, their order
// makes no difference. If the premium covers the dividend X, the value of the level y that they meet is
//
//	q F(y) + (1 - q) E[F(y - X)] + Σ_{z >= b} P(Y = y - z) E[W(z - X)].
//
// F is the part of the convolution that falls under b (fallen.go), and the first mean has the dividend's own
// term. The second is like that in pay.go, but for the terms that only a claim which comes first can
// bring: a dividend cut short at b, and the dividend's own term. Those are multiplied by q.

// ordersCommute reports whether a band's two sequences can share a convolution in that way.
func (p *Pass) ordersCommute(kind int, sequences []rule.ClaimSequence) bool {
	if len(sequences) != 2 || !p.canShareFalls(kind, p.reach.All) {
		return false
	}
	dividend := sequences[1].Before // nil if it is always 0
	return dividend != nil && dividend.Most <= p.arrivals.Premiums.Lo && sequences[0].After.Cap == nil
}

// claimInEitherOrder is [Pass.givenClaim] for sequences that commute.
func (p *Pass) claimInEitherOrder(ctx context.Context, kind int, claimFirst, dividendFirst *rule.ClaimSequence, levels lattice.Span) {
	p.Took.EitherOrder = true
	dst, dividend := &p.valuesGivenClaim[kind], dividendFirst.Before
	p.pay(dst, p.valuesOfFalls(kind, &dividendFirst.After, dividend.Leaves(levels)), dividend, levels)
	p.blend(dst, dst, p.valuesOfFalls(kind, &claimFirst.After, levels), dividendFirst.Prob, claimFirst.Prob, p.ones, levels)

	left := p.reach.AfterClaim(levels).Intersect(lattice.From(dividend.Floor))
	if left.Empty() {
		return
	}
	ahead := p.aheadIn(claimFirst.After.Above, p.arrivals.Kinds[kind].Next, dividend.Leaves(left))
	p.payDividend(&p.beforePayout, ahead, dividend, p.payouts[dividend].inEitherOrder(claimFirst.Prob, dividend), left)
	p.afterClaim = [3]valuesAfterClaim{{&p.beforePayout, left}}
	p.convolve(ctx, dst, dst, kind, levels)
}

// inEitherOrder returns the table of the second mean.
func (t *payoutTable) inEitherOrder(claimFirst float64, dividend *rule.Payout) *payoutTable {
	if t.eitherOrder != nil {
		return t.eitherOrder
	}
	mixed := *t
	mixed.paid.Data, mixed.toFloor.Data = slices.Clone(t.paid.Data), slices.Clone(t.toFloor.Data)
	floats.Scale(claimFirst, mixed.paid.Data)
	floats.Scale(claimFirst, mixed.toFloor.Data)
	for excess := max(t.toFloor.Lo-dividend.Floor, 0); excess <= dividend.Most; excess++ {
		exactly := (1 - claimFirst) * t.amounts.Prob(excess)
		for j := range len(t.toFloor.Data) / t.toFloor.Stride {
			mixed.toFloor.Data[t.toFloor.Offset(j)+dividend.Floor+excess] += exactly * lattice.Power(float64(excess), j)
		}
	}
	t.eitherOrder = &mixed
	return t.eitherOrder
}
