package discrete

import (
	"fmt"
	"math"

	"github.com/finetti/finetti/internal/input"
	"github.com/finetti/finetti/model"
)

// phase is a state of the arrival process.
type phase struct {
	claim, quiet float64 // the chances of a claim in this period, and of none
	older        int     // the phase after a quiet period; a claim leads to phase 0
	first, last  int     // the steps of the pass at which it can be occupied
	slot         int     // where its values are kept
}

// arrivals is a renewal process whose phase is the time waited so far. The
// phases of claim_wait come first, then a chain for each other first wait.
type arrivals struct {
	phases []phase
	slots  int
	starts map[firstWaitKey]int // the phase in which each first wait begins
}

type firstWaitKey struct {
	stationary bool
	law        string
}

func keyOfFirstWait(s *model.Scenario) firstWaitKey {
	return firstWaitKey{s.FirstWait.Stationary, s.FirstWait.Law.String()}
}

// newArrivals makes the phases for scenarios that share claim_wait. They start
// during the first entries steps of a pass that has the given number of periods.
func newArrivals(ts *tables, group []*model.Scenario, periods, entries int) (*arrivals, error) {
	a := &arrivals{starts: map[firstWaitKey]int{{}: 0}}
	wait := group[0].ClaimWait
	if claim, quiet, ok := wait.Memoryless(); ok {
		a.phases, a.slots = []phase{{claim: claim, quiet: quiet, last: far}}, 1
		a.starts[firstWaitKey{stationary: true}] = 0
	} else {
		t, err := ts.get("claim_wait", wait, 1, periods+1)
		if err != nil {
			return nil, err
		}
		a.addChain(t.pmf[1:], t.survival, periods, far)
	}
	for _, s := range group {
		if _, ok := a.starts[keyOfFirstWait(s)]; !ok {
			a.starts[keyOfFirstWait(s)] = len(a.phases)
			ends, lasts, err := firstWait(ts, s, periods)
			if err != nil {
				return nil, err
			}
			a.addChain(ends, lasts, periods, entries)
		}
	}
	return a, nil
}

// firstWait returns the law of a delayed or stationary first wait, as addChain takes it.
func firstWait(ts *tables, s *model.Scenario, periods int) (ends, lasts []float64, err error) {
	if !s.FirstWait.Stationary {
		t, err := ts.get("first_wait", s.FirstWait.Law, 1, periods+1)
		if err != nil {
			return nil, nil, err
		}
		return t.pmf[1:], t.survival, nil
	}
	t, err := ts.get("claim_wait", s.ClaimWait, 1, periods+1)
	if err != nil {
		return nil, nil, err
	}
	if err := t.growStopLoss(periods + 1); err != nil {
		return nil, nil, fmt.Errorf("claim_wait: %w", err)
	}
	if math.IsInf(t.stopLoss[0], 1) {
		return nil, nil, input.Problems{{Key: "first_wait", Joint: true,
			Text: "cannot be stationary, because claim_wait has no finite mean; give it a limit"}}
	}
	return t.survival, t.stopLoss, nil
}

// addChain adds the phases of a wait W, where ends[e] is in proportion to
// P(W = e+1) and lasts[e] to P(W > e). The chain can be entered during that
// many steps, so no more of its phases than that are ever occupied at once.
func (a *arrivals) addChain(ends, lasts []float64, periods, entries int) {
	base := len(a.phases)
	for e := 0; e < periods && lasts[e] > 0; e++ {
		a.phases = append(a.phases, phase{
			claim: ends[e] / lasts[e], quiet: lasts[e+1] / lasts[e],
			older: base + e + 1, first: e, last: e + entries - 1, slot: a.slots + e%entries,
		})
	}
	// The last phase ends in a claim for certain, or at the horizon.
	a.phases[len(a.phases)-1].older--
	a.slots += min(len(a.phases)-base, entries)
}
