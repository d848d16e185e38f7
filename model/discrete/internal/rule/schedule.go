package rule

import (
	"github.com/finetti/finetti/internal/base/schedule"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/internal/problem"
)

// A [Rule] is the same in every period and phase, so a schedule is none. It is a step of its
// own between one period and the next, beside a rule that pays nothing.

// Schedule says what is paid at the very end of each period. Periods count from 1.
type Schedule interface {
	// Payments returns those of a period that ends in a phase. They are valid until the next call.
	Payments(period int, phase *Phase) []Payment
	// Leaves returns where some levels can be after a period's payments, in any phase.
	Leaves(period int, levels lattice.Span) lattice.Span
	// LastChange returns the period from which Leaves stays the same.
	LastChange() int
}

// Payment takes all above Floor from a band of levels. The bands of a period and phase rise, and
// hold every solvent level once. Several payments in a row may share a band, with weights that sum to 1.
type Payment struct {
	Band   lattice.Span
	Floor  int // unbounded if nothing is paid
	Weight float64
}

// Paying returns those of some levels that make the payment.
func (p Payment) Paying(levels lattice.Span) lattice.Span {
	return levels.Intersect(p.Band).Intersect(lattice.From(p.Floor + 1))
}

// Keeping returns the rest of them within the band.
func (p Payment) Keeping(levels lattice.Span) lattice.Span {
	return levels.Intersect(p.Band).Intersect(lattice.Under(p.Floor + 1))
}

// barrierTable is the schedule of a table, with the cap as the highest barrier.
type barrierTable struct {
	table    *schedule.Table
	unit     float64
	cap      int
	payments []Payment
}

// scheduleOf returns nil for a problem without one.
func scheduleOf(p *problem.Problem) Schedule {
	if p.Schedule == nil {
		return nil
	}
	return &barrierTable{table: p.Schedule, unit: p.Unit, cap: lattice.Steps(p.Cap, p.Unit)}
}

func (t *barrierTable) Payments(period int, phase *Phase) []Payment {
	return t.onLattice(t.table.At(period, phase.Number))
}

// onLattice takes the rows of one period and phase.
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

// Pay gives next each part of a flow, after the payments of a schedule.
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
