package rule

import (
	"cmp"
	"context"
	"slices"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/internal/abort"
)

// Reach holds the levels that the surplus can occupy in each band, at each step. It finds them by interval
// arithmetic: it follows the rule forward with a range of levels in place of a distribution.
type Reach struct {
	// ByCounter has, for each counter value, the hull of its levels over all steps.
	ByCounter []lattice.Span
	// All holds every level that any part of a period can touch.
	All lattice.Span

	outline *Outline
	offsets []int          // where each counter value's bands begin within a step
	spans   []lattice.Span // the levels of each band, step after step, until they stop changing
	byPhase []lattice.Span // see [Reach.SplitByPhase]
}

// Reset prepares the reach to follow an outline from its first step. It reuses the memory of any earlier outline.
func (r *Reach) Reset(o *Outline) {
	r.outline = o
	r.offsets = append(r.offsets[:0], 0)
	for counter, bands := range o.Rule {
		r.offsets = append(r.offsets, r.offsets[counter]+len(bands))
	}
	r.spans = r.spans[:0]
	r.byPhase = r.byPhase[:0]
	r.All = lattice.Span{}
	r.ByCounter = append(r.ByCounter[:0], make([]lattice.Span, len(o.Rule))...)
}

// Bands returns the number of bands, over all counter values.
func (r *Reach) Bands() int { return r.offsets[len(r.offsets)-1] }

// Index returns the index of a counter value's band in the list of all bands.
func (r *Reach) Index(counter, band int) int { return r.offsets[counter] + band }

// Steps returns the number of steps held. Any later step is like the last.
func (r *Reach) Steps() int { return len(r.spans) / r.Bands() }

// At returns the levels of each band at a step.
func (r *Reach) At(step int) []lattice.Span {
	return r.spans[min(step, r.Steps()-1)*r.Bands():][:r.Bands()]
}

// Trace finds the levels of every step up to the horizon, which must be finite.
func (r *Reach) Trace(ctx context.Context, memory lattice.Budget) {
	for r.Steps() <= r.outline.Periods && r.extend() {
		memory.Require(float64(len(r.spans)) * lattice.SpanBytes)
		abort.IfDone(ctx)
	}
}

// extend adds the next step, and reports whether later steps can differ from it.
func (r *Reach) extend() bool {
	step, entries := r.Steps(), r.outline.Entries
	r.spans = append(r.spans, make([]lattice.Span, r.Bands())...)
	next := r.At(step)
	joining, _ := slices.BinarySearchFunc(entries, step, func(e Entry, step int) int { return cmp.Compare(e.Step, step) })
	for _, e := range entries[joining:] {
		if e.Step == step {
			r.mark(next, e.Counter, lattice.Only(e.Level))
		}
	}
	if step == 0 {
		return true
	}
	now := r.At(step - 1)
	willChange := joining < len(entries)
	if r.onlyGrows(step - 1) {
		r.markGrowth(next, now, r.At(step-2))
	} else {
		r.markPeriod(next, now, lattice.Solvent)
	}
	if ceilings := r.outline.Ceilings; ceilings != nil {
		for i := range next {
			next[i] = next[i].Intersect(lattice.Under(ceilings[step]))
		}
		willChange = true
	}
	if schedule := r.outline.Schedule; schedule != nil { // An outline with a schedule has one band, and all its entries are at step 0.
		left := schedule.Leaves(step, next[0])
		next[0] = lattice.Span{}
		r.mark(next, 0, left)
		willChange = step < schedule.LastChange()
	}
	return willChange || !slices.Equal(now, next)
}

// onlyGrows reports whether a step follows from the previous step by the rule alone, and holds all the levels of
// that previous step.
func (r *Reach) onlyGrows(step int) bool {
	o := r.outline
	if step <= o.Entries[len(o.Entries)-1].Step || o.Ceilings != nil || o.Schedule != nil {
		return false
	}
	return slices.EqualFunc(r.At(step), r.At(step-1), func(now, before lattice.Span) bool { return now.Hull(before) == now })
}

// markGrowth is a quicker [Reach.markPeriod] for a step at which [Reach.onlyGrows] holds. A band that has not
// grown leads to the same levels as before, so only the other bands are followed.
func (r *Reach) markGrowth(next, now, before []lattice.Span) {
	copy(next, now)
	for counter, bands := range r.outline.Rule {
		for i := range bands {
			if index := r.Index(counter, i); now[index] != before[index] {
				r.markBand(next, &bands[i], now[index])
			}
		}
	}
}

