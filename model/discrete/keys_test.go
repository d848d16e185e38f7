package discrete_test

// These tests run every key through every method of the engine. Each must agree with the plain backward pass,
// leave the problem to another method, or refuse a key by name.

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete"
	"github.com/finetti/finetti/model/internal/feature"
	"github.com/finetti/finetti/model/internal/feature/featuretest"
)

var ruinAndDividends = []model.Measure{model.RuinProb, model.DividendsMean}

// setting is an insurer and a rule that steer the engine to one method.
type setting struct {
	method   string
	insurer  string
	rule     string // for the keys of the insurer, and of this rule's strategy
	measures []model.Measure
}

func settings() []setting {
	const paying = `strategy = "threshold"; threshold = 8; dividend = 1`
	return []setting{
		{"backward pass", "", paying, ruinAndDividends},
		{discrete.ClaimToClaim, "", `strategy = "counter"; threshold = 8; h = 3`, ruinAndDividends},
		{discrete.UnderCap, "horizon = 150; premium = 7", paying, ruinAndDividends},
		{discrete.UnderCeiling, `horizon = 190; claim_size = { dist = "pareto", shape = 4, scale = 16, rounding = "up" }`, paying, ruinAndDividends},
		{
			"inversion of the generating function", `horizon = 400; premium = 3; claim_size = { dist = "pareto", shape = 2.5, scale = 2, rounding = "up" }`,
			paying, ruinAndDividends,
		},
	}
}

// scenario returns an example in a setting, before and after its key is set.
func (c setting) scenario(t *testing.T, e featuretest.Example) (before, after model.Scenario) {
	before = featuretest.With(t, model.Scenario{}, featuretest.InDiscreteTime, c.insurer, c.rule)
	if key, _ := model.LookupKey(e.Key); !key.UsedBy(before.Strategy) {
		before = featuretest.With(t, model.Scenario{}, featuretest.InDiscreteTime, c.insurer, featuretest.Rules[e.Strategy])
	}
	before = featuretest.With(t, before, e.Before)
	return before, featuretest.With(t, before, e.Setting())
}

// latticeExamples leaves out the examples that are not of a model on a lattice.
func latticeExamples() []featuretest.Example {
	return slices.DeleteFunc(slices.Clone(featuretest.Discrete), func(e featuretest.Example) bool { return e.Key == "time" || e.Key == "tolerance" })
}

// isRefusal reports whether an error names a key, and fails the test if it is any other error.
func isRefusal(t *testing.T, e featuretest.Example, err error) bool {
	t.Helper()
	if _, namesKey := errors.AsType[model.KeyError](err); err != nil && !namesKey {
		t.Errorf("%s: %v", e.Setting(), err)
	}
	return err != nil
}

// agrees compares some values with the plain method's values for a scenario.
func agrees(t *testing.T, e featuretest.Example, got []float64, s model.Scenario, measures []model.Measure, tolerance float64) {
	t.Helper()
	want := solve(t, discrete.Plain(), s, measures...)
	if !slices.EqualFunc(got, want, func(x, y float64) bool { return math.Abs(x-y) <= tolerance*y }) {
		t.Errorf("%s gives %v, and %v by the plain method", e.Setting(), got, want)
	}
}

// triedEveryNewFeature fails if a method claims to know a feature that it has not been seen to solve. The features of
// the closed groups need not all reach each method here, since the differential test draws models with them.
func triedEveryNewFeature(t *testing.T, known feature.Known, tried []string) {
	t.Helper()
	if len(tried) == 0 {
		t.Errorf("%v solved no example", known)
	}
	older := strings.Fields(feature.Insurer + feature.Counts + feature.Levels + feature.Counter + feature.Schedule + feature.Fund + "unit=auto horizon=inf")
	for _, name := range known.List() {
		if !slices.Contains(older, name) && !slices.Contains(tried, name) {
			t.Errorf("%v claims to know %s, but solved no example of it", known, name)
		}
	}
}

func TestEveryKeyThroughEveryMethodOfAFiniteHorizon(t *testing.T) {
	t.Parallel()
	for _, c := range settings() {
		t.Run(c.method, func(t *testing.T) {
			t.Parallel()
			var tried []string
			for _, e := range latticeExamples() {
				_, s := c.scenario(t, e)
				if s.Strategy == model.Fund && c.insurer != "" { // it has one method, at any horizon
					continue
				}
				engine := discrete.Counting(c.insurer != "")
				r := engine.Solve(t.Context(), []model.Scenario{s}, c.measures)[0]
				if !isRefusal(t, e, r.Err) && engine.Answered(c.method) > 0 {
					agrees(t, e, r.Values, s, c.measures, 1e-8)
					tried = append(tried, s.Features()...)
				}
			}
			triedEveryNewFeature(t, discrete.Knows(c.method), tried)
			if c.method == "backward pass" {
				triedEveryNewFeature(t, discrete.Knows("fast sums"), tried)
			}
		})
	}
}

