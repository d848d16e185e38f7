package backward

import (
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/kernel"
	"github.com/finetti/finetti/model/internal/numeric"
)

// A schedule pays at the very end of a period, when the next phase is known. So before the pass goes back through a
// period, it changes the values ahead in each phase into the values just before the payment. From a level x above
// its barrier b, the k-th moment of the dividends becomes
//
//	Σ_j C(k, j) (x - b)^j M_{k-j}(b),
//
// and any other functional takes its value at b. The period itself then pays nothing.

// paySchedule takes the values ahead back through the payments at the end of a step.
func (p *Pass) paySchedule(step int) {
	levels := p.reach.BeforeSchedule(step)
	p.findLivePhases(step + 1)
	for phase := range p.eachLivePhase {
		p.payInPlace(p.slot(p.ahead, 0, phase.Slot), p.outline.Schedule.Payments(step+1, phase), levels)
	}
}

// payInPlace replaces the values just after some payments by the values just before them. It takes the bands from
// the top down, because each band reads only levels that are not above it.
func (p *Pass) payInPlace(values *lattice.ValueMatrix, payments []rule.Payment, levels lattice.Span) {
	for end := len(payments); end > 0; {
		start := end - 1
		for start > 0 && payments[start-1].Band == payments[start].Band {
			start--
		}
		if end-start == 1 {
			p.payDownTo(values, values, payments[start].Floor, payments[start].Paying(levels))
		} else {
			p.payWeighted(values, payments[start:end], levels)
		}
		end = start
	}
}

// payDownTo sets dst to the values of levels that pay out all above floor. The matrix src holds the values after
// the payment.
func (p *Pass) payDownTo(dst, src *lattice.ValueMatrix, floor int, paying lattice.Span) {
	if paying.Empty() {
		return
	}
	atFloor := p.column(src, floor)
	for r := range p.Rows {
		row, order := dst.Row(r, paying), p.Rows[r].Order
		if order == 0 || p.Central && r == varianceRow {
			fill(row, atFloor[r])
			continue
		}
		// The moment is a polynomial in the amount paid. Horner's scheme evaluates it, starting from the moment of order
		// 0.
		lowest := 1.0
		if !p.Rows[r].IsOverAllPaths() {
			lowest = atFloor[r-order]
		}
		fill(row, lowest)
		for k := 1; k <= order; k++ {
			coefficient := numeric.Binomials[order][k] * atFloor[r-order+k]
			paid := float64(paying.Lo - floor)
			for i := range row {
				row[i] = row[i]*paid + coefficient
				paid++
			}
		}
	}
}

// payWeighted handles a band that has several payments, of which one is drawn at random by their weights.
func (p *Pass) payWeighted(values *lattice.ValueMatrix, payments []rule.Payment, levels lattice.Span) {
	var changed lattice.Span
	for _, payment := range payments {
		changed = changed.Hull(payment.Paying(levels))
	}
	if changed.Empty() {
		return
	}
	sum, one := &p.beforeCap, &p.beforePayout
	for r := range p.Rows {
		clear(sum.Row(r, changed))
	}
	for _, payment := range payments {
		p.copyLevels(one, values, payment.Keeping(changed))
		p.payDownTo(one, values, payment.Floor, payment.Paying(changed))
		if p.Central {
			centreOnLevel(one, values, payments[0].Floor, changed, 1)
		}
		for r := range p.Rows {
			kernel.AddScaled(sum.Row(r, changed), payment.Weight, one.Row(r, changed))
		}
	}
	if p.Central {
		centreOnLevel(sum, values, payments[0].Floor, changed, -1)
	}
	p.copyLevels(values, sum, changed)
}

// centreOnLevel turns each variance in m into a second moment about a reference point if sign is 1, and turns it
// back if sign is -1. The reference point is the mean dividends under a barrier at floor. Unlike variances, second
// moments can be averaged over the payments, and about so near a point they lose no digits.
func centreOnLevel(m, after *lattice.ValueMatrix, floor int, levels lattice.Span, sign float64) {
	variance := m.Row(varianceRow, levels)
	for i, mean := range m.Row(meanRow, levels) {
		level := levels.Lo + i
		kept := min(level, floor)
		gap := mean - float64(level-kept) - after.At(meanRow, kept)
		variance[i] += sign * gap * gap
	}
}
