package discrete

import (
	"context"
	"math"
	"slices"

	"github.com/finetti/finetti/model/discrete/internal/backward"
	"github.com/finetti/finetti/model/discrete/internal/cycle"
	"github.com/finetti/finetti/model/discrete/internal/forward"
	"github.com/finetti/finetti/model/discrete/internal/infinite"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/problem"
)

// solver carries out the chosen method. Where a short cut cannot show that it is accurate, the solver makes the
// whole backward pass instead.
type solver struct {
	planner
	pass     *backward.Pass
	cycles   *cycle.Pass
	answered map[method]int // may be nil
}

// solve calls found with the outcome of each problem in a group.
func (s solver) solve(ctx context.Context, group []*problem.Problem, f *measure.Functionals, found measure.Found) {
	switch c := s.choose(group, f); c.method {
	case backwardPass:
		s.solveBackward(ctx, group, f, found)
	case forwardPass:
		forward.Solve(ctx, s.Resources, group, f, found)
		s.count(forwardPass, len(group))
	case linearSystem:
		if err := s.infinite().Solve(ctx, group, f, found); err != nil {
			abort.With(err)
		}
		s.count(linearSystem, len(group))
	case cappedPass:
		s.solveCapped(ctx, group, f, c, found)
	case ceilingPass:
		s.solveUncapped(ctx, group, f, ceilingPass, found)
	case inversion:
		s.solveByInversion(ctx, group, f, found)
	}
}

func (s solver) count(m method, problems int) {
	if s.answered != nil {
		s.answered[m] += problems
	}
}

func (s solver) infinite() infinite.Solver {
	return infinite.Solver{Resources: s.Resources, Operator: s.pass, Plain: s.Plain}
}

// solveBackward goes from claim to claim for the problems that allow it, and period by period for the rest.
func (s solver) solveBackward(ctx context.Context, group []*problem.Problem, f *measure.Functionals, found measure.Found) {
	var cycles, rest subgroup
	for i, p := range group {
		if !s.Plain && claimToClaim.knows(p) && cycle.Covers(s.Tables, p, f) {
			cycles.add(p, i)
		} else {
			rest.add(p, i)
		}
	}
	if cycles.problems != nil {
		s.cycles.Solve(ctx, s.Resources, cycles.problems, f, cycles.within(found))
		s.count(claimToClaim, len(cycles.problems))
	}
	if rest.problems != nil {
		s.pass.Solve(ctx, rest.problems, f, rest.within(found))
		s.count(backwardPass, len(rest.problems))
	}
}

// subgroup is a selection of a group's problems, with the index of each in the whole group.
type subgroup struct {
	problems []*problem.Problem
	places   []int
}

func (g *subgroup) add(p *problem.Problem, place int) {
	g.problems = append(g.problems, p)
	g.places = append(g.places, place)
}

// within wraps found so that it receives each problem's index in the whole group, instead of in the subgroup.
func (g *subgroup) within(found measure.Found) measure.Found {
	return func(i int, o measure.Outcome) { found(g.places[i], o) }
}

// solveCapped solves a group under a cap. It doubles the cap's margin until every value is within its accuracy, or
// until a pass without a cap would be as quick.
func (s solver) solveCapped(ctx context.Context, group []*problem.Problem, f *measure.Functionals, c choice, found measure.Found) {
	p := rule.Envelope(group)
	for margin := c.margin; ; margin *= 2 {
		level := c.lowestCap + margin
		if level >= c.uncapped.highest || s.cappedEffort(p, f, level) >= c.uncapped.effort {
			s.solveUncapped(ctx, group, f, c.uncapped.method, found)
			return
		}
		if outcomes := s.pass.SolveCapped(ctx, group, f, level); outcomes != nil {
			s.report(cappedPass, outcomes, found)
			return
		}
	}
}

// solveUncapped tries a pass under a ceiling if m asks for that. It makes the whole backward pass otherwise, and
// also if the pass under the ceiling misses its accuracy.
func (s solver) solveUncapped(ctx context.Context, group []*problem.Problem, f *measure.Functionals, m method, found measure.Found) {
	if m == ceilingPass {
		if outcomes := s.pass.SolveUnderCeiling(ctx, group, f); outcomes != nil {
			s.report(ceilingPass, outcomes, found)
			return
		}
	}
	s.solveBackward(ctx, group, f, found)
}

func (s solver) report(m method, outcomes []measure.Outcome, found measure.Found) {
	for i, o := range outcomes {
		found(i, o)
	}
	s.count(m, len(outcomes))
}

// hopelessOperations is the work of an hour or so. A backward pass that would take more is not made in place of an
// inversion that has failed.
const hopelessOperations = 5e13

// solveByInversion inverts the generating function for each problem for which choose would pick an inversion if
// the problem stood alone. One backward pass solves the other problems, and the problems whose inversion fails.
func (s solver) solveByInversion(ctx context.Context, group []*problem.Problem, f *measure.Functionals, found measure.Found) {
	var rest subgroup
	for i, p := range group {
		if s.choose(group[i:i+1], f).method == inversion {
			o, err := s.invertChecked(ctx, p, f)
			if err == nil {
				found(i, o)
				s.count(inversion, 1)
				continue
			}
			if s.Cost(p, f).Operations > hopelessOperations {
				abort.Withf("the horizon is too long to follow period by period, and %w", err)
			}
		}
		rest.add(p, i)
	}
	if rest.problems != nil {
		p := rule.Envelope(rest.problems)
		s.solveUncapped(ctx, rest.problems, f, s.withoutCap(p, f, s.Cost(p, f)).method, rest.within(found))
	}
}

// invertChecked solves a problem by inverting the generating function over the horizon. It is meant for a rising
// surplus under a heavy tail. Such a surplus can be ruined at any time, so no cap is safe, and the cost of a pass
// grows at least as the square of the horizon.
//
// An inversion has no bound on its error, so it is checked. The first level at which it cuts the lattice, and a
// much shorter horizon, must both lie beyond all the model's structure. At that shorter horizon the inversion must
// agree with a backward pass.
func (s solver) invertChecked(ctx context.Context, p *problem.Problem, f *measure.Functionals) (measure.Outcome, error) {
	margin, periods, err := s.infinite().Structure(p, f)
	if err != nil {
		return measure.Outcome{}, err
	}
	shorter := *p
	shorter.Horizon = math.Ceil(max(4*periods, s.checkedHorizon))
	if !(2*shorter.Horizon <= p.Horizon) {
		return measure.Outcome{}, infinite.ErrNotSmooth
	}
	byPass := func() (rows []float64) {
		s.pass.Solve(ctx, []*problem.Problem{&shorter}, f, func(_ int, o measure.Outcome) { rows = slices.Clone(o.Rows) })
		return rows
	}
	return s.infinite().Invert(ctx, p, f, margin, infinite.Check{Horizon: shorter.Horizon, Rows: byPass})
}
