package backward_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/backward"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/internal/problem"
)

var measures = []model.Measure{
	model.RuinProb, model.DividendsMean, model.DividendsMoment{Order: 2}, &model.GerberShiu{DeficitPower: 1}, model.RuinTimeMean,
}

func newPass(plain bool) *backward.Pass {
	return &backward.Pass{Options: backward.Options{Resources: lattice.Resources{Tables: lattice.Tables{}}, Plain: plain}}
}

func functionals(t *testing.T) *measure.Functionals {
	t.Helper()
	f, err := measure.New(measures, measure.FullAccuracy)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func (in *insurer) problem(t *testing.T, surplus, horizon int) *problem.Problem {
	t.Helper()
	p, err := problem.New(new(in.scenario(surplus, horizon)))
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func near(got, want float64) bool { return math.Abs(got-want) <= 1e-10*math.Abs(want) }

// check compares a problem's outcome with the plain recursion.
func (in *insurer) check(t *testing.T, p *problem.Problem, f *measure.Functionals, o measure.Outcome) {
	t.Helper()
	v, got := in.from(int(p.Surplus), int(p.Horizon)), f.Read(o, 1).Values
	for i, want := range []float64{v.ruin, v.mean, v.square, v.deficit, v.time / v.ruin} {
		if !near(got[i], want) && (!math.IsNaN(got[i]) || !math.IsNaN(want)) {
			t.Fatalf("measure %d is %v, want %v\n%+v", i, got[i], want, in.scenario(int(p.Surplus), int(p.Horizon)))
		}
	}
}

// solveAndCheck makes one pass for a group, and checks that it answers each problem once and rightly.
func (in *insurer) solveAndCheck(t *testing.T, pass *backward.Pass, group ...*problem.Problem) {
	t.Helper()
	f, answers := functionals(t), make([]int, len(group))
	pass.Solve(t.Context(), group, f, func(i int, o measure.Outcome) {
		answers[i]++
		in.check(t, group[i], f, o)
	})
	for i, n := range answers {
		if n != 1 {
			t.Fatalf("problem %d was answered %d times", i, n)
		}
	}
}

// probabilities returns n probabilities in proportion to weight.
func probabilities(n int, weight func(k float64) float64) []float64 {
	probs := make([]float64, n)
	for k := range probs {
		probs[k] = weight(float64(k))
	}
	floats.Scale(1/floats.Sum(probs), probs)
	return probs
}

func randomInsurer(rng *rand.Rand) *insurer {
	weight := func(float64) float64 { return 0.1 + rng.Float64() }
	in := &insurer{
		premium: 1 + rng.IntN(4), discount: []float64{1, 0.9}[rng.IntN(2)],
		waits: probabilities(1+rng.IntN(4), weight), sizes: probabilities(2+rng.IntN(20), weight),
		strategy:  []model.Strategy{model.Barrier, model.Threshold, model.Counter}[rng.IntN(3)],
		threshold: rng.IntN(25), h: 1 + rng.IntN(4), claimFirst: []float64{0, 0.3, 1}[rng.IntN(3)],
	}
	in.dividend = 1 + rng.IntN(in.premium)
	return in
}

// Each pass is used for every insurer in turn, so it must not depend on what its buffers held before.
func TestAPassAnswersEverySurplusAndHorizonOfItsGroup(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	fast, plain := newPass(false), newPass(true)
	const insurers = 200
	fused := 0
	for range insurers {
		in := randomInsurer(rng)
		var group []*problem.Problem
		for range 1 + rng.IntN(4) {
			group = append(group, in.problem(t, rng.IntN(30), 1+rng.IntN(12)))
		}
		in.solveAndCheck(t, plain, group...)
		if in.solveAndCheck(t, fast, group...); fast.Took.Fused {
			fused++
		}
	}
	if fused < insurers/2 || plain.Took != (backward.FastPaths{}) {
		t.Errorf("%d passes were fused, and the plain pass took %+v", fused, plain.Took)
	}
}

func TestAWaitWithASpanSkipsPhases(t *testing.T) {
	in, pass := randomInsurer(rand.New(rand.NewPCG(1, 2))), newPass(false)
	in.waits = []float64{0, 0, 0.6, 0, 0, 0.4}
	if in.solveAndCheck(t, pass, in.problem(t, 5, 20)); !pass.Took.SpanOfWait {
		t.Errorf("the pass took %+v", pass.Took)
	}
}

func TestEachMethodOfConvolution(t *testing.T) {
	atoms := make([]float64, 6001)
	atoms[3], atoms[900], atoms[6000] = 0.7, 0.25, 0.05
	geometric := probabilities(1000, func(k float64) float64 { return min(k, 1) * math.Pow(0.9, k) }) // from 1; the rest is under 1e-45
	for name, c := range map[string]struct {
		insurer
		surplus, horizon int
		took             func(backward.FastPaths) bool
	}{
		"recurrence": {
			insurer{premium: 12, threshold: 40, sizes: geometric, sizeLaw: dist.Geometric(0.1)}, 30, 6,
			func(took backward.FastPaths) bool { return took.Recurrence },
		},
		"shifted copies": {
			insurer{premium: 700, threshold: 5000, sizes: atoms}, 5000, 8,
			func(took backward.FastPaths) bool { return took.FewAtoms },
		},
		"Fourier transforms": {
			insurer{premium: 300, threshold: 4000, sizes: sparseHeavyTail()}, 9000, 3,
			func(took backward.FastPaths) bool { return took.Fourier },
		},
	} {
		t.Run(name, func(t *testing.T) {
			in, pass := &c.insurer, newPass(false)
			in.discount, in.waits, in.strategy, in.dividend = 0.95, []float64{1}, model.Threshold, 5
			if in.solveAndCheck(t, pass, in.problem(t, c.surplus, c.horizon)); !c.took(pass.Took) {
				t.Errorf("the pass took %+v", pass.Took)
			}
		})
	}
}

// Ruin within two periods needs a very rare claim. That is too rare for the first run's transforms,
// so the pass must run again for that horizon.
func TestAShortHorizonIsComputedAgainWhereTheTransformsAreTooNoisy(t *testing.T) {
	sizes := sparseHeavyTail()
	floats.Scale(1e-20, sizes[5000:])
	floats.Scale(1/floats.Sum(sizes), sizes)
	in := &insurer{premium: 300, discount: 0.95, waits: []float64{1}, sizes: sizes, strategy: model.Threshold, threshold: 4000, dividend: 25}
	pass := newPass(false)
	if in.solveAndCheck(t, pass, in.problem(t, 9000, 4), in.problem(t, 9400, 1), in.problem(t, 9400, 2)); !pass.Took.Resummed {
		t.Errorf("the pass took %+v", pass.Took)
	}
}

// sparseHeavyTail has too many atoms for shifted copies, but few enough for the plain recursion to be quick.
func sparseHeavyTail() []float64 {
	return probabilities(12000, func(k float64) float64 {
		if math.Mod(k, 25) != 0 {
			return 0
		}
		return math.Pow(1+k/500, -3)
	})
}

func TestACapIsAcceptedOnlyWhereItIsHarmless(t *testing.T) {
	in := &insurer{
		premium: 3, discount: 0.99, waits: []float64{1}, sizes: []float64{0.6, 0.1, 0.1, 0.1, 0.1},
		strategy: model.Threshold, threshold: 6, dividend: 1,
	}
	f, pass, group := functionals(t), newPass(false), []*problem.Problem{in.problem(t, 2, 150)}
	if outcomes := pass.SolveCapped(t.Context(), group, f, 12); outcomes != nil {
		t.Errorf("a cap just above the threshold gave %+v", outcomes)
	}
	outcomes := pass.SolveCapped(t.Context(), group, f, 80)
	if outcomes == nil {
		t.Fatal("a cap far above the threshold was refused")
	}
	in.check(t, group[0], f, outcomes[0])
}

func TestACeilingLeavesTheValuesUnchanged(t *testing.T) {
	in := &insurer{
		premium: 5, discount: 0.99, waits: []float64{1}, sizes: []float64{0.05, 0.05, 0.1, 0.3, 0.3, 0.1, 0.05, 0.05},
		strategy: model.Threshold, threshold: 10, dividend: 1,
	}
	f, pass, p := functionals(t), newPass(false), in.problem(t, 4, 150)
	if _, highest := pass.CeilingCost(p, f); highest > 450 { // the surplus can pass 600
		t.Errorf("the ceiling rises to %d", highest)
	}
	outcomes := pass.SolveUnderCeiling(t.Context(), []*problem.Problem{p}, f)
	if outcomes == nil {
		t.Fatal("the ceiling was refused")
	}
	in.check(t, p, f, outcomes[0])
}

func TestTheOptimalPolicySolvesBellmansEquation(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 3))
	pass := newPass(false)
	check := func(in *insurer, surplus, horizon int, multipliers ...float64) {
		t.Helper()
		in.waits, in.strategy, in.threshold = []float64{1}, "", 0
		bestPolicy := pass.OptimalPolicies(t.Context(), in.problem(t, surplus, horizon), 0)
		for _, multiplier := range multipliers {
			got, want := bestPolicy(multiplier), in.bestObjective(surplus, horizon, multiplier)
			if !near(got.Mean, want+multiplier*got.Ruin) {
				t.Fatalf("multiplier %v: got %+v, want an objective of %v\n%+v", multiplier, got, want, in.scenario(surplus, horizon))
			}
		}
	}
	for range 50 {
		in := randomInsurer(rng)
		in.premium += len(in.sizes) / 2
		check(in, rng.IntN(30), 1+rng.IntN(10), 0, 5, 50)
	}
	if check(&insurer{premium: 900, discount: 0.95, sizes: sparseHeavyTail()}, 7000, 3, 1e5); !pass.Took.Fourier {
		t.Errorf("on many levels the pass took %+v", pass.Took)
	}
}

