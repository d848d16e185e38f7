package rule

import (
	"slices"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
)

// A counter that counts down comes to its first value from any other, after k periods under the threshold b.
// From a level under b - kc, with c the greatest premium, the surplus must spend that long there. So its
// counter makes no difference, and the first value can stand for all. That is exact, and in the terms of
// Markov chains it is a lumping (Kemeny and Snell 1960, Finite Markov Chains, section 6.3).

// MergeCounters sets [Outline.MergedUnder], where that saves any states, and moves the entries to match.
func (o *Outline) MergeCounters() {
	threshold, keepsCount := lattice.Unbounded, false
	counters := make([]int, len(o.Rule)) // to which each has come
	for counter, bands := range o.Rule {
		threshold = min(threshold, bands[0].Starts.Hi, bands[0].NoClaim.Split)
		keepsCount = keepsCount || o.Rule.Top(counter).NoClaim.Below > 0
		counters[counter] = counter
	}
	if !keepsCount || o.Rule[0][0].NoClaim.Below != 0 {
		return
	}
	for periods := 1; periods < len(o.Rule); periods++ {
		level := threshold - periods*(o.Arrivals.Premiums.Hi-1)
		if level <= 0 {
			return
		}
		for i, counter := range counters {
			counters[i] = o.Rule[counter][0].NoClaim.Below
		}
		if slices.Max(counters) == 0 {
			o.mergeUnder(level)
			return
		}
	}
}

func (o *Outline) mergeUnder(level int) {
	o.MergedUnder = level
	for i := range o.Entries {
		if e := &o.Entries[i]; e.Level < level {
			e.Counter = 0
		}
	}
}
