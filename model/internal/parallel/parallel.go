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

// worthwhile is the multiply-adds that make it worth using another core.
const operationsPerCore = 1e6

// Each calls task for each i below n, on the caller's core and on any idle ones.
// Calls that can run at once have different workers, numbered below n. Together the
// calls take about so many multiply-adds. Each aborts if ctx ends, and passes on
// a panic from any call.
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

// Spread returns [Each] under a context, for a kernel.
func Spread(ctx context.Context) kernel.Spread {
	return func(n int, operations float64, task func(i, worker int)) { Each(ctx, n, operations, task) }
}
