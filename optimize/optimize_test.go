package optimize_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete"
	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/optimize"
	"github.com/finetti/finetti/sinks"
	"github.com/finetti/finetti/sweep"
)

func ExampleSolve() {
	best, err := optimize.Solve(context.Background(), optimize.Problem{
		Model: model.Scenario{
			Surplus: 40, Premium: 5, Horizon: 100, Discount: 0.98,
			ClaimSize: dist.Pareto(4, 30).Round(dist.Up), ClaimWait: dist.Uniform(1, 10),
			Strategy: model.Counter, ClaimFirst: 0.5,
		},
		MaxRuin: []float64{0.1},
		Over:    []optimize.Variable{{Key: "threshold", From: 0, To: 200}, {Key: "h", From: 1, To: 10}},
		Method:  optimize.NelderMead,
	}, sweep.Options{})
	if err != nil {
		panic(err)
	}
	o := best[0]
	fmt.Printf("%s: threshold %v, h %v pays %.2f of at most %.2f\n", o.Status, o.Scenario.Threshold, o.Scenario.H, o.Values[model.DividendsMean], o.DividendsBound)
	// Output: ok: threshold 83, h 3 pays 96.53 of at most 111.18
}

// table is a sink that keeps its rows by column name.
type table struct {
	schema sinks.Schema
	rows   []map[string]any
}

func (t *table) Write(row []any) error {
	cells := map[string]any{}
	for i, c := range t.schema.Columns {
		cells[c.Name] = row[i]
	}
	t.rows = append(t.rows, cells)
	return nil
}
func (*table) Commit() error { return nil }
func (*table) Discard()      {}

func runStudy(t *testing.T, path string, workers int, set ...string) (answers, trace []map[string]any) {
	t.Helper()
	study, err := optimize.Load(path, set...)
	if err != nil {
		t.Fatal(err)
	}
	a, b := &table{schema: study.Schema()}, &table{schema: study.TraceSchema()}
	if _, err := study.Run(t.Context(), a, b, sweep.Options{Workers: workers}); err != nil {
		t.Fatal(err)
	}
	return a.rows, b.rows
}

// The expected values come from an independent solver.
func TestTheTableOfOptima(t *testing.T) {
	for _, method := range []string{"auto", "nelder-mead"} {
		answers, trace := runStudy(t, "../configs/tradeoff.toml", 0, "optimize.max_ruin=[0.01, 0.05, 0.1, 0.2, 0.3]", "optimize.method="+method, "output.measures=ruin_prob")
		if none := answers[0]; none["status"] != "infeasible" || none["threshold"] != nil || none["dividends_mean"] != nil || none["dividends_bound"] != nil ||
			!strings.Contains(none["error"].(string), "least ruin_prob is 0.03697599, at threshold = 200, h = 10") {
			t.Errorf("%s: %v", method, none)
		}
		for i, want := range []string{
			"0.05 130 2 0.0498887919 68.43975208 88.10657",
			"0.1 83 3 0.0994133255 96.53378648 111.18497",
			"0.2 61 2 0.1985441073 113.87212545 124.41402",
			"0.3 52 1 0.2956791986 121.21389009 129.19884",
		} {
			row := answers[i+1]
			got := fmt.Sprintf("%v %v %v %.10f %.8f %.5f", row["max_ruin"], row["threshold"], row["h"], row["ruin_prob"], row["dividends_mean"], row["dividends_bound"])
			if got != want || row["proven"] != (method == "auto") || row["proven"] != (len(trace) == 2010) || row["evaluations"] != int64(len(trace)) {
				t.Errorf("%s: got %v, want %s", method, row, want)
			}
		}
	}
}

