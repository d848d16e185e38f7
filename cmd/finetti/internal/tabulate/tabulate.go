// Package tabulate writes the distributions of a study as one long table.
package tabulate

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"golang.org/x/sync/errgroup"

	"github.com/finetti/finetti/internal/base/budget"
	"github.com/finetti/finetti/internal/base/meter"
	"github.com/finetti/finetti/internal/pipeline/pool"
	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/internal/pipeline/study/schema"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/sinks"
	"github.com/finetti/finetti/sweep"
)

// table is the rows of one scenario, on their way from its worker.
type table struct {
	scenario model.Scenario
	masses   chan model.Mass
	err      error // set before masses is closed
}

// ahead is the number of rows that a worker may compute before their turn.
const ahead = 1 << 14

// Run writes the rows of each scenario in turn. If a scenario fails, a last row gives the reason. Run warns of the
// greatest mass that is left outside a table.
func Run(ctx context.Context, s *study.Study, sink sinks.Sink, options sweep.Options) (sweep.Summary, error) {
	w := writer{study: s, sink: sink, options: options}
	err := w.run(ctx, budget.Workers(options.Workers, s.Cost.Bytes))
	if errors.Is(err, errLacksMemory) {
		err = w.run(ctx, 1)
	}
	if w.outside > 0 {
		w.tally.Warn(fmt.Sprintf("ruin with a probability of up to %.3g is left out, in the rows with the outcome outside; "+
			"raise distribution.until or its maxima to take it in", w.outside))
	}
	return w.tally, cmp.Or(err, s.Grid.Err())
}

// errLacksMemory ends a run whose next scenario needs more than its share of the memory.
var errLacksMemory = errors.New("a scenario lacks memory")

// writer writes the tables in order.
type writer struct {
	study   *study.Study
	sink    sinks.Sink
	options sweep.Options

	index   int64 // the number of the next scenario
	written int   // how many of that scenario's masses an earlier attempt wrote
	tally   study.Tally
	outside float64
}

// run goes on from the next scenario.
func (w *writer) run(ctx context.Context, workers int) error {
	s := w.study
	ctx, _ = budget.WithCores(ctx, budget.Workers(w.options.Workers, 0))
	tables := make(chan *table, workers-1)
	group, ctx := errgroup.WithContext(ctx)
	done := w.index
	group.Go(func() error {
		defer close(tables)
		for scenario, err := range s.Grid.Scenarios() {
			if done > 0 {
				done--
				continue
			}
			t := &table{scenario, make(chan model.Mass, ahead), err}
			select {
			case tables <- t:
				group.Go(func() error { return t.fill(ctx, *s.Distribution, budget.Memory()/float64(workers)) })
			case <-ctx.Done():
				return ctx.Err()
			}
		}
		return nil
	})
	group.Go(func() error {
		for t := range tables {
			if err := w.write(ctx, t, workers > 1); err != nil {
				return err
			}
		}
		return nil
	})
	return group.Wait()
}

func (w *writer) write(ctx context.Context, t *table, sharesMemory bool) error {
	s := w.study
	row := schema.RowOf(w.index, &t.scenario, model.Result{})
	keys := s.AppendScenario(nil, row)
	masses := 0
	for m := range t.masses {
		masses++
		if masses <= w.written {
			continue
		}
		if m.Unit != row.Unit {
			row.Unit, row.RelativeError = m.Unit, m.RelativeError
			keys = s.AppendScenario(nil, row)
		}
		if m.Outcome == model.Outside {
			w.outside = max(w.outside, m.Probability)
		}
		cells := s.AppendStatus(s.AppendMass(keys, &m), row)
		if err := w.sink.Write(cells); err != nil {
			return err
		}
		keys = cells[:len(keys)]
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	if sharesMemory && errors.Is(t.err, model.ErrMemory) {
		w.written = masses
		return errLacksMemory
	}
	row = schema.RowOf(w.index, &t.scenario, model.Result{Err: t.err})
	if t.err != nil {
		if w.options.FailFast {
			return fmt.Errorf("scenario %d is %s: %w", w.index, row.Status, t.err)
		}
		if err := w.sink.Write(s.AppendStatus(s.AppendMass(keys, nil), row)); err != nil {
			return err
		}
	}
	w.tally.Count(row)
	w.index++
	w.written = 0
	if w.options.Progress != nil {
		w.options.Progress(1)
	}
	return nil
}

func (t *table) fill(ctx context.Context, d model.Distribution, memory float64) error {
	budget.CoresOf(ctx).Occupy()
	defer budget.CoresOf(ctx).Vacate()
	ctx = meter.ForWorker(ctx)
	meter.GaugeOf(ctx).Begin(1)
	defer meter.GaugeOf(ctx).End()
	defer close(t.masses)
	defer func() {
		if cause := recover(); cause != nil {
			t.err = fmt.Errorf("the engine panicked, which is a bug: %v", cause)
		}
	}()
	if t.err == nil {
		t.err = pool.NewEngines(memory).For(&t.scenario).Distribution(ctx, t.scenario, d, func(m model.Mass) error {
			select {
			case t.masses <- m:
				return nil
			case <-ctx.Done():
				return ctx.Err()
			}
		})
	}
	return ctx.Err()
}