// With these discounts, all that happens after the plain method's horizon is worth under 1e-9 of the whole.
func TestEveryKeyAtAnInfiniteHorizon(t *testing.T) {
	t.Parallel()
	measures := []model.Measure{&model.GerberShiu{Column: "discounted_ruin", Discount: 0.7}, model.DividendsMean}
	var tried []string
	for _, e := range latticeExamples() {
		_, s := settings()[0].scenario(t, e)
		finite := featuretest.With(t, s, "discount = 0.7; horizon = 70")
		infinite := featuretest.With(t, finite, "horizon = inf")
		if r := new(discrete.Engine).Solve(t.Context(), []model.Scenario{infinite}, measures)[0]; !isRefusal(t, e, r.Err) {
			agrees(t, e, r.Values, finite, measures, 1e-8)
			tried = append(tried, infinite.Features()...)
		}
	}
	triedEveryNewFeature(t, discrete.Knows("linear system"), tried)
}

// The amounts lie on the lattice of 1/2, so the refinement must convert each of them to steps, and the plain method is exact.
func TestEveryKeyWithoutALattice(t *testing.T) {
	t.Parallel()
	c := settings()[0]
	c.insurer = "surplus = 6.5; claim_size = { values = [1.5, 6, 13], probs = [0.3, 0.5, 0.2] }"
	var tried []string
	for _, e := range latticeExamples() {
		_, s := c.scenario(t, e)
		auto := featuretest.With(t, s, `unit = "auto"`)
		if r := new(discrete.Engine).Solve(t.Context(), []model.Scenario{auto}, c.measures)[0]; !isRefusal(t, e, r.Err) {
			agrees(t, e, r.Values, featuretest.With(t, s, "unit = 0.5"), c.measures, 1e-6)
			tried = append(tried, auto.Features()...)
		}
	}
	triedEveryNewFeature(t, discrete.Knows("auto"), tried)
}

func TestEveryKeyInADistribution(t *testing.T) {
	t.Parallel()
	var tried []string
	for _, e := range latticeExamples() {
		_, s := settings()[0].scenario(t, e)
		ruin := 0.0
		err := new(discrete.Engine).Distribution(t.Context(), s, model.Distribution{Time: true}, func(m model.Mass) error {
			if m.Outcome == model.Ruin {
				ruin += m.Probability
			}
			return nil
		})
		if !isRefusal(t, e, err) {
			agrees(t, e, []float64{ruin}, s, []model.Measure{model.RuinProb}, 1e-9)
			tried = append(tried, s.Features()...)
		}
	}
	triedEveryNewFeature(t, discrete.Knows("distribution"), tried)
}

// No plain method gives the best policy. But it must pay at least what a barrier does at the same ruin, the bound
// must lie above it, and a key that changes the insurer must change both.
func TestEveryKeyInTheBoundAndTheBestPolicy(t *testing.T) {
	t.Parallel()
	c := setting{rule: featuretest.Rules[model.Barrier]}
	var inBound, inPolicy []string
	for _, e := range latticeExamples() {
		if key, _ := model.LookupKey(e.Key); len(key.Strategies) > 0 || e.Key == "strategy" {
			continue
		}
		before, after := c.scenario(t, e)
		if after.HasPlan() { // the plain method has no value to compare with, so both must refuse
			_, err := new(discrete.Engine).DividendsBound(t.Context(), after, []float64{0.5})
			if policy := new(discrete.Engine).BestPolicy(t.Context(), after, 0.5, 0, ruinAndDividends); !isRefusal(t, e, err) || !isRefusal(t, e, policy.Err) {
				t.Errorf("%s was not refused", e.Setting())
			}
			continue
		}
		barrier := solve(t, discrete.Plain(), after, ruinAndDividends...)
		q := []float64{max(barrier[0], solve(t, discrete.Plain(), before, model.RuinProb)[0])}
		var engine discrete.Engine
		least := barrier[1]
		if policy := engine.BestPolicy(t.Context(), after, q[0], 0, ruinAndDividends); !isRefusal(t, e, policy.Err) {
			former := engine.BestPolicy(t.Context(), before, q[0], 0, ruinAndDividends)
			if policy.Values[1] < least || slices.Equal(policy.Table.Rows(), former.Table.Rows()) {
				t.Errorf("%s: the best policy gives %v, a barrier %v, and the policy without the key %v", e.Setting(), policy.Values, barrier, former.Values)
			}
			least, inPolicy = policy.Values[1], append(inPolicy, after.Features()...)
		}
		if bound, err := engine.DividendsBound(t.Context(), after, q); !isRefusal(t, e, err) {
			former, _ := engine.DividendsBound(t.Context(), before, q)
			if !(bound[0] >= least*(1-1e-9)) || slices.Equal(bound, former) {
				t.Errorf("%s: the bound is %v, or %v without the key, and a rule pays %v", e.Setting(), bound, former, least)
			}
			inBound = append(inBound, after.Features()...)
		}
	}
	triedEveryNewFeature(t, discrete.Knows("bound"), inBound)
	triedEveryNewFeature(t, discrete.Knows("policy"), inPolicy)
}
