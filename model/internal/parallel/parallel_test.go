package parallel

import (
	"sync/atomic"
	"testing"

	"github.com/finetti/finetti/internal/base/budget"
)

func TestEachMakesEveryCallOnceAndReturnsItsCores(t *testing.T) {
	const n, allowed = 9, 3
	ctx, budget := budget.WithCores(t.Context(), allowed)
	for turn := range 300 {
		var calls, busy [n]atomic.Int64
		Each(ctx, n, 1e9, func(i, worker int) {
			if busy[worker].Add(1) > 1 {
				t.Errorf("two calls share worker %d", worker)
			}
			calls[i].Add(1)
			busy[worker].Add(-1)
		})
		for i := range calls {
			if got := calls[i].Load(); got != 1 {
				t.Fatalf("turn %d: task %d was called %d times", turn, i, got)
			}
		}
	}
	idle := 0
	for budget.Borrow() {
		idle++
	}
	if idle != allowed {
		t.Errorf("%d cores are idle, want %d", idle, allowed)
	}
}

func TestEachPassesOnAPanic(t *testing.T) {
	ctx, _ := budget.WithCores(t.Context(), 3)
	defer func() {
		if cause := recover(); cause != "fifth" {
			t.Errorf("recovered %v", cause)
		}
	}()
	Each(ctx, 9, 1e9, func(i, _ int) {
		if i == 4 {
			panic("fifth")
		}
	})
}
