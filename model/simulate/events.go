package simulate

import (
	"cmp"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/finetti/finetti/internal/chance"
	"github.com/finetti/finetti/internal/input"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
)

// events follows a model in continuous time, from one event to the next.
type events struct {
	*model.Scenario
	rng           *rand.Rand
	wait, first   func() float64
	sizes         [][]func() float64 // by transition
	phases        []float64          // the chances of the first
	levels, rates []float64          // the tops of the layers, and the dividend in each
	barrier       float64

	surplus float64
	path
}

func newEvents(s *model.Scenario, rng *rand.Rand) *events {
	sampler := func(law dist.Law) func() float64 {
		draw := law.OnLattice(input.Grain).Sampler(rng)
		return func() float64 { return input.Grain * draw() }
	}
	e := &events{Scenario: s, rng: rng, sizes: byTransition(s, sampler), phases: s.Arrivals.Start, barrier: s.Cap}
	if !s.ClaimWait.IsZero() {
		first := cmp.Or(s.FirstWait.Law, s.ClaimWait)
		if s.FirstWait.Stationary {
			first = equilibrium(s.ClaimWait)
		}
		e.wait, e.first = sampler(s.ClaimWait), sampler(first)
	}
	if s.Arrivals.Claim != nil && e.phases == nil {
		e.phases, _ = s.Arrivals.Stationary() // the scenario is valid
	}
	dividends := []dist.Law{dist.Constant(0)}
	switch s.Strategy {
	case model.Barrier:
		e.barrier = min(e.barrier, s.Threshold)
	case model.Threshold:
		e.levels, dividends = []float64{s.Threshold}, append(dividends, s.Dividend)
	case model.Layers:
		e.levels, dividends = s.Thresholds, s.Dividends
	default:
	}
	for _, law := range dividends {
		rate, _ := input.Number(law.Spec()) // the scenario is valid
		e.rates = append(e.rates, rate)
	}
	return e
}

// equilibrium returns the law of what is left of a wait at a random moment.
func equilibrium(wait dist.Law) dist.Law {
	p, _ := wait.Phases() // the scenario is valid
	n := len(p.Start)
	generator, rows := mat.NewDense(n, n, nil), make([][]float64, n)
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

func (e *events) follow() path {
	if e.Portfolio != (model.Portfolio{}) {
		return e.followPortfolio()
	}
	e.surplus = min(e.Surplus, e.barrier)
	e.path = path{dividends: e.Surplus - e.surplus}
	phase, wait := 0, e.first
	if e.phases != nil {
		phase = chance.Pick(e.rng, 1, e.phases)
	}
	for ; ; wait = e.wait {
		from, falls, gap := phase, true, 0.0
		if n := len(e.phases); n > 0 {
			quiet, claim := e.Arrivals.NoClaim[from], e.Arrivals.Claim[from]
			total := floats.Sum(quiet) - quiet[from] + floats.Sum(claim)
			next := chance.Pick(e.rng, total, quiet, claim)
			phase, falls, gap = next%n, next >= n, e.rng.ExpFloat64()/total
		} else {
			gap = wait()
		}
		until := e.time + gap
		if e.earn(min(until, e.Horizon), e.PremiumIn(from)); !(until <= e.Horizon) {
			return path{dividends: e.dividends}
		}
		if falls {
			if e.before, e.surplus = e.surplus, e.surplus-e.sizes[from][phase](); e.surplus < 0 {
				e.ruined, e.deficit = true, -e.surplus
				return e.path
			}
		}
	}
}

// earn lets the surplus climb through the layers until some time.
func (e *events) earn(until, premium float64) {
	for e.time < until {
		layer, top := 0, e.barrier
		for layer < len(e.levels) && e.surplus >= e.levels[layer] {
			layer++
		}
		if layer < len(e.levels) {
			top = min(top, e.levels[layer])
		}
		rate := e.rates[layer]
		if e.surplus >= e.barrier {
			rate = premium
		}
		span, reached := until-e.time, e.surplus+(premium-rate)*(until-e.time)
		end := until
		if reached > top {
			span, reached = (top-e.surplus)/(premium-rate), top
			end = e.time + span
		}
		if force := e.ForceOfInterest; force > 0 && rate > 0 {
			span = math.Exp(-force*e.time) * -math.Expm1(-force*span) / force
		}
		e.time, e.surplus, e.dividends = end, reached, e.dividends+rate*span
	}
}

func (e *events) followPortfolio() path {
	book := e.Portfolio
	stages := max(book.YearStages, 1)
	surplus, contracts, stage := e.Surplus, book.Contracts, 0
	for time := 0.0; ; {
		rates := [...]float64{book.ArrivalRate, book.ClaimRate * float64(contracts), float64(stages) / cmp.Or(book.Year, 1)}
		total := floats.Sum(rates[:])
		gap := e.rng.ExpFloat64() / total
		if time, surplus = time+gap, surplus+gap*e.Premium*float64(contracts); time > e.Horizon {
			return path{}
		}
		switch event := chance.Pick(e.rng, total, rates[:]); {
		case event == 0 && contracts < book.MaxContracts && surplus >= 0:
			contracts++
		case event == 1:
			surplus -= e.sizes[0][0]()
		case event == 2 && stage+1 < stages:
			stage++
		case event == 2 && surplus < 0:
			return path{ruined: true, time: time}
		case event == 2:
			contracts, stage = 0, 0
		}
	}
}
