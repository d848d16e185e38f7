package discrete

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/internal/abort"
	"github.com/finetti/finetti/internal/input"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
)

// arrivals is the process of claims, as a set of phases.
type arrivals struct {
	phases []phase
	kinds  []claimKind
	starts map[firstWaitKey][]edge // the phases in which each first wait begins
	slots  int
	// pivots is the number of phases, from the first, that a claim can lead to.
	// From any other, a quiet period leads to the next phase.
	pivots           int
	premiums, claims span // bounds on a premium, and on a claim
}

// edge is one outcome of a choice, whose outcomes' chances sum to 1.
type edge struct {
	to   int
	prob float64
}

// phase is a state of the arrival process.
type phase struct {
	premium      int
	claim, quiet float64 // the chances of a claim in this period, and of none
	kinds        []edge  // the kind of that claim
	next         []edge  // the phase after a quiet period
	first, last  int     // the steps of a pass at which it can be occupied
	slot         int     // where its values are kept
}

// claimKind is a law of size with the phases that follow such a claim.
type claimKind struct {
	size *table
	next []edge
}

type firstWaitKey struct {
	stationary bool
	law        string
}

func keyOfFirstWait(s *model.Scenario) firstWaitKey {
	return firstWaitKey{s.FirstWait.Stationary, s.FirstWait.Law.String()}
}

var toFirst = []edge{{0, 1}}

// newArrivals makes the phases for scenarios that differ at most in first wait.
// They start during the first entries steps of a pass that has so many periods.
// Both are far for an infinite horizon.
func newArrivals(ts tables, group []*model.Scenario, periods, entries int) *arrivals {
	s := group[0]
	a := &arrivals{starts: map[firstWaitKey][]edge{{}: toFirst}, pivots: 1}
	switch {
	case s.Arrivals.Claim != nil:
		a.addMarkov(ts, s)
	case !s.ClaimCount.IsZero():
		a.addCount(ts, s)
	default:
		a.kinds = []claimKind{{ts.get("claim_size", s.ClaimSize, s.Unit), toFirst}}
		a.addRenewal(ts, group, periods, entries)
	}
	for i := range a.phases {
		ph := &a.phases[i]
		ph.premium = steps(s.PremiumIn(i), s.Unit)
		a.premiums = a.premiums.hull(span{ph.premium, ph.premium + 1})
	}
	for _, k := range a.kinds {
		a.claims = a.claims.hull(span{k.size.least, k.size.most + 1})
	}
	return a
}

// addOnly makes the single phase of a process without memory.
func (a *arrivals) addOnly(claim, quiet float64) {
	a.phases, a.slots = []phase{{claim: claim, quiet: quiet, kinds: toFirst, next: toFirst, last: far}}, 1
}

var one = dist.Constant(1)

// addCount makes the sum of a period's claims, if it has any, into one claim.
func (a *arrivals) addCount(ts tables, s *model.Scenario) {
	count, sum := ts.get("claim_count", dist.Compound(s.ClaimCount, one), 1), s.ClaimSize
	if count.above(0) > 0 {
		sum = dist.Compound(s.ClaimCount.Positive(), s.ClaimSize)
	}
	a.kinds = []claimKind{{ts.get("claim_count", sum, s.Unit), toFirst}}
	a.addOnly(count.above(0), count.at(0))
}

// edgesOf returns a choice in proportion to weights, and their sum.
func edgesOf(weights []float64) (edges []edge, sum float64) {
	sum = floats.Sum(weights)
	for i, w := range weights {
		if w > 0 {
			edges = append(edges, edge{i, w / sum})
		}
	}
	return edges, sum
}

