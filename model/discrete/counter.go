package discrete

import (
	"cmp"
	"fmt"

	"github.com/finetti/finetti/model"
)

// counter delays each dividend until a count of periods at or above the
// threshold reaches h (Singer 2013). A rule's counter values run from 0.
type counter struct{}

// movesOf returns the scenario's table of moves, or the one that its modes name.
func movesOf(s *model.Scenario) model.Moves {
	if s.Moves.AboveAbove != nil {
		return s.Moves
	}
	var m model.Moves
	for d := 1; d <= s.H; d++ {
		up, fell, stayed := min(d+1, s.H), d, d
		if d == s.H && s.Above == model.Cyclic {
			up, m.PaidThenBelow = 1, 1
		}
		switch s.Below {
		case model.Reset:
			fell, stayed = 1, 1
		case model.Countdown:
			stayed = max(d-1, 1)
		case model.Freeze:
		}
		m.AboveAbove, m.AboveBelow = append(m.AboveAbove, up), append(m.AboveBelow, fell)
		m.BelowAbove, m.BelowBelow = append(m.BelowAbove, d), append(m.BelowBelow, stayed)
	}
	return m
}

func (counter) rule(s *model.Scenario) rule {
	b, m := steps(s.Threshold, s.Unit), movesOf(s)
	r := make(rule, s.H)
	for d := range r {
		low := closing{split: b, below: m.BelowBelow[d] - 1, above: m.BelowAbove[d] - 1}
		high := closing{split: b, below: m.AboveBelow[d] - 1, above: m.AboveAbove[d] - 1}
		r[d] = []band{plainBand(span{0, b}, nil, low), plainBand(span{b, far}, nil, high)}
		if d == s.H-1 {
			r[d][1] = dueBand(s, high, cmp.Or(m.PaidThenBelow, m.AboveBelow[d])-1)
		}
	}
	return r
}

// dueBand is the band in which a dividend is due.
func dueBand(s *model.Scenario, end closing, paidThenBelow int) band {
	paidFirst := end
	paidFirst.below = paidThenBelow
	end.payout = newPayout(end.split, s.Dividend, s.Unit)
	due := band{starts: span{end.split, far}, quiet: end}
	if s.ClaimFirst > 0 {
		due.orders = append(due.orders, order{prob: s.ClaimFirst, after: end})
	}
	if s.ClaimFirst < 1 {
		due.orders = append(due.orders, order{prob: 1 - s.ClaimFirst, before: end.payout, after: paidFirst})
	}
	return due
}

func (counter) identity(s *model.Scenario) any {
	id := struct {
		threshold, claimFirst float64
		h                     int
		dividend              string
		modes                 [2]string
	}{s.Threshold, s.ClaimFirst, s.H, s.Dividend.String(), [2]string{string(s.Above), string(s.Below)}}
	switch {
	case s.Moves.AboveAbove != nil:
		id.modes = [2]string{fmt.Sprint(s.Moves)}
	case s.H == 1 || s.Above == model.Consecutive && s.Below == model.Freeze:
		// The counter never falls, so all that matters is how far it has to go.
		id.h, id.modes = 0, [2]string{}
	}
	return id
}

func (counter) start(s *model.Scenario, r rule) int { return len(r) - 1 - (s.H - s.Counter) }