// BeforeSchedule returns the levels at the end of a step, before the payments of a schedule.
func (r *Reach) BeforeSchedule(step int) lattice.Span {
	levels := r.AfterPremium(r.At(step)[0])
	return levels.Hull(r.AfterClaim(levels))
}

// Project estimates how far the reach extends by a finite horizon, and returns the number of steps during which it
// changes. If the horizon is long it follows only the first steps and extrapolates, so the result is good only for
// estimating costs.
func (r *Reach) Project() int {
	const mostSpans = 1 << 19 // bounds the time and memory of the estimate
	periods := r.outline.Periods
	// follow extends the reach up to a step, and reports whether it is still changing before the horizon.
	follow := func(steps int) bool {
		for r.Steps() <= min(steps, periods) {
			if !r.extend() {
				return false
			}
		}
		return r.Steps() <= periods
	}
	half := max(mostSpans/r.Bands()/2, 2)
	more := follow(half)
	earlier, earlierAll := slices.Clone(r.ByCounter), r.All
	if !more || !follow(2*half) {
		return r.Steps()
	}
	// Let each bound go on moving as it did in the second half.
	halves := float64(periods-2*half) / float64(half)
	extrapolate := func(then, now lattice.Span) lattice.Span {
		if then.Empty() {
			return now
		}
		fall := lattice.Steps(float64(then.Lo-now.Lo)*halves, 1)
		rise := lattice.Steps(float64(now.Hi-then.Hi)*halves, 1)
		return lattice.Between(max(0, now.Lo-fall), now.Hi+rise)
	}
	r.All = extrapolate(earlierAll, r.All)
	for counter := range r.ByCounter {
		r.ByCounter[counter] = extrapolate(earlier[counter], r.ByCounter[counter])
		threshold := r.outline.Rule.Top(counter).Starts.Lo
		if r.ByCounter[counter].Empty() && counter < periods && threshold < r.All.Hi {
			// This counter value has not been reached yet. Reaching it takes about counter + 1 premiums in the top
			// band.
			r.ByCounter[counter] = r.All.Intersect(lattice.Under(threshold + (counter+1)*r.outline.Arrivals.Premiums.Hi))
		}
	}
	return periods + 1
}

// Saturate finds the reach for an infinite horizon. It makes a single step, which holds every level under the cut
// that can ever be reached. All and ByCounter then also hold the levels at which the surplus can land when it
// passes the cut. Saturate gives up, and reports false, if there are more than mostLevels levels.
func (r *Reach) Saturate(cut, mostLevels int) bool {
	r.extend()
	spans := r.At(0)
	for last := []lattice.Span(nil); !slices.Equal(last, spans); {
		last = append(last[:0], spans...)
		r.markPeriod(spans, spans, lattice.Under(cut))
		r.markReturns(spans, cut)
		if r.All.Len() > mostLevels {
			return false
		}
	}
	for i := range spans {
		spans[i] = spans[i].Intersect(lattice.Under(cut))
	}
	return true
}

// markReturns marks the levels to which a claim can bring a surplus that has passed the
// cut, however far it has risen since.
func (r *Reach) markReturns(spans []lattice.Span, cut int) {
	for counter := range r.outline.Rule {
		if r.ByCounter[counter].Hi <= cut {
			continue
		}
		top := r.outline.Rule.Top(counter)
		r.mark(spans, top.NoClaim.Above, lattice.Only(cut))
		for i := range top.WithClaim {
			sequence := &top.WithClaim[i]
			met := sequence.Before.Leaves(top.Opening.Leaves(r.AfterPremium(lattice.Only(cut))))
			r.markEnd(spans, &sequence.After, lattice.Between(r.AfterClaim(met).Lo, cut))
		}
	}
}

// Occupies reports whether a state under the cut can be reached. It must follow [Reach.Saturate].
func (r *Reach) Occupies(counter, level int) bool {
	bands := r.At(0)[r.offsets[counter]:r.offsets[counter+1]]
	return slices.ContainsFunc(bands, func(s lattice.Span) bool { return s.Contains(level) })
}

