package sweep

import (
	"cmp"
	"context"
	"errors"

	"github.com/finetti/finetti/internal/pipeline/pool"
	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/internal/pipeline/study/schema"
	"github.com/finetti/finetti/sinks"
)

// Study is a study file that has been read and checked.
type Study struct {
	study *study.Study
}

// Info describes a study before it runs. Its fields are:
//
//   - Scenarios int64: the number of scenarios.
//   - Varied []string: the columns that tell the rows apart, slowest first.
//   - Measures []model.Measure: what is computed for each scenario.
//   - Output string: the file that the study names, or the default.
//   - Inputs []string: the study file, and the files and folders that it reads.
//   - Memory float64: an estimate of the bytes that each worker needs.
//   - Warnings []string: what is odd about the study.
type Info = study.Info

// Load reads the study at path. Each of set is a "key=value" that overrides the file, as the flag --set does. The
// error has one line for each fault. It wraps a [model.KeyError] for each faulty key, named as in the study
// ("model.premium", "sweep.h") or in set, and matches [model.ErrMemory] if a scenario would not fit. If lack of
// memory is the only fault, the study is returned too, since its shards can still be merged here.
func Load(path string, set ...string) (*Study, error) {
	s, err := study.Load(path, study.Sweep, set)
	if s == nil {
		return nil, err
	}
	return &Study{s}, err
}

// Info describes the study.
func (s *Study) Info() Info { return s.study.Info() }

// Schema returns the columns and metadata of the study's results.
func (s *Study) Schema() sinks.Schema { return s.study.Schema() }

// Summary counts the rows of a run. Its fields are:
//
//   - Rows map[model.Status]int64: the number of rows with each status.
//   - Warnings []string: remarks on the results, such as that a measure is infinite.
//   - FirstFault string: the reason for the first row that is invalid or failed, if there is one.
type Summary = study.Tally

// Run writes one row for each scenario to a sink made with [Study.Schema]. The caller must commit the sink. An
// invalid or failed scenario is a row like any other, and not an error, unless options.FailFast is set.
func (s *Study) Run(ctx context.Context, sink sinks.Sink, options Options) (Summary, error) {
	if sink == nil {
		return Summary{}, errors.New("the sink is nil")
	}
	if err := options.Shard.Check(); err != nil {
		return Summary{}, err
	}
	workers := pool.New(options, pool.Demand{Tasks: s.study.Grid.Count(), BytesEach: s.study.Cost.Bytes})
	var tally study.Tally
	var cells []any
	order := newOrder(&s.study.Grid)
	rows := order.sorter(ctx, len(s.study.Measures), func(row schema.Row) error {
		tally.Count(row)
		cells = s.study.AppendRow(cells[:0], row)
		return sink.Write(cells)
	})
	err := workers.Evaluate(ctx, options.Select(order.tasks(), true), s.study.Measures, func(t *pool.Task) error {
		return rows.add(schema.RowOf(t.Index, &t.Scenario, t.Result))
	})
	if err == nil {
		err = rows.flush()
	}
	return tally, cmp.Or(err, s.study.Grid.Err())
}

// Loaded returns the study as finetti's own command uses it. Other programs have no use for it.
func (s *Study) Loaded() *study.Study { return s.study }
