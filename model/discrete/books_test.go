package discrete_test

import (
	"context"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete"
	"github.com/finetti/finetti/model/discrete/internal/refine"
	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/internal/problem"
)

var (
	books     = flag.Int("books", 0, "the number of random books; by default a few quick ones")
	firstBook = flag.Int("first-book", 0, "the seed of the first")
)

// lattices is the engine on a lattice, made to keep all its digits.
type lattices struct{ refine.Engine }

func (l lattices) Solve(ctx context.Context, problems []*problem.Problem, m []model.Measure, _ float64) []model.Result {
	return l.Engine.Solve(ctx, problems, m, 0)
}

type generator struct {
	*rand.Rand
	round bool // whether amounts have two or three digits, which makes ties
}

func (g generator) between(lo, hi float64) float64 { return lo + (hi-lo)*g.Float64() }

func (g generator) logBetween(lo, hi float64) float64 {
	return math.Exp(g.between(math.Log(lo), math.Log(hi)))
}

func (g generator) amount(x float64, digits int) float64 {
	if g.round {
		x, _ = strconv.ParseFloat(fmt.Sprintf("%.*g", digits, x), 64)
	}
	return x
}

func (g generator) size() dist.Law {
	scale := g.logBetween(0.01, 1e5)
	var law dist.Law
	switch g.IntN(8) {
	case 0:
		law = dist.Exponential(1 / scale)
	case 1:
		law = dist.Gamma(g.logBetween(0.3, 10), 1/scale)
	case 2:
		law = dist.Weibull(g.between(0.5, 2), scale)
	case 3, 4:
		law = dist.Lognormal(math.Log(scale), g.between(0.4, 2))
	case 5:
		law = dist.Pareto(g.between(1.3, 4), scale)
	default:
		observed, spread := make([]float64, int(g.logBetween(20, 3000))), g.between(0.5, 1.6)
		cent := math.Pow(10, math.Floor(math.Log10(scale))-float64(1+g.IntN(4)))
		for i := range observed {
			observed[i] = cent * math.Ceil(scale*math.Exp(spread*g.NormFloat64())/cent)
		}
		law = dist.Observed(observed)
	}
	if g.IntN(3) == 0 {
		law = law.Limit(g.amount(scale*g.logBetween(2, 100), 1))
	}
	return law
}

func (g generator) count(mean float64) (law dist.Law, variance float64) {
	switch g.IntN(6) {
	case 0:
		n := g.logBetween(3, 300)
		return dist.NegativeBinomial(n, n/(n+mean)), mean * (1 + mean/n)
	case 1:
		n := math.Ceil(mean * g.between(2, 20))
		return dist.Binomial(int(n), mean/n), mean * (1 - mean/n)
	case 2:
		observed, draw := make([]float64, 60), dist.Poisson(mean).OnLattice(1).Sampler(g.Rand)
		for i := range observed {
			observed[i] = draw()
		}
		observed[0] = math.Ceil(mean)
		return dist.Observed(observed), mean
	}
	return dist.Poisson(mean), mean
}

