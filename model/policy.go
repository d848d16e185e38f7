package model

import (
	"math"

	"github.com/finetti/finetti/internal/base/input"
)

// Insurer returns the scenario without its strategy, its cap and its barriers. The best policy, and the upper
// bound on the dividends of all policies, are sought for the insurer alone.
func (s Scenario) Insurer() Scenario {
	s.Strategy, s.Cap = None, 0
	s.Barriers, s.BarrierTable = nil, BarrierTable{}
	return s
}

// SupportsPolicy returns nil if the best policy can be sought for the insurer, and otherwise the reason why it
// cannot. The policy may never pay the surplus down below keep.
func (s *Scenario) SupportsPolicy(keep float64) error {
	if err := s.Validate(); err != nil {
		return err
	}
	var problems input.Problems
	switch {
	case s.HasPlan():
		problems.Jointf(s.firstKeyOfPlan(), "", "is not supported for the best policy, which takes no business plan; use finetti optimize")
	case s.Time == Continuous:
		problems.Jointf("time", "", `the best policy is not supported in continuous time; use time = "discrete"`)
	case math.IsInf(s.Horizon, 1):
		problems.Jointf("horizon", "", "inf is not supported for the best policy; give a number of periods")
	default:
		// The level keep is one of the policy's barriers, so it is checked as the threshold of a barrier.
		barrier := s.WithDefaults() // this fixes the unit, so that keep cannot change it
		barrier.Strategy, barrier.Threshold = Barrier, keep
		problems.Add("", barrier.Validate())
		for i := range problems {
			problems[i].Key = "keep"
		}
	}
	return problems.Err()
}
