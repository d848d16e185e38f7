package continuous_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/internal/base/golden"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/continuous"
	"github.com/finetti/finetti/model/dist"
)

var forever = math.Inf(1)

func solve(t testing.TB, s model.Scenario, measures ...model.Measure) []float64 {
	t.Helper()
	r := new(continuous.Engine).Solve(t.Context(), []model.Scenario{s}, measures)[0]
	if r.Err != nil {
		t.Fatalf("%v\n%+v", r.Err, s)
	}
	return r.Values
}

func contagion(p float64, strategy int, surplus float64) model.Scenario {
	weights := []float64{0.6635948, 0.3114878, 0.02405664, 0.0008425574, 0.00001820254}
	floats.Scale(1/floats.Sum(weights), weights)
	var parts, dividends []dist.Law
	for _, rate := range []float64{3.675472, 0.7116063, 0.09447445, 0.009322986, 0.0004965620} {
		parts = append(parts, dist.Exponential(rate))
	}
	for layer := range 4 {
		dividends = append(dividends, dist.Constant(0.25*float64(min(layer+1, strategy))))
	}
	small := dist.Exponential(100)
	either := dist.Mixture([]dist.Law{small, dist.Mixture(parts, weights)}, []float64{1 / (1 + 100*p), 100 * p / (1 + 100*p)})
	return model.Scenario{
		Time: model.Continuous, Surplus: surplus, Premium: 1.25, Horizon: forever, ForceOfInterest: 0.04,
		Arrivals:   model.Arrivals{NoClaim: [][]float64{{-1.12, 0.12}, {0, -101}}, Claim: [][]float64{{1, 0}, {100 * (1 - p), 1 + 100*p}}, Start: []float64{1, 0}},
		ClaimSizes: [][]dist.Law{{small}, {small, either}},
		Strategy:   model.Layers, Thresholds: []float64{6, 10, 12}, Dividends: dividends,
	}
}

func individual(arrivalRate float64) model.Scenario {
	return model.Scenario{
		Time: model.Continuous, Surplus: 10, Premium: 0.6, Horizon: forever, ClaimSize: dist.Exponential(2),
		Portfolio: model.Portfolio{MaxContracts: 50, ArrivalRate: arrivalRate, ClaimRate: 1, YearStages: 3, Contracts: 1},
	}
}

func TestBadescuAndLandriault2008(t *testing.T) {
	golden.CheckTable(t, "badescu_landriault_2008.csv", 64, func(row golden.Printed, number func(string) float64) float64 {
		m := map[string]model.Measure{"mean_dividends": model.DividendsMean, "sd_dividends": model.DividendsSD}[row["measure"]]
		return solve(t, contagion(number("p"), int(number("strategy")), number("u")), m)[0]
	})
}

func TestKim2019(t *testing.T) {
	golden.CheckTable(t, "kim_2019_individual.csv", 8, func(_ golden.Printed, number func(string) float64) float64 {
		return solve(t, individual(number("lambda2")), model.RuinProb)[0]
	})
}

