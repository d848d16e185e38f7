package optimize

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/input"
	"github.com/finetti/finetti/internal/pareto"
	"github.com/finetti/finetti/internal/study"
	"github.com/finetti/finetti/model"
)

// Optimum is the answer for one scenario and one limit on ruin.
type Optimum struct {
	MaxRuin float64 // q; NaN if ruin is not limited
	// Status is OK if a feasible point was found, and Infeasible if none was. It
	// is Invalid or Failed if no point had values at all.
	Status model.Status
	// Scenario is the best point. If Status is Infeasible, it is instead the
	// point with the least ruin that was found.
	Scenario model.Scenario
	Values   map[model.Measure]float64 // at Scenario
	Message  string                    // what went wrong, or why a value is infinite
	// Unit and RelativeError are those of the values, as in a [model.Result].
	Unit, RelativeError float64

	Method      Method // Grid or NelderMead
	Evaluations int    // points evaluated for this scenario, shared by every q
	// Proven is true only if every point was evaluated.
	Proven bool
	// DividendsBound is the most that any dividend policy at all could pay with
	// ruin at most q. It is NaN if no policy is that safe, or if the search is
	// not for the greatest dividends_mean over the keys of a strategy. It is also
	// NaN in continuous time, at an infinite horizon and with a fund.
	DividendsBound float64
	Warnings       []string
}

// optima returns the answer for each q. The trials are in scenario order.
func (s *search) optima(b bound) []Optimum {
	common := Optimum{MaxRuin: math.NaN(), Method: s.method, Evaluations: len(s.trials), DividendsBound: math.NaN()}
	failed := slices.IndexFunc(s.trials, func(t *trial) bool { return t.result.Status() == model.Failed })
	common.Proven = failed < 0 && s.spec.Finite() && float64(len(s.precise())) == study.Product(s.sizes)
	if s.cutShort {
		common.Warnings = append(common.Warnings, fmt.Sprintf("the search stopped at max_evaluations = %d and may have missed a better point", s.spec.MaxEvaluations))
	}
	if b.err != nil {
		common.Warnings = append(common.Warnings, fmt.Sprintf("dividends_bound is left out: %v", b.err))
	}
	optima := make([]Optimum, len(s.levels))
	for i, q := range s.levels {
		o := common
		o.Warnings = slices.Clone(o.Warnings)
		if len(s.spec.MaxRuin) > 0 {
			o.MaxRuin = q
		}
		if b.values != nil {
			o.DividendsBound = b.values[i]
		}
		g := goal{search: s, maxRuin: q}
		t := slices.MinFunc(s.precise(), g.compare)
		switch o.Status, o.Message = model.OK, t.result.Note; {
		case t.result.Err != nil:
			t = s.trials[max(failed, 0)]
			o.Status, o.Proven, o.Message = t.result.Status(), false, fmt.Sprintf("no point has values; at %s: %v", s.describe(t.point), t.result.Err)
		case g.shortfall(t) > 0:
			t = s.safest()
			o.Status, o.Message = model.Infeasible, s.explainInfeasible(t, q, o.Proven)
		default:
			o.Warnings = append(o.Warnings, s.edgeWarnings(t.point)...)
		}
		o.Scenario, _ = s.scenario(t.point) // any error is the trial's
		if t.result.Err == nil {
			o.Unit, o.RelativeError = t.result.Unit, t.result.RelativeError
			o.Values = map[model.Measure]float64{}
			for j, m := range s.study.Measures {
				o.Values[m] = t.result.Values[j]
			}
		}
		if o.Status == model.OK && o.Scenario.AutoUnit && b.values != nil { // where the bound has the greater error
			o.DividendsBound = max(o.DividendsBound, o.Values[model.DividendsMean])
		}
		optima[i] = o
	}
	return optima
}

// safest returns the first trial with the least ruin.
func (s *search) safest() *trial {
	return slices.MinFunc(solved(s.precise()), func(a, b *trial) int { return cmp.Compare(pareto.Significant(a.ruin), pareto.Significant(b.ruin)) })
}

func (s *search) explainInfeasible(safest *trial, q float64, proven bool) string {
	verdict := "no feasible point was found"
	if proven {
		verdict = "no point is feasible"
	}
	if safest.mostRuin <= q {
		var names []string
		for _, c := range s.spec.SubjectTo {
			names = append(names, c.String())
		}
		verdict += " with " + strings.Join(names, " and ")
	}
	return strings.TrimSuffix(fmt.Sprintf("%s; the least ruin_prob is %.7g, at %s; %s", verdict, safest.ruin, s.describe(safest.point), safest.result.Note), "; ")
}

func (s *search) describe(p point) string {
	parts := make([]string, p.dims())
	for d := range parts {
		a := &s.spec.Over[d]
		parts[d] = a.Key.Name + " = " + input.Format(a.At(p.at(d)))
	}
	return strings.Join(parts, ", ")
}

// edgeWarnings names each range that ends at p although the model would allow
// it to go on.
func (s *search) edgeWarnings(p point) []string {
	var warnings []string
	for d, a := range s.spec.Over {
		beyond, ok := a.Beyond(p.at(d))
		scenario, _ := s.scenario(p) // it was solved
		if ok && a.Key.Set(&scenario, beyond) == nil && scenario.Validate() == nil {
			warnings = append(warnings, fmt.Sprintf("the best %s is %s, at the edge of its range; widen the range, in case a better one lies beyond",
				a.Key.Name, input.Format(a.At(p.at(d)))))
		}
	}
	return warnings
}
