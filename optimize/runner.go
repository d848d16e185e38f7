package optimize

import (
	"cmp"
	"context"
	"slices"

	"github.com/finetti/finetti/internal/machine"
	"github.com/finetti/finetti/internal/study"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/sweep"
)

// Method is a way of searching.
type Method string

// The methods.
const (
	// Auto is Grid where that is cheap and NelderMead otherwise. It is the default.
	Auto Method = study.Auto
	// Grid evaluates every point, and so proves its answer.
	Grid Method = study.Exhaustive
	// NelderMead runs gonum's simplex search from several starts, and then
	// searches along the constraint.
	NelderMead Method = study.NelderMead
)

// Auto takes the grid if it has so few points that Nelder-Mead would save
// little, or if all its scenarios together take about a minute of one core.
const (
	fewPoints       = 200
	cheapOperations = 1e12
	cheapPoints     = 1e6
)

func chooseMethod(s *study.Study) Method {
	if m := Method(s.Search.Method); m != Auto {
		return m
	}
	points := study.Product(s.Search.Sizes())
	all := points * s.Grid.Count()
	if s.Search.Finite() && points <= float64(s.Search.MaxEvaluations) &&
		(points <= fewPoints || all <= cheapPoints && all*s.Cost.Operations <= cheapOperations) {
		return Grid
	}
	return NelderMead
}

// runner carries out the searches of a study.
type runner struct {
	study   *study.Study
	spec    *study.Search
	method  Method
	sizes   []int     // the number of values of each key that moves
	levels  []float64 // the values of q; 1 alone if ruin is not limited
	workers int
	pool    *sweep.Pool

	cursor  *study.Cursor
	scratch []int
	pending []*trial // this round's
}

func newRunner(s *study.Study, options sweep.Options) *runner {
	options.Workers = machine.Workers(options.Workers, s.Cost.Bytes)
	r := &runner{
		study: s, spec: s.Search, method: chooseMethod(s), sizes: s.Search.Sizes(), levels: s.Search.MaxRuin,
		workers: options.Workers, pool: sweep.NewPool(options), cursor: s.Space().Cursor(),
	}
	if len(r.levels) == 0 {
		r.levels = []float64{1}
	}
	return r
}

// batchSize returns how many scenarios to search side by side: enough to keep
// many workers busy and to share passes, while their trials stay small.
func (r *runner) batchSize() int {
	const scenarios, goals, points = 64, 512, 1e5
	if r.method == Grid {
		return int(max(1, min(scenarios, points/study.Product(r.sizes))))
	}
	return max(1, min(scenarios, goals/len(r.levels)))
}

// run searches each scenario, and gives them to report in order, each with its
// trials in scenario order.
func (r *runner) run(ctx context.Context, report func(*search, []Optimum) error) error {
	var batch []*search
	var index int64
	for position := range study.Positions(r.study.Grid.Sizes()) {
		batch = append(batch, &search{runner: r, index: index, position: slices.Clone(position), known: map[point]*trial{}})
		if index++; len(batch) < r.batchSize() && float64(index) < r.study.Grid.Count() {
			continue
		}
		if err := r.searchAll(ctx, batch); err != nil {
			return err
		}
		bounds := r.bounds(ctx, batch)
		if err := ctx.Err(); err != nil {
			return err
		}
		for i, s := range batch {
			slices.SortFunc(s.trials, byPoint)
			if err := report(s, s.optima(bounds[i])); err != nil {
				return err
			}
		}
		batch = nil
	}
	return nil
}

func byPoint(a, b *trial) int { return cmp.Compare(a.point, b.point) }

func (r *runner) searchAll(ctx context.Context, batch []*search) (err error) {
	endRound := func() bool {
		err = r.evaluate(ctx)
		return err == nil
	}
	together(endRound, len(batch), func(i int, wait waiter) {
		if r.method == Grid {
			batch[i].exhaust(wait)
		} else {
			batch[i].explore(wait)
		}
	})
	return err
}

// exhaust evaluates every point.
func (s *search) exhaust(wait waiter) {
	for at := range study.Positions(s.sizes) {
		s.enqueue(newPoint(at))
	}
	wait()
}

// evaluate ends a round. It puts the same point of different scenarios side by
// side, where the pool can find the passes that they share.
func (r *runner) evaluate(ctx context.Context) error {
	round := r.pending
	r.pending = nil
	slices.SortStableFunc(round, byPoint)
	next := 0
	return r.pool.Evaluate(ctx, func(yield func(model.Scenario, error) bool) {
		for _, t := range round {
			if !yield(t.search.scenario(t.point)) {
				return
			}
		}
	}, r.study.Measures, func(_ *model.Scenario, result model.Result) error {
		round[next].record(result)
		next++
		return nil
	})
}
