package refine

import (
	"context"
	"math"
	"slices"
	"strings"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/internal/problem"
)

// smallest is the probability under which an error is judged against that
// probability, and not against the value.
const smallest = 1e-12

// accuracyFor returns what is asked of the engine, so that its own error counts for little.
func accuracyFor(tolerance float64) float64 { return min(tolerance/100, 1e-7) }

// task is one problem on its way to a result.
type task struct {
	*refinement
	result *model.Result

	stencil      *stencil
	translations []*translation // for each of its points
	answers      []model.Result
}

// Solve returns a result for each problem. All take each lattice together, so that they can
// share its passes.
func Solve(ctx context.Context, engine Engine, problems []*problem.Problem, measures []model.Measure) []model.Result {
	results := make([]model.Result, len(problems))
	var open []*task
	for i, s := range problems {
		r, err := refinementFor(engine, s, measures)
		if err != nil {
			results[i].Err = err
			continue
		}
		open = append(open, &task{refinement: r, result: &results[i]})
	}
	for len(open) > 0 {
		open = slices.DeleteFunc(open, func(t *task) bool {
			t.stencil, t.result.Err = t.next()
			return t.result.Err != nil
		})
		solveStencils(ctx, engine, open, measures)
		open = slices.DeleteFunc(open, func(t *task) bool { return t.finish(measures) })
	}
	return results
}

// Estimate returns the likely cost of a problem.
func Estimate(engine Engine, s *problem.Problem, measures []model.Measure) (model.Cost, error) {
	r, err := refinementFor(engine, s, measures)
	if err != nil {
		return model.Cost{}, err
	}
	return r.typicalCost(estimator(engine, measures))
}

func refinementFor(engine Engine, s *problem.Problem, measures []model.Measure) (*refinement, error) {
	p, err := newUnrounded(s)
	if err != nil {
		return nil, err
	}
	for _, m := range measures {
		g, _ := m.(*model.GerberShiu)
		if g != nil && g.BeforeMax != nil {
			p.wanted = append(p.wanted, s.Surplus, *g.BeforeMax)
		}
		if g != nil && g.DeficitMax != nil {
			p.wanted = append(p.wanted, *g.DeficitMax)
		}
	}
	return newRefinement(p, s.Tolerance, freeNodes, operations(estimator(engine, measures))), nil
}

func estimator(engine Engine, measures []model.Measure) func(*stencil) (model.Cost, error) {
	return func(st *stencil) (model.Cost, error) {
		last := st.points[len(st.points)-1]
		cost, err := engine.Estimate(last.problem, st.translate(measures, last.anchor).measures)
		cost.Operations *= st.passes()
		return cost, err
	}
}

// solveStencils fills in the answers at the points of each task's stencil.
func solveStencils(ctx context.Context, engine Engine, tasks []*task, measures []model.Measure) {
	type batchKey struct {
		measures  string
		tolerance float64
	}
	type batch struct {
		batchKey
		measures []model.Measure
		problems []*problem.Problem
		answers  []*model.Result
	}
	var batches []*batch
	byKey := map[batchKey]*batch{}
	for _, t := range tasks {
		points := t.stencil.points
		t.translations, t.answers = make([]*translation, len(points)), make([]model.Result, len(points))
		for i, p := range points {
			if i > 0 && p.anchor == points[i-1].anchor {
				t.translations[i] = t.translations[i-1]
			} else {
				t.translations[i] = t.stencil.translate(measures, p.anchor)
			}
			key := batchKey{t.translations[i].key, t.tolerance}
			if byKey[key] == nil {
				byKey[key] = &batch{batchKey: key, measures: t.translations[i].measures}
				batches = append(batches, byKey[key])
			}
			b := byKey[key]
			b.problems, b.answers = append(b.problems, p.problem), append(b.answers, &t.answers[i])
		}
	}
	for _, b := range batches {
		for i, answer := range engine.Solve(ctx, b.problems, b.measures, accuracyFor(b.tolerance)) {
			*b.answers[i] = answer
		}
	}
}

// finish takes in the answers on a lattice, and reports whether the task has its result.
func (t *task) finish(measures []model.Measure) bool {
	if i := slices.IndexFunc(t.answers, func(r model.Result) bool { return r.Err != nil }); i >= 0 {
		t.result.Err = t.failure(t.answers[i].Err)
		return true
	}
	t.samples.add(t.sample(measures))
	result, worst := t.estimates(measures)
	if !t.accept(result.RelativeError, worst) {
		return false
	}
	*t.result = result
	return true
}

// estimates returns the result so far, and the name of its least sure measure.
func (t *task) estimates(measures []model.Measure) (result model.Result, worst string) {
	result = model.Result{Unit: t.step, Note: t.note()}
	for i, m := range measures {
		value, relativeError := t.conclude(i, m)
		result.Values = append(result.Values, value)
		if relativeError >= result.RelativeError {
			result.RelativeError, worst = relativeError, m.Name()
		}
	}
	result.RelativeError += accuracyFor(t.tolerance)
	return result, worst
}

func (t *task) sample(measures []model.Measure) sample {
	read := make([][]float64, len(t.answers))
	for i, answer := range t.answers {
		read[i] = t.translations[i].read(answer.Values)
	}
	s, atPoints := sample{ripple: t.stencil.ripple}, make([]float64, len(read))
	for j, m := range measures {
		for i := range read {
			atPoints[i] = read[i][j]
		}
		value, roughness := t.stencil.interpolate(atPoints, m == model.DividendsSD)
		s.values, s.roughness = append(s.values, value), append(s.roughness, roughness)
	}
	return s
}

// note returns the engine's note, which may name a measure once for each of its terms.
func (t *task) note() string {
	return strings.Join(slices.Compact(strings.Split(t.answers[len(t.answers)/2].Note, "; ")), "; ")
}

// conclude returns the i-th measure, and its relative error.
func (t *task) conclude(i int, m model.Measure) (value, relativeError float64) {
	value, doubt := t.estimate(i, m == model.DividendsSD)
	if math.IsNaN(value) || math.IsInf(value, 0) || math.IsInf(doubt, 1) {
		return value, doubt
	}
	if g := penaltyOf(m); g == nil || g.Penalty == nil {
		value = max(value, 0)
	}
	relativeError = doubt / max(math.Abs(value), smallest*math.Pow(t.scale(), moneyPower(m)))
	if q, ok := m.(model.RuinTimeQuantile); ok && !q.TailMean {
		period := func(time float64) float64 { return min(max(math.Ceil(time-1e-9), 1), t.Horizon) }
		return period(value), (period(value+doubt) - period(value-doubt)) / period(value)
	}
	switch m {
	case model.RuinProb:
		return min(value, 1), relativeError
	case model.DividendsSD:
		return math.Sqrt(value), relativeError / 2
	}
	return value, relativeError
}
