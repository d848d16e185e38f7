package plan_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete"
	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/internal/feature/featuretest"
	"github.com/finetti/finetti/model/plan"
)

func Example() {
	insurer := model.Scenario{
		Surplus: 14e6, Floor: 10e6, Premium: 95e6, Expenses: 23e6, Horizon: 10, Discount: 0.92,
		Interest: model.Return{Mean: 0.03}, Growth: 0.04,
		ClaimCount: dist.Poisson(20_000), ClaimSize: dist.New(map[string]any{"dist": "lognormal", "mean": 3500, "cv": 3}),
		Strategy: model.Barrier, Threshold: 15e6,
	}
	var engine plan.Engine
	result := engine.Solve(context.Background(), []model.Scenario{insurer}, []model.Measure{model.RuinProb, model.DividendsMean})[0]
	fmt.Printf("%.4g %.4g %v\n", result.Values[0], result.Values[1], result.Err)
	// Output: 0.004367 1.384e+07 <nil>
}

func solve(t *testing.T, s model.Scenario, measures ...model.Measure) []float64 {
	t.Helper()
	r := new(plan.Engine).Solve(t.Context(), []model.Scenario{s}, measures)[0]
	if r.Err != nil {
		t.Fatal(r.Err)
	}
	return r.Values
}

func agree(got, want []float64, tolerance float64) bool {
	return slices.EqualFunc(got, want, func(x, y float64) bool { return math.Abs(x-y) <= tolerance*y })
}

const board = `surplus = 85e6; premium = 128e6; horizon = 5; discount = 0.92; floor = 45e6; expenses = 33e6;
	interest = { dist = "normal", mean = 0.03, sd = 0.03 }; other_assets = 100e6; growth = 0.04; tax = 0.25;
	strategy = "payout"; threshold = 67.5e6; payout_ratio = 0.6; cap = 100e6;
	lines = [{ claim_count = { dist = "poisson", mean = 20000 }, claim_size = { dist = "lognormal", mean = 3500, cv = 3 } },
		{ claim_count = { dist = "poisson", mean = 30 }, claim_size = { dist = "gpd", shape = 0.4, scale = 3e5, location = 1e5 } }]`

// The values come from independent solvers. The probability of ruin is from a backward recursion over a transform on
// 2^23 points. It includes the claims of over a billion, which add 2e-6.
func TestABoardPaper(t *testing.T) {
	want := []float64{0.00440686, 2.46352e7, 6.841e6, 1.03628e8}
	if got := solve(t, featuretest.With(t, model.Scenario{}, board), measures...); !agree(got, want, 1e-4) {
		t.Errorf("got %v, want %v", got, want)
	}
}

// A floor and expenses only shift the surplus and the premium. With whole numbers the discrete engine is then exact,
// and every amount ties with some other.
func TestAFloorAndExpensesAgainstTheLattice(t *testing.T) {
	all := []model.Measure{
		model.RuinProb, model.DividendsMean, model.DividendsSD, model.RuinTimeMean,
		model.DividendsMoment{Order: 3}, model.DividendsMoment{Order: 2, Paths: model.Ruined}, model.DividendsMoment{Order: 1, Paths: model.Survived},
	}
	const book = `horizon = 15; discount = 0.95; claim_count = { dist = "poisson", mean = 1.5 }; claim_size = { values = [1, 4, 19], probs = [0.6, 0.3, 0.1] }`
	for shifted, plain := range map[string]string{
		`strategy = "barrier"; threshold = 135`:                                                      `strategy = "barrier"; threshold = 35`,
		`strategy = "counter"; threshold = 132; h = 3; counter = 2`:                                  `strategy = "counter"; threshold = 32; h = 3; counter = 2`,
		`strategy = "counter"; threshold = 130; h = 4; dividend = 6; below = "countdown"; cap = 150`: `strategy = "counter"; threshold = 30; h = 4; dividend = 6; below = "countdown"; cap = 50`,
		`strategy = "counter"; threshold = 135; h = 3; above = "consecutive"; below = "freeze"`:      `strategy = "counter"; threshold = 35; h = 3; above = "consecutive"; below = "freeze"`,
		`strategy = "layers"; thresholds = [120, 140]; dividends = [0, 1, 3]`:                        `strategy = "layers"; thresholds = [20, 40]; dividends = [0, 1, 3]`,
		`strategy = "schedule"; barriers = [140, inf, 125]; cap = 138`:                               `strategy = "schedule"; barriers = [40, inf, 25]; cap = 38`,
		`strategy = "threshold"; threshold = 290; dividend = 2; surplus = 300.0`:                     `strategy = "threshold"; threshold = 190; dividend = 2; surplus = 200`,
	} {
		got := solve(t, featuretest.With(t, model.Scenario{}, book, "surplus = 130; floor = 100; premium = 10; expenses = 3", shifted), all...)
		s := featuretest.With(t, model.Scenario{}, book, "surplus = 30; premium = 7", plain)
		if want := new(discrete.Engine).Solve(t.Context(), []model.Scenario{s}, all)[0]; !agree(got, want.Values, 1e-4) {
			t.Errorf("%s: got %v, want %+v", shifted, got, want)
		}
	}
}

