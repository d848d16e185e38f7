package report

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/pipeline/frontier"
	"github.com/finetti/finetti/internal/pipeline/results"
	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/model"
)

// addBounds gives each insurer the most that any dividend policy could pay. The argument all holds every key of
// the file, and kept holds the rows of the page.
func (t *table) addBounds(ctx context.Context, all []*key, kept []int32) {
	for _, answer := range t.answers {
		t.addAnswersBound(answer, kept)
	}
	if !t.isSearch() {
		t.computeBounds(ctx, all, kept)
	}
}

// addAnswersBound takes the bound from a row of a search's answers.
func (t *table) addAnswersBound(answer []any, kept []int32) {
	i, found := slices.BinarySearchFunc(t.Insurers, answer, func(in insurer, answer []any) int {
		for _, k := range t.Keys {
			code, known := k.known[answer[k.at]]
			if !k.Rule && (!known || k.Codes[kept[in.From]] != code) {
				return cmp.Or(cmp.Compare(k.Codes[kept[in.From]], code), 1)
			}
		}
		return 0
	})
	if found {
		q, value := answer[len(answer)-2], answer[len(answer)-1]
		t.Insurers[i].Bounds = append(t.Insurers[i].Bounds, [2]float64{number(q), number(value)})
	}
}

// computeBounds computes the bounds for a sweep, whose results have no bounds. It stops once they would take long.
func (t *table) computeBounds(ctx context.Context, all []*key, kept []int32) {
	rules := t.rules(all)
	budget := frontier.Budget{Operations: frontier.Quick}
	for i := range t.Insurers {
		in := &t.Insurers[i]
		s := insurerOf(all, kept[in.From])
		if results.AssumedDefaults(t.Metadata) {
			stateAssumedDefaults(&s)
		}
		if !frontier.BoundApplies(rules, &s) {
			continue
		}
		levels := t.Levels
		if levels == nil {
			levels = t.frontierLevels(kept[in.From:in.To])
		}
		values, err := budget.Compute(ctx, s, levels) // after any other error, the page does without the bound
		if _, spent := errors.AsType[frontier.CostError](err); spent || ctx.Err() != nil {
			return
		}
		for j, value := range values {
			if !math.IsNaN(value) {
				in.Bounds = append(in.Bounds, [2]float64{levels[j], value})
			}
		}
	}
}

// rules describes the rows that the page compares for one insurer.
func (t *table) rules(all []*key) frontier.Rules {
	rules := frontier.Rules{Objective: t.Goal.Objective, Minimize: t.Goal.Minimize}
	for _, k := range t.Keys {
		if k.Rule && k.Name != "case_name" {
			rules.Varied = append(rules.Varied, k.model)
		}
	}
	for _, k := range all {
		for _, cell := range k.cells {
			if name, ok := cell.(string); ok && k.Name == "strategy" {
				rules.Strategies = append(rules.Strategies, model.Strategy(name))
			}
		}
	}
	return rules
}

// frontierLevels returns a few values of q, spread along the frontier of the given rows.
func (t *table) frontierLevels(rows []int32) (levels []float64) {
	const steps = 5
	frontier := slices.DeleteFunc(slices.Clone(rows), func(row int32) bool { return t.Kind[row] != onFrontier })
	for step := range steps + 1 {
		levels = append(levels, t.Ruin[frontier[step*(len(frontier)-1)/steps]])
	}
	return slices.Compact(levels)
}

// insurerOf rebuilds a row's scenario without its rule. The scenario is invalid if it had observed data, which the
// results do not hold.
func insurerOf(keys []*key, row int32) (s model.Scenario) {
	s.Unit = 1 // a result has a column for any other unit
	for _, k := range keys {
		cell := k.cells[k.Codes[row]]
		if cell == nil || k.Name == "case_name" || frontier.IsRuleKey(k.model) {
			continue
		}
		if words, ok := cell.(string); ok {
			cell = study.ParseValue(words)
		}
		if err := k.model.Set(&s, cell); err != nil {
			return model.Scenario{}
		}
	}
	return s
}

// stateAssumedDefaults gives the insurer of an earlier release's result what that release assumed, so that the
// bound belongs to the same model as the rows.
func stateAssumedDefaults(s *model.Scenario) {
	s.NoLoading = s.ReinsuranceLoading == 0
	problems, _ := errors.AsType[input.Problems](s.Validate())
	for _, p := range problems {
		if strings.Contains(p.Text, input.StateRounding) {
			_ = s.Set(p.Key+".rounding", "up") // if that fails, the insurer stays invalid and has no bound
		}
	}
}
