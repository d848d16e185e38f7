package pool

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"

	"github.com/finetti/finetti/internal/base/budget"
	"github.com/finetti/finetti/internal/base/meter"
	"github.com/finetti/finetti/model"
)

type worker struct {
	*Pool
	engine *model.Engine
	solver solver
	budget *budget.Cores
	batch  []model.Scenario
}

// work solves a job. A scenario that lacks memory is tried again alone, so that no result depends on the number of
// workers.
func (w *worker) work(ctx context.Context, j *job) error {
	tasks := j.window.tasks
	w.turn.RLock()
	w.solveAll(ctx, tasks, j.members)
	w.turn.RUnlock()

	var lackingMemory []int
	for _, i := range j.members {
		if err := tasks[i].Result.Err; err != nil && w.allMemory > 0 && errors.Is(err, model.ErrMemory) {
			lackingMemory = append(lackingMemory, i)
		}
	}
	if lackingMemory != nil {
		w.solveAlone(ctx, tasks, lackingMemory)
	}

	for _, i := range j.members {
		// A failure is not kept, so that the next run, which may have more memory, tries it again.
		if t := &tasks[i]; w.options.Checkpoint != nil && t.Result.Err == nil {
			if err := w.keep(t); err != nil {
				return err
			}
		}
	}
	w.progress(len(j.members))
	close(j.done)
	return nil
}

// solveAlone solves tasks with all the memory. It waits for the other workers to end their jobs, and then frees
// the memory of their engines.
func (w *worker) solveAlone(ctx context.Context, tasks []Task, places []int) {
	w.turn.Lock()
	defer w.turn.Unlock()
	for i := range w.engines {
		w.engines[i] = w.options.NewEngine()
	}
	debug.FreeOSMemory()
	*w.engine = NewEngines(w.allMemory)
	w.solveAll(ctx, tasks, places)
	*w.engine = w.options.NewEngine()
}

func (w *worker) solveAll(ctx context.Context, tasks []Task, places []int) {
	w.budget.Occupy()
	defer w.budget.Vacate()
	gauge := meter.GaugeOf(ctx)
	gauge.Begin(len(places))
	defer gauge.Begin(0)
	w.solve(ctx, tasks, places)
}

// solve stores the results of the tasks at the given places. If the engine panics, solve replaces the engine and
// tries each half of the tasks again, so that only the scenarios that cause a panic fail.
func (w *worker) solve(ctx context.Context, tasks []Task, places []int) {
	defer func() {
		cause := recover()
		if cause == nil {
			return
		}
		*w.engine = w.options.NewEngine()
		if half := len(places) / 2; half > 0 {
			w.solve(ctx, tasks, places[:half])
			w.solve(ctx, tasks, places[half:])
			return
		}
		tasks[places[0]].Result = model.Result{Err: fmt.Errorf("the engine panicked, which is a bug: %v", cause)}
	}()
	results := w.solver(ctx, w, tasks, places)
	for i, place := range places {
		tasks[place].Result = results[i]
	}
}
