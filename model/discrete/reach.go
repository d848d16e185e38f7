package discrete

import (
	"cmp"
	"slices"

	"github.com/finetti/finetti/internal/abort"
)

// entry is the state in which a scenario joins a pass. Scenarios with shorter
// horizons join at later steps, so that all end together.
type entry struct {
	step, level, counter int
	phases               []edge
	scenario             int // its place in the group
}

// reach holds the levels that each band can be in at each step of a pass.
type reach struct {
	rule             rule
	premiums, claims span // bounds on each

	offsets []int  // where each counter value's bands begin within a step
	spans   []span // step after step, until they stop changing
	stored  []span // for each counter value, the hull over all steps
	all     span   // every level that any part of a period can touch
	byPhase []span // see narrow; empty if that has not been done
}

// start readies r, whose buffers it reuses, for a new rule.
func (r *reach) start(rules rule, a *arrivals) {
	r.rule, r.premiums, r.claims = rules, a.premiums, a.claims
	r.offsets = append(r.offsets[:0], 0)
	for d, bands := range rules {
		r.offsets = append(r.offsets, r.offsets[d]+len(bands))
	}
	r.spans, r.byPhase, r.all = r.spans[:0], r.byPhase[:0], span{}
	r.stored = append(r.stored[:0], make([]span, len(rules))...)
}

func (r *reach) width() int { return r.offsets[len(r.rule)] }

// steps returns the number of steps held.
func (r *reach) steps() int { return len(r.spans) / r.width() }

// at returns the levels of each band at a step.
func (r *reach) at(step int) []span {
	return r.spans[min(step, r.steps()-1)*r.width():][:r.width()]
}

// extend adds the next step, at which some of entries, in order of step, may
// join. It reports whether later steps can differ from this one.
func (r *reach) extend(entries []entry) bool {
	step := r.steps()
	r.spans = append(r.spans, make([]span, r.width())...)
	next := r.at(step)
	joining, _ := slices.BinarySearchFunc(entries, step, func(e entry, step int) int { return cmp.Compare(e.step, step) })
	for _, e := range entries[joining:] {
		if e.step == step {
			r.mark(next, e.counter, span{e.level, e.level + 1})
		}
	}
	if step == 0 {
		return true
	}
	now := r.at(step - 1)
	for d, bands := range r.rule {
		for i := range bands {
			if starts := now[r.offsets[d]+i]; !starts.empty() {
				r.period(next, &bands[i], starts)
			}
		}
	}
	return joining < len(entries) || !slices.Equal(now, next)
}

// settle makes the one step that holds every level which the entries can ever
// reach, under a cut and just beyond it.
func (r *reach) settle(entries []entry, cut int) {
	r.extend(entries)
	spans := r.at(0)
	for last := []span(nil); !slices.Equal(last, spans); {
		last = append(last[:0], spans...)
		for d, bands := range r.rule {
			for i := range bands {
				if starts := spans[r.offsets[d]+i].meet(span{0, cut}); !starts.empty() {
					r.period(spans, &bands[i], starts)
				}
			}
		}
		r.returnFromBeyond(spans, cut)
		if r.all.len() > maxSteadyLevels {
			abort.With(errTooLarge)
		}
	}
	for i := range spans {
		spans[i] = spans[i].meet(span{0, cut})
	}
}

// returnFromBeyond marks the levels to which a claim can bring a surplus that has
// passed the cut, however far it has risen since.
func (r *reach) returnFromBeyond(spans []span, cut int) {
	for d, bands := range r.rule {
		if r.stored[d].hi <= cut {
			continue
		}
		top := &bands[len(bands)-1]
		r.mark(spans, top.quiet.above, span{cut, cut + 1})
		for i := range top.orders {
			o := &top.orders[i]
			met := o.before.leaves(top.opening.leaves(r.funded(span{cut, cut + 1})))
			r.close(spans, &o.after, span{r.afterClaim(met).lo, cut})
		}
	}
}

// narrow finds the levels that each band can ever be in, phase by phase. One that
// only quiet periods lead to has few, for they move the level and the counter alike.
func (r *reach) narrow(a *arrivals) {
	width, all := r.width(), r.all
	r.byPhase = append(r.byPhase[:0], make([]span, width*len(a.phases))...)
	stored := slices.Clone(r.stored)
	for i := range a.phases {
		spans := r.byPhase[i*width:][:width]
		follows := i >= a.pivots && a.phases[i].first > 0
		for d, bands := range r.rule {
			for j := range bands {
				if at := r.offsets[d] + j; !follows {
					spans[at] = stored[d].meet(bands[j].starts)
				} else if starts := r.byPhase[(i-1)*width+at]; !starts.empty() {
					r.close(spans, &bands[j].quiet, bands[j].opening.leaves(r.funded(starts)))
				}
			}
		}
	}
	r.all = all // the marks went on past the horizon
	copy(r.stored, stored)
}

// inPhase returns levels that hold all that a band, by its place in a step, can be in.
func (r *reach) inPhase(phase, place int) span {
	if len(r.byPhase) == 0 {
		return everywhere
	}
	return r.byPhase[phase*r.width()+place]
}

// period marks where a period can end that starts in a band.
func (r *reach) period(next []span, b *band, starts span) {
	r.all = r.all.hull(r.funded(starts))
	levels := b.opening.leaves(r.funded(starts))
	r.all = r.all.hull(levels)
	r.close(next, &b.quiet, levels)
	for i := range b.orders {
		o := &b.orders[i]
		met := o.before.leaves(levels)
		r.all = r.all.hull(met)
		r.close(next, &o.after, r.afterClaim(met))
	}
}

// funded returns the levels that a premium can lead to.
func (r *reach) funded(starts span) span {
	return span{starts.lo + r.premiums.lo, starts.hi + r.premiums.hi - 1}
}

// afterClaim returns the solvent levels that a claim can leave.
func (r *reach) afterClaim(levels span) span {
	return span{max(0, levels.lo-r.claims.hi+1), levels.hi - r.claims.lo}
}

func (r *reach) close(next []span, c *closing, levels span) {
	under, over := c.divide(levels)
	if !under.empty() {
		r.mark(next, c.below, under)
	}
	if !over.empty() {
		paid := c.payout.leaves(over)
		r.all = r.all.hull(over).hull(paid)
		r.mark(next, c.above, c.cap.leaves(paid))
	}
}

func (r *reach) mark(spans []span, counter int, levels span) {
	r.stored[counter], r.all = r.stored[counter].hull(levels), r.all.hull(levels)
	spans = spans[r.offsets[counter]:]
	for i := range r.rule[counter] {
		spans[i] = spans[i].hull(levels.meet(r.rule[counter][i].starts))
	}
}
