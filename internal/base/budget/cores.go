package budget

// This file lends the cores that a pool's workers leave idle to the workers that
// are still at work.

import (
	"context"
	"sync/atomic"
)

// Cores counts idle cores.
type Cores struct{ idle atomic.Int64 }

type key struct{}

// WithCores returns a context whose work may use n cores in all.
func WithCores(ctx context.Context, n int) (context.Context, *Cores) {
	b := &Cores{}
	b.idle.Store(int64(n))
	return context.WithValue(ctx, key{}, b), b
}

// Occupy marks a core as busy, even if it is lent out at the moment.
func (b *Cores) Occupy() { b.idle.Add(-1) }

// Vacate undoes Occupy.
func (b *Cores) Vacate() { b.idle.Add(1) }

// CoresOf returns the count of idle cores that a context carries, or nil if it carries none.
func CoresOf(ctx context.Context) *Cores {
	b, _ := ctx.Value(key{}).(*Cores)
	return b
}

// Borrow occupies a core if one is idle, and reports whether it did.
func (b *Cores) Borrow() bool {
	n := b.idle.Load()
	return n > 0 && b.idle.CompareAndSwap(n, n-1)
}
