package optimize

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/schedule"
	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/internal/pipeline/study/schema"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/sinks"
	"github.com/finetti/finetti/sweep"
)

// PolicyProblem asks for the best policy of one insurer.
type PolicyProblem struct {
	// Model is in discrete time, with a finite horizon. Its strategy and cap play no part.
	Model   model.Scenario
	MaxRuin []float64 // the limits on ruin, each of which gets an answer; if empty, ruin is not limited
	// Keep is the level below which the policy never pays the surplus down. With a Keep of 0 the policy empties
	// the firm at the horizon.
	Keep float64
	// NoBound skips [Optimum.DividendsBound].
	NoBound bool
}

// BestPolicy returns, for each of the problem's MaxRuin, the schedule with the greatest mean dividends. Each
// optimum's Scenario follows its schedule, which is in the Scenario's BarrierTable. The fields Method, Evaluations
// and Proven are not set. If no policy is safe enough, the optimum holds the safest policy.
//
// The error wraps a [model.KeyError] if the problem has a fault, or if the options give a NewEngine or any Shard
// but the whole.
func BestPolicy(ctx context.Context, p PolicyProblem, options sweep.Options) ([]Optimum, error) {
	if err := checkWhole(options.Shard); err != nil {
		return nil, err
	}
	s, err := study.ForPolicy(p.Model.Insurer(), study.PolicyGoal{MaxRuin: p.MaxRuin, Keep: p.Keep, WithBound: !p.NoBound})
	if err != nil {
		return nil, err
	}
	var found []Optimum
	err = seekPolicies(ctx, s, options, func(_ int64, optima []Optimum) error {
		found = optima
		return nil
	})
	return found, err
}

// PolicyStudy is a study file, read and checked for the best policy of each of its insurers.
type PolicyStudy struct {
	study *study.Study
}

// LoadPolicy reads the study at path, as [sweep.Load] does. It leaves out the keys of the dividend rule.
func LoadPolicy(path string, set ...string) (*PolicyStudy, error) {
	s, err := study.Load(path, study.Policy, set)
	if s == nil {
		return nil, err
	}
	return &PolicyStudy{s}, err
}

// PolicyInfo describes a [PolicyStudy] before it runs.
type PolicyInfo struct {
	sweep.Info
	MaxRuin []float64 // empty if ruin is not limited
	Keep    float64
}

// Info describes the study.
func (s *PolicyStudy) Info() PolicyInfo {
	return PolicyInfo{s.study.Info(), slices.Clone(s.study.Policy.MaxRuin), s.study.Policy.Keep}
}

// Loaded returns the study as finetti's own command uses it. Other programs have no use for it.
func (s *PolicyStudy) Loaded() *study.Study { return s.study }

// Schema returns the columns and metadata of the answers.
func (s *PolicyStudy) Schema() sinks.Schema {
	return s.study.Schema(
		sinks.Column{Name: "max_ruin", Type: sinks.Float},
		sinks.Column{Name: "keep", Type: sinks.Float},
		sinks.Column{Name: "dividends_bound", Type: sinks.Float})
}

// TablesSchema returns the columns and metadata of the policies' tables.
func (s *PolicyStudy) TablesSchema() sinks.Schema {
	return sinks.Schema{Metadata: s.study.Schema().Metadata, Columns: []sinks.Column{
		{Name: schedule.ScenarioColumn, Type: sinks.Int},
		{Name: schedule.MaxRuinColumn, Type: sinks.Float},
		{Name: schedule.PeriodColumn, Type: sinks.Int},
		{Name: schedule.PhaseColumn, Type: sinks.Int},
		{Name: schedule.FromColumn, Type: sinks.Float},
		{Name: schedule.BarrierColumn, Type: sinks.Float},
	}}
}

// Run writes one row for each scenario and q to answers, and the table of each feasible policy to tables, which
// may be nil. The caller must commit both sinks. The summary counts the answers.
func (s *PolicyStudy) Run(ctx context.Context, answers, tables sinks.Sink, options sweep.Options) (sweep.Summary, error) {
	var tally study.Tally
	err := seekPolicies(ctx, s.study, options, func(index int64, optima []Optimum) error {
		for _, o := range optima {
			row := tallyAnswer(&tally, s.study, index, &o)
			cells := append(s.study.AppendRow(nil, row), schema.Cell(o.MaxRuin), s.study.Policy.Keep, schema.Cell(o.DividendsBound))
			if err := cmp.Or(answers.Write(cells), writeTable(tables, index, &o)); err != nil {
				return err
			}
		}
		return nil
	})
	return tally, err
}

func writeTable(tables sinks.Sink, index int64, o *Optimum) error {
	if tables == nil || o.Status != model.OK {
		return nil
	}
	for _, r := range o.Scenario.BarrierTable.Rows() {
		if err := tables.Write([]any{index, schema.Cell(o.MaxRuin), int64(r.Period), int64(r.Phase), r.SurplusFrom, r.Barrier}); err != nil {
			return err
		}
	}
	return nil
}

// policyOptimum returns the answer for an insurer, from the result of its task.
func policyOptimum(s model.Scenario, q float64, measures []model.Measure, packed model.Result) Optimum {
	p := unpackPolicy(packed, len(measures))
	o := Optimum{MaxRuin: q, Status: p.Status(), Scenario: s, Values: valuesByMeasure(measures, p.Result), Message: p.Note, DividendsBound: math.NaN()}
	if p.Err != nil {
		o.Message = p.Err.Error()
		return o
	}
	o.Scenario.Strategy, o.Scenario.BarrierTable = model.Schedule, p.Table
	o.Unit, o.RelativeError = p.Unit, p.RelativeError
	if !p.Feasible {
		o.Status = model.Infeasible
		o.Message = fmt.Sprintf("no policy is feasible; the least ruin_prob is %.7g, with no dividend before the horizon", o.Values[model.RuinProb])
	}
	return o
}

func checkWhole(part sweep.Shard) error {
	if part.Index != 0 || part.Count != 0 && part.Count != 1 {
		return input.Problems{{Key: "shard", Text: "divides the scenarios of a study, and a problem has only one; leave it out"}}
	}
	return nil
}
