package sweep

import (
	"context"
	"iter"
	"math"

	"github.com/finetti/finetti/internal/pipeline/cluster/shard"
	"github.com/finetti/finetti/internal/pipeline/pool"
	"github.com/finetti/finetti/model"
)

// Options are the settings of a run. The zero value is the default. Its fields are:
//
//   - Workers int: the number of engines, or 0 for one engine for each CPU.
//   - FailFast bool: whether the first scenario that is invalid or fails ends the run.
//   - Progress func(solved int) and Stage func(name string, scenarios int): callbacks that report how far the run has got.
//   - NewEngine func() model.Engine: makes each worker's engine, in place of finetti's own.
//   - Shard [Shard] and Only func(scenario int64) bool: the part of a study to run.
//   - Checkpoint [Checkpoint]: keeps the results from run to run.
type Options = pool.Options

// Shard is one part of a study, as in Shard{Index: 0, Count: 8}. The parts cost about
// the same, and hold each scenario once. The zero value is the whole study.
type Shard = shard.Shard

// Checkpoint keeps the results of one study from run to run. It has these two methods,
// which may be called from several goroutines at once:
//
//	Recall(scenario int64, point string) (values []float64, note string, found bool)
//	Keep(scenario int64, point string, values []float64, note string) error
//
// Recall must give back what Keep was given. An error from Keep ends the run.
type Checkpoint = pool.Checkpoint

// Pool holds one engine for each worker, and keeps the engines from one call of [Pool.Evaluate] to the next. It
// serves one call at a time.
type Pool struct{ pool *pool.Pool }

// NewPool returns a pool. It needs no closing.
func NewPool(o Options) *Pool { return &Pool{pool.New(o, pool.Demand{Tasks: math.Inf(1)})} }

// Evaluate solves the scenarios and calls emit with each result, in order and on the caller's goroutine. It draws
// scenarios only a little ahead of emit, on another goroutine. A scenario that comes with an error gets that error
// as its result. The scenario that emit is given is valid only until emit returns.
//
// Evaluate stops at the first error from emit, or when ctx ends.
func (p *Pool) Evaluate(ctx context.Context, scenarios iter.Seq2[model.Scenario, error], measures []model.Measure,
	emit func(*model.Scenario, model.Result) error,
) error {
	return p.pool.Evaluate(ctx, pool.Numbered(scenarios), measures, func(t *pool.Task) error { return emit(&t.Scenario, t.Result) })
}
