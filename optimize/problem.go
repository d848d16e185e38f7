package optimize

import (
	"context"
	"errors"
	"slices"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/internal/pipeline/study/grid"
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
	MaxRuin            []float64 // the limits on ruin, each of which gets an answer; if empty, ruin is not limited
	SubjectTo          []string  // such as "dividends_sd <= 30"
	Over               []Variable
	Method             Method
	// NoBound is bound = false: it skips [Optimum.DividendsBound].
	NoBound bool

	// Start, Seed and MaxEvaluations apply only to NelderMead.
	Start          map[string]any // a value for some of the keys in Over
	Seed           int
	MaxEvaluations int // default 100,000
}

// Variable is a model key that a search moves. It takes the listed Values or, if Values is nil, the range from
// From to To.
type Variable struct {
	Key      string
	Values   []any
	From, To float64 // both included
	// Step defaults to 1 for a count, and to the unit for money if the unit is a number. Without a Step, any other
	// key takes every number in the range.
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

// asStudy checks the problem as a study's [optimize] table is checked.
func (p *Problem) asStudy() (*study.Study, error) {
	request := study.SearchRequest{
		Maximize: p.Maximize, Minimize: p.Minimize, MaxRuin: p.MaxRuin, SubjectTo: p.SubjectTo, Method: string(p.Method),
		Start: p.Start, Seed: float64(p.Seed), MaxEvaluations: float64(p.MaxEvaluations),
	}
	if p.NoBound {
		request.Bound = study.BoundNever
	}
	var problems input.Problems
	if len(p.Over) == 0 {
		problems.Addf(overTable, "is missing; it needs the keys to search")
	}
	for _, v := range p.Over {
		axis, err := v.axis()
		if slices.Contains(grid.Names(request.Over), v.Key) {
			err = errors.New("is given twice; remove one")
		}
		problems.Add(notation.Join(overTable, v.Key), err)
		request.Over = append(request.Over, axis)
	}
	if len(problems) > 0 {
		return nil, problems
	}
	return study.ForSearch(p.Model, request)
}

// overTable is the table of a study under which a fault in a [Variable] is reported.
const overTable = "optimize.over"

func (v *Variable) axis() (grid.Axis, error) {
	key, err := model.LookupKey(v.Key)
	axis := grid.Axis{Key: key, Table: overTable}
	switch {
	case err != nil:
		return axis, err
	case v.Values == nil:
		var problems input.Problems
		problems.Add("from", input.Finite.Check(v.From))
		problems.Add("to", input.Finite.Check(v.To))
		problems.Add("step", input.NonNegative.Check(v.Step))
		if len(problems) > 0 {
			return axis, problems
		}
		err := axis.SetRange(grid.Span{From: v.From, To: v.To, Step: v.Step})
		return axis, err
	case v.From != 0 || v.To != 0 || v.Step != 0:
		return axis, errors.New("has both values and a range; give only one")
	case len(v.Values) == 0:
		return axis, errors.New("is an empty list; give it one value or more")
	}
	axis.Series = grid.NewList(v.Values)
	return axis, nil
}