func TestCrossedSearches(t *testing.T) {
	path := filepath.Join(t.TempDir(), "crossed.toml")
	text, err := os.ReadFile("../configs/tradeoff.toml")
	if err := errors.Join(err, os.WriteFile(path, append(text, "[[cases]]\nclaim_size.shape = 3\n[[cases]]\npremium = 4\n"...), 0o666)); err != nil {
		t.Fatal(err)
	}
	for _, method := range []string{"grid", "nelder-mead"} {
		set := []string{"horizon=15", "optimize.over.threshold.to=60", "optimize.over.h.to=4", "optimize.max_ruin=[0.2, 0.3]", "optimize.method=" + method}
		answers, trace := runStudy(t, path, 1, append(set, "sweep.surplus=[30, 40]")...)
		if a, b := runStudy(t, path, 5, append(set, "sweep.surplus=[30, 40]")...); len(answers) != 8 || !reflect.DeepEqual(answers, a) || !reflect.DeepEqual(trace, b) {
			t.Fatalf("%s: %d answers, or they depend on the workers", method, len(answers))
		}
		alone, _ := runStudy(t, path, 2, append(set, "surplus=40")...)
		alone[3]["scenario"] = int64(3)
		if !reflect.DeepEqual(alone[3], answers[7]) {
			t.Errorf("%s: alone %v, crossed %v", method, alone[3], answers[7])
		}
		seen := map[string]bool{}
		for _, row := range trace {
			ruin, mean := row["ruin_prob"].(float64), row["dividends_mean"].(float64)
			beaten := slices.ContainsFunc(trace, func(other map[string]any) bool {
				safer, richer := ruin-other["ruin_prob"].(float64), other["dividends_mean"].(float64)-mean
				return other["scenario"] == row["scenario"] && safer >= -1e-14 && richer >= -1e-12 && (safer > 1e-14 || richer > 1e-12)
			})
			point := fmt.Sprint(row["scenario"], row["threshold"], row["h"])
			if row["pareto"] == beaten || seen[point] {
				t.Fatalf("%s: beaten %v, repeated %v: %v", method, beaten, seen[point], row)
			}
			seen[point] = true
		}
	}
}

// surface is an engine whose ruin and dividends are a formula.
type surface func(s model.Scenario) (ruin, mean float64, err error)

func (f surface) Solve(_ context.Context, scenarios []model.Scenario, _ []model.Measure) (results []model.Result) {
	for _, s := range scenarios {
		r := model.Result{}
		ruin, mean, err := f(s)
		r.Err = err
		if err == nil {
			r.Values = []float64{ruin, mean, s.Threshold}
		}
		results = append(results, r)
	}
	return results
}

func (f surface) solve(t *testing.T, p optimize.Problem) optimize.Optimum {
	t.Helper()
	p.Model = model.Scenario{Premium: 1, Horizon: 1, ClaimSize: dist.Constant(1), ClaimWait: dist.Constant(1), Strategy: model.Counter}
	if p.Over == nil {
		p.Over = []optimize.Variable{{Key: "threshold", To: 300}, {Key: "h", From: 1, To: 9}}
	}
	optima, err := optimize.Solve(t.Context(), p, sweep.Options{NewEngine: func() model.Engine { return f }})
	if err != nil {
		t.Fatal(err)
	}
	return optima[0]
}

var slope surface = func(s model.Scenario) (float64, float64, error) {
	return 1 / (1 + s.Threshold + float64(s.H)), 1000 - s.Threshold - float64(s.H*s.H)/10, nil
}

func TestBothMethods(t *testing.T) {
	for _, method := range []optimize.Method{optimize.Grid, optimize.NelderMead} {
		for _, c := range []struct {
			name    string
			surface surface
			problem optimize.Problem
			want    string
		}{
			{"on the constraint", slope, optimize.Problem{MaxRuin: []float64{0.01}}, "ok 94 5 []"},
			{"from a corner", slope, optimize.Problem{MaxRuin: []float64{0.01}, Start: map[string]any{"threshold": 300, "h": 9}}, "ok 94 5 []"},
			{"at the model's own edge", slope, optimize.Problem{}, "ok 0 1 []"},
			{"at the range's edge", slope, optimize.Problem{Minimize: "ruin_prob", SubjectTo: []string{"h <= 3"}}, "ok 300 3 [the best threshold is 300, at the edge"},
			{"a key as objective", slope, optimize.Problem{Minimize: "threshold", MaxRuin: []float64{0.01}, SubjectTo: []string{"h <= 4"}}, "ok 95 4 []"},
			{"a second measure", slope, optimize.Problem{MaxRuin: []float64{0.01}, SubjectTo: []string{"dividends_sd >= 97"}}, "ok 97 2 []"},
			{"nothing feasible", slope, optimize.Problem{MaxRuin: []float64{0.001}}, "infeasible 300 9 []"},
			{"ties", func(s model.Scenario) (float64, float64, error) {
				return 1 / (1 + min(s.Threshold, 70)), 1 + 1e-15*float64(s.H), nil
			}, optimize.Problem{MaxRuin: []float64{0.5}}, "ok 70 1 []"},
		} {
			c.problem.Method = method
			o := c.surface.solve(t, c.problem)
			if got := fmt.Sprintf("%s %v %v %v", o.Status, o.Scenario.Threshold, o.Scenario.H, o.Warnings); !strings.HasPrefix(got, c.want) || o.Proven != (method == optimize.Grid) {
				t.Errorf("%s, %s: got %s, proven %v; want %s", method, c.name, got, o.Proven, c.want)
			}
		}
	}
}

