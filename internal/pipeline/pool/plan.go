package pool

import (
	"context"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/finetti/finetti/model"
)

// WindowSize is the number of consecutive scenarios among which work is shared.
// Only a few windows are held at once, so memory does not grow with a run.
const WindowSize = 1 << 14

// sharer is an engine that answers scenarios with equal keys in one pass.
type sharer interface {
	PassKey(model.Scenario) any
}

// window is a run of consecutive tasks.
type window struct {
	tasks  []Task
	owners []*job // the job of each task; nil for a task that needs no engine
}

// job is a set of tasks from one window that go to one engine together.
type job struct {
	window  *window
	members []int
	done    chan struct{}
}

// await returns once the job of a task is done, or the context ends. Waking the caller costs a tenth as much as a
// quick job. So if the caller must wait at all, await gives some later tasks a moment to finish too, which saves
// waking the caller for each of them.
func (w *window) await(ctx context.Context, task int) {
	const tasksAhead, moment = 64, 20 * time.Millisecond
	own := w.owners[task]
	select {
	case <-own.done:
		return
	default:
	}
	if later := w.owners[min(task+tasksAhead, len(w.owners)-1)]; later != nil {
		select {
		case <-later.done:
		case <-time.After(moment):
		}
	}
	select {
	case <-own.done:
	case <-ctx.Done():
	}
}

// plan cuts a stream of tasks into windows for the collector, and into jobs for the workers. It reuses the windows
// that come back through spare.
func (p *Pool) plan(ctx context.Context, tasks iter.Seq[Task], sharing sharer, windows chan<- *window, spare <-chan *window, jobs chan<- *job) (err error) {
	defer func() {
		if cause := recover(); cause != nil { // errgroup would let a panic end the process
			err = fmt.Errorf("making the scenarios panicked: %v", cause)
		}
	}()
	w := &window{}
	byKey := map[any]*job{}
	known := 0       // the number of tasks in the window that need no engine
	var queue []*job // the window's jobs, in order of their first tasks
	dispatch := func() bool {
		p.progress(known)
		for _, j := range queue {
			select {
			case jobs <- j:
			case <-ctx.Done():
				return false
			}
		}
		select {
		case windows <- w:
			return true
		case <-ctx.Done():
			return false
		}
	}
	for t := range tasks {
		var j *job
		solved := t.Result.Err != nil
		if !solved {
			solved = p.recall(&t)
		}
		if solved {
			known++
		} else {
			var key any = len(w.tasks)
			if sharing != nil {
				key = sharing.PassKey(t.Scenario)
			}
			j = byKey[key]
			if j == nil {
				j = &job{window: w, done: make(chan struct{})}
				byKey[key] = j
				queue = append(queue, j)
			}
			j.members = append(j.members, len(w.tasks))
		}
		if n := len(w.tasks); n == cap(w.tasks) { // tasks are large, and append would copy them too often
			w.tasks = slices.Grow(w.tasks, min(7*n+1, WindowSize-n))
		}
		w.tasks = append(w.tasks, t)
		w.owners = append(w.owners, j)
		if len(w.tasks) < WindowSize {
			continue
		}
		if !dispatch() {
			return ctx.Err()
		}
		select {
		case w = <-spare:
			w.tasks, w.owners = w.tasks[:0], w.owners[:0]
		default:
			w = &window{tasks: make([]Task, 0, WindowSize)}
		}
		queue = queue[:0]
		known = 0
		clear(byKey)
	}
	dispatch()
	return ctx.Err()
}
