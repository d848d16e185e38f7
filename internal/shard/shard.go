// Package shard divides a study among cluster tasks, and puts their files together.
package shard

import (
	"cmp"
	"container/heap"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/engines"
	"github.com/finetti/finetti/internal/pool"
	"github.com/finetti/finetti/model"
)

// MaxCount is the most shards of one study.
const MaxCount = 100_000

// Shard has the fields of a sweep.Shard. With a Count of 0 it is the whole study.
type Shard struct{ Index, Count int }

func (s Shard) String() string { return fmt.Sprintf("%d/%d", s.Index, s.Count) }

// Check reports a shard that is not one.
func (s Shard) Check() error {
	if s != (Shard{}) && (s.Index < 0 || s.Index >= s.Count || s.Count > MaxCount) {
		return fmt.Errorf("the shard %v needs an index from 0 to N - 1, and an N of at most %d", s, MaxCount)
	}
	return nil
}

// Own returns the shard's tasks. Every shard goes through all the tasks and deals
// them in the same way, so none needs to hear from another. With together set,
// those in a window that share a pass go to one shard.
//
// Shards that different releases made must fit together, so the deal must not change.
func (s Shard) Own(tasks iter.Seq[pool.Task], together bool) iter.Seq[pool.Task] {
	if s.Count <= 1 {
		return tasks
	}
	return func(yield func(pool.Task) bool) {
		hands := make(loads, s.Count)
		for i := range hands {
			hands[i].shard = i
		}
		var window []pool.Task
		flush := func() bool {
			for i, b := range hands.deal(window, together) {
				if b.shard == s.Index && !yield(window[i]) {
					return false
				}
			}
			window = window[:0]
			return true
		}
		for t := range tasks {
			if window = append(window, t); len(window) == pool.WindowSize && !flush() {
				return
			}
		}
		flush()
	}
}

// bundle is tasks that go to one shard, or all that a shard has been dealt.
type bundle struct {
	shard int
	cost  float64
}

// loads is a heap of the shards, with the least loaded first.
type loads []bundle

func (l loads) Len() int      { return len(l) }
func (l loads) Swap(i, j int) { l[i], l[j] = l[j], l[i] }
func (l loads) Less(i, j int) bool {
	return cmp.Or(cmp.Compare(l[i].cost, l[j].cost), cmp.Compare(l[i].shard, l[j].shard)) < 0
}
func (loads) Push(any) { panic("the shards are fixed") }
func (loads) Pop() any { panic("the shards are fixed") }

// deal gives each bundle, from the dearest, to the shard that has least so far.
// It returns the bundle of each task.
func (l loads) deal(tasks []pool.Task, together bool) []*bundle {
	var bundles []*bundle
	of, byKey, keys := make([]*bundle, len(tasks)), map[any]*bundle{}, engines.New(0)
	for i := range tasks {
		var key any = i
		if together {
			key = keys.PassKey(tasks[i].Scenario)
		}
		if of[i] = byKey[key]; of[i] == nil {
			of[i] = &bundle{}
			byKey[key], bundles = of[i], append(bundles, of[i])
		}
		of[i].cost = max(of[i].cost, Weight(&tasks[i].Scenario)) + rowWeight
	}
	slices.SortStableFunc(bundles, func(a, b *bundle) int { return cmp.Compare(b.cost, a.cost) })
	for _, b := range bundles {
		b.shard, l[0].cost = l[0].shard, l[0].cost+b.cost
		heap.Fix(l, 0)
	}
	return of
}

// rowWeight is that of making and writing a row.
const rowWeight = 2e4

// Weight is a rough cost of a scenario. Unlike an engine's estimate it is instant,
// and the same on every processor: the conversions forbid fused operations.
func Weight(s *model.Scenario) float64 {
	premium := s.Premium
	for _, p := range s.Premiums {
		premium = max(premium, p)
	}
	phases := float64(max(len(s.Arrivals.Claim), 1))
	if s.Time == model.Continuous {
		phases += float64(s.Portfolio.MaxContracts * max(s.Portfolio.YearStages, 1))
		if math.IsInf(s.Horizon, 1) {
			return float64(1e3 * phases * phases * (phases + 1e3))
		}
		return float64(1e5 * phases * phases * (phases + 1e3))
	}
	periods, counters := min(s.Horizon, 2000), 1.0
	top := min(cmp.Or(s.Cap, math.Inf(1)), s.Surplus+float64(premium*periods))
	switch s.Strategy {
	case model.Barrier:
		top = min(top, s.Threshold+premium)
	case model.Counter:
		if counters = float64(max(s.H, 1)); s.Dividend.IsZero() {
			top = min(top, s.Threshold+float64(premium*(counters+1)))
		}
	case model.Fund:
		counters = periods
	}
	levels := top / cmp.Or(s.Unit, 1)
	if s.AutoUnit { // whose lattices follow the claims, and not the currency
		const stepsInPremium = 50
		levels = 0
		if premium > 0 {
			levels = stepsInPremium * top / premium
		}
	}
	if weight := periods * counters * phases * (levels + 20) * (levels + 200); weight < 1e18 {
		return math.Floor(weight)
	}
	return 1e18
}
