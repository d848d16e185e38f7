package forecast

import (
	"context"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"sync/atomic"
	"time"

	"github.com/shirou/gopsutil/v4/process"
	"gonum.org/v1/gonum/stat"

	"github.com/finetti/finetti/internal/base/budget"
	"github.com/finetti/finetti/internal/base/meter"
	"github.com/finetti/finetti/internal/pipeline/frontier"
	"github.com/finetti/finetti/internal/pipeline/pool"
	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/internal/pipeline/study/grid"
	"github.com/finetti/finetti/model"
)

// The sample ends after mostPasses passes, or once it has taken enough time. A pass is stopped after patience if
// it can say how far it has got, and otherwise after longPatience.
const (
	mostPasses   = 200
	enough       = 500 * time.Millisecond
	patience     = 3 * time.Second
	longPatience = 8 * time.Second
)

// These are the seconds that it takes to make a scenario and write its row, and to write a row of a distribution.
const (
	secondsForRow  = 8e-6
	secondsForMass = 2e-6
)

// passes is what a sample shows of a study's passes.
type passes struct {
	// first is the seconds that the first pass takes, which may prepare tables for all the passes. each is the
	// seconds that any later pass takes.
	first, each float64
	count       float64 // the number of passes in the whole grid
	rows        float64
	// unfinished is whether a pass did not end, and could not say how far it had got.
	unfinished bool
}

// seconds returns the time for count passes and their rows.
func (p passes) seconds(count float64) float64 {
	return p.first + max(count-1, 0)*p.each + p.rows*count/p.count*secondsForRow
}

// sample times a random sample of a study's passes, which includes any keys that a search moves. If adjust is set,
// it changes each scenario first.
func sample(ctx context.Context, s *study.Study, adjust func(*model.Scenario)) passes {
	space := s.Space()
	sampled := space.Of(s.Grid.Cases...) // for a scenario file, these cases are the sample that the checks took
	engine := pool.NewEngines(budget.Memory())
	rng := rand.New(rand.NewPCG(1, 1))
	p := passes{rows: space.Count()}
	var seconds, shares []float64
	began := time.Now()
	for tries := 0; tries < mostPasses && time.Since(began) < enough && (len(seconds) == 0 || float64(len(seconds)) < p.count); tries++ {
		group, rows := randomPass(sampled, engine, rng, s.Distribution == nil && s.Policy == nil)
		if group == nil {
			continue
		}
		for i := 0; adjust != nil && i < len(group); i++ {
			adjust(&group[i])
		}
		spent, known := timePass(ctx, engine, group, s)
		p.unfinished = !known
		seconds, shares = append(seconds, spent), append(shares, 1/rows)
		p.count = p.rows * stat.Mean(shares, nil)
	}
	if len(seconds) == 0 {
		p.count = p.rows
		return p
	}
	// A pass is drawn with a probability in proportion to its rows, so its weight in the mean is the inverse of
	// its rows.
	p.first, p.each = seconds[0], seconds[0]
	if len(seconds) > 1 {
		p.each = stat.Mean(seconds[1:], shares[1:])
	}
	return p
}

// randomPass draws a scenario, and returns it with a few of the scenarios that share its pass. It also estimates
// the number of rows in that pass. The group is nil if the drawn scenario is invalid.
func randomPass(space *grid.Grid, engine *pool.Engines, rng *rand.Rand, shared bool) (group []model.Scenario, rows float64) {
	sizes, cursor := space.Sizes(), space.Cursor()
	at := make([]int, len(sizes))
	for d, size := range sizes {
		at[d] = rng.IntN(size)
	}
	drawn, err := cursor.At(at)
	if err != nil || drawn.Validate() != nil {
		return nil, 0
	}
	group, rows = []model.Scenario{drawn}, 1
	if !shared {
		return group, rows
	}
	key := engine.PassKey(drawn)
	for d, size := range sizes {
		const mostTried = 8
		tried, sharing := min(size, mostTried), 0
		moved := slices.Clone(at)
		for i := 0; i < tried && size > 1; i++ {
			moved[d] = i * (size - 1) / (tried - 1)
			if other, err := cursor.At(moved); err == nil && moved[d] != at[d] && engine.PassKey(other) == key {
				group = append(group, other)
				sharing++
			}
		}
		if sharing > 0 {
			rows *= 1 + float64(size-1)*min(float64(sharing)/float64(tried-1), 1)
		}
	}
	return group, rows
}

// timePass returns the seconds of processor time that a pass takes. The time is only a guess, and known is false,
// if the pass was stopped without having shown any progress. timePass does not wait for a stopped pass to end, so
// the engine must not be used again in that case.
func timePass(ctx context.Context, engine *pool.Engines, group []model.Scenario, s *study.Study) (seconds float64, known bool) {
	var progress meter.Meter
	ctx, cancel := context.WithCancel(meter.ForWorker(meter.With(ctx, &progress)))
	defer cancel()
	meter.GaugeOf(ctx).Begin(1)
	isFinite := !math.IsInf(group[0].Horizon, 1) // at an infinite horizon, the number of passes still to come is unknown
	solved := make(chan struct{})
	var masses atomic.Int64 // the masses of a distribution, each of which is a row
	clock := startClock()
	stop := func() float64 { return clock() + float64(masses.Load())*secondsForMass }
	go func() {
		defer close(solved)
		defer func() { _ = recover() }() // the run will report an engine's panic in its row
		if goal := s.Policy; goal != nil {
			engine.Discrete().BestPolicy(ctx, group[0], append(slices.Clip(goal.MaxRuin), 1)[0], goal.Keep, s.Measures)
			return
		}
		if s.Distribution == nil {
			engine.Solve(ctx, group, s.Measures)
			return
		}
		_ = engine.For(&group[0]).Distribution(ctx, group[0], *s.Distribution, func(model.Mass) error { // the run will report any fault
			masses.Add(1)
			return nil
		})
	}()
	for _, wait := range []time.Duration{patience, longPatience - patience} {
		select {
		case <-solved:
			return stop(), true
		case <-time.After(wait):
		}
		if share := progress.Partial(); isFinite && share > 0 {
			return stop() / share, true
		}
	}
	seconds = stop()
	const unknownFactor = 3 // a guess at how much longer the whole pass would take
	seconds *= unknownFactor
	if isFinite { // only then does the count of operations mean much
		cost, _ := pool.NewEngines(0).For(&group[0], s.Measures...).Estimate(group[0], s.Measures) // a scenario with a fault has the cost 0
		if s.Policy != nil {
			cost.Operations = frontier.BoundOperations(group[0], 2)
		}
		seconds = max(seconds, cost.Operations/frontier.OperationsPerSecond)
	}
	return seconds, false
}

// Used returns the processor's seconds that this process has taken, or 0 if the system does not say.
func Used() float64 {
	self := process.Process{Pid: int32(os.Getpid())}
	times, err := self.Times()
	if err != nil {
		return 0
	}
	return times.User + times.System
}

// startClock returns a function that gives the seconds since the call. A busy login node stretches the wall-clock
// time, so processor time is used instead once the interval is long enough for its coarse ticks.
func startClock() (stop func() float64) {
	const manyTicks = 0.1
	before, began := Used(), time.Now()
	return func() float64 {
		wall := time.Since(began).Seconds()
		if busy := Used() - before; wall > manyTicks && busy > 0 {
			return min(wall, busy)
		}
		return wall
	}
}
