package rule

import "slices"

// A wait has the span g if all its values are multiples of g, as is true of a wait that is always g periods. A
// wait that starts at the step s then ends at a step s + kg, and so does every later wait. So waits can start at
// only some of the steps modulo g, and the phase e of a wait can be occupied at the step t only if t - e is such a
// step. For example, with a single start and a fixed wait, only one phase is occupied at a time, and only one
// period in every g has a claim.

// UseSpanOfWait restricts a pass to the phases that the span of the wait allows at each step. The horizon must be
// finite.
func (o *Outline) UseSpanOfWait() {
	a := o.Arrivals
	span := 0
	for e, phase := range a.Phases[:a.waitPhases] {
		if phase.PClaim > 0 {
			span = greatestCommonDivisor(span, e+1)
		}
	}
	if span <= 1 || a.waitStarts != nil {
		return
	}
	starts := make([]bool, span)
	for _, entry := range o.Entries {
		first := entry.Phases[0].To
		if first == 0 {
			starts[entry.Step%span] = true
			continue
		}
		// A special first wait has its own chain of phases, and an ordinary wait starts wherever that chain can
		// end.
		for e, phase := range a.Phases[first:] {
			if phase.FirstStep != e {
				break
			}
			if phase.PClaim > 0 {
				starts[(entry.Step+e+1)%span] = true
			}
		}
	}
	if slices.Contains(starts, false) {
		a.waitStarts = starts
		a.shareSlots()
	}
}

func greatestCommonDivisor(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

// shareSlots saves memory by giving the same slot to phases that are never occupied at once. It finds the least
// divisor m of the span such that the steps at which waits can start are all different modulo m. Each run of
// phases as long as the span then needs only m slots.
func (a *Arrivals) shareSlots() {
	span, m := len(a.waitStarts), 1
	for span%m != 0 || !areDistinctModulo(a.waitStarts, m) {
		m++
	}
	saved := a.waitPhases - (a.waitPhases+span-1)/span*m
	if saved <= 0 {
		return
	}
	for e := range a.Phases {
		if e < a.waitPhases {
			a.Phases[e].Slot = e/span*m + e%m
		} else {
			a.Phases[e].Slot -= saved
		}
	}
	a.Slots -= saved
}

func areDistinctModulo(members []bool, m int) bool {
	seen := make([]bool, m)
	for i, isMember := range members {
		if isMember && seen[i%m] {
			return false
		}
		seen[i%m] = seen[i%m] || isMember
	}
	return true
}

// CanOccupy reports whether a pass can be in a phase at a step.
func (a *Arrivals) CanOccupy(phase, step int) bool {
	if p := &a.Phases[phase]; step < p.FirstStep || step > p.LastStep {
		return false
	}
	return a.waitStarts == nil || phase >= a.waitPhases || a.waitStarts[(step-phase)%len(a.waitStarts)]
}

// ShareWithClaims estimates the share of the periods in which a claim can occur.
func (a *Arrivals) ShareWithClaims() float64 {
	if a.waitStarts == nil {
		return 1
	}
	starts := 0
	for _, canStart := range a.waitStarts {
		if canStart {
			starts++
		}
	}
	return float64(starts) / float64(len(a.waitStarts))
}