// The values are an independent solver's, to the digits given: for each strategy,
// P(ruin), E[D; ruin] and E[D²; ruin].
func TestRuinedParts(t *testing.T) {
	for at, want := range map[[2]float64][12]float64{
		{0.5, 3}:  {0.0587663, 0.156574, 0.71961, 0.0744409, 0.411607, 3.77937, 0.1018841, 0.921285, 12.44645, 0.2130365, 3.170340, 57.35207},
		{0.5, 8}:  {0.0362681, 0.129529, 0.64836, 0.0503528, 0.392752, 4.03363, 0.0785103, 0.990723, 15.38998, 0.1925555, 3.654663, 76.56541},
		{0.5, 11}: {0.0308017, 0.118912, 0.61355, 0.0429267, 0.358926, 3.79138, 0.0701862, 0.975432, 15.99027, 0.1852616, 3.892699, 88.26478},
		{0.5, 15}: {0.0259297, 0.108130, 0.57586, 0.0362412, 0.323953, 3.52257, 0.0598467, 0.877985, 14.76091, 0.1679198, 3.735376, 88.12191},
		{0.7, 3}:  {0.1789224, 0.478349, 2.16199, 0.2347735, 1.320735, 12.03075, 0.3526292, 3.370906, 45.71807, 1, 15.814442, 284.23094},
		{0.7, 8}:  {0.1159655, 0.408165, 2.01567, 0.1699139, 1.329248, 13.59627, 0.2977589, 3.869518, 60.44327, 1, 19.478063, 405.63716},
		{0.7, 11}: {0.0976794, 0.375311, 1.91558, 0.1455431, 1.232438, 12.99599, 0.2738156, 3.940649, 65.19944, 1, 21.516953, 486.70301},
		{0.7, 15}: {0.0815819, 0.340258, 1.79579, 0.1232372, 1.120250, 12.17003, 0.2419506, 3.694129, 62.82092, 1, 22.940744, 544.63083},
	} {
		for strategy := range 4 {
			got := solve(t, contagion(at[0], strategy+1, at[1]), model.RuinProb, model.DividendsMoment{Order: 1, Paths: model.Ruined}, model.DividendsMoment{Order: 2, Paths: model.Ruined})
			for i, digit := range []float64{1e-7, 1e-6, 1e-5} {
				if !(math.Abs(got[i]-want[3*strategy+i]) <= 0.51*digit) {
					t.Errorf("p, u = %v, strategy %d: got %v", at, strategy+1, got)
				}
			}
		}
	}
}

func TestRuinByAFiniteHorizon(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		s             model.Scenario
		horizon, want float64
		within        float64
	}{
		{contagion(0.7, 4, 3), 1, 0.019413, 1e-6}, {contagion(0.7, 4, 3), 5, 0.065634, 1e-6}, {contagion(0.7, 4, 3), 20, 0.134157, 1e-6},
		{contagion(0.7, 4, 3), 400, 0.5266, 5e-5},
		{individual(10), 1, 0.00000464, 1e-8}, {individual(10), 5, 0.0022707, 1e-7}, {individual(10), 20, 0.0153673, 1e-7},
	} {
		c.s.Horizon = c.horizon
		if testing.Short() && c.s.Portfolio.Contracts > 0 {
			continue
		}
		if got := solve(t, c.s, model.RuinProb)[0]; !(math.Abs(got-c.want) <= c.within) {
			t.Errorf("by %v: got %v, want %v", c.horizon, got, c.want)
		}
	}
}

func BenchmarkPapers(b *testing.B) {
	three := []model.Measure{model.RuinProb, model.DividendsMean, model.DividendsSD}
	var surpluses []model.Scenario
	for u := range 100 {
		surpluses = append(surpluses, contagion(0.5, 4, 0.17*float64(u)))
	}
	soon, soonBook := contagion(0.5, 4, 3), individual(10)
	soon.Horizon, soonBook.Horizon = 20, 20
	for _, c := range []struct {
		name      string
		scenarios []model.Scenario
		measures  []model.Measure
	}{
		{"contagion", surpluses[20:21], three}, {"contagion, 100 surpluses", surpluses, three}, {"contagion by 20", []model.Scenario{soon}, three[:2]},
		{"individual", []model.Scenario{individual(10)}, three[:1]}, {"individual by 20", []model.Scenario{soonBook}, three[:1]},
	} {
		b.Run(c.name, func(b *testing.B) {
			var engine continuous.Engine
			for b.Loop() {
				if r := engine.Solve(b.Context(), c.scenarios, c.measures)[0]; r.Err != nil {
					b.Fatal(r.Err)
				}
			}
		})
	}
}

func BenchmarkPapersLawOfTime(b *testing.B) {
	var engine continuous.Engine
	for b.Loop() {
		if err := engine.Distribution(b.Context(), individual(10), model.Distribution{Time: true}, func(model.Mass) error { return nil }); err != nil {
			b.Fatal(err)
		}
	}
}
