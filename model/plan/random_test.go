package plan_test

// These tests hold the engine's estimate of its error to account, on seeded random plans.

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"sync"
	"testing"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/plan"
	"github.com/finetti/finetti/model/simulate"
)

var plans = flag.Int("plans", 12, "the number of random plans of each kind")

type random struct{ *rand.Rand }

func (r random) between(lo, hi float64) float64 { return lo + (hi-lo)*r.Float64() }

func (r random) half() bool { return r.IntN(2) == 0 }

func pick[T any](r random, choices ...T) T { return choices[r.IntN(len(choices))] }

// plan returns a plan for a book with the given mean and deviation. Its amounts are multiples of grain, so that they
// often tie.
func (r random) plan(mean, deviation, grain float64, strategies ...model.Strategy) model.Scenario {
	amount := func(lo, hi float64) float64 { return grain * math.Ceil(r.between(lo, hi)*deviation/grain) }
	s := model.Scenario{AutoUnit: true, Discount: 0.95, Strategy: pick(r, strategies...), Floor: amount(0, 3), Expenses: amount(0, 1)}
	s.Premium = grain*math.Ceil(mean/grain) + s.Expenses + amount(0.1, 1.5)
	s.Surplus, s.Threshold = s.Floor+amount(0, 5), s.Floor+amount(0, 4)
	s.PayoutRatio = pick(r, 0.3, 0.5, 0.9, 1)
	if r.half() {
		s.Cap = s.Threshold + amount(0.2, 3)
	}
	if r.half() {
		s.Interest, s.OtherAssets = pick(r, model.Return{Mean: 0.03}, model.Return{Values: []float64{-0.1, 0.06}, Probs: []float64{0.2, 0.8}}), amount(0, 5)
	}
	if r.half() {
		s.Growth = pick(r, -0.05, 0.02, 0.1)
	}
	if r.IntN(4) == 0 {
		s.ClaimsInflation, s.PremiumIndex = pick(r, 0, 0.02), []float64{1, 0.95, 1.05}
	}
	switch s.Strategy {
	case model.Threshold:
		s.Dividend = dist.Constant(min(amount(0.1, 1), s.Premium))
	case model.Schedule:
		s.Barriers = []float64{s.Floor + amount(0, 4), math.Inf(1), s.Threshold}
		fallthrough
	default:
		s.Tax, s.DividendEvery = pick(r, 0, 0, 0.25), pick(r, 1, 1, 2, 3)
	}
	return s
}

var allStrategies = []model.Strategy{model.None, model.Barrier, model.Barrier, model.Payout, model.Payout, model.Threshold, model.Schedule}

// tally counts how the engine's answers compare with reference values.
type tally struct {
	tolerance                  float64
	mayFail                    int // the percentage of the plans that may go unanswered
	compared, unanswered, over int
	worst                      float64
}

func (c *tally) compare(t *testing.T, seed int, s model.Scenario, want []float64) {
	t.Helper()
	s.Tolerance = c.tolerance
	got := new(plan.Engine).Solve(t.Context(), []model.Scenario{s}, measures)[0]
	if c.compared++; got.Err != nil {
		c.unanswered++
		t.Logf("seed %d: %v", seed, got.Err)
		return
	}
	miss := 0.0
	for i, value := range got.Values {
		least := 1e-8 * (s.Surplus + s.Premium)
		if i == 0 {
			least = 1e-12
		}
		if i != 2 || want[2] > 1e-6*want[1] || value > 0 { // a smaller deviation is the reference's own rounding error
			miss = max(miss, math.Abs(value-want[i])/max(want[i], least))
		}
	}
	if c.worst = max(c.worst, miss); miss > c.tolerance {
		c.over++
		t.Logf("seed %d: got %v with the estimate %.2g, want %v", seed, got.Values, got.RelativeError, want)
	}
}

func (c *tally) check(t *testing.T) {
	t.Helper()
	summary := fmt.Sprintf("of %d plans, %d were not answered and %d missed the tolerance; the worst error was %.2g", c.compared, c.unanswered, c.over, c.worst)
	if c.compared < *plans/3 || c.unanswered > c.compared*c.mayFail/100 || c.over > c.compared/100 || !(c.worst <= 3*c.tolerance) {
		t.Fail()
	}
	t.Log(summary)
}

