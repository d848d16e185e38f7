package optimize

import (
	"iter"
	"slices"
)

// Searches advance in rounds. Each task runs until it needs a point that is not
// yet known, and waits. When all the tasks are waiting, the pool evaluates the points that they asked for.
// Only one task runs at a time, in a fixed order, so nothing depends on timing.

// waiter suspends a task until the end of the round. It returns false if the
// run has stopped, and the task must then finish without new points.
type waiter func() bool

// together runs n tasks side by side, and returns when all have finished.
func together(wait waiter, n int, task func(i int, wait waiter)) {
	resumes := make([]func() (struct{}, bool), n)
	for i := range resumes {
		resume, stop := iter.Pull(func(yield func(struct{}) bool) {
			task(i, func() bool { return yield(struct{}{}) })
		})
		defer stop()
		resumes[i] = resume
	}
	for {
		resumes = slices.DeleteFunc(resumes, func(resume func() (struct{}, bool)) bool {
			_, waiting := resume()
			return !waiting
		})
		if len(resumes) == 0 {
			return
		}
		running := wait()
		if !running {
			return
		}
	}
}
