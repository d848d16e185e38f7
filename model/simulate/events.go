package simulate

import (
	"cmp"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/internal/numeric"
)

// payment is a strategy in continuous time. It pays dividends at a rate that depends
// on the layer that the surplus is in, and the whole premium at the barrier.
type payment struct {
	thresholds []float64 // between the layers, rising
	rates      []float64 // the rate in each layer, so there is one more than there are thresholds
	barrier    float64   // +Inf if there is no barrier
}

func noPayment(s *model.Scenario) payment { return payment{rates: []float64{0}, barrier: s.Cap} }

func barrierPayment(s *model.Scenario) payment {
	return payment{rates: []float64{0}, barrier: min(s.Cap, s.Threshold)}
}

func thresholdPayment(s *model.Scenario) payment {
	return payment{thresholds: []float64{s.Threshold}, rates: []float64{0, rateOf(s.Dividend)}, barrier: s.Cap}
}

func layersPayment(s *model.Scenario) payment {
	p := payment{thresholds: s.Thresholds, barrier: s.Cap}
	for _, dividend := range s.Dividends {
		p.rates = append(p.rates, rateOf(dividend))
	}
	return p
}

func rateOf(dividend dist.Law) float64 {
	rate, _ := notation.Number(dividend.Spec()) // In a valid scenario the dividend is a number.
	return rate
}

// A waitSampler draws a wait. It also returns the phase in which the wait ends, numbered from 0.
type waitSampler func() (wait float64, phase int)

// samplerOfWaits returns a sampler that follows a phase-type wait from phase to phase.
func samplerOfWaits(law dist.Law, rng *rand.Rand) waitSampler {
	p, _ := law.Phases() // the scenario is valid
	return func() (wait float64, phase int) {
		for next := numeric.Pick(rng, 1, p.Start); next < len(p.Start); {
			phase = next
			leaving := floats.Sum(p.Rates[phase]) + p.Exit[phase]
			wait += rng.ExpFloat64() / leaving
			next = numeric.Pick(rng, leaving, p.Rates[phase], p.Exit[phase:phase+1])
		}
		return wait, phase
	}
}

// events follows a model in continuous time, from one event to the next.
type events struct {
	*model.Scenario
	payment
	rng             *rand.Rand
	wait, firstWait waitSampler        // under renewal arrivals
	firstPhase      []float64          // under a Markovian arrival process
	sizes           [][]func() float64 // sizes[i][j] draws a claim that leads from the phase i to the phase j

	// The state of the path.
	time, surplus, dividends float64
}

// newEvents prepares to draw paths in continuous time. Following a wait through its phases is slower than drawing
// it whole, so the paths record the phase of a wait only if byPhase is set.
func newEvents(s *model.Scenario, p payment, byPhase bool, rng *rand.Rand) *events {
	// A sampler always rounds to a lattice, so use a lattice that is too fine to matter.
	inUnits := func(draw func() float64) func() float64 {
		return func() float64 { return notation.Grain * draw() }
	}
	sampler := func(wait dist.Law) waitSampler {
		if byPhase {
			return samplerOfWaits(wait, rng)
		}
		draw := inUnits(wait.OnLattice(notation.Grain).Sampler(rng))
		return func() (float64, int) { return draw(), 0 }
	}
	e := &events{Scenario: s, payment: p, rng: rng, firstPhase: firstPhase(s)}
	e.sizes = sizeSamplers(s, func(size dist.Law) func() float64 {
		return inUnits(claimSampler(s, size.OnLattice(notation.Grain), rng))
	})
	if !s.ClaimWait.IsZero() {
		first := cmp.Or(s.FirstWait.Law, s.ClaimWait)
		if s.FirstWait.Stationary {
			first = equilibrium(s.ClaimWait)
		}
		e.wait = sampler(s.ClaimWait)
		e.firstWait = sampler(first)
	}
	return e
}

// equilibrium returns the distribution of what is left of a wait at a random moment.
// If the wait is of phase type PH(α, T), that is PH(π, T) with π in proportion to
// -α T⁻¹, the mean time spent in each phase.
func equilibrium(wait dist.Law) dist.Law {
	p, _ := wait.Phases() // the scenario is valid
	n := len(p.Start)
	generator := mat.NewDense(n, n, nil)
	rows := make([][]float64, n)
	for i := range rows {
		generator.SetRow(i, p.Rates[i])
		generator.Set(i, i, -floats.Sum(p.Rates[i])-p.Exit[i])
		rows[i] = generator.RawRowView(i)
	}
	var times mat.VecDense
	_ = times.SolveVec(generator.T(), mat.NewVecDense(n, p.Start)) // every phase leads to an exit
	shares := make([]float64, n)
	for i := range shares {
		shares[i] = math.Abs(times.AtVec(i))
	}
	floats.Scale(1/floats.Sum(shares), shares)
	return dist.PhaseType(shares, rows)
}

