package rule

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/internal/problem"
)

// Arrivals is the process of premiums and claims. Every kind is written as a Markovian
// arrival process in discrete time: see Kim (2019), "Matrix analytic methods for
// computations in risk theory".
type Arrivals struct {
	Phases []Phase
	Kinds  []ClaimKind
	// Slots is the most phases that can be occupied at once.
	Slots int
	// Regenerative is the number of phases, from the first, that a claim can lead to.
	// From any other, a period without a claim leads to the next phase.
	Regenerative int
	// Bounds on a premium, and on a claim.
	Premiums, Claims lattice.Span

	starts map[firstWaitKey][]Edge // the phases in which each first wait begins
	// waitPhases is the number of phases, from the first, that count the time waited in an ordinary wait.
	waitPhases int
	// waitStarts has, for each step modulo the span of that wait, whether one can start then; or is nil. See waitspan.go.
	waitStarts []bool
}

// Edge is one outcome of a random choice. The probabilities of a choice's edges sum to 1.
type Edge struct {
	To   int
	Prob float64
}

// Phase is a state of the arrival process.
type Phase struct {
	Number           int // by which a study knows it, from 1
	Premium          int
	PClaim, PNoClaim float64 // in this period
	Kinds            []Edge  // the kind of that claim
	Next             []Edge  // the phase after a period without one

	FirstStep, LastStep int // of a pass, between which it can be occupied
	Slot                int // where a pass keeps its values
}

// ClaimKind is a distribution of size, with the phases that follow such a claim.
type ClaimKind struct {
	Size *lattice.Table
	Next []Edge
}

var toFirst = []Edge{{0, 1}}

// newArrivals makes the phases for problems that differ at most in their starts. These
// come during the first entrySteps steps of a pass that has so many periods. Both
// numbers are unbounded for an infinite horizon.
func newArrivals(tables lattice.Tables, group []*problem.Problem, periods, entrySteps int) *Arrivals {
	p := group[0]
	a := &Arrivals{starts: map[firstWaitKey][]Edge{{}: toFirst}, Regenerative: 1}
	switch {
	case p.IsMarkovian():
		a.addMarkovian(tables, p)
	case p.Lines != nil:
		a.addLines(tables, p)
	default:
		a.addRenewal(tables, group, periods, entrySteps)
	}
	for i := range a.Phases {
		a.Phases[i].Premium = lattice.Steps(p.PremiumIn(i), p.Unit)
		a.Premiums = a.Premiums.Hull(lattice.Only(a.Phases[i].Premium))
	}
	for _, kind := range a.Kinds {
		a.Claims = a.Claims.Hull(lattice.Between(kind.Size.Least, kind.Size.Most+1))
	}
	return a
}

// addOnlyPhase makes the single phase of a process without memory.
func (a *Arrivals) addOnlyPhase(pClaim, pNoClaim float64) {
	a.Phases = []Phase{{Number: 1, PClaim: pClaim, PNoClaim: pNoClaim, Kinds: toFirst, Next: toFirst, LastStep: lattice.Unbounded}}
	a.Slots = 1
}

// addLines makes the sum of a period's claims, if it has any, into one claim.
func (a *Arrivals) addLines(tables lattice.Tables, p *problem.Problem) {
	some, none := 0.0, 1.0 // the chances of a claim, and of none
	for _, line := range p.Lines {
		count := tables.OfCount("claim_count", line.Count)
		some += none * count.Survival(0)
		none *= count.Prob(0)
	}
	if some > 0 {
		a.Kinds = []ClaimKind{{tables.OfLines("claim_count", p.Lines, p.Unit), toFirst}}
	} else { // Any distribution serves for a claim that never comes.
		a.Kinds = []ClaimKind{{tables.Get("claim_size", p.Lines[0].Size, p.Unit), toFirst}}
	}
	a.addOnlyPhase(some, none)
}

// edgesOf returns a choice in proportion to some weights, and their sum.
func edgesOf(weights []float64) (edges []Edge, sum float64) {
	sum = floats.Sum(weights)
	for i, w := range weights {
		if w > 0 {
			edges = append(edges, Edge{i, w / sum})
		}
	}
	return edges, sum
}

func (a *Arrivals) addMarkovian(tables lattice.Tables, p *problem.Problem) {
	n := len(p.Arrivals.Claim)
	a.Slots, a.Regenerative = n, n
	kindOf := map[string]int{}
	for i, row := range p.Arrivals.Claim {
		phase := Phase{Number: i + 1, PClaim: floats.Sum(row), LastStep: lattice.Unbounded, Slot: i}
		phase.Next, phase.PNoClaim = edgesOf(p.Arrivals.NoClaim[i])
		// The transitions that share a distribution are one kind, and so one convolution.
		for left := slices.Clone(row); floats.Max(left) > 0; {
			size := p.ClaimSizeOn(i, floats.MaxIdx(left))
			alike := make([]float64, n)
			for j := range left {
				if p.ClaimSizeOn(i, j).String() == size.String() {
					alike[j], left[j] = left[j], 0
				}
			}
			next, prob := edgesOf(alike)
			id := fmt.Sprint(size, next)
			if _, known := kindOf[id]; !known {
				kindOf[id] = len(a.Kinds)
				a.Kinds = append(a.Kinds, ClaimKind{tables.OfAmount("claim_size", size, p.Unit), next})
			}
			phase.Kinds = append(phase.Kinds, Edge{kindOf[id], prob / phase.PClaim})
		}
		total := phase.PClaim + phase.PNoClaim
		phase.PClaim /= total
		phase.PNoClaim /= total
		a.Phases = append(a.Phases, phase)
	}
	start := p.Arrivals.Start
	if start == nil {
		start, _ = p.Arrivals.Stationary() // the scenario is valid
	}
	a.starts[firstWaitKey{}], _ = edgesOf(start)
}

// MassError returns the greatest [lattice.Table.MassError] of any kind of claim.
func (a *Arrivals) MassError(levels int) (most float64) {
	for _, kind := range a.Kinds {
		most = max(most, kind.Size.MassError(levels))
	}
	return most
}

// OrdinaryStart returns the first phase of a process that has no first wait of its own.
func (a *Arrivals) OrdinaryStart() []Edge { return a.starts[firstWaitKey{}] }

// Distribution returns the probability of each phase under a choice.
func (a *Arrivals) Distribution(choice []Edge) []float64 {
	probs := make([]float64, len(a.Phases))
	for _, e := range choice {
		probs[e.To] = e.Prob
	}
	return probs
}

// Advance returns the probability of each phase one period later.
func (a *Arrivals) Advance(probs []float64) []float64 {
	next := make([]float64, len(probs))
	for i, phase := range a.Phases {
		for _, e := range phase.Next {
			next[e.To] += probs[i] * phase.PNoClaim * e.Prob
		}
		for _, kind := range phase.Kinds {
			for _, e := range a.Kinds[kind.To].Next {
				next[e.To] += probs[i] * phase.PClaim * kind.Prob * e.Prob
			}
		}
	}
	return next
}
