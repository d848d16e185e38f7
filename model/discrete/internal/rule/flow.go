package rule

import "github.com/finetti/finetti/model/discrete/internal/lattice"

// Flow is a range of levels on their way through a period. The same events have happened to all of them, so they
// have all moved by the same amount.
type Flow struct {
	Origin lattice.Span // the levels at which they started
	Shift  int          // how far they have moved
	Prob   float64      // the probability of those events
	Paid   float64      // the present value of the dividends paid on the way
}

// FlowFrom returns the flow that starts at the given levels, and to which nothing has happened yet.
func FlowFrom(levels lattice.Span) Flow { return Flow{Origin: levels, Prob: 1} }

// Empty reports whether the flow has no level.
func (f Flow) Empty() bool { return f.Origin.Empty() }

// Levels returns where the levels are now.
func (f Flow) Levels() lattice.Span { return f.Origin.Shift(f.Shift) }

// Within returns the part of the flow whose levels are now in s.
func (f Flow) Within(s lattice.Span) Flow {
	f.Origin = f.Origin.Intersect(s.Shift(-f.Shift))
	return f
}

// Scaled returns the flow with its probability multiplied by a factor.
func (f Flow) Scaled(by float64) Flow {
	f.Prob *= by
	return f
}

// Walker follows a rule forward through a period, and splits a flow wherever the rule treats its levels
// differently or makes a random choice. Each method passes the resulting flows to its argument next.
type Walker struct {
	// These are the present values of one step of money paid at the start of the period, and at its end.
	DiscountAtStart, DiscountAtEnd float64

	tables  lattice.Tables
	unit    float64
	amounts map[*Payout]*lattice.Table
}

// NewWalker returns a walker whose discount factors are 0. A caller that wants the dividends must set them.
func NewWalker(tables lattice.Tables, unit float64) Walker {
	return Walker{tables: tables, unit: unit, amounts: map[*Payout]*lattice.Table{}}
}

// Start begins a period. It divides the flow among the bands of a counter value, adds the premium and makes each
// band's opening payout.
func (w *Walker) Start(bands []Band, f Flow, premium int, next func(*Band, Flow)) {
	for i := range bands {
		g := f.Within(bands[i].Starts)
		g.Shift += premium
		w.pay(g, bands[i].Opening, w.DiscountAtStart, func(g Flow) { next(&bands[i], g) })
	}
}

// BeforeClaim makes any payout that comes before a claim. It calls next with each flow that the claim meets, and
// with the events that follow the claim.
func (w *Walker) BeforeClaim(b *Band, f Flow, next func(Flow, *EndOfPeriod)) {
	for i := range b.WithClaim {
		sequence := &b.WithClaim[i]
		w.pay(f.Scaled(sequence.Prob), sequence.Before, w.DiscountAtEnd, func(g Flow) { next(g, &sequence.After) })
	}
}

// End makes the payouts that end a period. It calls next with each resulting flow and its new counter value.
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

// pay makes a payout, which may be nil, and calls next with each of its outcomes.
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
	// First take the cases in which the amount X is enough to bring the level down to the floor.
	for level := max(levels.Lo, floor+1); level < min(levels.Hi, floor+payout.Most+1); level++ {
		atLeast := 1.0
		if amounts != nil {
			atLeast = amounts.Survival(level - floor - 1)
		}
		paying(lattice.Only(level), level-floor, atLeast)
	}
	// Then take the cases in which X is paid in full, and leaves the level above the floor.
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
