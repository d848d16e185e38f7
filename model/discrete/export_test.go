package discrete

import (
	"github.com/finetti/finetti/model/discrete/internal/backward"
	"github.com/finetti/finetti/model/discrete/internal/refine"
	"github.com/finetti/finetti/model/internal/feature"
)

// Plain returns an engine without the fast paths.
func Plain() *Engine { return &Engine{plain: true} }

// OnLattice returns a new engine as the refinement for unit = "auto" uses it.
func OnLattice() refine.Engine { return onLattice{new(Engine)} }

// Took returns the fast paths of the last backward pass.
func (e *Engine) Took() backward.FastPaths { return e.pass.Took }

// Counting returns an engine that counts its answers by method. An eager one leaves the plain
// pass at sizes which a test can check.
func Counting(eager bool) *Engine {
	e := &Engine{answered: map[method]int{}}
	if eager {
		e.switches = switches{capFrom: 1, inversionFrom: 1, checkedHorizon: 200}
	}
	return e
}

// These name some of the methods.
const (
	UnderCap     = string(cappedPass)
	ClaimToClaim = string(claimToClaim)
	UnderCeiling = string(ceilingPass)
)

// Methods lists every method but the forward pass, which solves only the fund.
var Methods = []string{string(backwardPass), ClaimToClaim, UnderCap, UnderCeiling, string(linearSystem), string(inversion)}

// Answered returns how many scenarios a method has answered.
func (e *Engine) Answered(name string) int { return e.answered[method(name)] }

// Knows returns the features that a method, or another part of the engine, knows.
func Knows(name string) feature.Known {
	parts := map[string]feature.Known{
		string(backwardPass): passKnows, string(linearSystem): linearSystemKnows, "fast sums": fastSumsKnow,
		"auto": autoKnows, "distribution": distributionKnows, "bound": boundKnows, "policy": policyKnows,
	}
	if known, isPart := parts[name]; isPart {
		return known
	}
	return shortCutKnows[method(name)]
}
