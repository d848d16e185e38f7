package discrete

import (
	"math"

	"github.com/finetti/finetti/model"
)

// account is the outside fund of Kim (2013), in lattice steps. Its balance is
// whole at each claim and call, and grows deterministically between them, so a
// forward pass meets only so many balances, and keeps a cohort for each.
type account struct {
	minSurplus, investAbove, deposit, credit int
	investRate, borrowRate                   float64
}

func newAccount(s *model.Scenario) *account {
	return &account{
		steps(s.MinSurplus, s.Unit), steps(s.InvestAbove, s.Unit), steps(s.Deposit, s.Unit), steps(s.CreditLimit, s.Unit),
		s.InvestRate, s.BorrowRate,
	}
}

func signedSteps(money, unit float64) int { return int(math.Round(money / unit)) }

// grow returns a balance after a period's interest and any call, the same
// rounded down, and what the call takes from the surplus.
func (a *account) grow(balance float64) (grown float64, whole, called int) {
	const noise = 1e-9 // 100 × 1.01 must round down to 101
	rate := a.investRate
	if balance < 0 {
		rate = a.borrowRate
	}
	grown = min(balance*(1+rate), far)
	if whole = int(math.Floor(grown + noise)); whole < -a.credit {
		return float64(-a.credit), -a.credit, -a.credit - whole
	}
	return grown, whole, 0
}

// openFund takes a flow through a period as far as any claim.
func (f *forward) openFund(g flow, balance float64, ph *phase) {
	a := f.account
	for _, part := range [2]struct {
		starts  span
		deposit int
	}{{span{0, a.investAbove}, 0}, {span{a.investAbove, far}, a.deposit}} {
		if g.within(part.starts).levels.empty() {
			continue
		}
		grown, whole, called := a.grow(balance + float64(part.deposit))
		f.open(f.pass.reach.rule[0], g.within(part.starts), ph.premium, func(b *band, g flow) {
			g.shift -= part.deposit + called
			f.claims(g, ph, meeting{fund: whole}, called)
			if g = g.scaled(ph.quiet); ph.quiet > 0 {
				f.expose(g.within(span{-far, 0}), meeting{kind: -1, fund: whole}, called)
				f.close(&b.quiet, g.within(span{0, far}), func(g flow, _ int) { f.arrive(g, grown, ph.next) })
			}
		})
	}
}

// settleFund ends a period after a claim: the fund tops the surplus up as far
// as it can. It can bring every level of the flow to 0 or more.
func (f *forward) settleFund(g flow, balance int, phases []edge) {
	a := f.account
	topUp := func(levels span, amount int) {
		part := g.within(levels)
		part.shift += amount
		f.close(&f.pass.reach.rule[0][0].quiet, part, func(g flow, _ int) { f.arrive(g, float64(balance-amount), phases) })
	}
	available := balance + a.credit
	topUp(span{a.minSurplus, far}, 0)
	for amount := 1; amount < min(available, a.minSurplus-g.at().lo+1); amount++ {
		topUp(span{a.minSurplus - amount, a.minSurplus - amount + 1}, amount)
	}
	topUp(span{-far, a.minSurplus - max(available, 1) + 1}, available)
}

// fundCost estimates a forward pass under the fund strategy.
func (p *pass) fundCost(s *model.Scenario, l *layout) model.Cost {
	p.outlineBriefly(s, l, far)
	p.project()
	a, balance := newAccount(s), max(s.Fund/s.Unit, 0)
	for range p.periods {
		balance = min((balance+float64(a.deposit))*(1+a.investRate), far)
	}
	balances := balance + float64(a.credit) + 1
	waits := float64(p.arrivals.slots)
	if p.arrivals.slots == p.arrivals.pivots { // no phase ends a wait, so a balance can be of any age
		waits *= float64(p.periods) / 2
	}
	levels, width := float64(p.reach.all.hi), float64(1+l.highest())
	values := balances * waits * levels * width / 2
	return model.Cost{Bytes: 2 * values * valueBytes, Operations: float64(p.periods) * (10*values + balances*width*(levels+balances)*levels/4)}
}
