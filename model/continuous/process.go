package continuous

// This file has the insurer as a fluid. A claim whose size is phase-type, with the
// initial vector α and subgenerator S, becomes a descent at speed 1 through the
// phases of S. If it comes at the rate λ in state i and leads to state j, then
//
//	T[i][claim] = λ α,   T[claim][claim] = S,   T[claim][j] = -S 1.
//
// No time passes in a claim, so nothing is discounted or paid in its phases. The
// surplus is below 0 after a claim exactly when the fluid passes 0 within it.
// See Badescu and Landriault (2008), cited in doc.go.

import (
	"fmt"
	"slices"

	"github.com/finetti/finetti/model/continuous/internal/linalg"
	"github.com/finetti/finetti/model/dist"
)

// process is the fluid of the insurer without dividends. It starts with the time states, in which
// time passes and whose speeds are the premiums. The remaining states are the phases of claims.
type process struct {
	fluid
	timeStates int
	initial    []float64 // the distribution of the first state
	phases     []int     // by time state: its number as a phase of the arrivals, from 1

	// movesBelowZero is set for a portfolio. Below 0 no contract joins, and the end
	// of a year leads to the last state, which falls for ever.
	movesBelowZero []move
	contracts      []int // the number in force, for each phase of a portfolio's claims

	regularity regularity
	// longRun is set if the horizon is infinite and the process is not a portfolio.
	longRun *longRun

	claimBlocks map[string]int // the first state for each size of claim and next state
}

// longRun holds what the net profit condition needs: the mean time spent in each time state, and
// the mean total of the claims, over one and the same stretch of the stationary process. States
// that always have the same net premium may be counted together, under the first of them.
type longRun struct {
	times  []float64
	claims float64
}

func (p *process) premiums() []float64 { return p.speeds[:p.timeStates] }

func (p *process) claimStates() int { return len(p.speeds) - p.timeStates }

func (p *process) inClaim(state int) bool { return state >= p.timeStates }

// startsClaimIn reports whether a move is the arrival of a claim in a phase, which may be anyPhase.
func (p *process) startsClaimIn(m move, phase int) bool {
	return !p.inClaim(m.from) && p.inClaim(m.to) && (phase == anyPhase || p.phases[m.from] == phase)
}

func (p *process) isPortfolio() bool { return p.movesBelowZero != nil }

// newProcess returns a process with a time state for each premium, and no moves.
func newProcess(premiums []float64) *process {
	p := &process{timeStates: len(premiums), initial: make([]float64, len(premiums)), claimBlocks: map[string]int{}}
	p.addStates(0, premiums...)
	for state := range premiums {
		p.phases = append(p.phases, state+1)
	}
	return p
}

// addClaim adds claims that arrive in the state from at the given rate. After such a claim the
// process enters the states next, next + 1, ... with the given probabilities. Claims with the same
// size distribution and the same next state share their phases.
func (p *process) addClaim(from int, rate float64, size dist.Law, next int, probabilities ...float64) {
	if rate == 0 {
		return
	}
	phases := phasesOf(size)
	key := fmt.Sprint(size, next)
	first, known := p.claimBlocks[key]
	if !known {
		first = p.addStates(0, slices.Repeat([]float64{falling}, len(phases.Start))...)
		p.claimBlocks[key] = first
		for i, rates := range phases.Rates {
			p.addMoves(first+i, first, 1, rates)
			p.addMoves(first+i, next, phases.Exit[i], probabilities)
		}
	}
	p.addMoves(from, first, rate, phases.Start)
}

// relativeDrift returns (income - claims) / (income + claims) in the long run, where the income is
// the premium less a layer's dividends. The net profit condition holds if the result is above 0.
func (p *process) relativeDrift(l layer) float64 {
	income := 0.0
	for state, time := range p.longRun.times {
		premium := p.speeds[state]
		income += time * (premium - l.dividend(premium))
	}
	return (income - p.longRun.claims) / (income + p.longRun.claims)
}

// phasesOf returns the phases of a distribution that has been validated as phase-type.
func phasesOf(d dist.Law) dist.Phases {
	phases, _ := d.Phases()
	return phases
}

// meanTimes returns α (-S)⁻¹, the mean time that a distribution spends in each phase.
func meanTimes(a *linalg.Arena, d dist.Phases) []float64 {
	defer a.Release(a.Mark())
	n := len(d.Start)
	start := a.Zeros(1, n)
	rates := a.Zeros(n, n)
	exit := make([]complex128, n)
	for i := range n {
		start.Set(0, i, complex(d.Start[i], 0))
		exit[i] = complex(d.Exit[i], 0)
		for j, rate := range d.Rates[i] {
			rates.Set(i, j, complex(rate, 0))
		}
	}
	row := a.Product(start, a.FundamentalMatrix(rates, exit, make(linalg.Orders, n)))
	times := make([]float64, n)
	for i := range times {
		times[i] = real(row.At(0, i))
	}
	return times
}
