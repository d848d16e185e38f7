package optimize

import (
	"context"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/pipeline/study"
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

// Solve returns one optimum for each of the problem's MaxRuin. It refuses what a
// study's [optimize] table would refuse, and any Shard but the whole, with an error
// that wraps a [model.KeyError].
func Solve(ctx context.Context, p Problem, options sweep.Options) ([]Optimum, error) {
	if err := checkWhole(options.Shard); err != nil {
		return nil, err
	}
	s, err := p.asStudy()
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

// asStudy writes the problem as an [optimize] table, and has that read and checked.
func (p *Problem) asStudy() (*study.Study, error) {
	over := map[string]any{}
	var order []string
	var problems input.Problems
	for _, v := range p.Over {
		if over[v.Key] != nil {
			problems.Addf("optimize.over."+v.Key, "is given twice; remove one")
		}
		if v.Values != nil && (v.From != 0 || v.To != 0 || v.Step != 0) {
			problems.Addf("optimize.over."+v.Key, "has both values and a range; give only one")
		}
		span := map[string]any{"from": v.From, "to": v.To}
		setIf(span, "step", v.Step, v.Step != 0)
		over[v.Key] = span
		setIf(over, v.Key, v.Values, v.Values != nil)
		order = append(order, v.Key)
	}
	if len(problems) > 0 {
		return nil, problems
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
	return s, checkKeys(p.Model, s.Search.Over)
}

func setIf(table map[string]any, key string, value any, given bool) {
	if given {
		table[key] = value
	}
}
