package rule

import "github.com/finetti/finetti/model/discrete/internal/lattice"

// Flow is some levels on their way through a period, to all of which the same has happened.
type Flow struct {
	Origin lattice.Span // where they set out
	Shift  int          // how far they have moved
	Prob   float64      // of that happening
	Paid   float64      // the present value of the dividends on the way
}

// FlowFrom returns the flow that sets out from some levels.
func FlowFrom(levels lattice.Span) Flow { return Flow{Origin: levels, Prob: 1} }

// Empty reports whether the flow has no level.
func (f Flow) Empty() bool { return f.Origin.Empty() }

// Levels returns where the levels are now.
func (f Flow) Levels() lattice.Span { return f.Origin.Shift(f.Shift) }

// Within keeps the levels that are now in s.
func (f Flow) Within(s lattice.Span) Flow {
	f.Origin = f.Origin.Intersect(s.Shift(-f.Shift))
	return f
}

// Scaled multiplies the probability.
func (f Flow) Scaled(by float64) Flow {
	f.Prob *= by
	return f
}

// Walker follows a rule forward through a period, and splits flows at each of its choices.
type Walker struct {
	// The present value of one step of money at the start and at the end of the period.
	DiscountAtStart, DiscountAtEnd float64

	tables  lattice.Tables
	unit    float64
	amounts map[*Payout]*lattice.Table
}

// NewWalker returns a walker under which dividends are worth nothing.
func NewWalker(tables lattice.Tables, unit float64) Walker {
	return Walker{tables: tables, unit: unit, amounts: map[*Payout]*lattice.Table{}}
}

// Start adds the premium and makes the opening payout, in each band of a counter value.
func (w *Walker) Start(bands []Band, f Flow, premium int, next func(*Band, Flow)) {
	for i := range bands {
		g := f.Within(bands[i].Starts)
		g.Shift += premium
		w.pay(g, bands[i].Opening, w.DiscountAtStart, func(g Flow) { next(&bands[i], g) })
	}
}

// BeforeClaim gives next the flows that a claim meets, each with what follows the claim.
func (w *Walker) BeforeClaim(b *Band, f Flow, next func(Flow, *EndOfPeriod)) {
	for i := range b.WithClaim {
		sequence := &b.WithClaim[i]
		w.pay(f.Scaled(sequence.Prob), sequence.Before, w.DiscountAtEnd, func(g Flow) { next(g, &sequence.After) })
	}
}

// End gives next the flows that end the period, each with its counter value.
func (w *Walker) End(end *EndOfPeriod, f Flow, next func(g Flow, counter int)) {
	if end.IsUniform() && !f.Empty() {
		next(f, end.Above)
		return
	}
	for _, branch := range end.Branches(f.Levels()) {
		w.pay(f.Within(branch.Levels), branch.Payout, w.DiscountAtEnd, func(g Flow) {
			w.pay(g, branch.Cap, w.DiscountAtEnd, func(g Flow) { next(g, branch.Counter) })
		})
	}
}

// pay gives next each way in which a payout, which may be nil, can go.
func (w *Walker) pay(f Flow, payout *Payout, discount float64, next func(Flow)) {
	if f.Empty() {
		return
	}
	levels := f.Levels()
	if payout == nil || levels.Hi <= payout.Floor+1 {
		next(f)
		return
	}
	paying := func(within lattice.Span, amount int, prob float64) {
		if g := f.Within(within); !g.Empty() && prob > 0 {
			g.Shift -= amount
			g.Prob *= prob
			g.Paid += discount * float64(amount)
			next(g)
		}
	}
	floor, amounts := payout.Floor, w.amountsOf(payout)
	paying(lattice.Between(-lattice.Unbounded, floor+1), 0, 1)
	// The levels that X takes down to the floor.
	for level := max(levels.Lo, floor+1); level < min(levels.Hi, floor+payout.Most+1); level++ {
		atLeast := 1.0
		if amounts != nil {
			atLeast = amounts.Survival(level - floor - 1)
		}
		paying(lattice.Only(level), level-floor, atLeast)
	}
	// Those that it leaves above it.
	for amount := payout.Least; amount <= min(payout.Most, levels.Hi-floor-2); amount++ {
		paying(lattice.From(floor+amount+1), amount, amounts.Prob(amount))
	}
}

func (w *Walker) amountsOf(payout *Payout) *lattice.Table {
	amounts, known := w.amounts[payout]
	if !known {
		amounts = payout.Amounts(w.tables, w.unit)
		w.amounts[payout] = amounts
	}
	return amounts
}
