package sweep

import (
	"context"
	"fmt"
	"iter"

	"golang.org/x/sync/errgroup"

	"github.com/finetti/finetti/internal/engines"
	"github.com/finetti/finetti/internal/machine"
	"github.com/finetti/finetti/model"
)

// Options are the settings of a run. The zero value is the default.
type Options struct {
	// Workers is the number of engines; 0 means one for each CPU. They share the
	// available memory equally, and a study uses fewer if it needs to.
	Workers int
	// FailFast ends the run with an error at the first scenario, in order, that
	// is invalid or fails.
	FailFast bool
	// Progress, if set, is told of each few scenarios as they are solved. It may
	// be called from several goroutines at once.
	Progress func(solved int)
	// NewEngine, if set, makes each worker's engine in place of finetti's own.
	NewEngine func() model.Engine
}

// Pool holds one engine for each worker, and keeps them from one call of
// [Pool.Evaluate] to the next. It serves one call at a time.
type Pool struct {
	options Options
	engines []model.Engine
	planner planner
}

// NewPool returns a pool. It needs no closing.
func NewPool(options Options) *Pool {
	workers := machine.Workers(options.Workers, 0)
	if options.NewEngine == nil {
		share := machine.Memory() / float64(workers)
		options.NewEngine = func() model.Engine { return engines.New(share) }
	}
	p := &Pool{options: options, engines: make([]model.Engine, workers)}
	for i := range p.engines {
		p.engines[i] = options.NewEngine()
	}
	p.planner.sharer, _ = options.NewEngine().(sharer)
	return p
}

// Evaluate solves the scenarios and calls emit with each result, in order and
// on the caller's goroutine. It draws scenarios only a little ahead of emit, on
// another goroutine. A scenario that comes with an error gets it as its result.
//
// Evaluate stops at the first error from emit, or when ctx ends.
func (p *Pool) Evaluate(ctx context.Context, scenarios iter.Seq2[model.Scenario, error], measures []model.Measure,
	emit func(*model.Scenario, model.Result) error,
) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	group, groupCtx := errgroup.WithContext(ctx)
	windows, jobs := make(chan *window), make(chan *job, len(p.engines))
	group.Go(func() error {
		defer close(jobs)
		defer close(windows)
		return p.planner.plan(groupCtx, scenarios, windows, jobs)
	})
	for i := range p.engines {
		group.Go(func() error {
			for j := range jobs {
				if groupCtx.Err() == nil {
					p.work(groupCtx, &p.engines[i], j, measures)
				}
			}
			return nil
		})
	}
	err := p.collect(groupCtx, windows, emit)
	if err != nil && groupCtx.Err() == nil {
		cancel()
		_ = group.Wait() // it can only report the cancelling
		return err
	}
	if planErr := group.Wait(); planErr != nil {
		return planErr
	}
	return err
}

func (p *Pool) collect(ctx context.Context, windows <-chan *window, emit func(*model.Scenario, model.Result) error) error {
	index := 0
	for w := range windows {
		for i, j := range w.owners {
			select {
			case <-j.done:
			case <-ctx.Done():
			}
			if err := ctx.Err(); err != nil {
				return err // the result may be one that was cut short
			}
			r := w.results[i]
			if p.options.FailFast && r.Err != nil {
				return fmt.Errorf("scenario %d is %s: %w", index, r.Status(), r.Err)
			}
			if err := emit(&w.scenarios[i], r); err != nil {
				return err
			}
			index++
		}
	}
	return ctx.Err()
}

func (p *Pool) work(ctx context.Context, engine *model.Engine, j *job, measures []model.Measure) {
	var batch []model.Scenario
	var places []*model.Result
	for _, i := range j.members {
		if r := &j.window.results[i]; r.Err == nil {
			batch, places = append(batch, j.window.scenarios[i]), append(places, r)
		}
	}
	p.solve(ctx, engine, batch, measures, places)
	if p.options.Progress != nil {
		p.options.Progress(len(j.members))
	}
	close(j.done)
}

// solve replaces an engine that panics, and tries each half of the batch again,
// so that only the scenarios that cause a panic fail.
func (p *Pool) solve(ctx context.Context, engine *model.Engine, batch []model.Scenario, measures []model.Measure, places []*model.Result) {
	defer func() {
		cause := recover()
		if cause == nil {
			return
		}
		*engine = p.options.NewEngine()
		if half := len(batch) / 2; half > 0 {
			p.solve(ctx, engine, batch[:half], measures, places[:half])
			p.solve(ctx, engine, batch[half:], measures, places[half:])
			return
		}
		*places[0] = model.Result{Err: fmt.Errorf("the engine panicked, which is a bug: %v", cause)}
	}()
	if len(batch) == 0 {
		return
	}
	results := (*engine).Solve(ctx, batch, measures)
	for i, place := range places {
		*place = results[i]
	}
}