// The plain recursion gives the variance as E[S²] - E[S]², which is accurate for these insurers.
func TestAPassCanCarryTheVariance(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 4))
	pass := newPass(false)
	check := func(in *insurer, surplus, horizon int) {
		t.Helper()
		var got []float64
		group := []*problem.Problem{in.problem(t, surplus, horizon)}
		pass.Solve(t.Context(), group, measure.MeanAndVariance(0), func(_ int, o measure.Outcome) { got = slices.Clone(o.Rows) })
		if want := in.from(surplus, horizon); !near(got[0], want.mean) || !(math.Abs(got[1]-(want.square-want.mean*want.mean)) <= 1e-12*want.square) {
			t.Fatalf("the mean and the variance are %v, want the moments in %+v\n%+v", got, want, in.scenario(surplus, horizon))
		}
	}
	for range 100 {
		check(randomInsurer(rng), rng.IntN(30), 1+rng.IntN(12))
	}
	large := &insurer{premium: 1000, discount: 0.95, waits: []float64{1}, sizes: sparseHeavyTail(), strategy: model.Threshold, threshold: 2000, dividend: 25}
	if check(large, 3000, 4); !pass.Took.Centred {
		t.Errorf("on many levels the pass took %+v", pass.Took)
	}
}

func TestAChosenScheduleOfEqualBarriersIsABarrier(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 5))
	pass := newPass(false)
	for range 50 {
		in, surplus, horizon := randomInsurer(rng), rng.IntN(30), 1+rng.IntN(12)
		in.strategy = model.Barrier
		barrier, want := in.threshold, in.from(surplus, horizon)
		in.strategy, in.threshold = "", 0
		run := pass.ChosenSchedules(t.Context(), in.problem(t, surplus, horizon), 40)
		got := run(func(_, _ int, mean, _ []float64) []rule.Payment {
			return []rule.Payment{{Band: lattice.Under(len(mean)), Floor: barrier, Weight: 1}}
		})
		if !near(got.Mean, want.mean) || !near(got.Ruin, want.ruin) {
			t.Fatalf("barrier %d: got %+v, want %+v\n%+v", barrier, got, want, in.scenario(surplus, horizon))
		}
	}
}
