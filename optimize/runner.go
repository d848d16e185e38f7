package optimize

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/finetti/finetti/internal/base/budget"
	"github.com/finetti/finetti/internal/base/failure"
	"github.com/finetti/finetti/internal/pipeline/pool"
	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/internal/pipeline/study/grid"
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

// Auto chooses the grid if the grid has so few points that Nelder-Mead would save little, or if the grids of all
// the scenarios together take about a minute of one core.
const (
	fewPoints       = 200
	cheapOperations = 1e12
	cheapPoints     = 1e6
)

func chooseMethod(s *study.Study) Method {
	if m := Method(s.Search.Method); m != Auto {
		return m
	}
	points := grid.Product(s.Search.Sizes())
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
	memory  float64   // the bytes that are left for the engines, once the trials are stored
	workers int
	pool    *pool.Pool
	options sweep.Options

	pending []*trial // the trials of the current round
}

func newRunner(s *study.Study, options sweep.Options) *runner {
	r := &runner{study: s, spec: s.Search, method: chooseMethod(s), sizes: s.Search.Sizes(), levels: s.Search.MaxRuin, options: options}
	r.memory = budget.Memory() - searchBytes(s)
	r.workers = budget.WorkersIn(r.memory, options.Workers, s.Cost.Bytes)
	r.pool = pool.New(options, pool.Demand{Tasks: math.Inf(1), BytesEach: s.Cost.Bytes, Reserved: searchBytes(s)})
	if len(r.levels) == 0 {
		r.levels = []float64{1}
	}
	return r
}

// searchBytes returns the memory of a grid's trials, which are all kept until the search ends. It returns 0 for
// Nelder-Mead, whose trials are few.
func searchBytes(s *study.Study) float64 {
	const trialBytes, valueBytes = 240, 8 // the size of a trial, and of each of its values
	if chooseMethod(s) != Grid {
		return 0
	}
	return grid.Product(s.Search.Sizes()) * (trialBytes + valueBytes*float64(len(s.Measures)))
}

// checkMemory refuses a grid whose trials leave too little memory to solve one scenario.
func checkMemory(s *study.Study) error {
	if bytes := searchBytes(s); bytes > 0 && bytes+s.Cost.Bytes > budget.Memory() {
		return failure.Memory(`optimize.over: a grid of %s points needs %s of memory, and %s is available; use larger steps, or method = "nelder-mead"`,
			humanize.Commaf(grid.Product(s.Search.Sizes())), humanize.SIWithDigits(bytes+s.Cost.Bytes, 1, "B"), humanize.SIWithDigits(budget.Memory(), 1, "B"))
	}
	return nil
}

// batchSize returns how many scenarios to search side by side. A batch should be large enough to keep many workers
// busy and to share passes, yet small enough that its trials take little memory.
func (r *runner) batchSize() int {
	const scenarios, goals, points = 64, 512, 1e5 // the most of each in one batch
	if r.method == Grid {
		return int(max(1, min(scenarios, points/grid.Product(r.sizes))))
	}
	return max(1, min(scenarios, goals/len(r.levels)))
}

// run searches each scenario, and calls report with each finished search in order. The trials of a search are then
// in scenario order.
func (r *runner) run(ctx context.Context, report func(*search, []Optimum) error) error {
	grid := &r.study.Grid
	if err := cmp.Or(r.options.Shard.Check(), checkMemory(r.study)); err != nil {
		return err
	}
	var batch []*search
	finish := func() error {
		finishBound := r.startQuickBound(ctx, batch)
		err := r.searchAll(ctx, batch)
		finishBound(err == nil)
		if err != nil {
			return err
		}
		bounds, err := r.bounds(ctx, batch)
		for i := 0; err == nil && i < len(batch); i++ {
			slices.SortFunc(batch[i].trials, byPoint)
			err = report(batch[i], batch[i].optima(bounds[i]))
		}
		batch = nil
		return err
	}
	space := r.study.Space()
	cases := grid.Cursor()
	for t := range r.options.Select(pool.Numbered(grid.Scenarios()), false) {
		position := grid.Position(t.Index)
		base, caseErr := cases.Case(position[0])
		if err := grid.Err(); err != nil {
			return err
		}
		position[0] = 0 // the search's own grid has only this case
		batch = append(batch, &search{
			runner: r, index: t.Index, cursor: space.Of(base).Cursor(), caseErr: caseErr,
			position: position, fixed: len(position), known: map[point]*trial{},
		})
		if len(batch) < r.batchSize() {
			continue
		}
		if err := finish(); err != nil {
			return err
		}
	}
	return cmp.Or(grid.Err(), finish())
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
	for at := range grid.Positions(s.sizes) {
		s.enqueue(newPoint(at))
	}
	wait()
}

// evaluate ends a round by solving its trials. It puts the same point of different scenarios side by side, so that
// the pool can find the passes that they share.
func (r *runner) evaluate(ctx context.Context) error {
	round := r.pending
	r.pending = nil
	slices.SortStableFunc(round, byPoint)
	next := 0
	return r.pool.Evaluate(ctx, func(yield func(pool.Task) bool) {
		for _, t := range round {
			s, err := t.scenario()
			if s.AutoUnit && s.Time != model.Continuous {
				t.precision = min(s.WithDefaults().Tolerance, roughPrecision)
			}
			name := t.point.name()
			if t.rough {
				name += roughMark
			}
			if !yield(pool.Task{Scenario: s, Index: t.search.index, Point: name, Result: model.Result{Err: err}}) {
				return
			}
		}
	}, r.study.Measures, func(t *pool.Task) error {
		round[next].record(t.Result)
		next++
		return nil
	})
}
