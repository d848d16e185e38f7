package infinite_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete"
	"github.com/finetti/finetti/model/discrete/internal/backward"
	"github.com/finetti/finetti/model/discrete/internal/infinite"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/internal/problem"
)

func inverted(t *testing.T, s model.Scenario, measures []model.Measure) model.Result {
	f, measureErr := measure.New(measures, measure.FullAccuracy)
	p, problemErr := problem.New(&s)
	if err := errors.Join(measureErr, problemErr); err != nil {
		t.Fatal(err)
	}
	resources := lattice.Resources{Tables: lattice.Tables{}}
	pass := &backward.Pass{Options: backward.Options{Resources: resources}}
	shorter := *p
	shorter.Horizon = 600
	check := infinite.Check{Horizon: shorter.Horizon, Rows: func() (rows []float64) {
		pass.Solve(t.Context(), []*problem.Problem{&shorter}, f, func(_ int, o measure.Outcome) { rows = slices.Clone(o.Rows) })
		return rows
	}}
	o, err := infinite.Solver{Resources: resources, Operator: pass}.Invert(t.Context(), p, f, 64, check)
	if err != nil {
		return model.Result{Err: err}
	}
	return f.Read(o, 1)
}

// The horizon is short enough for a pass, and the tail heavy enough that it matters.
func TestInversionAgainstThePass(t *testing.T) {
	t.Parallel()
	s := model.Scenario{
		Surplus: 5, Premium: 2, Horizon: 1500, ClaimWait: dist.Uniform(1, 3),
		Strategy: model.Threshold, Threshold: 10, Dividend: dist.Binomial(1, 0.5),
	}
	for _, c := range []struct {
		size     dist.Law
		discount float64
		measures []model.Measure
	}{
		{dist.Pareto(1.7, 0.8).Round(dist.Up), 0.9, []model.Measure{model.RuinProb, model.RuinTimeMean, model.DividendsSD, model.DeficitAtRuin, &model.GerberShiu{BeforePower: 1, PeriodStart: true}}},
		{dist.Geometric(0.5), 1, []model.Measure{model.RuinTimeMean, model.DividendsMean, model.DividendsSD, model.DividendsMoment{Order: 1, Paths: model.Survived}}},
	} {
		s.ClaimSize, s.Discount = c.size, c.discount
		got, want := inverted(t, s, c.measures), new(discrete.Engine).Solve(t.Context(), []model.Scenario{s}, c.measures)[0]
		if got.Err != nil || want.Err != nil {
			t.Fatal(c.size, got.Err, want.Err)
		}
		for i, m := range c.measures {
			if !(math.Abs(got.Values[i]/want.Values[i]-1) < 1e-9) {
				t.Errorf("%v, %s: got %v, want %v", c.size, m.Name(), got.Values[i], want.Values[i])
			}
		}
	}
}

func TestInversionRefusesALastingCycle(t *testing.T) {
	s := model.Scenario{Premium: 3, Horizon: 1e5, ClaimWait: dist.Geometric(0.5), ClaimSize: dist.Geometric(0.5), Strategy: model.Counter, H: 2, Dividend: dist.Constant(1)}
	if r := inverted(t, s, []model.Measure{model.DividendsMean}); !errors.Is(r.Err, infinite.ErrNotSmooth) {
		t.Errorf("got %+v", r)
	}
}
