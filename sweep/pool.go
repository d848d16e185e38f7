package sweep

import (
	"context"
	"iter"
	"math"

	"github.com/finetti/finetti/internal/pipeline/pool"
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

	// Shard limits the run of a study to one part. A [Pool] does not use it.
	Shard Shard
	// Only, if set, limits the run of a study to the scenarios for which it is true. It does
	// not change which shard a scenario is in. A [Pool] does not use it.
	Only func(scenario int64) bool
	// Checkpoint, if set, saves computing what an earlier run has.
	Checkpoint Checkpoint
}

// Shard is one of Count parts of a study, with Index from 0. The parts cost about
// the same, and hold each scenario once. The zero value is the whole study.
type Shard struct{ Index, Count int }

// Checkpoint keeps the results of one study from run to run. A result is known
// by its scenario's number and, in a search, by a short key for its point. The
// methods may be called from several goroutines at once.
type Checkpoint interface {
	// Recall is called at most once for each result, roughly in scenario order.
	Recall(scenario int64, point string) (values []float64, note string, found bool)
	// Keep is called as soon as a result is computed. An error ends the run.
	Keep(scenario int64, point string, values []float64, note string) error
}

// Pool holds one engine for each worker, and keeps them from one call of
// [Pool.Evaluate] to the next. It serves one call at a time.
type Pool struct{ pool *pool.Pool }

// NewPool returns a pool. It needs no closing.
func NewPool(o Options) *Pool { return &Pool{pool.New(o.forPool(), 0, math.Inf(1))} }

func (o Options) forPool() pool.Options {
	return pool.Options{Workers: o.Workers, FailFast: o.FailFast, Progress: o.Progress, NewEngine: o.NewEngine, Checkpoint: o.Checkpoint}
}

// Evaluate solves the scenarios and calls emit with each result, in order and
// on the caller's goroutine. It draws scenarios only a little ahead of emit, on
// another goroutine. A scenario that comes with an error gets it as its result.
// The one that emit is given is valid only until it returns.
//
// Evaluate stops at the first error from emit, or when ctx ends.
func (p *Pool) Evaluate(ctx context.Context, scenarios iter.Seq2[model.Scenario, error], measures []model.Measure,
	emit func(*model.Scenario, model.Result) error,
) error {
	return p.pool.Evaluate(ctx, pool.Numbered(scenarios), measures, func(t *pool.Task) error { return emit(&t.Scenario, t.Result) })
}