// book returns an insurer with 0.1 to 100,000 claims a period, and a dividend rule.
func book(seed int) (model.Scenario, []model.Measure) {
	g := generator{Rand: rand.New(rand.NewPCG(uint64(seed), 12))}
	g.round = g.IntN(2) == 0
	claims := g.logBetween(0.1, 1e5)
	s := model.Scenario{AutoUnit: true, ClaimSize: g.size(), Horizon: math.Round(g.logBetween(1, 60)), Discount: g.between(0.9, 1)}
	var countVariance float64
	s.ClaimCount, countVariance = g.count(claims)
	sizes, draw := make([]float64, 20_000), s.ClaimSize.OnLattice(0x1p-40).Sampler(g.Rand)
	for i := range sizes {
		sizes[i] = draw() * 0x1p-40
	}
	mean, _ := s.ClaimSize.OnLattice(0x1p-40).Tail(0, 1)
	mean *= 0x1p-40
	deviation := math.Sqrt(claims*stat.Variance(sizes, nil) + countVariance*mean*mean)
	gain := deviation * g.between(0.05, 1.2)
	s.Premium = g.amount(claims*mean+gain, 2+int(math.Log10(1+claims*mean/deviation)))
	gain = min(gain, s.Premium)
	s.Surplus = g.amount(deviation*max(g.between(-0.5, 6), 0), 2)
	s.Threshold = g.amount(s.Surplus+deviation*g.between(-1, 4), 2)
	if s.Threshold < 0 || g.IntN(8) == 0 {
		s.Threshold = s.Surplus
	}
	switch g.IntN(7) {
	case 0:
	case 1, 2:
		s.Strategy = model.Barrier
	case 3:
		s.Strategy, s.Dividend = model.Threshold, dist.Constant(g.amount(gain*g.between(0.2, 0.9), 2))
	case 4:
		s.Strategy, s.Thresholds = model.Layers, []float64{s.Threshold, g.amount(1.2*s.Threshold+deviation*g.between(1, 3), 2)}
		s.Dividends = []dist.Law{dist.Constant(0), dist.Constant(g.amount(gain*0.4, 2)), dist.Constant(g.amount(gain*0.9, 2))}
	default:
		s.Strategy, s.H, s.ClaimFirst = model.Counter, 1+g.IntN(4), []float64{0, 0.5, 1, 1}[g.IntN(4)]
		s.DividendFirst = s.ClaimFirst == 0
		s.Above, s.Below = []model.Above{model.Cyclic, model.Consecutive}[g.IntN(2)], []model.Below{model.Reset, model.Countdown, model.Freeze}[g.IntN(3)]
		if g.IntN(2) == 0 || claims > 3 && s.ClaimFirst < 1 { // the excess would take the premium that the claims need
			s.Dividend = dist.Constant(g.amount(gain*g.between(0.3, 0.9), 2))
		}
	}
	if g.IntN(8) == 0 {
		s.Cap = g.amount(1.2*s.Threshold+deviation*g.between(1, 6), 2)
	}
	if g.IntN(10) == 0 && (s.Strategy == model.Barrier || s.Cap > 0) {
		s.Horizon, s.Discount = math.Inf(1), min(s.Discount, 0.98)
	}
	measures := []model.Measure{model.RuinProb, model.DividendsMean, model.DividendsSD}
	further := []model.Measure{
		model.DeficitAtRuin, model.SurplusBeforeRuin, model.RuinTimeMean, model.DividendsMoment{Order: 2, Paths: model.Ruined},
		&model.GerberShiu{Column: "shallow", Discount: 0.95, DeficitMax: new(g.amount(deviation*g.between(0.2, 2), 2))},
		&model.GerberShiu{Column: "low", PeriodStart: true, BeforeMax: new(g.amount(deviation*g.between(1, 6), 2))},
	}
	if pick := g.IntN(2 * len(further)); pick < len(further) {
		measures = append(measures, further[pick])
	}
	if seed >= firstReinsured {
		g.reinsure(&s, mean, deviation)
	}
	return s, measures
}

// firstReinsured is the seed from which a book has a treaty, and perhaps a second line.
const firstReinsured = 1000

// reinsure takes the mean of a claim and the deviation of a period's.
func (g generator) reinsure(s *model.Scenario, mean, deviation float64) {
	if g.IntN(2) == 0 {
		count, _ := g.count(g.logBetween(0.05, 3))
		size := []dist.Law{dist.Burr(g.between(0.8, 2), 2, deviation/3), dist.GPD(g.between(-0.3, 0.7), deviation/4, deviation/5)}[g.IntN(2)]
		s.Lines = []model.Line{{ClaimCount: s.ClaimCount, ClaimSize: s.ClaimSize}, {ClaimCount: count, ClaimSize: size}}
		s.ClaimCount, s.ClaimSize = dist.Law{}, dist.Law{}
		s.Premium += deviation / 2
	}
	s.Retention = new(g.amount(mean*g.logBetween(1, 3+3*deviation/mean), 2))
	if g.IntN(2) == 0 {
		s.Cover = new(g.amount(*s.Retention*g.logBetween(0.5, 10), 2))
	}
	s.QuotaShare, s.ReinsuranceLoading = []float64{0, 0, 0.02, 0.1}[g.IntN(4)], 0.1*deviation/s.Premium
	if s.Validate() != nil { // too little is left for the dividend
		s.Strategy = model.Barrier
	}
}

