// Package pool solves a stream of scenarios on a bounded set of engines, and
// returns the results in order.
package pool

import (
	"context"
	"fmt"
	"iter"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/finetti/finetti/internal/base/budget"
	"github.com/finetti/finetti/internal/base/meter"
	"github.com/finetti/finetti/model"
)

// MaxWorkers is the most workers that a run may ask for.
const MaxWorkers = 10_000

// Task is a scenario to solve. A task that arrives with an error in its result is not solved, and keeps that
// error.
type Task struct {
	Scenario model.Scenario
	Index    int64  // the scenario's number in its study
	Point    string // in a search, the name of the point that is tried for that scenario
	Result   model.Result
}

// Pool holds one engine for each worker. It serves one call at a time.
type Pool struct {
	options Options
	cores   int
	engines []model.Engine
	sharer  sharer // nil if every scenario is a job of its own

	// Each worker holds turn for reading while it solves a job. A worker that needs all the memory holds turn for
	// writing, and so runs alone. allMemory is the bytes that it may then use, or 0 if running alone would give it
	// no more.
	turn      sync.RWMutex
	allMemory float64
}

// Demand describes the work for which a pool is sized.
type Demand struct {
	Tasks     float64 // the most tasks that the pool will be given at once, which may be +Inf
	BytesEach float64 // the memory that one task needs
	Reserved  float64 // the bytes that the caller needs for itself
}

// New returns a pool with as many workers as the options, the tasks and the memory allow. It needs no closing.
func New(options Options, demand Demand) *Pool {
	memory := max(budget.Memory()-demand.Reserved, 1)
	workers := int(min(float64(budget.WorkersIn(memory, options.Workers, demand.BytesEach)), demand.Tasks, MaxWorkers))
	allowed := min(budget.Workers(options.Workers, 0), budget.CPUs()) // the cores that the run may use, even with fewer workers
	p := &Pool{cores: max(workers, allowed), engines: make([]model.Engine, workers)}
	if options.NewEngine == nil {
		options.NewEngine = func() model.Engine { return NewEngines(memory / float64(workers)) }
		if workers > 1 {
			p.allMemory = memory
		}
	}
	p.options = options
	for i := range p.engines {
		p.engines[i] = options.NewEngine()
	}
	p.sharer, _ = options.NewEngine().(sharer)
	return p
}

func (p *Pool) progress(solved int) {
	if p.options.Progress != nil && solved > 0 {
		p.options.Progress(solved)
	}
}

// Evaluate calls emit with each task once it has its result, in order and on the
// caller's goroutine. The task is valid until emit returns.
func (p *Pool) Evaluate(ctx context.Context, tasks iter.Seq[Task], measures []model.Measure, emit func(*Task) error) error {
	return p.run(ctx, tasks, p.sharer, func(ctx context.Context, w *worker, tasks []Task, places []int) []model.Result {
		w.batch = w.batch[:0]
		for _, i := range places {
			w.batch = append(w.batch, tasks[i].Scenario)
		}
		return (*w.engine).Solve(ctx, w.batch, measures)
	}, emit)
}

// Each is like [Pool.Evaluate], for tasks that share no work. It finds each task's result by calling solve with a
// worker's engine.
func (p *Pool) Each(ctx context.Context, tasks iter.Seq[Task], solve func(context.Context, model.Engine, *Task) model.Result, emit func(*Task) error) error {
	return p.run(ctx, tasks, nil, func(ctx context.Context, w *worker, tasks []Task, places []int) []model.Result {
		return []model.Result{solve(ctx, *w.engine, &tasks[places[0]])}
	}, emit)
}

// solver returns the results of the tasks whose indexes are in places.
type solver func(ctx context.Context, w *worker, tasks []Task, places []int) []model.Result

func (p *Pool) run(ctx context.Context, tasks iter.Seq[Task], sharing sharer, solve solver, emit func(*Task) error) error {
	if n := p.options.Workers; n < 0 || n > MaxWorkers {
		return fmt.Errorf("the number of workers needs to be from 1 to %d, or 0 for the default, not %d", MaxWorkers, n)
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	ctx, budget := budget.WithCores(ctx, p.cores)
	group, groupCtx := errgroup.WithContext(ctx)
	windows := make(chan *window)
	spare := make(chan *window, 2) // windows that have been collected, and can be used again
	jobs := make(chan *job, WindowSize)
	group.Go(func() error {
		defer close(jobs)
		defer close(windows)
		return p.plan(groupCtx, tasks, sharing, windows, spare, jobs)
	})
	for i := range p.engines {
		group.Go(func() error {
			w := worker{Pool: p, engine: &p.engines[i], solver: solve, budget: budget}
			ctx := meter.ForWorker(groupCtx)
			for j := range jobs {
				if ctx.Err() != nil {
					continue
				}
				if err := w.work(ctx, j); err != nil {
					return err
				}
			}
			return nil
		})
	}
	err := p.collect(groupCtx, windows, spare, emit)
	if err != nil && groupCtx.Err() == nil {
		cancel()
		_ = group.Wait() // the group's error would only say that it was cancelled
		return err
	}
	if groupErr := group.Wait(); groupErr != nil {
		return groupErr
	}
	return err
}

func (p *Pool) collect(ctx context.Context, windows <-chan *window, spare chan<- *window, emit func(*Task) error) error {
	for w := range windows {
		for i, j := range w.owners {
			if j != nil && j.members[0] == i {
				w.await(ctx, i)
			}
			if err := ctx.Err(); err != nil {
				return err // the task's result may have been cut short
			}
			t := &w.tasks[i]
			if p.options.FailFast && t.Result.Err != nil {
				return fmt.Errorf("scenario %d is %s: %w", t.Index, t.Result.Status(), t.Result.Err)
			}
			if err := emit(t); err != nil {
				return err
			}
		}
		select {
		case spare <- w:
		default:
		}
	}
	return ctx.Err()
}

// Numbered makes a task of each scenario, counting from 0.
func Numbered(scenarios iter.Seq2[model.Scenario, error]) iter.Seq[Task] {
	return func(yield func(Task) bool) {
		var index int64
		for s, err := range scenarios {
			if !yield(Task{Scenario: s, Index: index, Result: model.Result{Err: err}}) {
				return
			}
			index++
		}
	}
}
