package discrete_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete"
	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/simulate"
)

func sameValues(a, b []float64) bool {
	return floats.EqualFunc(a, b, func(x, y float64) bool {
		return x == y || math.IsNaN(x) && math.IsNaN(y) || math.Abs(x-y) <= 1e-10*math.Abs(y)+1e-13
	})
}

// Poisson lines are one Poisson line whose size is their mixture, whatever the rule.
func TestPoissonLinesAreOneLine(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(18, 2))
	var engine discrete.Engine
	for range 150 {
		s := randomSmall(rng).scenario(1)
		if s.Arrivals.Claim != nil {
			continue
		}
		s.ClaimWait, s.FirstWait, s.Horizon = dist.Law{}, model.FirstWait{}, 9
		sizes := []dist.Law{s.ClaimSize, pick(rng, dist.Pareto(2.5, 4).Round(dist.Up), dist.Uniform(0, 2)), dist.Constant(7)}
		rates := []float64{rng.Float64(), rng.Float64(), pick(rng, 0, 0.01)}
		lines := s
		lines.ClaimCount, lines.ClaimSize = dist.Law{}, dist.Law{}
		for i, size := range sizes {
			lines.Lines = append(lines.Lines, model.Line{ClaimCount: dist.Poisson(rates[i]), ClaimSize: size})
		}
		s.ClaimCount = dist.Poisson(floats.Sum(rates))
		s.ClaimSize = dist.Mixture(sizes, floats.ScaleTo(rates, 1/floats.Sum(rates), rates))
		if got, want := solve(t, &engine, lines, allMeasures...), solve(t, &engine, s, allMeasures...); !sameValues(got, want) {
			t.Errorf("got %v, want %v for %+v", got, want, lines)
		}
	}
}

// The simulator applies the treaty to each claim that it draws, and adds up the lines.
func TestTreatiesAndLinesAgainstSimulation(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(18, 3))
	var engine discrete.Engine
	checked := 0
	for seed := range uint64(150) {
		s := randomSmall(rng).scenario(1)
		s.Horizon, s.Premiums = 12, slices.Clone(s.Premiums)
		if !s.ClaimCount.IsZero() {
			s.Lines = []model.Line{{ClaimCount: s.ClaimCount, ClaimSize: s.ClaimSize}, {ClaimCount: dist.Geometric(0.8), ClaimSize: dist.Burr(3, 2, 9).Round(dist.Up)}}
			s.ClaimCount, s.ClaimSize = dist.Law{}, dist.Law{}
		}
		s.Retention, s.Cover = new(6*rng.Float64()), pick(rng, nil, new(3*rng.Float64()))
		s.QuotaShare, s.ReinsuranceLoading = pick(rng, 0, 0.3), 0.2
		payForTreaty(&s)
		if s.Validate() != nil { // as with arrivals that have no one cost
			continue
		}
		estimates, err := simulate.Run(t.Context(), s, allMeasures, simulate.Options{Paths: 4000, Seed: seed, Risk: 1e-6})
		if err != nil {
			t.Fatal(err)
		}
		for i, exact := range solve(t, &engine, s, allMeasures...) {
			if e := estimates[i]; e.Doubt == "" {
				if checked++; !(exact >= e.Low*(1-1e-9) && exact <= e.High*(1+1e-9)) {
					t.Errorf("%s = %v, but the paths give %+v\n%+v", allMeasures[i].Name(), exact, e, s)
				}
			}
		}
	}
	if checked < 200 {
		t.Errorf("only %d values were checked", checked)
	}
}

// payForTreaty rounds the claims up, and adds the cost of the treaty to the premiums, which leaves the net premiums on the lattice.
func payForTreaty(s *model.Scenario) {
	if !s.ClaimSize.IsZero() {
		s.ClaimSize = s.ClaimSize.Round(dist.Up)
	}
	for i := range s.Lines {
		s.Lines[i].ClaimSize = s.Lines[i].ClaimSize.Round(dist.Up)
	}
	for _, row := range s.ClaimSizes {
		for i := range row {
			row[i] = row[i].Round(dist.Up)
		}
	}
	const ample = 1000
	insurer := model.Scenario{
		AutoUnit: true, Premium: ample, ClaimSize: s.ClaimSize, ClaimSizes: s.ClaimSizes, ClaimWait: s.ClaimWait, Arrivals: s.Arrivals, Lines: s.Lines,
		Retention: s.Retention, Cover: s.Cover, QuotaShare: s.QuotaShare, ReinsuranceLoading: s.ReinsuranceLoading,
	}
	net, err := insurer.NetPremiums()
	switch {
	case err != nil:
	case s.Premiums != nil:
		floats.AddConst(ample-net[0], s.Premiums)
	default:
		s.Premium += ample - net[0]
	}
}

func TestATreatyIsTheBookThatItLeaves(t *testing.T) {
	probs := []float64{0.5, 0.3, 0.2}
	net := model.Scenario{
		Unit: 1, Surplus: 20, Premium: 9, Horizon: 30, Discount: 0.95, Strategy: model.Counter, Threshold: 25, H: 2,
		ClaimWait: dist.Uniform(1, 3), ClaimSize: dist.Values([]float64{5, 10, 35}, probs),
	}
	// A claim cedes 24.5 on average, and comes in every second period: 1.2 × 12.25 = 14.7.
	gross := net
	gross.Premium, gross.ClaimSize = 23.7, dist.Values([]float64{10, 40, 100}, probs)
	gross.Retention, gross.Cover, gross.QuotaShare, gross.ReinsuranceLoading = new(20.0), new(30.0), 0.5, 0.2
	var engine discrete.Engine
	for _, horizon := range []float64{30, math.Inf(1)} {
		gross.Horizon, net.Horizon = horizon, horizon
		if got, want := solve(t, &engine, gross, allMeasures...), solve(t, &engine, net, allMeasures...); !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}
