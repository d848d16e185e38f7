package refine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/finetti/finetti/internal/base/failure"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/backward"
	"github.com/finetti/finetti/model/internal/problem"
)

// Engine solves problems with a numeric unit. It may trade digits for speed, down
// to the relative accuracy that it is given.
type Engine interface {
	Solve(ctx context.Context, problems []*problem.Problem, measures []model.Measure, accuracy float64) []model.Result
	Estimate(s *problem.Problem, measures []model.Measure) (model.Cost, error)
	// Distribution takes a table whose last period, d.Until, is set.
	Distribution(ctx context.Context, s *problem.Problem, d model.Distribution, emit func(model.Mass) error) error
	// DividendsBound takes the part of the premium, in steps, that the problem omits.
	DividendsBound(ctx context.Context, s *problem.Problem, maxRuin []float64, omitted, accuracy float64) ([]float64, error)
	EstimateBound(s *problem.Problem, levels int) (model.Cost, error)
	// Pass lends the engine's backward pass, until the next call of any method.
	Pass(*problem.Problem) *backward.Pass
}

// Limits on the multiply-adds of one lattice.
const (
	// cheapOperations is what an exact lattice may take and yet be the first choice.
	cheapOperations = 2e9
	// maxOperations is what any lattice may take, once there are enough for an estimate.
	maxOperations = 1e12
	maxHalvings   = 40
)

var errTooCostly = errors.New("would take too long")

// refinement is the state of one problem, as its lattices get finer.
type refinement struct {
	plan
	tolerance  float64
	startNodes int
	// cost estimates the multiply-adds of a stencil.
	cost func(*stencil) float64

	exactPlan *plan // if there is one, and it has not been taken up
	step      float64
	halvings  int
	samples   sequence
	// What the best estimate so far reached, in which quantity, and on what lattice.
	reached, reachedStep float64
	worst                string
}

func newRefinement(p *unrounded, tolerance float64, startNodes int, cost func(*stencil) float64) *refinement {
	r := &refinement{plan: p.firstPlan(), tolerance: tolerance, startNodes: startNodes, cost: cost, reached: math.Inf(1), worst: "the answer"}
	r.step = 2 * r.first
	if exact, ok := p.exactPlan(); ok {
		r.exactPlan = &exact
	}
	return r
}

// next returns the next lattice. As the step falls, more amounts may share a
// divisor that is worth having, and the sequence then starts again from that.
func (r *refinement) next() (*stencil, error) {
	if st := r.takeExact(); st != nil {
		return st, nil
	}
	if len(r.samples) >= fewestLattices(r.tolerance) {
		if finer := r.planWithin(r.first, 2*r.step); finer.divisor != r.divisor && finer.divisor > 0 {
			r.plan, r.step, r.samples = finer, 2*finer.first, nil
		}
	}
	for r.halvings < maxHalvings {
		r.step /= 2
		r.halvings++
		st, err := r.stencil(r.step, r.startNodes)
		if err != nil {
			return nil, r.failure(err)
		}
		if len(st.points) == 0 {
			r.samples = nil
			continue
		}
		limit := maxOperations
		if math.IsInf(r.reached, 1) && len(r.samples) < fewestLattices(r.tolerance) {
			limit *= 3
		}
		if r.cost(st) > limit {
			break
		}
		return st, nil
	}
	return nil, r.failure(errTooCostly)
}

// takeExact returns the lattice on which the model lies, if it is cheap or hardly
// finer than the next would be.
func (r *refinement) takeExact() *stencil {
	if r.exactPlan == nil || r.halvings > 0 && r.exactPlan.first < r.step/16 {
		return nil
	}
	const finest = 1 << 12 // steps in the first of the other lattices, past which it is not worth pricing
	if r.exactPlan.first*finest < r.step {
		return nil
	}
	st, err := r.exactPlan.stencil(r.exactPlan.first, 1)
	if err != nil || r.exactPlan.first < r.step/16 && r.cost(st) > cheapOperations {
		return nil
	}
	r.plan, r.step, r.samples, r.exactPlan = *r.exactPlan, r.exactPlan.first, nil, nil
	return st
}

// estimate returns a quantity and its error, from the samples so far.
func (r *refinement) estimate(quantity int, linear bool) (value, doubt float64) {
	if r.exact {
		return r.samples[len(r.samples)-1].values[quantity], 0
	}
	value, doubt = r.samples.extrapolate(quantity, linear)
	if len(r.samples) < fewestLattices(r.tolerance) {
		return value, math.Inf(1)
	}
	return value, doubt
}

// accept notes the greatest relative error on the last lattice, and reports
// whether it is within the tolerance.
func (r *refinement) accept(relativeError float64, worst string) bool {
	if relativeError <= r.reached {
		r.reached, r.reachedStep, r.worst = relativeError, r.step, worst
	}
	return relativeError <= r.tolerance
}

// failure explains why the refinement stops short, and how near it came to its tolerance.
func (r *refinement) failure(cause error) error {
	isCancelled := errors.Is(cause, context.Canceled) || errors.Is(cause, context.DeadlineExceeded)
	isTooCostly := errors.Is(cause, errTooCostly)
	if isCancelled || r.reachedStep == 0 && !isTooCostly {
		return cause
	}
	if !isTooCostly {
		cause = fmt.Errorf("fails (%w)", cause)
	}
	step := cmp.Or(r.reachedStep, r.step)
	outcome := fmt.Sprintf("%s has not settled at unit = %.3g", r.worst, step)
	if !math.IsInf(r.reached, 1) {
		outcome = fmt.Sprintf("%s reached a relative error of %.2g at unit = %.3g", r.worst, r.reached, step)
	}
	return failure.NoConvergence("tolerance = %s was not met: %s, and a finer lattice %w; raise tolerance, or give unit a number",
		notation.Format(r.tolerance), outcome, cause)
}

// totalBytes is about what the transforms of a period's total take.
const totalBytes = 20e6

// typicalCost is that of the lattice on which a smooth problem usually ends.
func (r *refinement) typicalCost(estimate func(*stencil) (model.Cost, error)) (model.Cost, error) {
	st := r.takeExact()
	if st != nil {
		return estimate(st)
	}
	for step := r.first / math.Exp2(float64(fewestLattices(r.tolerance))); ; step /= 2 {
		st, err := r.stencil(step, r.startNodes)
		if err != nil {
			return model.Cost{}, err
		}
		if len(st.points) > 0 {
			cost, err := estimate(st)
			cost.Operations *= 1.5 // for the coarser ones
			cost.Bytes += totalBytes
			cost.Method += ", on finer and finer lattices"
			return cost, err
		}
	}
}

// operations makes a function for [refinement.cost] from an estimate. An error will
// show when the lattice is solved.
func operations(estimate func(*stencil) (model.Cost, error)) func(*stencil) float64 {
	return func(st *stencil) float64 {
		cost, _ := estimate(st)
		return cost.Operations
	}
}
