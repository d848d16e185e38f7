package continuous

// This file finds how many terms the Fourier series of invert.go needs before the agreement of its
// partial sums is evidence that they have converged.
//
// Term k of the series has the frequency ω = πk/t, where t is the horizon. A value
// changes quickly with the horizon in two ways.
//
// A single event, such as the surplus first reaching a threshold or drifting down
// to 0, makes a kink or a step. Its spectrum has no gaps, so it moves the partial
// sums until they have resolved it, and the test of convergence sees it.
//
// A cycle has a spectrum with gaps, and the sums stand still until they reach its
// frequency. Waits of many phases make one, and so do claims of many phases, which
// the premium earns back in a nearly constant time. A cycle is a mode exp((-a + iω)t)
// of the process, in which a phase of a claim with the rate β counts as a phase of
// time with the rate cβ, where c is the greatest premium. The mode matters only if
// at < L, where exp(-L) is the relative tolerance. Three facts then limit ω.
//
//  1. If no phase is left faster than at the rate q, the modes lie in the disc
//     |s + q| ≤ q (Gershgorin). So ω² ≤ 2qa, and (ωt)² ≤ 2L qt.
//  2. The modes of n phases lie in the sector ω ≤ a cot(π/n) (Dmitriev and Dynkin
//     1946). So ωt ≤ L cot(π/n), however stiff the rates or long the horizon, which
//     keeps models of few phases to the shortest series. The branches of a mixture
//     are alternatives, so n counts only the phases of the longest circuit.
//  3. A wait and its claim, with n phases in all, have a squared coefficient of
//     variation of 1/n or more (Aldous and Shepp 1987). So in each period a cycle of
//     a renewal process shrinks by a factor of about exp(-2π²/n) or more, and it is
//     gone after nL/(2π²) periods. Twice as many are required. The period is taken
//     as the longest mean, from any phase, of a wait or of the time in which the
//     slowest layer earns back a claim.
//
// A chain of m phases that is passed only once, such as the first wait, spreads the time out by
// t/√m or more, which adds 2Lm to (ωt)². Thresholds at even distances make a cycle too. With j
// thresholds, either its frequency is below the frequency of term 4j, or it lasts for under half of
// the horizon and acts as a single event.
//
// These arguments bound the modes of the arrivals and claims. They do not prove a bound on the
// error of a value, which also depends on the boundaries. The differential tests check that error.
//
// Dmitriev, N. A. and Dynkin, E. B. (1946). On characteristic roots of stochastic
// matrices. Izvestiya Akademii Nauk SSSR, Seriya Matematicheskaya 10(2), 167–184.
//
// Aldous, D. and Shepp, L. (1987). The least variable phase type distribution is
// Erlang. Stochastic Models 3(3), 467–473.

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/finetti/finetti/model/dist"
)

// regularity says how nearly constant the waits and claims of a process can be.
type regularity struct {
	circuit int // the most phases, of time and of claims, in one circuit
	chain   int // the most phases that are passed only once

	wait, claim *dist.Phases // set for a renewal process
}

// termsPerThreshold is the 4 in the bound of 4j terms for j thresholds, which is explained above.
const termsPerThreshold = 4

// bandwidth returns the index of the term that the series must reach: the last one at whose
// frequency the process can still have a cycle at the horizon, under the given layers.
func (p *process) bandwidth(horizon float64, layers []layer) float64 {
	decay := -math.Log(relativeTolerance) // L
	n := float64(p.regularity.circuit)
	// Each of these is a bound on (ωt)², or a part of one.
	disc := 2 * decay * p.uniformRate() * horizon
	sector := math.Pow(decay/math.Tan(math.Pi/n), 2)
	if horizon > n*decay/(math.Pi*math.Pi)*p.longestPeriod(layers) {
		sector = 0
	}
	chain := 2 * decay * float64(p.regularity.chain)
	thresholds := float64(len(layers) - 1)
	return max(math.Sqrt(min(disc, sector+chain))/math.Pi, termsPerThreshold*thresholds)
}

// longestPeriod returns an upper bound on the period of a cycle of a renewal process. It returns
// +Inf for other arrivals, for which no bound is known.
func (p *process) longestPeriod(layers []layer) float64 {
	if p.regularity.wait == nil {
		return math.Inf(1)
	}
	premium := p.premiums()[0]
	slowest := math.Inf(1) // of the layers in which the surplus climbs
	for _, l := range layers {
		if net := premium - l.dividend(premium); net > 0 {
			slowest = min(slowest, net)
		}
	}
	period := longestMean(p.regularity.wait)
	if !math.IsInf(slowest, 1) {
		period = max(period, longestMean(p.regularity.claim)/slowest)
	}
	return period
}

// uniformRate returns q, the rate in Gershgorin's bound. It is the greatest rate of leaving a time
// state, plus the greatest premium times the greatest rate of leaving a phase of a claim.
func (p *process) uniformRate() float64 {
	leaving := make([]float64, len(p.speeds))
	for _, m := range p.moves {
		leaving[m.from] += real(m.rate)
	}
	return slices.Max(leaving[:p.timeStates]) + slices.Max(p.premiums())*slices.Max(append(leaving[p.timeStates:], 0))
}

// longestPath returns a bound on the number of different phases that one sample
// of a distribution passes through: the most that can be reached from a first phase.
func longestPath(d dist.Phases) int {
	longest := 0
	for first, chance := range d.Start {
		if chance == 0 || longest == len(d.Start) {
			continue
		}
		reached := []int{first}
		seen := make([]bool, len(d.Start))
		seen[first] = true
		for i := 0; i < len(reached); i++ {
			for next, rate := range d.Rates[reached[i]] {
				if rate > 0 && !seen[next] {
					seen[next] = true
					reached = append(reached, next)
				}
			}
		}
		longest = max(longest, len(reached))
	}
	return longest
}

// longestMean returns the greatest mean of a distribution from any of its phases,
// or +Inf if the rates are too far apart to tell.
func longestMean(d *dist.Phases) float64 {
	n := len(d.Start)
	negated := mat.NewDense(n, n, nil) // minus the subgenerator
	for i, rates := range d.Rates {
		leaving := d.Exit[i]
		for j, rate := range rates {
			if j != i {
				negated.Set(i, j, -rate)
				leaving += rate
			}
		}
		negated.Set(i, i, leaving)
	}
	var means mat.VecDense
	if err := means.SolveVec(negated, mat.NewVecDense(n, ones(n))); err != nil {
		return math.Inf(1)
	}
	return mat.Max(&means)
}
