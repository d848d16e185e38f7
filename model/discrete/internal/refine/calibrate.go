package refine

import (
	"context"
	"math"

	"github.com/finetti/finetti/internal/base/schedule"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/policy"
	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/problem"
)

// The logarithm of ruin falls about linearly in that of the multiplier, with a slope near -1. So
// the secant method finds the multiplier at which it meets q, with bisection as a safeguard.

// calibration seeks that multiplier among the schedules of one lattice.
type calibration struct {
	engine  Engine
	insurer *problem.Problem
	q, keep float64
	lattice *policy.Approximation
}

// candidate is a schedule, with its values without a lattice.
type candidate struct {
	table                  *schedule.Table
	multiplier, mean, ruin float64
	// upperRuin allows for the error, as a search among rules does.
	upperRuin float64
	feasible  bool
}

func (c *candidate) found(note string) policy.Found {
	return policy.Found{Table: c.table, Feasible: c.feasible, Note: note}
}

// gainOver returns the relative gain in E[S] - L P(ruin) over another candidate with the same multiplier.
func (c *candidate) gainOver(other *candidate) float64 {
	gain := c.mean - other.mean
	if c.ruin != other.ruin {
		gain -= c.multiplier * (c.ruin - other.ruin)
	}
	if gain == 0 {
		return 0
	}
	return gain / max(c.mean, other.mean)
}

// propose returns the candidate of a multiplier. That of +Inf is the safest, which pays only at the horizon.
func (c *calibration) propose(ctx context.Context, multiplier float64) *candidate {
	s := *c.insurer
	s.Form = problem.Schedule
	if math.IsInf(multiplier, 1) {
		s.Schedule = policy.Safest(int(s.Horizon), c.keep)
	} else {
		s.Schedule = c.lattice.Table(ctx, multiplier)
	}
	r := Solve(ctx, c.engine, []*problem.Problem{&s}, []model.Measure{model.DividendsMean, model.RuinProb})[0]
	if r.Err != nil {
		abort.With(r.Err)
	}
	upperRuin := min(r.Values[1]*(1+3*r.RelativeError), 1)
	return &candidate{s.Schedule, multiplier, r.Values[0], r.Values[1], upperRuin, upperRuin <= c.q}
}

// first returns the candidate that the lattice takes to meet q.
func (c *calibration) first(ctx context.Context) *candidate {
	return c.propose(ctx, c.lattice.Multiplier(ctx, c.q))
}

// calibrate returns the best candidate within q that it finds from a first one, or else the safest.
func (c *calibration) calibrate(ctx context.Context, latest *candidate) *candidate {
	const mostTries, triesBeforeSafest = 30, 6
	var safe, rich, previous *candidate // the nearest on each side of q, and the one before the latest
	for tries := 1; ; tries++ {
		if latest.feasible {
			safe = latest
		} else {
			rich = latest
		}
		switch {
		case safe == nil && math.IsInf(latest.multiplier, 1):
			return latest
		case safe != nil && (c.isCloseEnough(safe, rich) || tries >= mostTries):
			return safe
		case safe == nil && tries >= triesBeforeSafest:
			latest = c.propose(ctx, math.Inf(1))
		default:
			previous, latest = latest, c.propose(ctx, c.nextMultiplier(safe, rich, previous, latest))
		}
	}
}

// isCloseEnough reports whether little is lost by the safe candidate's distance from q, or ruin jumps past q there.
func (c *calibration) isCloseEnough(safe, rich *candidate) bool {
	tolerance := c.insurer.Tolerance
	loss := safe.multiplier * (c.q - safe.upperRuin)
	return loss <= tolerance/2*safe.mean || rich != nil && safe.multiplier <= rich.multiplier*(1+tolerance)
}

func (c *calibration) nextMultiplier(safe, rich, previous, latest *candidate) float64 {
	const (
		widestStep = 5      // in the logarithm
		leastRuin  = 1e-300 // so that it has one
	)
	lo, hi := math.Inf(-1), math.Inf(1)
	if rich != nil {
		lo = math.Log(rich.multiplier)
	}
	if safe != nil {
		hi = math.Log(safe.multiplier)
	}
	excess := func(of *candidate) float64 {
		return math.Log(max(of.upperRuin, leastRuin) / max(c.q*(1-c.insurer.Tolerance/2), leastRuin))
	}
	x, slope := math.Log(latest.multiplier), -1.0
	if previous != nil {
		if secant := (excess(latest) - excess(previous)) / (x - math.Log(previous.multiplier)); secant < 0 {
			slope = secant
		} else {
			slope = -1e-3 // ruin has not moved, so go far
		}
	}
	x -= min(max(excess(latest)/slope, -widestStep), widestStep)
	switch {
	case x > lo && x < hi:
		return math.Exp(x)
	case !math.IsInf(lo, 0) && !math.IsInf(hi, 0):
		return math.Exp((lo + hi) / 2)
	case !math.IsInf(lo, 0):
		return math.Exp(lo + widestStep)
	case !math.IsInf(hi, 0):
		return math.Exp(hi - widestStep)
	}
	return max(latest.mean, c.lattice.Step) / max(c.q, smallest) // both ends are all that is known
}
