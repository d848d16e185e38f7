package rule

import (
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/internal/problem"
)

// Payout is a payment out of the surplus. From a level above Floor it takes min(X, level - Floor), where X is the
// amount that is due.
type Payout struct {
	Kind        PayoutKind
	Floor       int
	Least, Most int            // bounds on X
	amount      problem.Amount // the distribution of X; the zero Amount has no limit
}

// PayoutKind says how X comes about, and where the money goes.
type PayoutKind int

const (
	// Dividend draws X from a distribution, and pays it to the shareholders.
	Dividend PayoutKind = iota
	// Optimal pays the shareholders whatever amount is best for them.
	Optimal
	// Discard throws the money away. A method uses it to cap the levels that it follows.
	Discard
)

// newPayout returns the dividend of an amount, or nil if that amount is always 0. The zero Amount pays the whole
// excess over the floor.
func newPayout(floor int, amount problem.Amount, unit float64) *Payout {
	if amount.IsZero() {
		return &Payout{Floor: floor, Least: lattice.Unbounded, Most: lattice.Unbounded}
	}
	least, most := amount.OnLattice(unit).Support()
	if most == 0 {
		return nil
	}
	return &Payout{Floor: floor, Least: lattice.Steps(least, 1), Most: lattice.Steps(most, 1), amount: amount}
}

// DiscardAbove returns the payout that throws away all surplus above a level.
func DiscardAbove(level int) *Payout {
	return &Payout{Kind: Discard, Floor: level, Least: lattice.Unbounded, Most: lattice.Unbounded}
}

// Amounts returns the distribution of X, or nil if X has no limit.
func (p *Payout) Amounts(tables lattice.Tables, unit float64) *lattice.Table {
	if p.amount.IsZero() {
		return nil
	}
	return tables.OfAmount("dividend", p.amount, unit)
}

// Leaves returns the levels at which the given levels can be after the payout. The payout may be nil.
func (p *Payout) Leaves(levels lattice.Span) lattice.Span {
	if p == nil || levels.Empty() {
		return levels
	}
	lo := max(min(p.Floor, levels.Lo), levels.Lo-p.Most)
	hi := max(min(p.Floor+1, levels.Hi), levels.Hi-p.Least)
	return lattice.Between(lo, hi)
}
