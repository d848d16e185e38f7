package rule

import (
	"github.com/finetti/finetti/internal/base/schedule"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/internal/problem"
)

// A schedule changes from period to period and from phase to phase, so it cannot be a [Rule], which does not.
// Instead the outline has a Rule that pays nothing, and the schedule's payments are a separate step between one
// period and the next.

// Schedule says what is paid at the very end of each period. Periods count from 1.
type Schedule interface {
	// Payments returns the payments of a period that ends in the given phase. The result is valid until the next
	// call.
	Payments(period int, phase *Phase) []Payment
	// Leaves returns the levels at which the given levels can be after a period's payments, in any phase.
	Leaves(period int, levels lattice.Span) lattice.Span
	// LastChange returns the period from which Leaves stays the same.
	LastChange() int
}

// Payment takes all surplus above Floor from the levels in Band. The bands of one period and phase are in rising
// order, and every solvent level is in exactly one of them. Consecutive payments may share a band, and one of them
// is then chosen at random by their weights, which sum to 1.
type Payment struct {
	Band   lattice.Span
	Floor  int // unbounded if nothing is paid
	Weight float64
}

// Paying returns the part of the given levels that is in the band and pays something.
func (p Payment) Paying(levels lattice.Span) lattice.Span {
	return levels.Intersect(p.Band).Intersect(lattice.From(p.Floor + 1))
}

// Keeping returns the part of the given levels that is in the band and pays nothing.
func (p Payment) Keeping(levels lattice.Span) lattice.Span {
	return levels.Intersect(p.Band).Intersect(lattice.Under(p.Floor + 1))
}

// barrierTable is the schedule that a table of barriers gives. The cap takes the place of any barrier above it.
type barrierTable struct {
	table    *schedule.Table
	unit     float64
	cap      int
	payments []Payment
}

// scheduleOf returns a problem's schedule, or nil if it has none.
func scheduleOf(p *problem.Problem) Schedule {
	if p.Schedule == nil {
		return nil
	}
	return &barrierTable{table: p.Schedule, unit: p.Unit, cap: lattice.Steps(p.Cap, p.Unit)}
}

func (t *barrierTable) Payments(period int, phase *Phase) []Payment {
	return t.onLattice(t.table.At(period, phase.Number))
}

// onLattice converts the table's rows for one period and phase to payments.
func (t *barrierTable) onLattice(rows []schedule.Row) []Payment {
	t.payments = t.payments[:0]
	if lowest := lattice.Steps(rows[0].From, t.unit); lowest > 0 {
		t.payments = append(t.payments, Payment{lattice.Under(lowest), t.cap, 1})
	}
	next := 0 // the first row of the next band
	for _, r := range rows {
		for next < len(rows) && rows[next].From <= r.From {
			next++
		}
		band := lattice.From(lattice.Steps(r.From, t.unit))
		if next < len(rows) {
			band.Hi = lattice.Steps(rows[next].From, t.unit)
		}
		t.payments = append(t.payments, Payment{band, min(lattice.Steps(r.Barrier, t.unit), t.cap), r.Weight})
	}
	return t.payments
}

func (t *barrierTable) Leaves(period int, levels lattice.Span) (left lattice.Span) {
	for rows := range schedule.ByPhase(t.table.InPeriod(period)) {
		for _, payment := range t.onLattice(rows) {
			left = left.Hull(payment.Keeping(levels))
			if !payment.Paying(levels).Empty() {
				left = left.Hull(lattice.Only(payment.Floor))
			}
		}
	}
	return left
}

func (t *barrierTable) LastChange() int { return t.table.LastPeriod() }

// Pay makes the payments of a schedule, and calls next with each resulting part of the flow.
func (w *Walker) Pay(payments []Payment, f Flow, next func(Flow)) {
	for _, payment := range payments {
		share := f.Scaled(payment.Weight)
		if kept := share.Within(payment.Keeping(lattice.Solvent)); !kept.Empty() {
			next(kept)
		}
		paying := payment.Paying(f.Levels())
		for level := paying.Lo; level < paying.Hi; level++ {
			g := share.Within(lattice.Only(level))
			g.Shift -= level - payment.Floor
			g.Paid += w.DiscountAtEnd * float64(level-payment.Floor)
			next(g)
		}
	}
}
