// Package insurer takes the dividend rule out of a scenario, for what is sought over all policies:
// the best of them, and the bound on them.
package insurer

import (
	"math"

	"github.com/finetti/finetti/internal/input"
	"github.com/finetti/finetti/model"
)

// Of returns a scenario without its strategy, its cap and its barriers.
func Of(s model.Scenario) model.Scenario {
	s.Strategy, s.Cap = model.None, 0
	s.Barriers, s.BarrierTable = nil, model.BarrierTable{}
	return s
}

// CheckPolicy reports what keeps an insurer from having a best policy that never pays below keep.
func CheckPolicy(s *model.Scenario, keep float64) error {
	if err := s.Validate(); err != nil {
		return err
	}
	var problems input.Problems
	switch {
	case s.Time == model.Continuous:
		problems.Jointf("time", "", `the best policy is not supported in continuous time; use time = "discrete"`)
	case math.IsInf(s.Horizon, 1):
		problems.Jointf("horizon", "", "inf is not supported for the best policy; give a number of periods")
	default:
		// The level is one of the policy's barriers, and so takes the same values as a barrier does.
		barrier := s.WithDefaults() // with the unit of the insurer, whatever the level
		barrier.Strategy, barrier.Threshold = model.Barrier, keep
		problems.Add("", barrier.Validate())
		for i := range problems {
			problems[i].Key = "keep"
		}
	}
	return problems.Err()
}
