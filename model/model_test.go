package model_test

import (
	"fmt"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/finetti/finetti/internal/base/golden"
	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
)

func insurer() model.Scenario {
	return model.Scenario{Surplus: 10, Premium: 5, Horizon: 9, ClaimSize: dist.Pareto(4, 30).Round(dist.Up), ClaimWait: dist.Uniform(1, 10)}
}

func ExampleScenario_Set() {
	s := insurer()
	fmt.Println(s.Set("claim_size.shape", 2.5), s.ClaimSize)
	fmt.Println(s.Set("treshold", 60))
	// Output:
	// <nil> { dist = "pareto", shape = 2.5, scale = 30, rounding = "up" }
	// treshold: unknown key; did you mean threshold?
}

func TestValidate(t *testing.T) {
	two := []dist.Law{dist.Constant(0), dist.Constant(1)}
	for want, change := range map[string]func(*model.Scenario){
		"surplus: 10.3 is not a multiple of unit = 0.25; use 10.25 or 10.5": func(s *model.Scenario) { s.Unit, s.Surplus = 0.25, 10.3 },
		"premium: needs a number, 0 or more, not nan":                       func(s *model.Scenario) { s.Premium = math.NaN() },
		"surplus: 1e+300 is more than":                                      func(s *model.Scenario) { s.Surplus = 1e300 },
		"horizon: is 2.5; in discrete time it needs to be a whole number":   func(s *model.Scenario) { s.Horizon = 2.5 },
		"force_of_interest: stands in place of discount":                    func(s *model.Scenario) { s.Discount, s.ForceOfInterest = 0.9, 0.1 },
		"claim_wait: can be 0":                                              func(s *model.Scenario) { s.ClaimWait = dist.Poisson(3) },
		"first_wait: can be 2.5, which is not a whole number of periods":    func(s *model.Scenario) { s.FirstWait.Law = dist.Constant(2.5) },
		"claim_size: is always 0":                                           func(s *model.Scenario) { s.ClaimSize = dist.Constant(0).Positive() },
		"strategy: needs lower case":                                        func(s *model.Scenario) { s.Strategy = "Barrier" },
		"dividend: needs a number or a distribution":                        func(s *model.Scenario) { s.Strategy = model.Threshold },
		"dividend: can be inf; it needs to be at most the premium":          func(s *model.Scenario) { s.Strategy, s.Dividend = model.Threshold, dist.Poisson(1) },
		"dividend: 1.5 is not a multiple of unit = 1; use 1 or 2":           func(s *model.Scenario) { s.Strategy, s.Dividend = model.Counter, dist.Constant(1.5) },
		"dividends: has 2 items; it needs 3, one more than thresholds; thresholds.2: is 4; it needs to be above": func(s *model.Scenario) {
			s.Strategy, s.Thresholds, s.Dividends = model.Layers, []float64{4, 4}, two
		},
	} {
		s := insurer()
		change(&s)
		if err := s.Validate(); err == nil || !strings.Contains(err.Error(), want) || (model.Result{Err: err}).Status() != model.Invalid {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestForceOfInterestIsADiscount(t *testing.T) {
	s := insurer()
	s.ForceOfInterest = math.Ln2
	if got := s.WithDefaults(); got.Discount != 0.5 || got.Validate() != nil {
		t.Errorf("got %+v", got)
	}
}

func TestSettingAPartLeavesCopiesAlone(t *testing.T) {
	original := insurer()
	original.Thresholds = []float64{1, 2}
	changed := original
	for path, value := range map[string]any{"thresholds.2": 7, "claim_size.limit": 100} {
		if err := changed.Set(path, value); err != nil {
			t.Fatal(err)
		}
	}
	if got := fmt.Sprint(original.Thresholds, original.ClaimSize, changed.Thresholds, changed.ClaimSize); got != fmt.Sprint(
		[]int{1, 2}, insurer().ClaimSize, []int{1, 7}, insurer().ClaimSize.Limit(100)) {
		t.Error(got)
	}
}

func TestTheManualListsEveryKey(t *testing.T) {
	const path, header = "../docs/study.md", "| Key | Takes | Default | Strategies | Meaning |\n|---|---|---|---|---|\n"
	manual, err := os.ReadFile(path)
	before, rest, found := strings.Cut(string(manual), header)
	if err != nil || !found {
		t.Fatalf("no table of keys: %v", err)
	}
	_, after, _ := strings.Cut("\n"+rest, "\n\n")
	table := header
	for _, k := range model.Keys() {
		fallback, users := "", "all"
		switch {
		case k.Required:
			fallback = "required"
		case k.DefaultRule != "":
			fallback = k.DefaultRule
		case k.Default != nil:
			fallback = "`" + notation.Format(k.Default) + "`"
		}
		if len(k.Strategies) > 0 {
			users = strings.ReplaceAll(input.Or(k.Strategies), " or", ",")
		}
		table += fmt.Sprintf("| `%s` | %s | %s | %s | %s |\n", k.Name, k.Needs, fallback, users, k.Meaning)
	}
	golden.Check(t, path, before+table+"\n"+after)
}
