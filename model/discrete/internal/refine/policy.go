package refine

import (
	"context"
	"fmt"
	"math"

	"github.com/finetti/finetti/model/discrete/internal/policy"
	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/numeric"
	"github.com/finetti/finetti/model/internal/problem"
)

// A lattice only proposes schedules, one for each Lagrange multiplier L. Each is then valued
// without a lattice, like any other rule, and L is moved until its ruin is just within q.
//
// No schedule has a greater E[S] - L P(ruin) than the best one for L. So that value rises as the
// lattice gets finer, and the step is halved until it gains less than the tolerance.

// mostPolicyOperations is the limit on one pass of a finer lattice, once a schedule is in hand.
const mostPolicyOperations = 3e10

// BestPolicy returns the schedule that pays most with ruin at most q, and never pays below keep.
// The problem has no dividend rule. It aborts if it fails.
func BestPolicy(ctx context.Context, engine Engine, s *problem.Problem, q, keep float64) policy.Found {
	p, err := newUnrounded(s)
	if err != nil {
		abort.With(err)
	}
	p.keep = keep
	pass := engine.Pass(s)
	cost := func(st *stencil) float64 { return pass.PolicyCost(st.points[0].problem).Operations }
	r := newRefinement(p, s.Tolerance, 1, cost)
	c := calibration{engine: engine, insurer: s, q: q, keep: keep}
	var best *candidate
	for gain := math.Inf(1); ; {
		st, err := r.next()
		switch {
		case best != nil && (err != nil || cost(st) > mostPolicyOperations):
			return best.found(unsettled(gain))
		case err != nil:
			abort.With(err)
		case st.exact:
			insurer := policy.Insurer{Problem: st.points[0].problem, Pass: pass, Keep: int(math.Round(keep / st.step)), LeastGain: policy.ExactGain}
			return policy.Best(ctx, insurer, q, st.step)
		case r.halvings == 1: // the first is too coarse to show a barrier
			continue
		}
		c.lattice = st.approximation(engine, keep)
		if best == nil {
			best = c.calibrate(ctx, c.first(ctx))
			if !best.feasible {
				return best.found("")
			}
			continue
		}
		next := c.propose(ctx, best.multiplier)
		gain = next.gainOver(best)
		if math.Abs(gain) <= s.Tolerance {
			return best.found("")
		}
		if finer := c.calibrate(ctx, next); finer.feasible && (finer.mean > best.mean || gain > 0) {
			best = finer
		}
	}
}

func unsettled(gain float64) string {
	const text = "a finer lattice would take too long, so another schedule may pay more"
	if math.IsInf(gain, 1) {
		return text
	}
	return fmt.Sprintf("%s; the last changed it by %.2g%%", text, 100*math.Abs(gain))
}

func (st *stencil) approximation(engine Engine, keep float64) *policy.Approximation {
	return &policy.Approximation{
		Insurer: policy.Insurer{Problem: st.points[0].problem, Pass: engine.Pass(&st.Problem), Keep: int(numeric.Snap(keep / st.step)), LeastGain: st.Tolerance},
		Step:    st.step,
		Smooth:  !st.holdsClaims(),
		Least:   keep,
		Grain:   math.Pow(10, math.Floor(math.Log10(st.step*min(10*st.Tolerance, 0.01)))),
	}
}
