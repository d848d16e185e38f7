package rule

import (
	"cmp"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/internal/problem"
)

// counter delays each dividend until a count of the periods spent at or above the threshold reaches h (Singer
// 2013). A study numbers the counter's values from 1, and a [Rule] numbers them from 0.
func counter(p *problem.Problem) Rule {
	b := lattice.Steps(p.Threshold, p.Unit)
	moves := p.CounterMoves()
	r := make(Rule, p.CounterValues())
	for d := range r {
		fromBelow := EndOfPeriod{Split: b, Below: moves.BelowBelow[d] - 1, Above: moves.BelowAbove[d] - 1}
		fromAbove := EndOfPeriod{Split: b, Below: moves.AboveBelow[d] - 1, Above: moves.AboveAbove[d] - 1}
		r[d] = []Band{plainBand(lattice.Under(b), nil, fromBelow), plainBand(lattice.From(b), nil, fromAbove)}
		if d == len(r)-1 {
			r[d][1] = dueBand(p, fromAbove, cmp.Or(moves.PaidThenBelow, moves.AboveBelow[d])-1)
		}
	}
	return r
}

// dueBand returns the band in which a dividend is due. In a period with a claim, the dividend comes after the
// claim with the probability ClaimFirst, and otherwise before it.
func dueBand(p *problem.Problem, end EndOfPeriod, paidThenBelow int) Band {
	dividend := newPayout(end.Split, p.Dividend, p.Unit)
	paidLast, paidFirst := end, end
	paidLast.Payout = dividend
	paidFirst.Below = paidThenBelow

	due := Band{Starts: lattice.From(end.Split), NoClaim: paidLast}
	if p.ClaimFirst > 0 {
		due.WithClaim = append(due.WithClaim, ClaimSequence{Prob: p.ClaimFirst, After: paidLast})
	}
	if p.ClaimFirst < 1 {
		due.WithClaim = append(due.WithClaim, ClaimSequence{Prob: 1 - p.ClaimFirst, Before: dividend, After: paidFirst})
	}
	return due
}
