// Package pool solves a stream of scenarios on a bounded set of engines, and
// returns the results in order.
package pool

import (
	"context"
	"fmt"
	"iter"

	"golang.org/x/sync/errgroup"

	"github.com/finetti/finetti/internal/cores"
	"github.com/finetti/finetti/internal/engines"
	"github.com/finetti/finetti/internal/machine"
	"github.com/finetti/finetti/model"
)

// Options are those of a sweep.Options that bear on the pool.
type Options struct {
	Workers    int
	FailFast   bool
	Progress   func(solved int)
	NewEngine  func() model.Engine
	Checkpoint Checkpoint
}

// Checkpoint has the methods of a sweep.Checkpoint.
type Checkpoint interface {
	Recall(scenario int64, point string) (values []float64, note string, found bool)
	Keep(scenario int64, point string, values []float64, note string) error
}

// MaxWorkers is the most workers that a run may ask for.
const MaxWorkers = 10_000

// Task is a scenario to solve. One that comes with an error in its result keeps it.
type Task struct {
	Scenario model.Scenario
	Index    int64  // of the scenario in its study
	Point    string // of a search within that scenario
	Result   model.Result
}

// Pool holds one engine for each worker. It serves one call at a time.
type Pool struct {
	options Options
	cores   int
	engines []model.Engine
	sharer  sharer // nil if every scenario is a job of its own
}

// New returns a pool for up to so many tasks, which each need so many bytes. It
// needs no closing.
func New(options Options, bytesEach, tasks float64) *Pool {
	workers := int(min(float64(machine.Workers(options.Workers, bytesEach)), tasks, MaxWorkers))
	if options.NewEngine == nil {
		share := machine.Memory() / float64(workers)
		options.NewEngine = func() model.Engine { return engines.New(share) }
	}
	allowed := min(machine.Workers(options.Workers, 0), machine.CPUs()) // cores, which fewer workers may borrow
	p := &Pool{options: options, cores: max(workers, allowed), engines: make([]model.Engine, workers)}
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
	if n := p.options.Workers; n < 0 || n > MaxWorkers {
		return fmt.Errorf("the number of workers needs to be from 1 to %d, or 0 for the default, not %d", MaxWorkers, n)
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	ctx, budget := cores.With(ctx, p.cores)
	group, groupCtx := errgroup.WithContext(ctx)
	windows := make(chan *window)
	spare := make(chan *window, 2) // those that have been collected, to use again
	jobs := make(chan *job, WindowSize)
	group.Go(func() error {
		defer close(jobs)
		defer close(windows)
		return p.plan(groupCtx, tasks, windows, spare, jobs)
	})
	for i := range p.engines {
		group.Go(func() error {
			w := worker{Pool: p, engine: &p.engines[i], measures: measures}
			for j := range jobs {
				if groupCtx.Err() != nil {
					continue
				}
				budget.Occupy()
				err := w.work(groupCtx, j)
				budget.Vacate()
				if err != nil {
					return err
				}
			}
			return nil
		})
	}
	err := p.collect(groupCtx, windows, spare, emit)
	if err != nil && groupCtx.Err() == nil {
		cancel()
		_ = group.Wait() // its error would only be that it was cancelled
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
				select {
				case <-j.done:
				case <-ctx.Done():
				}
			}
			if err := ctx.Err(); err != nil {
				return err // the result may be one that was cut short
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

type worker struct {
	*Pool
	engine   *model.Engine
	measures []model.Measure
	batch    []model.Scenario
}

func (w *worker) work(ctx context.Context, j *job) error {
	w.batch = w.batch[:0]
	for _, i := range j.members {
		w.batch = append(w.batch, j.window.tasks[i].Scenario)
	}
	w.solve(ctx, w.batch, j.window.tasks, j.members)
	for _, i := range j.members {
		// A failure is tried again by the next run, which may have more memory.
		if t := &j.window.tasks[i]; w.options.Checkpoint != nil && t.Result.Err == nil {
			if err := w.keep(t); err != nil {
				return err
			}
		}
	}
	w.progress(len(j.members))
	close(j.done)
	return nil
}

// solve replaces an engine that panics, and tries each half of the batch again,
// so that only the scenarios that cause a panic fail.
func (w *worker) solve(ctx context.Context, batch []model.Scenario, tasks []Task, places []int) {
	defer func() {
		cause := recover()
		if cause == nil {
			return
		}
		*w.engine = w.options.NewEngine()
		if half := len(batch) / 2; half > 0 {
			w.solve(ctx, batch[:half], tasks, places[:half])
			w.solve(ctx, batch[half:], tasks, places[half:])
			return
		}
		tasks[places[0]].Result = model.Result{Err: fmt.Errorf("the engine panicked, which is a bug: %v", cause)}
	}()
	results := (*w.engine).Solve(ctx, batch, w.measures)
	for i, place := range places {
		tasks[place].Result = results[i]
	}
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