// A few claims of a few sizes make every measure a staircase in the surplus. The sizes are round, whole or arbitrary.
func TestFewClaimsAgainstEveryPath(t *testing.T) {
	t.Parallel()
	c := tally{tolerance: 1e-4, mayFail: 1}
	for seed := range *plans {
		r := random{rand.New(rand.NewPCG(uint64(seed), 1))}
		grain := pick(r, 500, 100, 1, math.Pi/1000)
		sizes, probs := make([]float64, pick(r, 1, 2, 3, 5, 12)), []float64(nil)
		retention, cost, mean, square := math.Inf(1), 0.0, 0.0, 0.0
		if r.IntN(3) == 0 {
			retention = 1500
		}
		for i := range sizes {
			sizes[i], probs = grain*math.Ceil(1000*math.Exp(r.NormFloat64())/grain), append(probs, 1/float64(len(sizes)))
		}
		counts := pick(r, []float64{0.9, 0.09, 0.01}, []float64{0.5, 0.3, 0.15, 0.05}, []float64{0, 0.5, 0.5}, []float64{0.999, 0.001})
		totals, power := map[float64]float64{}, map[float64]float64{0: 1}
		for n, chance := range counts {
			next := map[float64]float64{}
			for sum, p := range power {
				if chance > 0 {
					totals[sum] += chance * p
				}
				mean, square = mean+chance*p*sum, square+chance*p*sum*sum
				for _, size := range sizes {
					next[math.Round((sum+min(size, retention))*1e9)/1e9] += p * probs[0]
				}
			}
			for _, size := range sizes {
				cost += 1.2 * float64(n) * chance * probs[0] * max(size-retention, 0)
			}
			power = next
		}
		s := r.plan(mean+cost, max(math.Sqrt(square-mean*mean), 300), grain, allStrategies...)
		s.ClaimCount, s.ClaimSize = dist.Values([]float64{0, 1, 2, 3}[:len(counts)], counts), dist.Values(sizes, probs)
		s.Retention, s.ReinsuranceLoading = &retention, 0.2
		for s.Horizon = float64(pick(r, 2, 4, 6, 9)); ; s.Horizon-- {
			if want, ok := (&rules{s, cost}).enumerate(totals); ok {
				c.compare(t, seed, s, want.measures())
				break
			}
		}
	}
	c.check(t)
}

func TestManyClaimsAgainstAPlainGrid(t *testing.T) {
	t.Parallel()
	c := tally{tolerance: 1e-4, mayFail: 1}
	for seed := range *plans / 2 {
		r := random{rand.New(rand.NewPCG(uint64(seed), 2))}
		count, shape := pick(r, 25.0, 60), pick(r, 0.5, 2)
		deviation := math.Sqrt(count * (1 + 1/shape))
		s := r.plan(count, deviation, 0.01, model.Barrier, model.Payout)
		s.ClaimCount, s.ClaimSize = dist.Poisson(count), dist.Gamma(shape, shape)
		s.Horizon, s.DividendEvery = float64(pick(r, 2, 3, 5)), 1
		// The threshold holds an atom and the values can have a kink there, so it must be a point of the plain grid.
		s.Cap = s.Floor + (s.Threshold-s.Floor)*20/float64(8+r.IntN(12))
		if r.IntN(4) == 0 {
			s.Interest, s.Horizon = model.Return{Mean: 0.03, SD: 0.05}, 2
		}
		survival := gammaTotals[[2]float64{count, shape}]()
		coarse, fine := (&rules{s, 0}).backward(survival, 300), (&rules{s, 0}).backward(survival, 600)
		for k := range fine {
			fine[k] += (fine[k] - coarse[k]) / 3
		}
		c.compare(t, seed, s, fine.measures())
	}
	c.check(t)
}

var gammaTotals = func() map[[2]float64]func() func(float64) float64 {
	totals := map[[2]float64]func() func(float64) float64{}
	for _, book := range [][2]float64{{25, 0.5}, {25, 2}, {60, 0.5}, {60, 2}} {
		totals[book] = sync.OnceValue(func() func(float64) float64 { return poissonGamma(book[0], book[1]) })
	}
	return totals
}()

