// Package parallel spreads the work of one scenario over the cores that are idle.
package parallel

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/finetti/finetti/internal/base/budget"
	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/kernel"
)

// operationsPerCore is the number of multiply-adds that justify each further core. They must take longer than it
// takes to wake a thread.
const operationsPerCore = 1e6

// Each calls task for each i below n, on the caller's core and on any idle ones. The argument operations estimates
// the multiply-adds of all the calls together, and decides how many cores are worth using.
//
// Calls that can run at the same time get different values of worker, all below n, so a task can use that number to
// pick its scratch space. Each aborts if ctx ends, and passes on a panic from any call.
func Each(ctx context.Context, n int, operations float64, task func(i, worker int)) {
	var next atomic.Int64
	var others sync.WaitGroup
	var failure atomic.Pointer[any]
	work := func(worker int) {
		defer func() {
			if cause := recover(); cause != nil {
				failure.Store(&cause)
			}
		}()
		for ctx.Err() == nil && failure.Load() == nil {
			i := int(next.Add(1)) - 1
			if i >= n {
				return
			}
			task(i, worker)
		}
	}
	cores := budget.CoresOf(ctx)
	for worker := 1; cores != nil && worker < n && operations >= operationsPerCore*float64(worker) && cores.Borrow(); worker++ {
		others.Go(func() {
			defer kernel.FlushDenormals()()
			work(worker)
			cores.Vacate()
		})
	}
	work(0)
	others.Wait()
	if failure.Load() != nil {
		panic(*failure.Load())
	}
	abort.IfDone(ctx)
}

// Spread binds [Each] to a context, in the form that the kernels take.
func Spread(ctx context.Context) kernel.Spread {
	return func(n int, operations float64, task func(i, worker int)) { Each(ctx, n, operations, task) }
}
