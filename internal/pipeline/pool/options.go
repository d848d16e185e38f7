package pool

import (
	"iter"

	"github.com/finetti/finetti/internal/pipeline/cluster/shard"
	"github.com/finetti/finetti/model"
)

// Options are the settings of a run. The zero value is the default.
type Options struct {
	// Workers is the number of engines, up to 10,000; 0 means one for each CPU. They
	// share the available memory equally, and a study uses fewer if it needs to. A scenario
	// that lacks memory is tried again alone. A large one borrows the cores of those that are idle.
	Workers int
	// FailFast ends the run with an error at the first scenario, in order, that
	// is invalid or fails.
	FailFast bool
	// Progress, if set, is told of each few scenarios as they are solved. It may
	// be called from several goroutines at once.
	Progress func(solved int)
	// Stage, if set, is told when a search turns to its bounds, and of how many
	// scenarios. It is called with "points" when it turns back.
	Stage func(name string, scenarios int)
	// NewEngine, if set, makes each worker's engine in place of finetti's own.
	NewEngine func() model.Engine

	// Shard limits the run of a study to one part. See [Options.Select].
	Shard shard.Shard
	// Only, if set, limits the run of a study to the scenarios for which it is true. It does
	// not change which shard a scenario is in.
	Only func(scenario int64) bool
	// Checkpoint, if set, saves computing what an earlier run has.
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
