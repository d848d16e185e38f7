// Package cores lends the cores that a pool's workers leave idle to those that
// are still at work.
package cores

import (
	"context"
	"sync/atomic"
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

// Of returns the budget of a context, or nil if it has none.
func Of(ctx context.Context) *Budget {
	b, _ := ctx.Value(key{}).(*Budget)
	return b
}

// Borrow occupies a core if one is idle, and reports whether it did.
func (b *Budget) Borrow() bool {
	n := b.idle.Load()
	return n > 0 && b.idle.CompareAndSwap(n, n-1)
}
