package model

import (
	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/model/dist"
)

const useDiscrete = `use time = "discrete"`

// continuous checks that the claims arrive in a way that the continuous engine can solve.
func (v *validation) continuous() {
	v.phaseType("claim_wait", v.ClaimWait)
	v.phaseType("first_wait", v.FirstWait.Law)
	if !v.ClaimCount.IsZero() {
		v.problems.Jointf("claim_count", "time", "is not supported in continuous time; for Poisson arrivals give an exponential claim_wait, or "+useDiscrete)
	}
	if v.Lines != nil {
		v.problems.Jointf("lines", "time", "is not supported in continuous time; for Poisson lines give an exponential claim_wait and a mixture of sizes, or "+useDiscrete)
	}
}

// phaseType checks that a distribution is phase-type, as every distribution in continuous time must be.
func (v *validation) phaseType(key string, law dist.Law) {
	if _, ok := law.Phases(); !ok && law.Err() == nil {
		v.problems.Jointf(key, "time", "in continuous time needs an exponential or Erlang law, a phase_type with a matrix of rates, or a mixture of them, "+
			"with no limit and at most %d phases; for any other law, "+useDiscrete, input.MaxPhases)
	}
}

// rate checks a dividend in continuous time, where it must be a constant rate of at most the premium.
func (v *validation) rate(key string, law dist.Law) {
	switch rate, constant := notation.Number(law.Spec()); {
	case law.Err() != nil:
	case !constant:
		v.problems.Jointf(key, "time", "in continuous time needs a number, the rate of payment; for a random dividend, "+useDiscrete)
	case rate > v.leastPremium():
		v.problems.Jointf(key, "premium", "is %s; it needs to be at most the %s, %s", notation.Format(rate), v.premiumName(), notation.Format(v.leastPremium()))
	}
}
