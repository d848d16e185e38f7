package optimize_test

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/optimize"
	"github.com/finetti/finetti/sweep"
)

func smallProblem() optimize.Problem {
	return optimize.Problem{
		Model: model.Scenario{Surplus: 2, Premium: 1, Horizon: 5, ClaimSize: dist.Constant(3), ClaimWait: dist.Geometric(0.2), Strategy: model.Barrier},
		Over:  []optimize.Variable{{Key: "threshold", To: 4}},
	}
}

// smallStudy is smallProblem as a file, without its strategy.
const smallStudy = `[model]
surplus = 2
premium = 1
horizon = 5
claim_size = 3
claim_wait = { dist = "geometric", p = 0.2 }
[optimize.over]
threshold = { from = 0, to = 4 }`

// Each fault is made once in Go, and once by overriding the study.
func TestSolveRefusesWhatAStudyRefuses(t *testing.T) {
	path := filepath.Join(t.TempDir(), "small.toml")
	if err := os.WriteFile(path, []byte(smallStudy), 0o666); err != nil {
		t.Fatal(err)
	}
	type problem = optimize.Problem
	over := func(more ...optimize.Variable) func(*problem) {
		return func(p *problem) { p.Over = append(p.Over, more...) }
	}
	const barrier = "strategy=barrier "
	for _, c := range []struct {
		key, set string
		change   func(*problem)
	}{
		{"optimize.over.threshold", "", func(p *problem) { p.Model.Strategy = "" }},
		{"optimize.over.threshold", "strategy=none", func(p *problem) { p.Model.Strategy = model.None }},
		{"model.dividend", "model.dividend=1", func(p *problem) { p.Model.Strategy, p.Model.Dividend = "", dist.Constant(1) }},
		{"optimize.over.h", barrier + "optimize.over.h=[1,2]", over(optimize.Variable{Key: "h", From: 1, To: 2})},
		{
			"optimize.over.h", "optimize.over.strategy=[none,barrier] optimize.over.h=[1,2]",
			over(optimize.Variable{Key: "strategy", Values: []any{"none", "barrier"}}, optimize.Variable{Key: "h", From: 1, To: 2}),
		},
		{
			"optimize.over.force_of_interest", barrier + "optimize.over.discount=[0.9] optimize.over.force_of_interest=[0.1]",
			over(optimize.Variable{Key: "discount", Values: []any{0.9}}, optimize.Variable{Key: "force_of_interest", Values: []any{0.1}}),
		},
		{"optimize.over.treshold", barrier + "optimize.over.treshold=[1]", over(optimize.Variable{Key: "treshold", To: 1})},
		{"optimize.over.surplus", barrier + "optimize.over.surplus={from=2,to=1}", over(optimize.Variable{Key: "surplus", From: 2, To: 1})},
		{"optimize.over.surplus", barrier + "optimize.over.surplus=[]", over(optimize.Variable{Key: "surplus", Values: []any{}})},
		{"optimize.over.surplus", barrier + "optimize.over.surplus=[-1,1]", over(optimize.Variable{Key: "surplus", Values: []any{-1, 1}})},
		{"optimize.over.surplus.step", barrier + "optimize.over.surplus={from=0,to=1,step=-1}", over(optimize.Variable{Key: "surplus", To: 1, Step: -1})},
		{"model.premium", barrier + "premium=-1", func(p *problem) { p.Model.Premium = -1 }},
		{"optimize.max_ruin", barrier + "optimize.max_ruin=-1", func(p *problem) { p.MaxRuin = []float64{-1} }},
		{"optimize.max_ruin", barrier + "optimize.max_ruin=nan", func(p *problem) { p.MaxRuin = []float64{math.NaN()} }},
		{"optimize.maximize", barrier + "optimize.maximize=surplus", func(p *problem) { p.Maximize = "surplus" }},
		{"optimize.minimize", barrier + "optimize.maximize=ruin_prob optimize.minimize=ruin_prob", func(p *problem) { p.Maximize, p.Minimize = "ruin_prob", "ruin_prob" }},
		{"optimize.subject_to.1", barrier + "optimize.subject_to=low", func(p *problem) { p.SubjectTo = []string{"low"} }},
		{"optimize.method", barrier + "optimize.method=simplex", func(p *problem) { p.Method = "simplex" }},
		{"optimize.seed", barrier + "optimize.seed=-1", func(p *problem) { p.Seed = -1 }},
		{"optimize.max_evaluations", barrier + "optimize.max_evaluations=-1", func(p *problem) { p.MaxEvaluations = -1 }},
		{"optimize.start.threshold", barrier + "optimize.start.threshold=9", func(p *problem) { p.Start = map[string]any{"threshold": 9} }},
	} {
		p := smallProblem()
		c.change(&p)
		found, err := optimize.Solve(t.Context(), p, sweep.Options{})
		if fault, ok := errors.AsType[model.KeyError](err); !ok || fault.FaultyKey() != c.key || found != nil {
			t.Errorf("%s: got %v, %v; want a fault in %s", c.set, found, err, c.key)
		}
		_, inTable, _ := strings.Cut(c.key, ".")
		if _, err := optimize.Load(path, strings.Fields(c.set)...); err == nil || !strings.Contains(err.Error(), inTable+":") {
			t.Errorf("%s: the study gives %v; want a fault in %s", c.set, err, c.key)
		}
	}
}

func TestSolveRefusesWhatOnlyGoCanSay(t *testing.T) {
	twice, both, none := smallProblem(), smallProblem(), smallProblem()
	twice.Over = append(twice.Over, twice.Over...)
	both.Over[0].Values = []any{1, 2}
	none.Over = nil
	for _, c := range []struct {
		key   string
		p     optimize.Problem
		shard sweep.Shard
	}{
		{"optimize.over.threshold", twice, sweep.Shard{}},
		{"optimize.over.threshold", both, sweep.Shard{}},
		{"optimize.over", none, sweep.Shard{}},
		{"shard", smallProblem(), sweep.Shard{Index: 0, Count: 2}},
		{"shard", smallProblem(), sweep.Shard{Index: 1, Count: 2}},
		{"shard", smallProblem(), sweep.Shard{Index: -1}},
	} {
		_, err := optimize.Solve(t.Context(), c.p, sweep.Options{Shard: c.shard})
		if fault, ok := errors.AsType[model.KeyError](err); !ok || fault.FaultyKey() != c.key {
			t.Errorf("got %v; want a fault in %s", err, c.key)
		}
	}
}

func TestAMeasureThatWasNotComputedIsNaN(t *testing.T) {
	second, third := model.DividendsMoment{Order: 2}, model.DividendsMoment{Order: 3}
	p := smallProblem()
	p.Model.H = 3 // which the barrier ignores
	p.SubjectTo = []string{"dividends_moment_2 >= 0"}
	found, err := optimize.Solve(t.Context(), p, sweep.Options{Shard: sweep.Shard{Count: 1}})
	if err != nil {
		t.Fatal(err)
	}
	o := found[0]
	if !math.IsNaN(o.Values[model.DeficitAtRuin]) || !math.IsNaN(o.Value(third)) || !(o.Value(second) > 0) || !(o.Value(model.RuinProb) > 0) {
		t.Errorf("got %v", o.Values)
	}
	failing := surface(func(model.Scenario) (float64, float64, error) { return 0, 0, errors.New("too large") })
	if o := failing.solve(t, optimize.Problem{}); !math.IsNaN(o.Values[model.RuinProb]) {
		t.Errorf("a search that failed has %v", o.Values)
	}
}
