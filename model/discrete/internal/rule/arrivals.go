package rule

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/internal/problem"
)

// Arrivals is the process of premiums and claims. Whether claims come by waits, by count or from a Markov chain,
// the process is written as a Markovian arrival process in discrete time.
//
// Kim (2019). Matrix analytic methods for computations in risk theory.
type Arrivals struct {
	Phases []Phase
	Kinds  []ClaimKind
	// Slots is the most phases that can be occupied at once.
	Slots int
	// Regenerative is the number of phases that a claim can lead to, which come first in Phases. In any later
	// phase, a period without a claim leads to the next phase in the list.
	Regenerative int
	// Premiums and Claims hold every amount that a premium and a claim can be.
	Premiums, Claims lattice.Span

	starts map[firstWaitKey][]Edge // the phases in which each first wait begins
	// waitPhases is the number of phases that count the time spent in an ordinary wait. They come first in Phases.
	waitPhases int
	// waitStarts says, for each step modulo the span of an ordinary wait, whether a wait can start at that step.
	// It is nil if a wait can start at any step. See waitspan.go.
	waitStarts []bool
}

// Edge is one outcome of a random choice. The probabilities of a choice's edges sum to 1.
type Edge struct {
	To   int
	Prob float64
}

// Phase is a state of the arrival process.
type Phase struct {
	Number           int // the number, from 1, by which a study refers to the phase
	Premium          int
	PClaim, PNoClaim float64 // the probabilities that a period in this phase has a claim, and has none
	Kinds            []Edge  // the choice of the claim's kind, if there is a claim
	Next             []Edge  // the choice of the next phase, if there is no claim

	FirstStep, LastStep int // the steps of a pass between which the phase can be occupied
	Slot                int // the place in which a pass keeps the phase's values
}

// ClaimKind is a distribution of size, with the phases that follow such a claim.
type ClaimKind struct {
	Size *lattice.Table
	Next []Edge
}

var toFirst = []Edge{{0, 1}}

// newArrivals makes the arrival process for a group of problems that differ at most in their starts. The pass has
// the given number of periods, and the problems enter it during its first entrySteps steps. Both numbers are
// unbounded for an infinite horizon.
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

// addLines handles claims that come by count. It treats the total of a period's claims as a single claim, which
// occurs if any line has a claim.
func (a *Arrivals) addLines(tables lattice.Tables, p *problem.Problem) {
	some, none := 0.0, 1.0 // the probabilities that the lines so far have some claim, and have none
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

// edgesOf returns a random choice whose probabilities are in proportion to the weights. It also returns the sum of
// the weights.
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
		// Transitions that share a distribution of size form one kind of claim, and so need only one convolution.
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

// OrdinaryStart returns the choice of the first phase, for a problem that has no special first wait.
func (a *Arrivals) OrdinaryStart() []Edge { return a.starts[firstWaitKey{}] }

// Distribution returns the probability of each phase under a choice.
func (a *Arrivals) Distribution(choice []Edge) []float64 {
	probs := make([]float64, len(a.Phases))
	for _, e := range choice {
		probs[e.To] = e.Prob
	}
	return probs
}

// Advance takes the probability of each phase, and returns the probabilities one period later.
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
