package rule

import (
	"cmp"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/internal/problem"
)

// counter delays each dividend until a count of the periods spent at or above the threshold reaches h (Singer
// 2013). A study numbers the counter's values from 1, and a [Rule] numbers them from 0.
func counter(p *problem.Problem) Rule {
	b := lattice.Steps(p.Threshold, p.Unit)
	moves := movesOf(p)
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

// movesOf returns the problem's table of the counter's moves. If it has none, movesOf builds the table that the
// keys above and below describe.
func movesOf(p *problem.Problem) model.Moves {
	if p.Moves.AboveAbove != nil {
		return p.Moves
	}
	var m model.Moves
	h := p.CounterValues()
	for d := 1; d <= h; d++ {
		stayedAbove := min(d+1, h)
		if d == h && p.Above == model.Cyclic {
			stayedAbove = 1
			m.PaidThenBelow = 1
		}
		fell, stayedBelow := d, d
		switch p.Below {
		case model.Reset:
			fell, stayedBelow = 1, 1
		case model.Countdown:
			stayedBelow = max(d-1, 1)
		case model.Freeze:
		}
		m.AboveAbove = append(m.AboveAbove, stayedAbove)
		m.AboveBelow = append(m.AboveBelow, fell)
		m.BelowAbove = append(m.BelowAbove, d)
		m.BelowBelow = append(m.BelowBelow, stayedBelow)
	}
	return m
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