// anyBook returns a plan whose claims may be few or many, light or heavy, observed, and piled at a limit.
func anyBook(seed int) model.Scenario {
	r := random{rand.New(rand.NewPCG(uint64(seed), 3))}
	count := pick(r, 0.2, 1, 4, 30, 2000)
	observed, probs := make([]float64, pick(r, 20, 300)), []float64(nil)
	grain := pick(r, 1, 0.001)
	for i := range observed {
		observed[i], probs = grain*math.Ceil(6e4*math.Exp(r.NormFloat64())/grain), append(probs, 1/float64(len(observed)))
	}
	size := pick(r, dist.Gamma(1, 1e-5), dist.Gamma(6, 6e-5), dist.Pareto(2.5, 1.5e5), dist.Pareto(1.6, 6e4), dist.Values(observed, probs))
	s := r.plan(1e5*count, 1.5e5*math.Sqrt(max(count, 0.5)), 1e4, allStrategies...)
	s.ClaimCount, s.ClaimSize, s.Horizon = dist.Poisson(count), size, float64(pick(r, 3, 6, 12))
	if r.IntN(3) == 0 {
		s.ClaimSize = size.Limit(pick(r, 1.5e5, 4e5))
	}
	if r.IntN(5) == 0 {
		s.Interest = model.Return{Mean: 0.03, SD: pick(r, 0.01, 0.08)}
	}
	return s
}

// No plain solver reaches five digits on these books, so the engine at a tolerance of 1e-3 is compared with itself at
// the default. The next test checks the same books against simulation.
func TestAnyBookAgainstATighterTolerance(t *testing.T) {
	t.Parallel()
	c := tally{tolerance: 1e-3, mayFail: 3}
	for seed := range *plans {
		s := anyBook(seed)
		if want := new(plan.Engine).Solve(t.Context(), []model.Scenario{s}, measures)[0]; want.Err == nil {
			c.compare(t, seed, s, want.Values)
		} else {
			c.compared++
			c.unanswered++
			t.Logf("seed %d has no reference: %v", seed, want.Err)
		}
	}
	c.check(t)
}

func TestAnyBookAgainstSimulation(t *testing.T) {
	t.Parallel()
	compareWithSimulation(t, anyBook)
}

func TestTheCounterAgainstSimulation(t *testing.T) {
	t.Parallel()
	compareWithSimulation(t, func(seed int) model.Scenario {
		s, r := anyBook(seed), random{rand.New(rand.NewPCG(uint64(seed), 4))}
		s.Strategy, s.Tax, s.DividendEvery, s.H = model.Counter, 0, 1, pick(r, 1, 2, 3)
		s.Above, s.Below = pick(r, model.Cyclic, model.Consecutive), pick(r, model.Reset, model.Countdown, model.Freeze)
		s.Dividend = pick(r, dist.Law{}, dist.Constant(5e4))
		return s
	})
}

func compareWithSimulation(t *testing.T, draw func(seed int) model.Scenario) {
	t.Helper()
	all := append([]model.Measure{model.ValueMean, model.DividendsMoment{Order: 2, Paths: model.Survived}}, measures...)
	unanswered := 0
	for seed := range *plans {
		s := draw(seed)
		s.Tolerance = 1e-3
		got := new(plan.Engine).Solve(t.Context(), []model.Scenario{s}, all)[0]
		if errors.Is(got.Err, model.ErrNoConvergence) && unanswered < *plans/100 {
			unanswered++
			t.Logf("seed %d: %v", seed, got.Err)
			continue
		}
		estimates, err := simulate.Run(t.Context(), s, all, simulate.Options{Paths: 5000, Risk: 1e-7})
		if err := errors.Join(got.Err, err); err != nil {
			t.Errorf("seed %d: %v", seed, err)
			continue
		}
		for i, e := range estimates {
			if got.Values[i] < e.Low*(1-1e-3) || got.Values[i] > e.High*(1+1e-3) {
				t.Errorf("seed %d: %s is %v, but %+v by simulation", seed, all[i].Name(), got.Values[i], e)
			}
		}
	}
}

// Users write a threshold such as 1e25 for one that never pays. Neither the engine nor the simulator may lose the
// digits of the surplus to it.
func TestAThresholdOutOfReachAgainstSimulation(t *testing.T) {
	t.Parallel()
	s := anyBook(1)
	s.Strategy, s.Threshold, s.Cap = model.Barrier, 1e25, 0
	never := s
	never.Strategy = model.None
	got, want := solve(t, s, measures...), solve(t, never, measures...)
	estimates, err := simulate.Run(t.Context(), s, []model.Measure{model.ClosingSurplusMean}, simulate.Options{Paths: 2000, Risk: 1e-6})
	if err != nil || !agree(got, want, 2e-4) || !(estimates[0].Low <= want[3] && want[3] <= estimates[0].High) {
		t.Errorf("got %v, and %+v by simulation (%v); want %v", got, estimates, err, want)
	}
}
