package shard

import (
	"cmp"
	"container/heap"
	"iter"
	"slices"

	"github.com/finetti/finetti/model"
)

// The assignment to shards is greedy scheduling by longest processing time: within
// each window of tasks, the most costly bundle left goes to the least loaded shard.
//
// Shards that different releases made must fit together, so nothing that decides the
// assignment may change: this file, [bundleKey], [Weight] and the order of the tasks.

// WindowSize is the number of consecutive tasks that are assigned at once.
const WindowSize = 1 << 14

// Own returns the tasks that belong to shard s. Every shard goes through all the tasks and assigns them in the
// same way, so no shard needs to hear from another. With together set, the tasks of a window that have the same
// [bundleKey] go to the same shard.
func Own[Task any](s Shard, tasks iter.Seq[Task], scenarioOf func(*Task) *model.Scenario, together bool) iter.Seq[Task] {
	if s.Count <= 1 {
		return tasks
	}
	return func(yield func(Task) bool) {
		shards := make(loads, s.Count)
		for i := range shards {
			shards[i].shard = i
		}
		var window []Task
		flush := func() bool {
			scenarios := make([]*model.Scenario, len(window))
			for i := range window {
				scenarios[i] = scenarioOf(&window[i])
			}
			for i, b := range shards.assign(scenarios, together) {
				if b.shard == s.Index && !yield(window[i]) {
					return false
				}
			}
			window = window[:0]
			return true
		}
		for t := range tasks {
			window = append(window, t)
			if len(window) == WindowSize && !flush() {
				return
			}
		}
		flush()
	}
}

// bundle is a set of tasks that go to the same shard, with their cost. In [loads] it stands for all the tasks that
// a shard has been assigned.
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

// assign gives each bundle, from the most costly down, to the shard with the least load so far. It returns the
// bundle of each task.
func (l loads) assign(tasks []*model.Scenario, together bool) []*bundle {
	var bundles []*bundle
	bundleOf := make([]*bundle, len(tasks))
	byKey := map[any]*bundle{}
	for i := range tasks {
		var key any = i
		if together {
			key = bundleKey(*tasks[i])
		}
		b := byKey[key]
		if b == nil {
			b = &bundle{}
			byKey[key] = b
			bundles = append(bundles, b)
		}
		b.cost = max(b.cost, Weight(tasks[i])) + rowWeight
		bundleOf[i] = b
	}
	slices.SortStableFunc(bundles, func(a, b *bundle) int { return cmp.Compare(b.cost, a.cost) })
	for _, b := range bundles {
		b.shard = l[0].shard
		l[0].cost += b.cost
		heap.Fix(l, 0)
	}
	return bundleOf
}
