package model

import (
	"math"

	"github.com/finetti/finetti/internal/base/input"
)

// Insurer returns the scenario without its strategy, its cap and its barriers. The best policy, and the
// bound on all policies, are sought for the insurer alone.
func (s Scenario) Insurer() Scenario {
	s.Strategy, s.Cap = None, 0
	s.Barriers, s.BarrierTable = nil, BarrierTable{}
	return s
}

// SupportsPolicy reports why an insurer has no best policy that never pays below keep, if it has none.
func (s *Scenario) SupportsPolicy(keep float64) error {
	if err := s.Validate(); err != nil {
		return err
	}
	var problems input.Problems
	switch {
	case s.Time == Continuous:
		problems.Jointf("time", "", `the best policy is not supported in continuous time; use time = "discrete"`)
	case math.IsInf(s.Horizon, 1):
		problems.Jointf("horizon", "", "inf is not supported for the best policy; give a number of periods")
	default:
		// The level is one of the policy's barriers, and so takes the same values as a barrier does.
		barrier := s.WithDefaults() // with the unit of the insurer, whatever the level
		barrier.Strategy, barrier.Threshold = Barrier, keep
		problems.Add("", barrier.Validate())
		for i := range problems {
			problems[i].Key = "keep"
		}
	}
	return problems.Err()
}
