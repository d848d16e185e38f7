package continuous_test

// This file has two plain solvers for a finite horizon. They work in time, with no
// transform, and share no code with the engine.

import (
	"math"
	"slices"
)

// erlang is the sum of shape exponential stages, all with the same rate.
type erlang struct {
	shape int
	rate  float64
}

// event is a change of phase, which may bring a claim.
type event struct {
	from, to int
	rate     float64
	claim    int  // the stages of the claim, or 0
	solvent  bool // it happens only while the surplus is not below 0
	audit    bool // it ruins if the surplus is below 0
}

// insurer is a model as the reference solvers take it. It starts in phase start.
type insurer struct {
	premiums  []float64 // by phase
	events    []event
	claimRate float64 // of each stage of every claim
	start     int
	surplus   float64
	overdraft bool // ruin comes only at an audit
}

// poisson returns the Poisson probabilities from 0 to far into the upper tail.
func poisson(mean float64) []float64 {
	if mean == 0 {
		return []float64{1}
	}
	chances := make([]float64, int(mean+8*math.Sqrt(mean))+20)
	for k := range chances {
		logFactorial, _ := math.Lgamma(float64(k + 1))
		chances[k] = math.Exp(float64(k)*math.Log(mean) - mean - logFactorial)
	}
	return chances
}

// ruinByUniformisation returns the probability of ruin by each of some increasing
// times, without dividends.
//
// Mark the levels with a Poisson process that has the same rate as a stage of a claim.
// The number of marks under the surplus is then a Markov chain: it is Poisson at
// first, the premium adds marks one by one, and a claim takes one for each of its
// stages. It is negative exactly when the surplus is.
func (m insurer) ruinByUniformisation(times []float64) []float64 {
	horizon := times[len(times)-1]
	leaving := make([]float64, len(m.premiums))
	for i, premium := range m.premiums {
		leaving[i] = premium * m.claimRate
	}
	debt, claimsRate := 0, 0.0 // debt is the most marks that can be owed
	for _, e := range m.events {
		leaving[e.from] += e.rate
		if m.overdraft && e.claim > 0 {
			claimsRate = max(claimsRate, e.rate)
			debt = e.claim * len(poisson(claimsRate*horizon))
		}
	}
	rate := slices.Max(leaving)
	levels := debt + len(poisson(m.claimRate*(m.surplus+slices.Max(m.premiums)*horizon)))
	mass, next := table(len(m.premiums), levels), table(len(m.premiums), levels)
	copy(mass[m.start][debt:], poisson(m.claimRate*m.surplus))

	ruinedBy := make([]float64, len(poisson(rate*horizon))) // by the number of steps
	for step := 1; step < len(ruinedBy); step++ {
		for i, row := range mass {
			stay, climb, below := 1-leaving[i]/rate, m.premiums[i]*m.claimRate/rate, 0.0
			for k, x := range row {
				if x < 1e-30 { // keeps clear of subnormal numbers, which are slow
					x = 0
				}
				next[i][k] = stay*x + climb*below
				below = x
			}
		}
		ruined := ruinedBy[step-1]
		for _, e := range m.events {
			chance, from, to := e.rate/rate, mass[e.from], next[e.to]
			first := e.claim // the lowest level from which the event leads to another
			if e.audit || e.solvent {
				first = debt
			}
			first = min(first, levels)
			for k, x := range from[:first] {
				if e.solvent {
					next[e.from][k] += chance * x
				} else {
					ruined += chance * x
				}
			}
			for k := first; k < levels; k++ {
				to[k-e.claim] += chance * from[k]
			}
		}
		ruinedBy[step] = ruined
		mass, next = next, mass
	}
	ruin := make([]float64, len(times))
	for i, time := range times {
		for step, chance := range poisson(rate * time) {
			ruin[i] += chance * ruinedBy[step]
		}
	}
	return ruin
}

func table(rows, cols int) [][]float64 {
	t := make([][]float64, rows)
	for i := range t {
		t[i] = make([]float64, cols)
	}
	return t
}

// tick is the unit of time in which the grid of the time-stepping solver is laid out.
const tick = 0.125

// band is a layer that takes a whole number of ticks to climb. A band that pays
// the whole premium is a barrier.
type band struct {
	ticks    int
	dividend float64
}

// dividendProblem is an insurer with one premium, under layers.
type dividendProblem struct {
	insurer
	bands   []band // the last has no end
	height  int    // of the initial surplus, in ticks from 0
	horizon int    // in ticks
	force   float64
}

