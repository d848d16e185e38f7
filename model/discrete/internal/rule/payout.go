package rule

import (
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/internal/problem"
)

// Payout takes min(X, level - Floor) from each level above Floor.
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
	// Optimal pays whatever is best for them.
	Optimal
	// Discard throws the money away. It stands for a cap on the levels that a method follows.
	Discard
)

// newPayout returns nil if nothing is ever paid.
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

// DiscardAbove returns the payout that throws away all above a level.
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

// Leaves returns where some levels can be after the payout, which may be nil.
func (p *Payout) Leaves(levels lattice.Span) lattice.Span {
	if p == nil || levels.Empty() {
		return levels
	}
	lo := max(min(p.Floor, levels.Lo), levels.Lo-p.Most)
	hi := max(min(p.Floor+1, levels.Hi), levels.Hi-p.Least)
	return lattice.Between(lo, hi)
}
