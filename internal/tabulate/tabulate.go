// Package tabulate writes the distributions of a study as one long table.
package tabulate

import (
	"cmp"
	"context"
	"fmt"

	"golang.org/x/sync/errgroup"

	"github.com/finetti/finetti/internal/engines"
	"github.com/finetti/finetti/internal/machine"
	"github.com/finetti/finetti/internal/study"
	"github.com/finetti/finetti/internal/study/schema"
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

// Run writes the rows of each scenario in turn, and after them a row with the
// reason if it fails. It warns of the greatest mass left outside a table.
func Run(ctx context.Context, s *study.Study, sink sinks.Sink, options sweep.Options) (sweep.Summary, error) {
	workers := machine.Workers(options.Workers, s.Cost.Bytes)
	tables := make(chan *table, workers-1)
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		defer close(tables)
		for scenario, err := range s.Grid.Scenarios() {
			t := &table{scenario, make(chan model.Mass, ahead), err}
			select {
			case tables <- t:
				group.Go(func() error { return t.fill(ctx, *s.Distribution, machine.Memory()/float64(workers)) })
			case <-ctx.Done():
				return ctx.Err()
			}
		}
		return nil
	})
	var tally study.Tally
	var outside float64
	group.Go(func() error {
		var index int64
		for t := range tables {
			row := schema.RowOf(index, &t.scenario, model.Result{})
			keys := s.AppendKeys(nil, row)
			for m := range t.masses {
				if m.Unit != row.Unit {
					row.Unit, row.RelativeError = m.Unit, m.RelativeError
					keys = s.AppendKeys(nil, row)
				}
				if m.Outcome == model.Outside {
					outside = max(outside, m.Probability)
				}
				cells := s.AppendStatus(s.AppendMass(keys, &m), row)
				if err := sink.Write(cells); err != nil {
					return err
				}
				keys = cells[:len(keys)]
			}
			if err := ctx.Err(); err != nil {
				return err
			}
			row = schema.RowOf(index, &t.scenario, model.Result{Err: t.err})
			if t.err != nil {
				if options.FailFast {
					return fmt.Errorf("scenario %d is %s: %w", index, row.Status, t.err)
				}
				if err := sink.Write(s.AppendStatus(s.AppendMass(keys, nil), row)); err != nil {
					return err
				}
			}
			tally.Count(row)
			index++
			if options.Progress != nil {
				options.Progress(1)
			}
		}
		return nil
	})
	err := cmp.Or(group.Wait(), s.Grid.Err())
	if outside > 0 {
		tally.Warn(fmt.Sprintf("ruin with a probability of up to %.3g is left out, in the rows with the outcome outside; raise distribution.until or its maxima to take it in", outside))
	}
	return sweep.Summary(tally), err
}

func (t *table) fill(ctx context.Context, d model.Distribution, memory float64) error {
	defer close(t.masses)
	defer func() {
		if cause := recover(); cause != nil {
			t.err = fmt.Errorf("the engine panicked, which is a bug: %v", cause)
		}
	}()
	if t.err == nil {
		t.err = engines.New(memory).For(&t.scenario).Distribution(ctx, t.scenario, d, func(m model.Mass) error {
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