func (a *arrivals) addMarkov(ts tables, s *model.Scenario) {
	n := len(s.Arrivals.Claim)
	a.slots, a.pivots = n, n
	known := map[string]int{}
	for i, row := range s.Arrivals.Claim {
		ph := phase{last: far, slot: i}
		ph.next, ph.quiet = edgesOf(s.Arrivals.NoClaim[i])
		ph.claim = floats.Sum(row)
		// The transitions that share a law are one kind, and so one convolution.
		for left := slices.Clone(row); floats.Max(left) > 0; {
			law, same := s.ClaimSizeOn(i, floats.MaxIdx(left)), make([]float64, n)
			for j := range left {
				if s.ClaimSizeOn(i, j).String() == law.String() {
					same[j], left[j] = left[j], 0
				}
			}
			next, prob := edgesOf(same)
			id := fmt.Sprint(law, next)
			if _, ok := known[id]; !ok {
				known[id], a.kinds = len(a.kinds), append(a.kinds, claimKind{ts.get("claim_size", law, s.Unit), next})
			}
			ph.kinds = append(ph.kinds, edge{known[id], prob / ph.claim})
		}
		total := ph.claim + ph.quiet
		ph.claim, ph.quiet = ph.claim/total, ph.quiet/total
		a.phases = append(a.phases, ph)
	}
	start := s.Arrivals.Start
	if start == nil {
		start, _ = s.Arrivals.Stationary() // the scenario is valid
	}
	a.starts[firstWaitKey{}], _ = edgesOf(start)
}

// addRenewal makes a phase of each time waited so far: those of claim_wait, and
// then a chain for each other first wait.
func (a *arrivals) addRenewal(ts tables, group []*model.Scenario, periods, entries int) {
	wait := ts.get("claim_wait", group[0].ClaimWait, 1)
	if claim, quiet, ok := group[0].ClaimWait.Memoryless(); ok {
		a.addOnly(claim, quiet)
		a.starts[firstWaitKey{stationary: true}] = toFirst
	} else {
		a.addChain(wait, false, periods, far)
	}
	for _, s := range group {
		if _, ok := a.starts[keyOfFirstWait(s)]; ok {
			continue
		}
		a.starts[keyOfFirstWait(s)] = []edge{{len(a.phases), 1}}
		if s.FirstWait.Stationary {
			a.addChain(wait, true, periods, entries)
		} else {
			a.addChain(ts.get("first_wait", s.FirstWait.Law, 1), false, periods, entries)
		}
	}
}

// longestWait is the most phases that a wait may need at an infinite horizon.
const longestWait = 5000

// addChain adds the phases of a wait, or of its stationary form. The chain can
// be entered during so many steps, so no more of its phases than that are ever
// occupied at once.
func (a *arrivals) addChain(wait *table, stationary bool, periods, entries int) {
	// In proportion to P(W = e+1) and P(W > e).
	ends, lasts := func(e int) float64 { return wait.at(e + 1) }, wait.above
	if stationary {
		ends, lasts = wait.above, func(e int) float64 { return wait.tail(1, e) }
		if math.IsInf(wait.mean(), 1) {
			abort.With(input.Problems{{Key: "first_wait", Joint: true, Text: "cannot be stationary, because claim_wait has no finite mean; give it a limit"}})
		}
	}
	forever := periods == far
	if forever {
		if periods = wait.practicalMost(longestWait); periods == far {
			abort.Withf("%s can be over %d periods, which is too long for an infinite or very long horizon; give it a limit", wait.key, longestWait)
		}
	}
	base, n := len(a.phases), 0
	for n < periods && lasts(n) > 0 {
		n++
	}
	a.phases = slices.Grow(a.phases, n)
	next := make([]edge, n)
	for e := range n {
		next[e] = edge{base + min(e+1, n-1), 1} // the last ends in a claim, or at the horizon
		a.phases = append(a.phases, phase{
			claim: ends(e) / lasts(e), quiet: lasts(e+1) / lasts(e), kinds: toFirst, next: next[e : e+1],
			first: e, last: e + entries - 1, slot: a.slots + e%entries,
		})
	}
	if last := &a.phases[base+n-1]; forever {
		last.claim, last.quiet = 1, 0
	}
	a.slots += min(n, entries)
}