// byTimeStepping returns the probability of ruin, or else the mean dividends, by
// Richardson extrapolation of the trapezoidal rule. It refines until two
// extrapolations in a row move the value by less than within, and reports whether they did.
func (p dividendProblem) byTimeStepping(ruin bool, within float64) (float64, bool) {
	steps := []int{2, 3, 4, 6, 8, 12, 16, 24, 32}
	var previous []float64
	var best []float64
	for i, n := range steps {
		row := []float64{p.trapezoidal(ruin, n)}
		for j, coarser := range previous {
			ratio := float64(n) / float64(steps[i-j-1])
			row = append(row, row[j]+(row[j]-coarser)/(ratio*ratio-1))
		}
		previous = row
		best = append(best, row[i])
		if i >= 3 && math.Abs(best[i]-best[i-1]) < within && math.Abs(best[i-1]-best[i-2]) < 30*within {
			return best[i], true
		}
	}
	return best[len(best)-1], false
}

// trapezoidal solves the backward equation with perTick steps in each tick,
//
//	∂V/∂t = (c - d) ∂V/∂x + Σ rate (V after the event - V) - δV + d.
//
// The nodes are one step's climb apart, so the scheme follows the characteristics
// and every kink lies on a node. The value W[j] with j stages of a claim still to
// fall obeys W[j]' = β (W[j-1] - W[j]), with W[0] = V.
func (p dividendProblem) trapezoidal(ruin bool, perTick int) float64 {
	h, phases := tick/float64(perTick), len(p.premiums)
	force, atRuin, paid := p.force, 0.0, 1.0
	if ruin {
		force, atRuin, paid = 0, 1, 0
	}
	var dividends []float64 // from each node to the next
	for _, b := range p.bands[:len(p.bands)-1] {
		dividends = append(dividends, slices.Repeat([]float64{b.dividend}, b.ticks*perTick)...)
	}
	top, start, steps := p.bands[len(p.bands)-1].dividend, p.height*perTick, p.horizon*perTick
	dividends = append(dividends, top)
	for top < p.premiums[0] && len(dividends) <= start+steps {
		dividends = append(dividends, top)
	}
	leaving, stages := slices.Repeat([]float64{force}, phases), make([][]float64, phases)
	out, longest := make([][]event, phases), 0
	for _, e := range p.events {
		leaving[e.from] += e.rate
		out[e.from] = append(out[e.from], e)
		if e.claim > 0 && e.claim >= len(stages[e.to]) {
			stages[e.to] = make([]float64, e.claim+1)
			longest = max(longest, e.claim)
		}
	}
	// ahead is V + h/2 × its rate of change by events, at the step before.
	ahead := table(len(dividends), phases)
	v, rhs := make([]float64, phases), make([]float64, phases)
	share := slices.Repeat([]float64{1}, longest+1) // of V at a node in each W[j] there
	inflow := func(i int) (sum float64) {
		for _, e := range out[i] {
			if e.claim > 0 {
				sum += e.rate * (stages[e.to][e.claim] + share[e.claim]*v[e.to])
			} else {
				sum += e.rate * v[e.to]
			}
		}
		return sum
	}
	for step := 0; ; step++ {
		for node := range min(len(dividends), start+steps-step+1) {
			half := 0.0 // β times half of the distance from the node below
			if node > 0 {
				half = p.claimRate * (p.premiums[0] - dividends[node-1]) * h / 2
			}
			gain, keep := half/(1+half), (1-half)/(1+half)
			for j := 1; j < len(share); j++ {
				share[j] = gain * share[j-1]
			}
			for _, w := range stages {
				if w == nil {
					continue
				}
				// Advance the stages as if V were 0 here; its part is added once it is known.
				below := w[0]
				w[0] = 0
				for j := 1; j < len(w); j++ {
					old := w[j]
					w[j] = keep*old + gain*(below+w[j-1])
					if node == 0 {
						w[j] = atRuin
					}
					below = old
				}
			}
			for i, x := range ahead[min(node+1, len(ahead)-1)] {
				rhs[i] = x + paid*h*dividends[node]
			}
			for change := float64(step); change > 1e-14; { // Gauss-Seidel; at step 0 the value is 0
				change = 0
				for i := phases - 1; i >= 0; i-- {
					x := (rhs[i] + h/2*inflow(i)) / (1 + h/2*leaving[i])
					change = max(change, math.Abs(x-v[i])/(1+math.Abs(x)))
					v[i] = x
				}
			}
			if step == steps && node == start {
				return v[p.start]
			}
			for i := range v {
				ahead[node][i] = v[i] + h/2*(inflow(i)-leaving[i]*v[i])
			}
			for i, w := range stages {
				for j := range w {
					w[j] += share[j] * v[i]
				}
			}
		}
	}
}
