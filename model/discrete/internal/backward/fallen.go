package backward

import (
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/kernel"
)

// A claim that leaves the surplus under the threshold b leads to the same counter value from
// several bands: from all, if the counter is reset. They then share that part of the convolution,
//
//	ω(x) + Σ_{z < b} P(Y = x - z) W(z),
//
// and each adds only the terms from b up. The terms keep their order, so no bit changes.

// sharedFalls is that part for one kind of claim, at the levels needed so far in this period.
type sharedFalls struct {
	values             lattice.ValueMatrix
	levels             lattice.Span
	threshold, counter int
}

// sharesFalls reports whether a pass has bands that can share them.
func sharesFalls(o *rule.Outline) bool {
	return len(o.Rule) > 1 || len(o.Rule.Top(0).WithClaim) > 1
}

// canShareFalls reports whether a convolution for some levels starts from that part.
func (p *Pass) canShareFalls(kind int, levels lattice.Span) bool {
	return p.methods[kind].sharesFalls && levels.Len() <= lattice.Chunk
}

// valuesOfFalls returns that part at some levels. It is valid until the next call for that kind of claim.
func (p *Pass) valuesOfFalls(kind int, end *rule.EndOfPeriod, levels lattice.Span) *lattice.ValueMatrix {
	p.Took.SharedFalls = true
	f := &p.falls[kind]
	if f.threshold != end.Split || f.counter != end.Below || levels.Lo < f.levels.Lo || levels.Lo > f.levels.Hi {
		f.threshold, f.counter = end.Split, end.Below
		f.levels = lattice.Between(levels.Lo, levels.Lo)
	}
	if levels.Hi <= f.levels.Hi {
		return &f.values
	}
	// It goes on to the end of a block, which costs nothing more, and often serves the next band.
	missing := lattice.Under(kernel.Padded(levels.Hi - f.levels.Hi)).Shift(f.levels.Hi).Intersect(p.reach.All)
	f.levels.Hi = missing.Hi

	claim := &p.arrivals.Kinds[kind]
	left := p.reach.AfterClaim(missing).Intersect(lattice.Under(end.Split)).Intersect(p.reach.ByCounter[end.Below])
	after := []valuesAfterClaim{{levels: left}}
	if !left.Empty() {
		after[0].ValueMatrix = p.aheadIn(end.Below, claim.Next, left)
	}
	direct(&f.values, &p.valuesAtRuin[kind], after, p.methods[kind].taps, lattice.Under(len(p.Rows)), missing)
	return &f.values
}
