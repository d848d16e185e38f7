package optimize

import (
	"context"
	"fmt"

	"github.com/finetti/finetti/internal/study"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/sweep"
)

// Problem is a search for one scenario. Each field is the key of a study's
// [optimize] table with the same name, and its zero value is the default.
type Problem struct {
	Model model.Scenario
	// Maximize or Minimize names a measure, or one of the keys in Over. The
	// default is to maximise dividends_mean.
	Maximize, Minimize string
	MaxRuin            []float64 // one answer for each; if empty, ruin is not limited
	SubjectTo          []string  // such as "dividends_sd <= 30"
	Over               []Variable
	Method             Method
	// NoBound is bound = false: it skips [Optimum.DividendsBound].
	NoBound bool

	// For NelderMead.
	Start          map[string]any // a value for some of the keys in Over
	Seed           int
	MaxEvaluations int // default 100,000
}

// Variable is a model key that a search moves, over Values or else a range.
type Variable struct {
	Key      string
	Values   []any
	From, To float64 // both included
	// Step is by default 1 for a count and a numeric unit for money. Any
	// other key then takes every number in the range.
	Step float64
}

// Solve returns one optimum for each of the problem's MaxRuin.
func Solve(ctx context.Context, p Problem, options sweep.Options) ([]Optimum, error) {
	over := map[string]any{}
	var order []string
	for _, v := range p.Over {
		if over[v.Key] != nil {
			return nil, fmt.Errorf("optimize.over.%s: is given twice; remove one", v.Key)
		}
		span := map[string]any{"from": v.From, "to": v.To}
		setIf(span, "step", v.Step, v.Step != 0)
		over[v.Key], order = span, append(order, v.Key)
		setIf(over, v.Key, v.Values, v.Values != nil)
	}
	table := map[string]any{"over": over, "seed": p.Seed, "subject_to": p.SubjectTo, "start": p.Start}
	setIf(table, "maximize", p.Maximize, p.Maximize != "")
	setIf(table, "minimize", p.Minimize, p.Minimize != "")
	setIf(table, "max_ruin", p.MaxRuin, len(p.MaxRuin) > 0)
	setIf(table, "method", p.Method, p.Method != "")
	setIf(table, "bound", false, p.NoBound)
	setIf(table, "max_evaluations", p.MaxEvaluations, p.MaxEvaluations != 0)
	s, err := study.ForSearch(p.Model, table, order)
	if err != nil {
		return nil, err
	}
	var found []Optimum
	err = newRunner(s, options).run(ctx, func(_ *search, optima []Optimum) error {
		found = optima
		return nil
	})
	return found, err
}

func setIf(table map[string]any, key string, value any, given bool) {
	if given {
		table[key] = value
	}
}
