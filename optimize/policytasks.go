package optimize

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/pipeline/pool"
	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete"
	"github.com/finetti/finetti/sweep"
)

// Each insurer gives the pool one task for its bound, and then one task for each q. So a policy does not depend
// on which other limits are asked for, and the checkpoint keeps each policy as soon as it is found.

// policyBatch is about the most tasks whose tables are held at once.
const policyBatch = 1024

// policySeeker finds the best policies of a study.
type policySeeker struct {
	study   *study.Study
	limits  []float64 // the values of q; 1 alone if ruin is not limited
	limitOf map[string]float64
	report  func(scenario int64, optima []Optimum) error

	// These gather the results for the insurer whose tasks are being collected.
	bound  model.Result
	optima []Optimum
}

// seekPolicies finds the best policies, and calls report with the answers of each scenario, in order.
func seekPolicies(ctx context.Context, s *study.Study, options sweep.Options, report func(scenario int64, optima []Optimum) error) error {
	if options.NewEngine != nil {
		return input.Problems{{Key: "NewEngine", Text: "cannot find a policy; leave it out"}}
	}
	if err := options.Shard.Check(); err != nil {
		return err
	}
	k := policySeeker{study: s, limits: s.Policy.MaxRuin, limitOf: map[string]float64{}, report: report}
	if len(k.limits) == 0 {
		k.limits = []float64{1}
	}
	for i, q := range k.limits {
		k.limitOf[limitPoint(i)] = q
	}
	uncounted := options
	uncounted.Progress = nil // progress counts policies, and the pool would count the bounds too
	workers := pool.New(uncounted, pool.Demand{Tasks: s.Grid.Count() * float64(len(k.limits)+1), BytesEach: s.Cost.Bytes})
	var batch []pool.Task
	finish := func() error {
		err := workers.Each(ctx, slices.Values(batch), k.solve, func(t *pool.Task) error {
			if options.Progress != nil && t.Point != boundPoint {
				options.Progress(1)
			}
			return k.collect(t)
		})
		batch = batch[:0]
		return err
	}
	for t := range options.Select(pool.Numbered(s.Grid.Scenarios()), false) {
		if s.Policy.WithBound {
			t.Point = boundPoint
			batch = append(batch, t)
		}
		for i := range k.limits {
			t.Point = limitPoint(i)
			batch = append(batch, t)
		}
		if len(batch) < policyBatch {
			continue
		}
		if err := finish(); err != nil {
			return err
		}
	}
	return cmp.Or(s.Grid.Err(), finish())
}

func limitPoint(i int) string { return fmt.Sprint("q", i) }

func (k *policySeeker) solve(ctx context.Context, engine model.Engine, t *pool.Task) model.Result {
	own := engine.(*pool.Engines).Discrete()
	if t.Point != boundPoint {
		return packPolicy(own.BestPolicy(ctx, t.Scenario, k.limitOf[t.Point], k.study.Policy.Keep, k.study.Measures))
	}
	bounds, err := own.DividendsBound(ctx, t.Scenario, k.limits)
	if errors.Is(err, model.ErrNoConvergence) { // the policies are still valid without the bound
		return model.Result{Note: err.Error()}
	}
	return model.Result{Values: bounds, Err: err}
}

// collect receives the tasks in order, and reports an insurer once its last task has arrived.
func (k *policySeeker) collect(t *pool.Task) error {
	if t.Point == boundPoint {
		k.bound = t.Result
		return nil
	}
	i, q := len(k.optima), math.NaN()
	if len(k.study.Policy.MaxRuin) > 0 {
		q = k.limits[i]
	}
	o := policyOptimum(t.Scenario, q, k.study.Measures, t.Result)
	switch {
	case len(k.bound.Values) > 0:
		o.setBound(k.bound.Values[i])
	case k.study.Policy.WithBound && o.Status == model.OK:
		o.Warnings = []string{boundLeftOut(cmp.Or(k.bound.Err, errors.New(k.bound.Note)))}
	}
	k.optima = append(k.optima, o)
	if len(k.optima) < len(k.limits) {
		return nil
	}
	optima := k.optima
	k.optima = nil
	return k.report(t.Index, optima)
}

// packPolicy turns a policy into one list of numbers, which is what a checkpoint can store. The list holds the
// measures; then 1 if the policy is feasible and 0 if not; and then the period, phase, least surplus and barrier
// of each row.
func packPolicy(p discrete.Policy) model.Result {
	if p.Err != nil {
		return p.Result
	}
	feasible := 0.0
	if p.Feasible {
		feasible = 1
	}
	p.Values = append(p.Values, feasible)
	for _, r := range p.Table.Rows() {
		p.Values = append(p.Values, float64(r.Period), float64(r.Phase), r.SurplusFrom, r.Barrier)
	}
	return p.Result
}

func unpackPolicy(packed model.Result, measures int) discrete.Policy {
	p := discrete.Policy{Result: packed}
	if p.Err != nil {
		return p
	}
	p.Values, p.Feasible = packed.Values[:measures], packed.Values[measures] == 1
	var rows []model.BarrierRow
	for r := range slices.Chunk(packed.Values[measures+1:], 4) {
		rows = append(rows, model.BarrierRow{Period: int(r[0]), Phase: int(r[1]), SurplusFrom: r[2], Barrier: r[3]})
	}
	p.Table = model.NewBarrierTable(rows)
	return p
}
