package optimize

import (
	"context"
	"fmt"
	"math"

	"github.com/finetti/finetti/internal/pipeline/frontier"
	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/internal/pipeline/study/grid"
	"github.com/finetti/finetti/internal/pipeline/study/schema"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/sinks"
	"github.com/finetti/finetti/sweep"
)

// Study is a study file with an [optimize] table, read and checked.
type Study struct {
	study *study.Study
}

// Info describes a study before it runs. Its Scenarios counts the combinations of the keys that the search does
// not move. Each such scenario gets a search of its own.
type Info struct {
	sweep.Info
	Goal   string  // in words, such as "maximise dividends_mean"
	Method Method  // Grid or NelderMead
	Points float64 // the number of points in each scenario's grid; +Inf if a key takes every number in a range
	// SearchMemory is an estimate of the bytes that the search keeps, in addition to the memory of its workers.
	SearchMemory float64
	// MaxEvaluations is the most points that Nelder-Mead tries for one scenario.
	MaxEvaluations int
}

// Load reads the study at path, as [sweep.Load] does.
func Load(path string, set ...string) (*Study, error) {
	s, err := study.Load(path, study.Optimize, set)
	if s == nil {
		return nil, err
	}
	if tooLarge := checkMemory(s); err == nil && tooLarge != nil {
		err = fmt.Errorf("%s: %w", path, tooLarge)
	}
	return &Study{s}, err
}

// Info describes the study.
func (s *Study) Info() Info {
	spec := s.study.Search
	info := Info{s.study.Info(), spec.String(), chooseMethod(s.study), math.Inf(1), searchBytes(s.study), spec.MaxEvaluations}
	if spec.Finite() {
		info.Points = grid.Product(spec.Sizes())
	}
	return info
}

// Loaded returns the study as finetti's own command uses it. Other programs have no use for it.
func (s *Study) Loaded() *study.Study { return s.study }

// Schema returns the columns and metadata of the answers.
func (s *Study) Schema() sinks.Schema {
	return s.study.Schema(
		sinks.Column{Name: "max_ruin", Type: sinks.Float},
		sinks.Column{Name: "method", Type: sinks.Text},
		sinks.Column{Name: "evaluations", Type: sinks.Int},
		sinks.Column{Name: "proven", Type: sinks.Bool},
		sinks.Column{Name: "dividends_bound", Type: sinks.Float})
}

// TraceSchema returns the columns and metadata of the points evaluated.
func (s *Study) TraceSchema() sinks.Schema {
	return s.study.Schema(sinks.Column{Name: "pareto", Type: sinks.Bool})
}

// Run writes one row for each scenario and q to answers, and one row for each point evaluated to trace, which may
// be nil. The caller must commit both sinks.
//
// The summary counts the rows of answers. Its FirstFault is also set if any point failed, since that point might
// have been the best.
func (s *Study) Run(ctx context.Context, answers, trace sinks.Sink, options sweep.Options) (sweep.Summary, error) {
	var tally study.Tally
	err := newRunner(s.study, options).run(ctx, func(found *search, optima []Optimum) error {
		for _, o := range optima {
			row := tallyAnswer(&tally, s.study, found.index, &o)
			cells := append(s.study.AppendRow(nil, row), schema.Cell(o.MaxRuin), string(o.Method), int64(o.Evaluations), o.Proven, schema.Cell(o.DividendsBound))
			if err := answers.Write(cells); err != nil {
				return err
			}
		}
		for _, t := range found.trials {
			if tally.FirstFault == "" && t.result.Status() == model.Failed {
				tally.FirstFault = fmt.Sprintf("scenario %d, at %s: %v", found.index, found.describe(t.point), t.result.Err)
			}
		}
		if trace == nil {
			return nil
		}
		return found.writeTrace(trace)
	})
	return tally, err
}

// tallyAnswer counts an answer and its warnings, and returns its row. The row shows a point only if the point is
// feasible, so that no infeasible point is mistaken for an answer.
func tallyAnswer(tally *study.Tally, s *study.Study, index int64, o *Optimum) schema.Row {
	row := schema.Row{Index: index, Scenario: &o.Scenario, Status: o.Status, Message: o.Message, Unsettled: o.Status != model.OK}
	if o.Status == model.OK {
		row.Unit, row.RelativeError = o.Unit, o.RelativeError
		for _, m := range s.Measures {
			row.Values = append(row.Values, o.Values[m])
		}
	}
	tally.Count(row)
	for _, warning := range o.Warnings {
		tally.Warn(warning)
	}
	return row
}

func (s *search) writeTrace(trace sinks.Sink) error {
	onFrontier := map[*trial]bool{}
	for _, t := range frontier.Pareto(solved(s.trials), func(t *trial) (ruin, cost float64) { return t.ruin, t.cost }, true) {
		onFrontier[t] = true
	}
	var cells []any
	var scenario model.Scenario
	for _, t := range s.trials {
		scenario, _ = t.scenario() // the trial has any error already
		cells = append(s.study.AppendRow(cells[:0], schema.RowOf(s.index, &scenario, t.result)), onFrontier[t])
		if err := trace.Write(cells); err != nil {
			return err
		}
	}
	return nil
}