// Claims that pile up at a limit give the total both atoms and a density. The values come from an independent solver.
func TestClaimsPiledAtALimit(t *testing.T) {
	const four = `claim_count = { dist = "poisson", mean = 4 }; claim_size = { dist = "lognormal", mean = 1000, cv = 1 }; `
	for settings, want := range map[string]float64{
		four + `claim_size.limit = 5236; premium = 4720; surplus = 236; horizon = 2; strategy = "schedule"; barriers = [515, 1323]`: 0.487957241,
		four + `claim_size.limit = 3753; premium = 4009; surplus = 1216; horizon = 3;
			strategy = "threshold"; threshold = 316; dividend = 1154; cap = 1214`: 0.800882871,
		`claim_count = { dist = "poisson", mean = 0.3 }; claim_size = { dist = "gpd", shape = -0.8, scale = 500, location = 240, limit = 1990 };
			premium = 160; surplus = 440; horizon = 1; strategy = "layers"; thresholds = [610, 2060]; dividends = [0, 20, 160]`: 0.112047599,
	} {
		if got := solve(t, featuretest.With(t, model.Scenario{}, settings), model.RuinProb); !agree(got, []float64{want}, 1e-4) {
			t.Errorf("%s: got %v, want %v", settings, got, want)
		}
	}
}

// Without claims a plan is a calculation that can be done by hand.
func TestAPlanWithoutRisk(t *testing.T) {
	const insurer = `surplus = 100; premium = 50; expenses = 10; claim_count = 1; claim_size = 20; interest = 0.1; other_assets = 100;
		discount = 0.5; tax = 0.25; strategy = "payout"; payout_ratio = 0.5; threshold = 0`
	for settings, want := range map[string][]float64{
		"horizon = 0":                                 {0, 0, 0, 100},
		"horizon = 1":                                 {0, 7.5, 0, 115}, // a profit of 40, and 30 after tax
		"horizon = 1; threshold = 125":                {0, 2.5, 0, 125},
		"horizon = 1; cap = 110":                      {0, 10, 0, 110},
		"horizon = 1; floor = 130":                    {0, 7.5, 0, 115}, // exactly at the floor after tax
		"horizon = 1; floor = 130.001":                {1, 0, 0, 0},
		"horizon = 1; dividend_every = 2":             {0, 0, 0, 140},
		"horizon = 2; dividend_every = 2":             {0, 7.875, 0, 131.5}, // a profit of 40 + 44
		"horizon = 2; dividend_every = 2; growth = 1": {0, 10.6875, 0, 142.75},
	} {
		if got := solve(t, featuretest.With(t, model.Scenario{}, insurer, settings), measures...); !agree(got, want, 1e-12) {
			t.Errorf("%s: got %v, want %v", settings, got, want)
		}
	}
}

// With a normal return and certain claims, the chance of ruin in one period is a normal tail.
func TestOnlyInvestmentRisk(t *testing.T) {
	s := featuretest.With(t, model.Scenario{}, `surplus = 100; floor = 70; premium = 20; horizon = 1; claim_count = 1; claim_size = 20;
		other_assets = 100; interest = { dist = "normal", mean = 0.05, sd = 0.04 }`)
	if got, want := solve(t, s, model.RuinProb), math.Erfc(5/math.Sqrt2)/2; !agree(got, []float64{want}, 1e-9) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestWhatAPlanRefuses(t *testing.T) {
	const insurer = `surplus = 6; premium = 4; horizon = 3; claim_count = 1; claim_size = 3; floor = 1`
	for settings, want := range map[string]string{
		"unit = 1":       "floor: needs a model without a lattice",
		"horizon = inf":  "floor: needs a finite horizon",
		"claim_wait = 2": "floor: needs claims that come by count",
		`strategy = "counter"; claim_first = 0.5`:                                    "floor: needs the counter to pay after",
		`floor = 0; unit = 1; strategy = "payout"`:                                   "strategy: payout needs a model without a lattice",
		`strategy = "threshold"; dividend = 1; tax = 0.2`:                            "tax: is not supported under the threshold strategy",
		`strategy = "threshold"; dividend = { values = [0, 1], probs = [0.5, 0.5] }`: "floor: needs each dividend to be a number",
	} {
		r := new(plan.Engine).Solve(t.Context(), []model.Scenario{featuretest.With(t, model.Scenario{}, insurer, settings)}, measures)[0]
		if r.Status() != model.Invalid || !strings.Contains(r.Err.Error(), want) {
			t.Errorf("%s: got %v, want %q", settings, r.Err, want)
		}
	}
	s := featuretest.With(t, model.Scenario{}, insurer)
	if r := new(plan.Engine).Solve(t.Context(), []model.Scenario{s}, []model.Measure{model.DeficitAtRuin})[0]; r.Status() != model.Invalid {
		t.Errorf("the deficit: got %+v, want a refusal", r)
	}
	for key, value := range map[string]any{"growth": 4.0, "interest": map[string]any{"dist": "normal", "mean": 0.03}, "tax": 25.0} {
		if err := s.Set(key, value); err == nil {
			t.Errorf("%s = %v was taken", key, value)
		}
	}
}

func TestARunStopsWhenItIsCancelledOrOutOfMemory(t *testing.T) {
	scenarios := []model.Scenario{featuretest.With(t, model.Scenario{}, board)}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if r := new(plan.Engine).Solve(cancelled, scenarios, measures)[0]; !errors.Is(r.Err, context.Canceled) {
		t.Errorf("cancelled: got %+v", r)
	}
	if r := (&plan.Engine{MaxMemory: 1000}).Solve(t.Context(), scenarios, measures)[0]; !errors.Is(r.Err, model.ErrMemory) {
		t.Errorf("with 1 kB: got %+v", r)
	}
}

// The table of the claims is made once and then shared, as it is in a sweep or a search.
func BenchmarkABoardPaper(b *testing.B) {
	scenarios := []model.Scenario{featuretest.With(b, model.Scenario{}, board)}
	for b.Loop() {
		if r := new(plan.Engine).Solve(b.Context(), scenarios, measures)[0]; r.Err != nil {
			b.Fatal(r.Err)
		}
	}
}