// follow draws one path.
func (e *events) follow() path {
	e.time = 0
	e.surplus = min(e.Surplus, e.barrier)
	e.dividends = e.Surplus - e.surplus
	phase := 0
	if e.firstPhase != nil {
		phase = numeric.Pick(e.rng, 1, e.firstPhase)
	}
	for wait := e.firstWait; ; wait = e.wait {
		gap, left, next, hasClaim := e.drawEvent(phase, wait)
		until := e.time + gap
		e.earn(min(until, e.Horizon), e.PremiumIn(phase))
		if !(until <= e.Horizon) {
			return path{dividends: e.dividends}
		}
		if hasClaim {
			before := e.surplus
			e.surplus -= e.sizes[phase][next]()
			if e.surplus < 0 {
				return path{dividends: e.dividends, ruined: true, time: e.time, phase: 1 + left, before: before, deficit: -e.surplus}
			}
		}
		phase = next
	}
}

// drawEvent returns the time to the next claim or change of phase, and the phases before and after it.
func (e *events) drawEvent(phase int, wait waitSampler) (gap float64, left, next int, hasClaim bool) {
	phases := len(e.firstPhase)
	if phases == 0 {
		gap, left = wait()
		return gap, left, 0, true
	}
	noClaim, claim := e.Arrivals.NoClaim[phase], e.Arrivals.Claim[phase]
	totalRate := floats.Sum(noClaim) - noClaim[phase] + floats.Sum(claim)
	transition := numeric.Pick(e.rng, totalRate, noClaim, claim)
	return e.rng.ExpFloat64() / totalRate, phase, transition % phases, transition >= phases
}

// earn lets the surplus climb through the layers until some time. Dividends at the
// rate d from t to t + s are worth d exp(-δt) (1 - exp(-δs)) / δ.
func (e *events) earn(until, premium float64) {
	for e.time < until {
		layer := layerOf(e.surplus, e.thresholds)
		top := e.barrier
		if layer < len(e.thresholds) {
			top = min(top, e.thresholds[layer])
		}
		rate := e.rates[layer]
		if e.surplus >= e.barrier {
			rate = premium
		}
		end := until
		span := until - e.time
		reached := e.surplus + (premium-rate)*span
		if reached > top {
			reached = top
			span = (top - e.surplus) / (premium - rate)
			end = e.time + span
		}
		annuity := span
		if force := e.ForceOfInterest; force > 0 && rate > 0 {
			annuity = math.Exp(-force*e.time) * -math.Expm1(-force*span) / force
		}
		e.dividends += rate * annuity
		e.surplus = reached
		e.time = end
	}
}

// followPortfolio draws one path of the dynamic individual risk model: see [model.Portfolio].
func (e *events) followPortfolio() path {
	const (
		newContract = iota
		claim
		endOfStage // of the year, whose length is Erlang
	)
	portfolio := e.Portfolio
	stages := max(portfolio.YearStages, 1)
	time, surplus := 0.0, e.Surplus
	contracts, stage := portfolio.Contracts, max(portfolio.Stage, 1)-1
	for {
		rates := [...]float64{
			newContract: portfolio.ArrivalRate,
			claim:       portfolio.ClaimRate * float64(contracts),
			endOfStage:  float64(stages) / cmp.Or(portfolio.Year, 1),
		}
		totalRate := floats.Sum(rates[:])
		gap := e.rng.ExpFloat64() / totalRate
		time += gap
		if time > e.Horizon {
			return path{}
		}
		surplus += gap * e.premiumOf(contracts)
		event := numeric.Pick(e.rng, totalRate, rates[:])
		switch {
		case event == newContract && contracts < portfolio.MaxContracts && surplus >= 0:
			contracts++
		case event == claim:
			surplus -= e.sizes[0][0]()
		case event == endOfStage && stage+1 < stages:
			stage++
		case event == endOfStage && surplus < 0:
			return path{ruined: true, time: time, deficit: -surplus}
		case event == endOfStage:
			contracts, stage = 0, 0
		}
	}
}

// premiumOf returns the total rate of premium that the given number of contracts pay.
func (e *events) premiumOf(contracts int) float64 {
	if e.Premiums == nil || contracts == 0 {
		return e.Premium * float64(contracts)
	}
	return e.Premiums[contracts-1]
}
