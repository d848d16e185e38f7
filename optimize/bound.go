package optimize

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/finetti/finetti/internal/base/budget"
	"github.com/finetti/finetti/internal/pipeline/frontier"
	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/model"
)

// dividendsBound holds a scenario's dividends_bound for each q, or the reason why the bound is left out. Both
// fields are nil where the bound does not apply.
type dividendsBound struct {
	values []float64
	err    error
}

// boundPoint is the name under which a checkpoint keeps the bound. It cannot be the name of a point, because a
// point's name has a multiple of four bytes, which only roughMark may follow.
const boundPoint = "bound"

// startQuickBound starts computing the bound beside the trials when there is only one search. Computing the bound
// afterwards would leave the other cores idle. It starts only if the workers were given every core, so it never
// takes a core that the user withheld. The returned function waits for the bound if isWanted is set, and otherwise
// stops it.
func (r *runner) startQuickBound(ctx context.Context, batch []*search) (finish func(isWanted bool)) {
	const mostBytes = 50e6 // small, because the workers have shared out the memory already
	if len(batch) != 1 || r.workers < max(runtime.GOMAXPROCS(0), 2) {
		return func(bool) {}
	}
	s := batch[0]
	insurer, err := s.scenario(newPoint(make([]int, len(s.sizes))))
	if err != nil || !s.spec.WantsBound(insurer) {
		return func(bool) {}
	}
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	running.Go(func() {
		budget := frontier.Budget{Operations: frontier.Quick, Memory: mostBytes}
		s.quickBound, _ = budget.Compute(ctx, insurer, s.levels) // bounds will meet any error again, and report it
	})
	return func(isWanted bool) {
		defer cancel()
		if !isWanted {
			cancel()
		}
		running.Wait()
	}
}

// bounds returns the bound of each search in a batch whose trials are done.
func (r *runner) bounds(ctx context.Context, batch []*search) ([]dividendsBound, error) {
	bounds := make([]dividendsBound, len(batch))
	insurers := map[int]model.Scenario{}
	for i, s := range batch {
		if insurer, applies := s.insurerToBound(); applies {
			insurers[i] = insurer
		}
	}
	if len(insurers) == 0 {
		return bounds, ctx.Err()
	}
	if r.options.Stage != nil {
		r.options.Stage("bounds", len(insurers))
		defer r.options.Stage("points", 0)
	}
	memory := r.memory / float64(min(r.workers, len(batch)))
	ctx, idle := budget.WithCores(ctx, r.workers)
	var group errgroup.Group
	group.SetLimit(r.workers)
	for i, insurer := range insurers {
		group.Go(func() (err error) {
			idle.Occupy()
			defer idle.Vacate()
			bounds[i], err = batch[i].bound(ctx, insurer, memory)
			return err
		})
	}
	err := group.Wait()
	for i, insurer := range insurers {
		if err == nil && memory < r.memory && errors.Is(bounds[i].err, model.ErrMemory) { // the bound may fit if it has all the memory
			bounds[i], err = batch[i].bound(ctx, insurer, r.memory)
		}
	}
	return bounds, cmp.Or(err, ctx.Err())
}

// insurerToBound returns a scenario that the search has solved, and whether the bound applies to it.
func (s *search) insurerToBound() (insurer model.Scenario, applies bool) {
	at := slices.IndexFunc(s.trials, func(t *trial) bool { return t.result.Err == nil })
	if at < 0 {
		return insurer, false
	}
	insurer, _ = s.scenario(s.trials[at].point) // the point was solved, so it has no error
	return insurer, s.spec.WantsBound(insurer)
}

// bound returns the search's bound, from the checkpoint if possible. Unless the study insists on the bound, it may
// cost no more than frontier.Quick or the search itself, whichever is greater. The error is set only if the
// checkpoint cannot be written.
func (s *search) bound(ctx context.Context, insurer model.Scenario, memory float64) (dividendsBound, error) {
	checkpoint := s.options.Checkpoint
	if checkpoint != nil {
		if values, _, known := checkpoint.Recall(s.index, boundPoint); known {
			return dividendsBound{values: values}, nil
		}
	}
	searchCost := float64(len(s.trials)) * s.study.Cost.Operations
	budget := frontier.Budget{Operations: max(frontier.Quick, searchCost), Memory: memory}
	if s.spec.Bound == study.BoundAlways {
		budget.Operations = math.Inf(1)
	}
	b := dividendsBound{values: s.quickBound}
	if b.values == nil {
		b.values, b.err = budget.Compute(ctx, insurer, s.levels)
	}
	if _, costly := errors.AsType[frontier.CostError](b.err); costly {
		b.err = fmt.Errorf(`%w; in [optimize], bound = "always" waits for it, and bound = false skips it`, b.err)
	}
	if b.values != nil && checkpoint != nil {
		return b, checkpoint.Keep(s.index, boundPoint, b.values, "")
	}
	return b, nil
}

func (o *Optimum) setBound(value float64) {
	o.DividendsBound = value
	if o.Status == model.OK && o.Scenario.AutoUnit {
		// Under unit = "auto" the bound is less accurate than the rule's dividends, and its error could put it
		// below them.
		o.DividendsBound = max(value, o.Values[model.DividendsMean])
	}
}

func boundLeftOut(why error) string { return fmt.Sprintf("dividends_bound is left out: %v", why) }