// SplitByPhase finds the levels that each band can ever occupy, separately for each phase. This saves work in the
// phases that are reached only through periods without a claim. Such periods move the level and the counter in
// step, so those phases have few levels.
func (r *Reach) SplitByPhase() {
	a, bands := r.outline.Arrivals, r.Bands()
	all, byCounter := r.All, slices.Clone(r.ByCounter)
	r.byPhase = append(r.byPhase[:0], make([]lattice.Span, bands*len(a.Phases))...)
	for phase := range a.Phases {
		spans := r.byPhase[phase*bands:][:bands]
		if startsFirstWait := phase >= a.Regenerative && a.Phases[phase].FirstStep == 0; startsFirstWait {
			r.markEntries(spans, phase)
			continue
		}
		for counter, own := range r.outline.Rule {
			for i := range own {
				b, index := &own[i], r.Index(counter, i)
				if phase < a.Regenerative {
					spans[index] = byCounter[counter].Intersect(b.Starts)
				} else if starts := r.byPhase[(phase-1)*bands+index]; !starts.Empty() {
					r.markEnd(spans, &b.NoClaim, b.Opening.Leaves(r.AfterPremium(starts)))
				}
			}
		}
	}
	// The marks above took no account of the horizon, so restore the hulls.
	r.All = all
	copy(r.ByCounter, byCounter)
}

// markEntries marks the entries that start in a phase to which no other phase leads.
func (r *Reach) markEntries(spans []lattice.Span, phase int) {
	for _, e := range r.outline.Entries {
		if e.Phases[0].To == phase {
			r.mark(spans, e.Counter, lattice.Only(e.Level))
		}
	}
}

// InPhase returns a span that holds every level which the band with the given index can occupy in a phase.
func (r *Reach) InPhase(phase, index int) lattice.Span {
	if len(r.byPhase) == 0 {
		return lattice.Solvent
	}
	return r.byPhase[phase*r.Bands()+index]
}

// AfterPremium returns the levels that a premium can lead to.
func (r *Reach) AfterPremium(starts lattice.Span) lattice.Span {
	premiums := r.outline.Arrivals.Premiums
	return lattice.Between(starts.Lo+premiums.Lo, starts.Hi+premiums.Hi-1)
}

// AfterClaim returns the solvent levels that a claim can leave.
func (r *Reach) AfterClaim(levels lattice.Span) lattice.Span {
	claims := r.outline.Arrivals.Claims
	return lattice.Between(max(0, levels.Lo-claims.Hi+1), levels.Hi-claims.Lo)
}

// markPeriod marks in next the levels at which a period can end, if it starts at a level that is both in now and
// in within.
func (r *Reach) markPeriod(next, now []lattice.Span, within lattice.Span) {
	for counter, bands := range r.outline.Rule {
		for i := range bands {
			if starts := now[r.Index(counter, i)].Intersect(within); !starts.Empty() {
				r.markBand(next, &bands[i], starts)
			}
		}
	}
}

func (r *Reach) markBand(next []lattice.Span, b *Band, starts lattice.Span) {
	funded := r.AfterPremium(starts)
	levels := b.Opening.Leaves(funded)
	r.All = r.All.Hull(funded).Hull(levels)
	r.markEnd(next, &b.NoClaim, levels)
	for i := range b.WithClaim {
		sequence := &b.WithClaim[i]
		met := sequence.Before.Leaves(levels)
		r.All = r.All.Hull(met)
		r.markEnd(next, &sequence.After, r.AfterClaim(met))
	}
}

func (r *Reach) markEnd(next []lattice.Span, end *EndOfPeriod, levels lattice.Span) {
	under, over := end.Divide(levels)
	if !under.Empty() {
		r.mark(next, end.Below, under)
	}
	if !over.Empty() {
		paid := end.Payout.Leaves(over)
		r.All = r.All.Hull(over).Hull(paid)
		r.mark(next, end.Above, end.Cap.Leaves(paid))
	}
}

func (r *Reach) mark(spans []lattice.Span, counter int, levels lattice.Span) {
	r.ByCounter[counter] = r.ByCounter[counter].Hull(levels)
	r.All = r.All.Hull(levels)
	spans = spans[r.offsets[counter]:]
	bands := r.outline.Rule[counter]
	for i := range bands {
		spans[i] = spans[i].Hull(levels.Intersect(bands[i].Starts))
	}
}
