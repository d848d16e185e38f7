package discrete

import "github.com/finetti/finetti/model"

// counter delays each dividend until a count of periods at or above the
// threshold reaches h (Singer 2013). Counter values run from 0 here.
type counter struct{}

func (counter) rule(s *model.Scenario) rule {
	b := steps(s.Threshold, s.Unit)
	r := make(rule, s.H)
	for d := range r {
		low := closing{split: b, below: d, above: d}      // for a period that starts under b
		high := closing{split: b, below: d, above: d + 1} // and for one that does not
		switch s.Below {
		case model.Reset:
			low.below, high.below = 0, 0
		case model.Countdown:
			low.below = max(d-1, 0)
		case model.Freeze:
		}
		r[d] = []band{plainBand(span{0, b}, nil, low), plainBand(span{b, far}, nil, high)}
		if d == s.H-1 {
			r[d][1] = dueBand(s, high)
		}
	}
	return r
}

// dueBand is the band in which a dividend is due.
func dueBand(s *model.Scenario, end closing) band {
	end.above = s.H - 1
	paidFirst := end
	if s.Above == model.Cyclic {
		end.above = 0
		paidFirst = closing{} // the count restarts even if the claim then goes under b
	}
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
		above                 model.Above
		below                 model.Below
	}{s.Threshold, s.ClaimFirst, s.H, s.Dividend.String(), s.Above, s.Below}
	if s.H == 1 { // the counter cannot move, so the modes coincide
		id.above, id.below = "", ""
	}
	return id
}

func (counter) start(s *model.Scenario) int { return s.Counter - 1 }
