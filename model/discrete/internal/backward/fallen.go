package backward

import (
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/rule"
)

// A claim that leaves the surplus under the threshold b leads to the same counter value from
// several bands: from all, if the counter is reset. They then share that part of the convolution,
//
//	ω(x) + Σ_{z < b} P(Y = x - z) W(z),
//
// and each adds only the terms from b up. The terms keep their order, so no bit changes. Bands that
// fall to different counter values still share the terms from the levels at which those are merged.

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
	f, merged := &p.falls[kind], p.outline.MergedUnder
	missing := f.extend(end.Split, end.Below, levels)
	if missing.Empty() {
		return &f.values
	}
	base := &p.valuesAtRuin[kind]
	if lowest := &p.mergedFalls[kind]; merged > 0 {
		p.addFalls(&lowest.values, base, kind, 0, lattice.Under(merged), lowest.extend(merged, 0, missing))
		base = &lowest.values
	}
	p.addFalls(&f.values, base, kind, end.Below, lattice.Between(merged, end.Split), missing)
	return &f.values
}

// extend takes in some levels, and returns those of them that are yet to be computed.
func (f *sharedFalls) extend(threshold, counter int, levels lattice.Span) (missing lattice.Span) {
	if f.threshold != threshold || f.counter != counter || levels.Lo < f.levels.Lo || levels.Lo > f.levels.Hi {
		f.threshold, f.counter = threshold, counter
		f.levels = lattice.Between(levels.Lo, levels.Lo)
	}
	missing = lattice.Between(f.levels.Hi, levels.Hi)
	f.levels.Hi = max(f.levels.Hi, levels.Hi)
	return missing
}

// addFalls sets dst, at some levels, to the base plus the terms of claims that leave any of some others.
func (p *Pass) addFalls(dst, base *lattice.ValueMatrix, kind, counter int, left, levels lattice.Span) {
	if levels.Empty() {
		return
	}
	after := []valuesAfterClaim{{levels: left.Intersect(p.reach.AfterClaim(levels)).Intersect(p.reach.ByCounter[counter])}}
	if !after[0].levels.Empty() {
		after[0].ValueMatrix = p.aheadIn(counter, p.arrivals.Kinds[kind].Next, after[0].levels)
	}
	direct(dst, base, after, p.methods[kind].taps, lattice.Under(len(p.Rows)), levels)
}
