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

// worthwhile is the multiply-adds that repay waking another core.
const worthwhile = 1.5e6

// Each calls task for each i below n, on the caller's core and on any idle ones.
// Hand tells apart the calls that can run at once, and is below n. Together the
// calls take about so many multiply-adds. Each aborts if ctx ends, and passes on
// a panic from any call.
func Each(ctx context.Context, n int, operations float64, task func(i, hand int)) {
	var next atomic.Int64
	var helpers sync.WaitGroup
	var failure atomic.Pointer[any]
	work := func(hand int) {
		defer func() {
			if cause := recover(); cause != nil {
				failure.Store(&cause)
			}
		}()
		for i := int(next.Add(1)) - 1; i < n && ctx.Err() == nil && failure.Load() == nil; i = int(next.Add(1)) - 1 {
			task(i, hand)
		}
	}
	b, _ := ctx.Value(key{}).(*Budget)
	for hand := 1; b != nil && hand < n && operations >= worthwhile*float64(hand) && b.borrow(); hand++ {
		helpers.Go(func() {
			defer b.Vacate()
			defer kernel.FlushDenormals()()
			work(hand)
		})
	}
	work(0)
	if helpers.Wait(); failure.Load() != nil {
		panic(*failure.Load())
	}
	abort.IfDone(ctx)
}
