package continuous

import (
	"cmp"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
)

// process is the insurer without dividends, as a fluid whose speeds are the
// premiums. Its first states are those in which time passes, and the rest are
// the phases of claims.
type process struct {
	fluid
	times  int
	start  []float64 // the chances of the first state
	claims map[string]int

	regularity regularity

	// For a portfolio: the moves below 0, where the end of a year leads to the last
	// state, which falls for ever.
	overdrawn []move
}

func newProcess(w *workspace, s *model.Scenario) *process {
	p := &process{claims: map[string]int{}}
	switch {
	case s.Portfolio != model.Portfolio{}:
		p.addPortfolio(s)
	case s.Arrivals.Claim != nil:
		p.addMarkov(s)
	default:
		p.addRenewal(w, s)
	}
	p.start = append(p.start, make([]float64, p.times-len(p.start))...)
	return p
}

func phasesOf(law dist.Law) dist.Phases {
	phases, _ := law.Phases() // the scenario is valid
	return phases
}

func (f *fluid) linkAll(from, first int, rate float64, chances []float64) {
	for i, chance := range chances {
		f.link(from, first+i, complex(rate*chance, 0))
	}
}

// addClaim lets a claim come in a state at some rate. It is followed by the
// states from next on, with the given chances.
func (p *process) addClaim(from int, rate float64, law dist.Law, next int, chances ...float64) {
	if rate == 0 {
		return
	}
	size, kind := phasesOf(law), fmt.Sprint(law, next)
	first, known := p.claims[kind]
	if !known {
		first = p.add(0, slices.Repeat([]float64{falling}, len(size.Start))...)
		p.claims[kind] = first
		for i, rates := range size.Rates {
			p.linkAll(first+i, first, 1, rates)
			p.linkAll(first+i, next, size.Exit[i], chances)
		}
	}
	p.linkAll(from, first, rate, size.Start)
}

func (p *process) addMarkov(s *model.Scenario) {
	a := &s.Arrivals
	p.times = len(a.Claim)
	for i := range p.times {
		p.add(0, s.PremiumIn(i))
	}
	longestInto := make([]int, p.times) // a circuit enters each phase once, by one claim at most
	for i, rates := range a.Claim {
		p.linkAll(i, 0, 1, a.NoClaim[i])
		for j, rate := range rates {
			if rate > 0 {
				p.addClaim(i, rate, s.ClaimSizeOn(i, j), j, 1)
				longestInto[j] = max(longestInto[j], longestPath(phasesOf(s.ClaimSizeOn(i, j))))
			}
		}
	}
	for _, phases := range longestInto {
		p.regularity.circuit += 1 + phases
	}
	if p.start = slices.Clone(a.Start); p.start == nil {
		p.start, _ = a.Stationary() // the scenario is valid
	}
	floats.Scale(1/floats.Sum(p.start), p.start)
}

func (p *process) addRenewal(w *workspace, s *model.Scenario) {
	wait := phasesOf(s.ClaimWait)
	waits := []dist.Phases{wait}
	p.start = slices.Clone(wait.Start)
	p.regularity = regularity{circuit: longestPath(wait) + longestPath(phasesOf(s.ClaimSize)), wait: &wait}
	if s.FirstWait.Stationary {
		p.start = w.occupancy(wait)
		floats.Scale(1/floats.Sum(p.start), p.start)
	} else if !s.FirstWait.Law.IsZero() {
		waits = append(waits, phasesOf(s.FirstWait.Law))
		p.start = append(make([]float64, len(wait.Start)), waits[1].Start...)
		p.regularity.chain = longestPath(waits[1])
	}
	p.times = len(p.start)
	p.add(0, slices.Repeat([]float64{s.Premium}, p.times)...)
	for k, chain := range waits {
		first := k * len(wait.Start)
		for i, rates := range chain.Rates {
			p.linkAll(first+i, first, 1, rates)
			p.addClaim(first+i, chain.Exit[i], s.ClaimSize, 0, wait.Start...)
		}
	}
}

// addPortfolio numbers its states by contracts in force, and then by stage.
func (p *process) addPortfolio(s *model.Scenario) {
	book := s.Portfolio
	stages := max(book.YearStages, 1)
	p.times = (book.MaxContracts + 1) * stages
	p.regularity = regularity{circuit: stages + longestPath(phasesOf(s.ClaimSize)), chain: book.MaxContracts}
	for state := range p.times {
		p.add(0, s.Premium*float64(state/stages))
	}
	advance := complex(float64(stages)/cmp.Or(book.Year, 1), 0)
	for state := range p.times {
		p.addClaim(state, book.ClaimRate*float64(state/stages), s.ClaimSize, state, 1)
		if (state+1)%stages > 0 {
			p.link(state, state+1, advance)
		}
	}
	ruined := p.add(0, falling)
	p.overdrawn = slices.Clone(p.moves)
	for state := range p.times {
		if state+stages < p.times {
			p.link(state, state+stages, complex(book.ArrivalRate, 0))
		}
		if (state+1)%stages == 0 {
			p.link(state, 0, advance)
			p.overdrawn = append(p.overdrawn, move{state, ruined, advance})
		}
	}
	p.start = append(make([]float64, book.Contracts*stages), 1)
}

// occupancy returns the mean time that a law spends in each of its phases.
func (w *workspace) occupancy(law dist.Phases) []float64 {
	n := len(law.Start)
	rates, start, exit := w.zeros(n, n), w.zeros(1, n), make([]complex128, n)
	for i := range n {
		copy(rates.re[i*rates.stride:], law.Rates[i])
		exit[i] = complex(law.Exit[i], 0)
	}
	copy(start.re, law.Start)
	return slices.Clone(w.product(start, w.visits(rates, exit, make(grades, n))).re[:n])
}

// margin returns the long-run net premium less the mean claims, as a share of
// the two together, if the net premiums by state are speeds.
func (w *workspace) margin(s *model.Scenario, speeds []float64) float64 {
	mean := func(law dist.Law) float64 { return floats.Sum(w.occupancy(phasesOf(law))) }
	var income, claims float64
	if s.Arrivals.Claim == nil {
		income, claims = speeds[0]*mean(s.ClaimWait), mean(s.ClaimSize)
	} else {
		shares, _ := s.Arrivals.Stationary() // the scenario is valid, and its horizon infinite
		for i, rates := range s.Arrivals.Claim {
			income += shares[i] * speeds[i]
			for j, rate := range rates {
				if rate > 0 {
					claims += shares[i] * rate * mean(s.ClaimSizeOn(i, j))
				}
			}
		}
	}
	return (income - claims) / (income + claims)
}
