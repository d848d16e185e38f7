package pool

import (
	"iter"

	"github.com/finetti/finetti/internal/pipeline/cluster/shard"
	"github.com/finetti/finetti/model"
)

// Options are the settings of a run. The zero value is the default.
type Options struct {
	// Workers is the number of engines, up to 10,000; 0 means one engine for each CPU. The workers share the
	// available memory equally, and a study uses fewer workers if its scenarios need more memory. A scenario that
	// lacks memory is tried again alone. A large scenario borrows the cores of idle workers.
	Workers int
	// FailFast ends the run with an error at the first scenario, in order, that
	// is invalid or fails.
	FailFast bool
	// Progress, if set, is called with the number of scenarios that have just been solved. It may be called from
	// several goroutines at once.
	Progress func(solved int)
	// Stage, if set, is called with "bounds" and a number of scenarios when a search starts on their bounds. It is
	// called with "points" when the search goes back to trying points.
	Stage func(name string, scenarios int)
	// NewEngine, if set, makes each worker's engine in place of finetti's own.
	NewEngine func() model.Engine

	// Shard limits the run of a study to one part. See [Options.Select].
	Shard shard.Shard
	// Only, if set, limits the run of a study to the scenarios for which it returns true. It does not change which
	// shard a scenario is in.
	Only func(scenario int64) bool
	// Checkpoint, if set, keeps each result, and supplies the results that an earlier run has computed.
	Checkpoint Checkpoint
}

// Select leaves out the tasks that Shard and Only exclude. With together set, scenarios
// that share a pass go to the same shard.
func (o Options) Select(tasks iter.Seq[Task], together bool) iter.Seq[Task] {
	own := shard.Own(o.Shard, tasks, func(t *Task) *model.Scenario { return &t.Scenario }, together)
	if o.Only == nil {
		return own
	}
	return func(yield func(Task) bool) {
		for t := range own {
			if o.Only(t.Index) && !yield(t) {
				return
			}
		}
	}
}
