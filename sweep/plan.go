package sweep

import (
	"context"
	"fmt"
	"iter"

	"github.com/finetti/finetti/model"
)

// windowSize is the number of consecutive scenarios among which work is shared.
// At most two windows are held at once, so memory does not grow with a run.
const windowSize = 1 << 14

// sharer is an engine that answers scenarios with equal keys in one pass.
type sharer interface {
	PassKey(model.Scenario) any
}

// window is a run of consecutive scenarios.
type window struct {
	scenarios []model.Scenario
	results   []model.Result
	owners    []*job // of each scenario
	jobs      []*job // in order of their first scenario
}

// job is the scenarios of a window that go to one engine together.
type job struct {
	window  *window
	members []int
	done    chan struct{}
}

// planner cuts a stream of scenarios into windows and jobs.
type planner struct {
	sharer sharer // nil if every scenario is a job of its own
}

// plan sends each window to the collector and its jobs to the workers.
func (p planner) plan(ctx context.Context, scenarios iter.Seq2[model.Scenario, error], windows chan<- *window, jobs chan<- *job) (err error) {
	defer func() {
		if cause := recover(); cause != nil { // errgroup would let it end the process
			err = fmt.Errorf("making the scenarios panicked: %v", cause)
		}
	}()
	w, byKey := &window{}, map[any]*job{}
	for s, fault := range scenarios {
		var key any = len(w.scenarios)
		if p.sharer != nil {
			key = p.sharer.PassKey(s)
		}
		j := byKey[key]
		if j == nil {
			j = &job{window: w, done: make(chan struct{})}
			byKey[key], w.jobs = j, append(w.jobs, j)
		}
		j.members = append(j.members, len(w.scenarios))
		w.scenarios, w.results, w.owners = append(w.scenarios, s), append(w.results, model.Result{Err: fault}), append(w.owners, j)
		if len(w.scenarios) == windowSize {
			if !w.dispatch(ctx, windows, jobs) {
				return ctx.Err()
			}
			w = &window{scenarios: make([]model.Scenario, 0, windowSize), results: make([]model.Result, 0, windowSize)}
			clear(byKey)
		}
	}
	w.dispatch(ctx, windows, jobs)
	return ctx.Err()
}

// dispatch offers the window and its jobs at once, so that the workers move on
// to them while the collector still waits for the last of the window before.
func (w *window) dispatch(ctx context.Context, windows chan<- *window, jobs chan<- *job) bool {
	for queue := w.jobs; len(queue) > 0 || windows != nil; {
		next, toWorkers := (*job)(nil), jobs
		if len(queue) == 0 {
			toWorkers = nil
		} else {
			next = queue[0]
		}
		select {
		case toWorkers <- next:
			queue = queue[1:]
		case windows <- w:
			windows = nil
		case <-ctx.Done():
			return false
		}
	}
	return true
}
