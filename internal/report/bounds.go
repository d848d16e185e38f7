package report

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/study"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete"
)

// A sweep has no bounds of its own. They are computed if that is quick.
const boundOperations = 5e10

func (t *table) addBounds(ctx context.Context, all []*key, kept []int32) {
	for _, answer := range t.answers {
		i, found := slices.BinarySearchFunc(t.Insurers, answer, func(in insurer, answer []any) int {
			for _, k := range t.Keys {
				if code, known := k.known[answer[k.at]]; !k.Rule && (!known || k.Codes[kept[in.From]] != code) {
					return cmp.Or(cmp.Compare(k.Codes[kept[in.From]], code), 1)
				}
			}
			return 0
		})
		if found {
			t.Insurers[i].Bounds = append(t.Insurers[i].Bounds, [2]float64{number(answer[len(answer)-2]), number(answer[len(answer)-1])})
		}
	}
	if t.values["optimize"] != "" || slices.ContainsFunc(all, func(k *key) bool {
		_, hasFund := k.known[string(model.Fund)]
		return k.Name == "strategy" && hasFund
	}) || slices.ContainsFunc(t.Keys, func(k *key) bool {
		return k.Rule && len(k.model.Strategies) == 0 && k.Name != "strategy" && k.Name != "case_name"
	}) {
		return
	}
	var engine discrete.Engine
	spent := 0.0
	for i := range t.Insurers {
		in := &t.Insurers[i]
		s, levels := insurerOf(all, kept[in.From]), t.Levels
		if frontier := slices.DeleteFunc(slices.Clone(kept[in.From:in.To]), func(row int32) bool { return t.Kind[row] != onFrontier }); levels == nil {
			for step := range 6 {
				levels = append(levels, t.Ruin[frontier[step*(len(frontier)-1)/5]])
			}
			levels = slices.Compact(levels)
		}
		const overhead = 2e7 // for each q
		cost, err := engine.EstimateBound(s, len(levels))
		spent += cost.Operations + overhead*float64(len(levels))
		if err != nil || spent > boundOperations {
			return
		}
		bounds, _ := engine.DividendsBound(ctx, s, levels) // the page does without
		for j, bound := range bounds {
			if !math.IsNaN(bound) {
				in.Bounds = append(in.Bounds, [2]float64{levels[j], bound})
			}
		}
	}
}

// insurerOf rebuilds a row's scenario without its rule. It is invalid if it had
// observed data, which the results do not hold.
func insurerOf(keys []*key, row int32) (s model.Scenario) {
	for _, k := range keys {
		cell := k.cells[k.Codes[row]]
		if cell == nil || k.Name == "case_name" || k.Name == "strategy" || len(k.model.Strategies) > 0 {
			continue
		}
		if words, ok := cell.(string); ok {
			cell = study.ParseValue(words)
		}
		if k.model.Set(&s, cell) != nil {
			return model.Scenario{}
		}
	}
	return s
}
