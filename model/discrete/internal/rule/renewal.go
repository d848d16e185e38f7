package rule

import (
	"fmt"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/problem"
)

// Under renewal arrivals (the Sparre Andersen model) the phase is the time e that has passed since the last claim.
// The probability of a claim in the period is the hazard rate of the wait W:
//
//	P(W = e + 1) / P(W > e).
//
// A first wait with another distribution has a chain of phases of its own. The first wait of the stationary
// process has the equilibrium distribution, P(first = w) = P(W >= w) / E[W].

type firstWaitKey struct {
	stationary bool
	law        string
}

func firstWaitOf(p *problem.Problem) firstWaitKey {
	return firstWaitKey{p.FirstWait.Stationary, p.FirstWait.Law.String()}
}

func (a *Arrivals) addRenewal(tables lattice.Tables, group []*problem.Problem, periods, entrySteps int) {
	first := group[0]
	a.Kinds = []ClaimKind{{tables.OfAmount("claim_size", first.ClaimSize(), first.Unit), toFirst}}
	wait := tables.Get("claim_wait", first.ClaimWait, 1)
	byPhase := first.ByPhase || first.Schedule != nil && first.Schedule.Phases() > 1
	if pClaim, pNoClaim, ok := first.ClaimWait.Memoryless(); ok && !byPhase {
		a.addOnlyPhase(pClaim, pNoClaim)
		a.starts[firstWaitKey{stationary: true}] = toFirst
	} else {
		a.addChain(wait, false, periods, lattice.Unbounded)
		a.waitPhases = len(a.Phases)
	}
	for _, p := range group {
		if _, known := a.starts[firstWaitOf(p)]; known {
			continue
		}
		a.starts[firstWaitOf(p)] = []Edge{{len(a.Phases), 1}}
		if p.FirstWait.Stationary {
			a.addChain(wait, true, periods, entrySteps)
		} else {
			a.addChain(tables.Get("first_wait", p.FirstWait.Law, 1), false, periods, entrySteps)
		}
	}
}

// LongestWait is the most phases that a wait may need at an infinite horizon.
const LongestWait = 5000

// CheckWaits returns an error if one of a problem's waits needs more than [LongestWait] phases. Call it before
// making an outline with an infinite horizon.
func CheckWaits(tables lattice.Tables, p *problem.Problem) error {
	var waits []*lattice.Table
	if _, _, memoryless := p.ClaimWait.Memoryless(); (!memoryless || p.ByPhase) && !p.ClaimWait.IsZero() {
		waits = append(waits, tables.Get("claim_wait", p.ClaimWait, 1))
	}
	if !p.FirstWait.Law.IsZero() {
		waits = append(waits, tables.Get("first_wait", p.FirstWait.Law, 1))
	}
	for _, wait := range waits {
		if wait.PracticalMost(LongestWait) == lattice.Unbounded {
			return fmt.Errorf("%s can be over %d periods, which is too long for an infinite or very long horizon; give it a limit", wait.Key(), LongestWait)
		}
	}
	return nil
}

// addChain adds the chain of phases of a wait, or of the wait's equilibrium distribution if stationary is set. The
// chain can be entered only during entrySteps steps, so at most entrySteps of its phases are occupied at once.
func (a *Arrivals) addChain(wait *lattice.Table, stationary bool, periods, entrySteps int) {
	// The functions ends and lasts are in proportion to P(W = e + 1) and P(W > e).
	ends := func(e int) float64 { return wait.Prob(e + 1) }
	lasts := wait.Survival
	if stationary {
		if math.IsInf(wait.Mean(), 1) {
			abort.With(input.Problems{{Key: "first_wait", Joint: true, Text: "cannot be stationary, because claim_wait has no finite mean; give it a limit"}})
		}
		ends = wait.Survival
		lasts = func(e int) float64 { return wait.Tail(1, e) }
	}
	forever := periods == lattice.Unbounded
	if forever {
		periods = wait.PracticalMost(LongestWait) // see CheckWaits
	}
	n := 0
	for n < periods && lasts(n) > 0 {
		n++
	}
	base := len(a.Phases)
	a.Phases = slices.Grow(a.Phases, n)
	next := make([]Edge, n)
	for e := range n {
		next[e] = Edge{base + min(e+1, n-1), 1} // The last phase ends in a claim or at the horizon, so it needs no successor.
		a.Phases = append(a.Phases, Phase{
			Number:    e + 1,
			PClaim:    ends(e) / lasts(e),
			PNoClaim:  lasts(e+1) / lasts(e),
			Kinds:     toFirst,
			Next:      next[e : e+1],
			FirstStep: e,
			LastStep:  e + entrySteps - 1,
			Slot:      a.Slots + e%entrySteps,
		})
	}
	if forever {
		last := &a.Phases[base+n-1]
		last.PClaim, last.PNoClaim = 1, 0
	}
	a.Slots += min(n, entrySteps)
}
