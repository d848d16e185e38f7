package rule

import "slices"

// A wait has the span g if all its values are multiples of g, as a fixed wait's are. A wait that starts at the
// step s then ends at a step s + kg, and so do all the later ones. So waits start at only some steps modulo g, and
// the phase e of a wait can be occupied at the step t only if t - e is one of those. From one start a fixed
// wait has one phase at a time, and a claim in only one period of every g.

// UseSpanOfWait keeps a pass to those phases. It needs a finite horizon.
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
		// A first wait of its own has a chain of phases, and an ordinary one starts where it ends.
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

// shareSlots gives one slot to phases that are never occupied at once. Each span's worth of phases
// needs m slots, for any divisor m of the span modulo which the starts of waits are all different.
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

// ShareWithClaims returns about the share of the periods in which a claim can fall.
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