func TestRealKeysAndChoices(t *testing.T) {
	o := surface(func(s model.Scenario) (float64, float64, error) {
		bonus := map[model.Below]float64{model.Freeze: 1}[s.Below]
		return math.Hypot(s.ClaimFirst, s.Discount), s.ClaimFirst + 2*s.Discount + bonus, nil
	}).solve(t, optimize.Problem{MaxRuin: []float64{0.5}, Over: []optimize.Variable{
		{Key: "claim_first", To: 1}, {Key: "discount", From: 0.01, To: 1}, {Key: "below", Values: []any{"reset", "freeze", "countdown"}},
	}})
	if got, want := o.Values[model.DividendsMean], 1+math.Sqrt(5)/2; o.Method != optimize.NelderMead || o.Proven || got > want || got < want-1e-5 || !math.IsNaN(o.DividendsBound) {
		t.Errorf("got %+v, want %v", o, want)
	}
}

func TestMaxEvaluationsAndTheCache(t *testing.T) {
	var calls atomic.Int64
	counted := surface(func(s model.Scenario) (float64, float64, error) { calls.Add(1); return slope(s) })
	o := counted.solve(t, optimize.Problem{MaxRuin: []float64{0.01, 0.02}, MaxEvaluations: 25})
	if calls.Load() != 25 || o.Evaluations != 25 || o.Values[model.RuinProb] > 0.01 || !strings.Contains(fmt.Sprint(o.Warnings), "max_evaluations = 25") {
		t.Errorf("%d calls for %+v", calls.Load(), o)
	}
}

func TestAFailedPointSpoilsTheProof(t *testing.T) {
	failing := func(from float64) surface {
		return func(s model.Scenario) (float64, float64, error) {
			if s.Threshold >= from {
				return 0, 0, errors.New("too large")
			}
			return slope(s)
		}
	}
	if o := failing(300).solve(t, optimize.Problem{Method: optimize.Grid}); o.Status != model.OK || o.Proven {
		t.Errorf("got %+v", o)
	}
	if o := failing(0).solve(t, optimize.Problem{Method: optimize.NelderMead}); o.Status != model.Failed || !strings.Contains(o.Message, "too large") {
		t.Errorf("got %+v", o)
	}
}

