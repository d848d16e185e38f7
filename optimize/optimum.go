package optimize

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/pipeline/frontier"
	"github.com/finetti/finetti/internal/pipeline/study/grid"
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
	// Values holds the values at Scenario of the default measures of a study, and of the measures that the
	// objective and the constraints name. Any other [model.Statistic] is NaN, and all the statistics are NaN if no
	// point had values. Read a moment or a quantile with [Optimum.Value].
	Values  map[model.Measure]float64
	Message string // what went wrong, or why a value is infinite
	// Unit and RelativeError describe the values, as in a [model.Result].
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

// Value returns a measure at the best point, or NaN if it was not computed.
func (o Optimum) Value(m model.Measure) float64 {
	value, computed := o.Values[m]
	if !computed {
		return math.NaN()
	}
	return value
}

// optima returns the answer for each q. The trials are in scenario order.
func (s *search) optima(b dividendsBound) []Optimum {
	exhausted := s.spec.Finite() && float64(len(s.precise())) == grid.Product(s.sizes)
	var warnings []string
	if s.cutShort {
		warnings = append(warnings, fmt.Sprintf("the search stopped at max_evaluations = %d and may have missed a better point", s.spec.MaxEvaluations))
	}
	if b.err != nil {
		warnings = append(warnings, boundLeftOut(b.err))
	}
	failed := slices.IndexFunc(s.trials, func(t *trial) bool { return t.result.Status() == model.Failed })
	optima := make([]Optimum, len(s.levels))
	for i, q := range s.levels {
		o := Optimum{
			MaxRuin: math.NaN(), Method: s.method, Evaluations: len(s.trials), Proven: exhausted && failed < 0,
			DividendsBound: math.NaN(), Warnings: slices.Clone(warnings),
		}
		if len(s.spec.MaxRuin) > 0 {
			o.MaxRuin = q
		}
		g := goal{search: s, maxRuin: q}
		t := slices.MinFunc(s.precise(), g.compare)
		switch {
		case t.result.Err != nil:
			t = s.trials[max(failed, 0)]
			o.Status = t.result.Status()
			o.Message = fmt.Sprintf("no point has values; at %s: %v", s.describe(t.point), t.result.Err)
			o.Proven = false
		case g.infeasibility(t) > 0:
			t = s.safest()
			o.Status = model.Infeasible
			o.Message = s.explainInfeasible(t, q, o.Proven)
		default:
			o.Status = model.OK
			o.Message = t.result.Note
			o.Warnings = append(o.Warnings, s.edgeWarnings(t.point)...)
		}
		o.Scenario, _ = s.scenario(t.point) // the trial has any error already
		o.Values = valuesByMeasure(s.study.Measures, t.result)
		if t.result.Err == nil {
			o.Unit, o.RelativeError = t.result.Unit, t.result.RelativeError
		}
		if b.values != nil {
			o.setBound(b.values[i])
		}
		optima[i] = o
	}
	return optima
}

// statistics lists the measures that are never missing from [Optimum.Values]. A missing measure would read as 0.
var statistics = []model.Statistic{
	model.RuinProb, model.DividendsMean, model.DividendsSD, model.SurplusBeforeRuin, model.DeficitAtRuin, model.RuinTimeMean,
}

func valuesByMeasure(measures []model.Measure, r model.Result) map[model.Measure]float64 {
	values := map[model.Measure]float64{}
	for _, m := range statistics {
		values[m] = math.NaN()
	}
	if r.Err == nil {
		for i, m := range measures {
			values[m] = r.Values[i]
		}
	}
	return values
}

// safest returns the first trial with the least ruin.
func (s *search) safest() *trial {
	return slices.MinFunc(solved(s.precise()), func(a, b *trial) int { return cmp.Compare(frontier.Significant(a.ruin), frontier.Significant(b.ruin)) })
}

func (s *search) explainInfeasible(safest *trial, q float64, proven bool) string {
	verdict := "no feasible point was found"
	if proven {
		verdict = "no point is feasible"
	}
	if safest.upperRuin <= q {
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
		parts[d] = s.spec.Over[d].Key.Name + " = " + notation.Format(s.keyAt(p, d))
	}
	return strings.Join(parts, ", ")
}

// edgeWarnings returns a warning for each key whose range ends at p, although the model would allow values beyond.
func (s *search) edgeWarnings(p point) []string {
	var warnings []string
	for d, a := range s.spec.Over {
		beyond, ok := a.Beyond(p.at(d))
		if !ok {
			continue
		}
		scenario, _ := s.scenario(p) // the point was solved, so it has no error
		if err := a.Key.Set(&scenario, beyond); err == nil && scenario.Validate() == nil {
			warnings = append(warnings, fmt.Sprintf("the best %s is %s, at the edge of its range; widen the range, in case a better one lies beyond",
				a.Key.Name, notation.Format(s.keyAt(p, d))))
		}
	}
	return warnings
}
