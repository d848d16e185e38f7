package forward

import (
	"math"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/problem"
)

// account is the outside fund of Kim (2013), "Ruin Analysis in a Discrete-time Sparre Andersen
// Model with External Financial Activities and Random Dividends", in lattice steps.
//
// The balance is rounded down to whole steps at each claim and at each call of a loan, and grows deterministically
// in between. So a pass meets only finitely many balances, and keeps a mass for each.
type account struct {
	minSurplus, investAbove int
	deposit, creditLimit    int
	investRate, borrowRate  float64
}

func newAccount(of *problem.Problem) *account {
	a := of.Account
	return &account{
		minSurplus:  lattice.Steps(a.MinSurplus, of.Unit),
		investAbove: lattice.Steps(a.InvestAbove, of.Unit),
		deposit:     lattice.Steps(a.Deposit, of.Unit),
		creditLimit: lattice.Steps(a.CreditLimit, of.Unit),
		investRate:  a.InvestRate,
		borrowRate:  a.BorrowRate,
	}
}

// grow adds a period's interest to a balance, and calls any part of a loan beyond the credit limit. It returns the
// new balance, that balance rounded down, and the amount that the call takes from the surplus.
func (a *account) grow(balance float64) (grown float64, whole, called int) {
	const noise = 1e-9 // 100 × 1.01 must round down to 101
	rate := a.investRate
	if balance < 0 {
		rate = a.borrowRate
	}
	grown = min(balance*(1+rate), lattice.Unbounded)
	whole = int(math.Floor(grown + noise))
	if whole < -a.creditLimit {
		return float64(-a.creditLimit), -a.creditLimit, -a.creditLimit - whole
	}
	return grown, whole, 0
}

// startWithAccount takes the place of [pass.start] under a rule with an account.
func (p *pass) startWithAccount(f rule.Flow, balance float64, phase *rule.Phase) {
	a := p.account
	startDepositing := func(f rule.Flow, deposit int) {
		if f.Empty() {
			return
		}
		grown, whole, called := a.grow(balance + float64(deposit))
		p.walker.Start(p.Rule[0], f, phase.Premium, func(b *rule.Band, f rule.Flow) {
			f.Shift -= deposit + called
			p.awaitClaims(f, phase, preClaimKey{balance: whole}, called)
			if phase.PNoClaim == 0 {
				return
			}
			f = f.Scaled(phase.PNoClaim)
			p.awaitClaim(f.Within(insolvent), phase, preClaimKey{kind: loanCall, balance: whole}, called)
			p.walker.End(&b.NoClaim, f.Within(lattice.Solvent), func(f rule.Flow, _ int) { p.arrive(f, grown, phase.Next) })
		})
	}
	startDepositing(f.Within(lattice.Under(a.investAbove)), 0)
	startDepositing(f.Within(lattice.From(a.investAbove)), a.deposit)
}

// topUp ends a period after a claim. The account brings the surplus as near to its minimum as the balance and the
// credit allow. The flow holds only levels that the account can bring to 0 or more.
func (p *pass) topUp(f rule.Flow, balance int, phases []rule.Edge) {
	a := p.account
	withdraw := func(levels lattice.Span, amount int) {
		part := f.Within(levels)
		part.Shift += amount
		p.walker.End(&p.Rule[0][0].NoClaim, part, func(f rule.Flow, _ int) { p.arrive(f, float64(balance-amount), phases) })
	}
	available := balance + a.creditLimit
	withdraw(lattice.From(a.minSurplus), 0)
	for amount := 1; amount < min(available, a.minSurplus-f.Levels().Lo+1); amount++ {
		withdraw(lattice.Only(a.minSurplus-amount), amount)
	}
	withdraw(lattice.Between(-lattice.Unbounded, a.minSurplus-max(available, 1)+1), available)
}

// AccountCost estimates the time and the memory that [Solve] needs under a rule with an account.
func AccountCost(tables lattice.Tables, of *problem.Problem, f *measure.Functionals) model.Cost {
	if of.IsInfinite() {
		of = new(*of)
		of.Horizon = likelyHorizon(of)
	}
	sketch := rule.Sketch(tables, of)
	var reach rule.Reach
	reach.Reset(sketch)
	reach.Project()

	a, highest := newAccount(of), max(of.Account.Balance/of.Unit, 0)
	for range sketch.Periods {
		highest = min((highest+float64(a.deposit))*(1+a.investRate), lattice.Unbounded)
	}
	balances := highest + float64(a.creditLimit) + 1
	ages := float64(sketch.Arrivals.Slots) // the periods for which a balance can have grown since it was rounded
	if sketch.Arrivals.Slots == sketch.Arrivals.Regenerative {
		ages *= of.Horizon / 2 // no phase tells the time since the last claim
	}
	levels, width := float64(reach.All.Hi), float64(1+f.HighestOrder())
	values := balances * ages * levels * width / 2
	return model.Cost{
		Bytes:      2 * values * lattice.ValueBytes,
		Operations: of.Horizon * (10*values + balances*width*(levels+balances)*levels/4),
	}
}