// quickBooks have each strategy, and few and many claims of each kind of size.
var quickBooks = []int{0, 1, 2, 3, 6, 8, 13, 14, 16, 18, 25, 30, 33, 34, 68, 96, 104, 105, 106, 110, 113, 127, 131, 136}

// The error estimate is honest if the value on a lattice eight times finer is within it.
func TestRandomBooksMeetTheirTolerance(t *testing.T) {
	const tolerance = 1e-4
	seeds := quickBooks
	if *books > 0 {
		seeds = nil
		for i := range *books {
			seeds = append(seeds, *firstBook+i)
		}
	}
	var errors, seconds []float64
	failed, unchecked := 0, 0
	for _, seed := range seeds {
		s, measures := book(seed)
		began := time.Now()
		got := new(discrete.Engine).Solve(t.Context(), []model.Scenario{s}, measures)[0]
		seconds = append(seconds, time.Since(began).Seconds())
		if got.Err != nil {
			failed++
			t.Logf("book %d: %v", seed, got.Err)
			continue
		}
		want := refine.SolveAt(t.Context(), lattices{discrete.OnLattice()}, s, measures, got.Unit/8)
		if want.Values == nil || want.Unit > got.Unit/2 && want.RelativeError > 1e-6 {
			unchecked++
			t.Logf("book %d: no finer lattice is within reach", seed)
			continue
		}
		worst := 0.0
		for i, x := range want.Values {
			rarest := 1e-12
			if measures[i] != model.RuinProb && got.Values[i] != x {
				rarest = 1e-12 * s.Premium
			}
			if measures[i] == model.DividendsSD {
				rarest = 1e-7 * s.Premium
			}
			if got.Values[i] != x && !(math.IsNaN(x) && math.IsNaN(got.Values[i])) {
				worst = max(worst, math.Abs(got.Values[i]-x)/max(math.Abs(x), rarest))
			}
		}
		errors = append(errors, worst)
		t.Logf("book %d: error %.1e, estimated %.1e; %.0f times finer, estimated %.1e; %.2f s", seed, worst, got.RelativeError, got.Unit/want.Unit, want.RelativeError, seconds[len(seconds)-1])
		if !(worst <= 3*tolerance) || !(got.RelativeError <= tolerance) {
			t.Errorf("book %d: got %v, want %v for %+v", seed, got, want, s)
		}
	}
	if len(errors) == 0 {
		t.Fatal("no book was checked")
	}
	slices.Sort(errors)
	slices.Sort(seconds)
	within, _ := slices.BinarySearch(errors, tolerance)
	t.Logf("%d books: %d within the tolerance, %d over it, %d failed, %d unchecked; greatest error %.2g; median error %.2g; median time %.2f s, 95%% within %.1f s",
		len(seeds), within, len(errors)-within, failed, unchecked, errors[len(errors)-1], errors[len(errors)/2], seconds[len(seconds)/2], seconds[len(seconds)*95/100])
	if float64(within) < 0.99*float64(len(errors)) || float64(failed+unchecked) > 0.05*float64(len(seeds)) {
		t.Error("too few are within the tolerance")
	}
}

// The two strategies reach a level between lattice points in different ways.
func TestAScheduleOfOneBarrierIsThatBarrier(t *testing.T) {
	t.Parallel()
	for _, seed := range []int{1, 3, 11, 16, 24, 34, 40, 43, 56, 58} {
		s, measures := book(seed)
		s.Strategy, s.Cap, s.Horizon, s.AutoUnit = model.Barrier, 0, min(s.Horizon, 20), true
		want := solve(t, new(discrete.Engine), s, measures...)
		s.Strategy, s.Barriers = model.Schedule, []float64{s.Threshold}
		got := solve(t, new(discrete.Engine), s, measures...)
		if !slices.EqualFunc(got, want, func(x, y float64) bool { return near(x, y, 1e-4) }) {
			t.Errorf("book %d: got %v, want %v", seed, got, want)
		}
	}
}
