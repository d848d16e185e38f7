package problem

import (
	"math"
	"sort"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/schedule"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
)

// Form is a kind of dividend rule. Several strategies can share a form.
type Form string

// The forms. An engine refuses a form that it does not know.
const (
	None     Form = "none"
	Barrier  Form = "barrier"
	Layers   Form = "layers"
	Counter  Form = "counter"
	Schedule Form = "schedule"
	Payout   Form = "payout"
)

// Rule is a dividend rule. The fields that its form does not use are zero.
type Rule struct {
	Form Form
	// Cap is the level above which all surplus is paid at the end of a period, or +Inf.
	Cap float64

	// Threshold is the level of a barrier, or the level from which a counter counts.
	Threshold float64
	// PayoutRatio is the share of a year's profit that the form Payout pays, down to its threshold at most.
	PayoutRatio float64

	// The form Layers has one more dividend than it has thresholds. Under the fund strategy it also has an
	// account.
	Thresholds []float64
	Dividends  []Amount
	Account    *Account

	// Dividend is the most that a counter pays at once. The zero Amount sets no limit.
	Dividend   Amount
	ClaimFirst float64
	// H is the counter's highest value. It is 0 for a counter that never falls, because only the counter's
	// distance from its highest value matters then: see [Problem.CounterValues].
	H     int
	Above model.Above
	Below model.Below
	Moves model.Moves // in place of Above and Below

	Schedule *schedule.Table
}

// Account is the outside fund of Kim (2013).
type Account struct {
	Balance                 float64 // at the start
	MinSurplus, InvestAbove float64
	Deposit, CreditLimit    float64
	InvestRate, BorrowRate  float64
}

// rules gives the function that makes each strategy's rule. The functions take a copy of the scenario, because a
// pointer would make every scenario escape to the heap.
var rules = map[model.Strategy]func(model.Scenario) Rule{
	model.None:      func(model.Scenario) Rule { return Rule{Form: None} },
	model.Barrier:   func(s model.Scenario) Rule { return Rule{Form: Barrier, Threshold: s.Threshold} },
	model.Threshold: thresholdRule,
	model.Layers: func(s model.Scenario) Rule {
		return Rule{Form: Layers, Thresholds: s.Thresholds, Dividends: amountsOf(s.Dividends...)}
	},
	model.Counter:  counterRule,
	model.Fund:     fundRule,
	model.Schedule: scheduleRule,
	model.Payout: func(s model.Scenario) Rule {
		return Rule{Form: Payout, Threshold: s.Threshold, PayoutRatio: s.PayoutRatio}
	},
}

func (p *Problem) resolveRule(s *model.Scenario) error {
	ruleOf, known := rules[s.Strategy]
	if !known {
		return input.Problems{{Key: "strategy", Text: string(s.Strategy) + " is not known to the engines"}}
	}
	p.Rule = ruleOf(*s)
	p.Cap = s.Cap
	if p.Form == Counter {
		p.Delay = s.H - s.Counter
	}
	return nil
}

var noDividend = dist.Constant(0)

// thresholdRule expresses the threshold strategy as two layers, the lower of which pays nothing.
func thresholdRule(s model.Scenario) Rule {
	return Rule{Form: Layers, Thresholds: []float64{s.Threshold}, Dividends: amountsOf(noDividend, s.Dividend)}
}

func fundRule(s model.Scenario) Rule {
	r := thresholdRule(s)
	r.Account = &Account{
		Balance:     s.Fund,
		MinSurplus:  s.MinSurplus,
		InvestAbove: s.InvestAbove,
		Deposit:     s.Deposit,
		CreditLimit: s.CreditLimit,
		InvestRate:  s.InvestRate,
		BorrowRate:  s.BorrowRate,
	}
	return r
}

func counterRule(s model.Scenario) Rule {
	r := Rule{Form: Counter, Threshold: s.Threshold, Dividend: Amount{Law: s.Dividend}, ClaimFirst: s.ClaimFirst}
	neverFalls := s.H == 1 || s.Above == model.Consecutive && s.Below == model.Freeze
	switch {
	case s.Moves.AboveAbove != nil:
		r.H, r.Moves = s.H, s.Moves
	case neverFalls:
		r.Above, r.Below = model.Consecutive, model.Freeze
	default:
		r.H, r.Above, r.Below = s.H, s.Above, s.Below
	}
	return r
}

func scheduleRule(s model.Scenario) Rule {
	if s.BarrierTable.IsZero() {
		return Rule{Form: Schedule, Schedule: schedule.OfList(s.Barriers)}
	}
	return Rule{Form: Schedule, Schedule: s.BarrierTable.Table()}
}

// dropLevelsAbove takes out of the rule the levels that the surplus cannot reach, which changes no value. Users
// write a threshold such as 1e30 for one that never pays. Without a lattice, amounts are measured from the rule's
// levels, and subtracting so large a level would lose every digit of the surplus.
func (p *Problem) dropLevelsAbove(highest float64) {
	if p.Cap > highest {
		p.Cap = math.Inf(1)
	}
	switch {
	case (p.Form == Barrier || p.Form == Counter) && p.Threshold > highest:
		p.Rule, p.Delay = Rule{Form: None, Cap: p.Cap}, 0
	case p.Form == Layers:
		switch reached := sort.SearchFloat64s(p.Thresholds, math.Nextafter(highest, math.Inf(1))); {
		case reached == len(p.Thresholds) || len(p.Dividends) <= len(p.Thresholds): // too few dividends means an invalid scenario
		case reached == 0:
			p.Thresholds, p.Dividends = []float64{0}, []Amount{p.Dividends[0], p.Dividends[0]}
		default:
			p.Thresholds, p.Dividends = p.Thresholds[:reached], p.Dividends[:reached+1]
		}
	}
}

// HasCap reports whether the rule has a cap.
func (r *Rule) HasCap() bool { return !math.IsInf(r.Cap, 1) }

// CounterValues returns the number of values that the counter takes, which is 1 for a rule without a counter.
func (p *Problem) CounterValues() int { return max(p.H, p.Delay+1) }

// CounterMoves returns the problem's table of the counter's moves. If it has none, CounterMoves builds the table that the
// keys above and below describe.
func (p *Problem) CounterMoves() model.Moves {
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
