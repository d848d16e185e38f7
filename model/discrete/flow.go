package discrete

// flow is some levels on their way through a period, all treated alike. It is
// how the methods that go forward in time follow a rule.
type flow struct {
	from   *cohort // whose mass it carries, if any
	levels span    // where they set out
	shift  int     // how far they have moved
	prob   float64
	paid   float64 // the present value of the dividends on the way
}

// at returns where the levels are now.
func (f flow) at() span { return f.levels.shift(f.shift) }

// within keeps the levels that are now in s.
func (f flow) within(s span) flow {
	f.levels = f.levels.meet(s.shift(-f.shift))
	return f
}

func (f flow) scaled(by float64) flow {
	f.prob *= by
	return f
}

// walker splits flows at each choice that a rule makes.
type walker struct {
	tables           tables
	unit             float64
	opening, closing float64 // the present value of money at each end of the period
	amounts          map[*payout]*table
}

func newWalker(ts tables, unit float64) walker {
	return walker{tables: ts, unit: unit, amounts: map[*payout]*table{}}
}

// pay gives next each way in which a payout, which may be nil, can go.
func (w *walker) pay(f flow, po *payout, worth float64, next func(flow)) {
	if f.levels.empty() {
		return
	}
	at := f.at()
	if po == nil || at.hi <= po.floor+1 {
		next(f)
		return
	}
	paying := func(g flow, amount int, prob float64) {
		if !g.levels.empty() && prob > 0 {
			g.shift, g.prob, g.paid = g.shift-amount, g.prob*prob, g.paid+worth*float64(amount)
			next(g)
		}
	}
	paying(f.within(span{-far, po.floor + 1}), 0, 1)
	x, known := w.amounts[po]
	if !known {
		x = po.amounts(w.tables, w.unit)
		w.amounts[po] = x
	}
	for level := max(at.lo, po.floor+1); level < min(at.hi, po.floor+po.most+1); level++ {
		atLeast := 1.0
		if x != nil {
			atLeast = x.above(level - po.floor - 1)
		}
		paying(f.within(span{level, level + 1}), level-po.floor, atLeast)
	}
	for amount := po.least; amount <= min(po.most, at.hi-po.floor-2); amount++ {
		paying(f.within(span{po.floor + amount + 1, far}), amount, x.at(amount))
	}
}

// open adds the premium and makes the opening payout, for each band of a counter value.
func (w *walker) open(bands []band, f flow, premium int, next func(*band, flow)) {
	for i := range bands {
		g := f.within(bands[i].starts)
		g.shift += premium
		w.pay(g, bands[i].opening, w.opening, func(g flow) { next(&bands[i], g) })
	}
}

// meet gives next the flows that a claim meets, each with the closing after it.
func (w *walker) meet(b *band, f flow, next func(flow, *closing)) {
	for i := range b.orders {
		o := &b.orders[i]
		w.pay(f.scaled(o.prob), o.before, w.closing, func(g flow) { next(g, &o.after) })
	}
}

// close gives next the solvent flows that end the period, each with its counter value.
func (w *walker) close(c *closing, f flow, next func(flow, int)) {
	if c.below == c.above && c.payout == nil && c.cap == nil && !f.levels.empty() {
		next(f, c.above)
		return
	}
	for _, o := range c.outlets(f.at()) {
		w.pay(f.within(o.levels), o.payout, w.closing, func(g flow) {
			w.pay(g, o.cap, w.closing, func(g flow) { next(g, o.counter) })
		})
	}
}