func TestCancellingASearch(t *testing.T) {
	study, err := optimize.Load("../configs/layers.toml")
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var solved atomic.Int64
	_, err = study.Run(ctx, nil, nil, sweep.Options{Progress: func(n int) {
		if solved.Add(int64(n)) > 100 {
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) || solved.Load() > 200 {
		t.Errorf("got %v after %d points", err, solved.Load())
	}
}

func TestRealThresholds(t *testing.T) {
	s := model.Scenario{
		Time: model.Continuous, Surplus: 2, Premium: 1.5, Horizon: math.Inf(1), ForceOfInterest: 0.02,
		ClaimSize: dist.Exponential(1), ClaimWait: dist.Exponential(1), Strategy: model.Barrier,
	}
	best := func(maxRuin []float64, keys ...string) optimize.Optimum {
		p := optimize.Problem{Model: s, MaxRuin: maxRuin}
		for _, key := range keys {
			p.Over = append(p.Over, optimize.Variable{Key: key, To: 30})
		}
		found, err := optimize.Solve(t.Context(), p, sweep.Options{})
		if err != nil || found[0].Status != model.OK || !math.IsNaN(found[0].DividendsBound) {
			t.Fatal(found, err)
		}
		return found[0]
	}
	// The best barrier has a closed form (Gerber 1979), in the roots of Lundberg's equation.
	r, q := (-0.48+math.Sqrt(0.48*0.48+0.12))/3, (-0.48-math.Sqrt(0.48*0.48+0.12))/3
	if got, want := best(nil, "threshold").Scenario.Threshold, math.Log(q*q*(q+1)/(r*r*(r+1)))/(r-q); math.Abs(got-want) > 1e-3 {
		t.Errorf("the barrier is %v, want %v", got, want)
	}
	// Three layers come as close as they like to one threshold with the top rate.
	s.Strategy, s.Dividend = model.Threshold, dist.Constant(0.4)
	one := best([]float64{0.42}, "threshold")
	s.Strategy, s.Thresholds, s.Dividends = model.Layers, []float64{1, 2, 3}, []dist.Law{dist.Constant(0), dist.Constant(0.1), dist.Constant(0.25), dist.Constant(0.4)}
	three := best([]float64{0.42}, "thresholds.1", "thresholds.2", "thresholds.3")
	if math.Abs(one.Values[model.RuinProb]-0.42) > 1e-5 || three.Values[model.DividendsMean] < one.Values[model.DividendsMean]*(1-1e-4) {
		t.Errorf("one threshold gives %v, and three %v at %v", one.Values, three.Values, three.Scenario.Thresholds)
	}
}

// The optimum is that of the closed forms for exponential claims.
func TestRealKeysAreRightToFiveDigits(t *testing.T) {
	s := model.Scenario{
		Time: model.Continuous, Surplus: 57.23, Premium: 1.1, Horizon: math.Inf(1), ForceOfInterest: 0.001,
		ClaimSize: dist.Exponential(1), ClaimWait: dist.Exponential(1), Strategy: model.Threshold,
	}
	for seed, ends := range [][2]float64{{200, 1.1}, {2000, 1.1}, {100, 0.1}, {200, 0.1}} {
		over := []optimize.Variable{{Key: "threshold", To: ends[0]}, {Key: "dividend", To: ends[1]}}
		found, err := optimize.Solve(t.Context(), optimize.Problem{Model: s, MaxRuin: []float64{0.01}, Over: over, Seed: seed}, sweep.Options{})
		if err != nil {
			t.Fatal(err)
		}
		o := found[0]
		rate, _ := strconv.ParseFloat(o.Scenario.Dividend.String(), 64)
		if math.Abs(o.Scenario.Threshold-77.6601) > 2e-4 || math.Abs(rate-0.0866085) > 2e-7 ||
			math.Abs(o.Values[model.DividendsMean]-58.300793) > 5e-7 || o.Values[model.RuinProb] > 0.01 {
			t.Errorf("up to %v: threshold %v and dividend %v give %v", ends, o.Scenario.Threshold, rate, o.Values)
		}
	}
}

func TestRealKeysAwayFromTheConstraint(t *testing.T) {
	const first, discount = 0.31415926, 0.71828183
	o := surface(func(s model.Scenario) (float64, float64, error) {
		x, y := s.ClaimFirst-first, s.Discount-discount
		return 0.1, math.Exp(-x*x - y*y - 1.5*x*y), nil
	}).solve(t, optimize.Problem{MaxRuin: []float64{0.5}, Over: []optimize.Variable{{Key: "claim_first", To: 1}, {Key: "discount", From: 0.01, To: 1}}})
	if math.Hypot(o.Scenario.ClaimFirst-first, o.Scenario.Discount-discount) > 5e-6 {
		t.Errorf("got %v and %v", o.Scenario.ClaimFirst, o.Scenario.Discount)
	}
}

// With log ruin linear in the threshold, a line takes only a few points however long it is.
func TestTheSecantRuleFindsTheConstraint(t *testing.T) {
	o := surface(func(s model.Scenario) (float64, float64, error) {
		return math.Exp(-s.Threshold / 1e5), 1e6 - s.Threshold, nil
	}).solve(t, optimize.Problem{MaxRuin: []float64{0.01}, MaxEvaluations: 12, Over: []optimize.Variable{{Key: "threshold", To: 1e6}}})
	if o.Scenario.Threshold != math.Ceil(1e5*math.Log(100)) {
		t.Errorf("got %+v", o)
	}
}

// Under the barrier one point with too much ruin rules out all below it. Under the threshold
// strategy it does not, and there ruin does rise with the surplus.
func TestOnlyATheoremRulesPointsOut(t *testing.T) {
	const q = 0.115
	for _, strategy := range []model.Strategy{model.Barrier, model.Threshold} {
		s := model.Scenario{
			Premium: 5, Horizon: 8, ClaimSize: dist.Pareto(4, 30).Round(dist.Up), ClaimWait: dist.Uniform(1, 6),
			Strategy: strategy, Threshold: 30, Dividend: dist.Constant(5),
		}
		var all []model.Scenario
		for s.Surplus = 0; s.Surplus <= 60; s.Surplus++ {
			all = append(all, s)
		}
		ruin := new(discrete.Engine).Solve(t.Context(), all, []model.Measure{model.RuinProb})
		falls := slices.IsSortedFunc(ruin, func(a, b model.Result) int { return cmp.Compare(b.Values[0], a.Values[0]) })
		least := slices.IndexFunc(ruin, func(r model.Result) bool { return r.Values[0] <= q })
		p := optimize.Problem{
			Model: s, Minimize: "surplus", MaxRuin: []float64{q}, Method: optimize.NelderMead, Over: []optimize.Variable{{Key: "surplus", To: 60}},
		}
		kept := newMemory()
		found, err := optimize.Solve(t.Context(), p, sweep.Options{Checkpoint: kept})
		_, _, triedBelow := kept.Recall(0, string([]byte{0, 0, 0, byte(least - 7)}))
		if err != nil || found[0].Scenario.Surplus != float64(least) || falls != (strategy == model.Barrier) || triedBelow == falls {
			t.Errorf("%s: ruin falls %v, tried below %v, want %d, got %+v, %v", strategy, falls, triedBelow, least, found, err)
		}
	}
}
