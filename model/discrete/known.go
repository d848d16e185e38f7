package discrete

import (
	"github.com/finetti/finetti/model/internal/feature"
	"github.com/finetti/finetti/model/internal/problem"
)

// This file lists the features that each part of the engine knows. A method may still ask more of a problem, such as a
// short wait or a small lattice. keys_test.go compares each method with a plain one, for every feature in its list.

const (
	insurer   = feature.Insurer + feature.Counts
	unchanged = feature.Levels + feature.Counter // the rules that are the same in every period
)

// The parts of the engine that use these lists refuse a problem with any other feature.
var (
	passKnows         = feature.KnownBy("the discrete engine", insurer+unchanged+feature.Schedule)
	fundKnows         = feature.KnownBy("the fund strategy", insurer+feature.Fund+"cap horizon=inf")
	linearSystemKnows = feature.KnownBy("the discrete engine at an infinite horizon", insurer+unchanged+"horizon=inf")
	autoKnows         = feature.KnownBy(`unit = "auto"`, insurer+unchanged+feature.Schedule+"unit=auto horizon=inf")
	distributionKnows = feature.KnownBy("a distribution", insurer+unchanged+feature.Schedule+feature.Fund+"unit=auto horizon=inf")
	boundKnows        = feature.KnownBy("the bound on dividends", insurer+"unit=auto")
	policyKnows       = feature.KnownBy("the best policy", insurer+"unit=auto")
)

// These lists are for short cuts, which leave a problem with any other feature to a plainer method. The short cuts
// know unit=auto because they also solve the lattices that approximate such a problem.
var (
	// fastSumsKnow is for the short cuts within a backward pass or a linear system, such as the Toeplitz recursion.
	fastSumsKnow = feature.KnownBy("the fast sums", insurer+unchanged+feature.Schedule+"unit=auto horizon=inf")

	shortCutKnows = map[method]feature.Known{
		claimToClaim: feature.KnownBy(string(claimToClaim), insurer+"strategy=counter threshold h claim_first unit=auto "+
			"above=consecutive below=countdown below=freeze"), // these modes make no difference where h is 1
		cappedPass:  feature.KnownBy(string(cappedPass), insurer+unchanged+"unit=auto"),
		ceilingPass: feature.KnownBy(string(ceilingPass), insurer+unchanged+"unit=auto"),
		inversion:   feature.KnownBy(string(inversion), insurer+unchanged+"unit=auto"),
	}
)

// refuseUnknown returns an error that names each feature of a problem which the method for that problem does not
// know.
func refuseUnknown(p *problem.Problem) error {
	known := passKnows
	switch {
	case p.Account != nil:
		known = fundKnows
	case p.AutoUnit:
		known = autoKnows
	case p.IsInfinite():
		known = linearSystemKnows
	}
	return known.Refuse(p.Features)
}

// knows reports whether a short cut knows every feature of a problem.
func (m method) knows(p *problem.Problem) bool { return shortCutKnows[m].Covers(p.Features) }
