// Package cores lends the cores that a pool's workers leave idle to those that
// are still at work.
package cores

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/finetti/finetti/internal/abort"
	"github.com/finetti/finetti/internal/kernel"
)

// Budget counts idle cores.
type Budget struct{ idle atomic.Int64 }

type key struct{}

// With returns a context whose work may use so many cores in all.
func With(ctx context.Context, n int) (context.Context, *Budget) {
	b := &Budget{}
	b.idle.Store(int64(n))
	return context.WithValue(ctx, key{}, b), b
}

// Occupy marks a core as busy, even if it is lent out at the moment.
func (b *Budget) Occupy() { b.idle.Add(-1) }

// Vacate undoes Occupy.
func (b *Budget) Vacate() { b.idle.Add(1) }

func (b *Budget) borrow() bool {
	n := b.idle.Load()
	return n > 0 && b.idle.CompareAndSwap(n, n-1)
}

// worthwhile is the multiply-adds that make it worth starting another goroutine.
const worthwhile = 1.5e6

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
	b, _ := ctx.Value(key{}).(*Budget)
	for worker := 1; b != nil && worker < n && operations >= worthwhile*float64(worker); worker++ {
		borrowed := b.borrow()
		if !borrowed {
			break
		}
		others.Go(func() {
			defer b.Vacate()
			defer kernel.FlushDenormals()()
			work(worker)
		})
	}
	work(0)
	others.Wait()
	if failure.Load() != nil {
		panic(*failure.Load())
	}
	abort.IfDone(ctx)
}
