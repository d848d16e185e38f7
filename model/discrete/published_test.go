package discrete_test

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/finetti/finetti/internal/base/golden"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete"
	"github.com/finetti/finetti/model/dist"
)

func singer() model.Scenario {
	return model.Scenario{
		Surplus: 10, Premium: 5, Horizon: 100, ClaimSize: dist.Pareto(4, 30).Round(dist.Up), ClaimWait: dist.Uniform(1, 10),
		Strategy: model.Counter, Threshold: 50,
	}
}

func TestSinger2013(t *testing.T) {
	var engine discrete.Engine
	golden.CheckTable(t, "singer_2013.csv", 1072, func(row golden.Printed, number func(string) float64) float64 {
		s := singer()
		s.Above, s.Below = model.Above(row["above"]), model.Below(row["below"])
		s.H, s.ClaimFirst = int(number("h")), number("claim_first")
		s.FirstWait.Stationary = row["first_wait"] == "stationary"
		if row["first_wait"] == "one" {
			s.FirstWait.Law = dist.Constant(1)
		}
		if s.Above == model.Consecutive {
			s.Dividend = dist.Values([]float64{2, 3, 4}, []float64{0.4, 0.2, 0.4})
		}
		return solve(t, &engine, s, model.Statistic(row["measure"]))[0]
	})
}

func TestMera2007(t *testing.T) {
	var engine discrete.Engine
	golden.CheckTable(t, "mera_2007.csv", 324, func(_ golden.Printed, number func(string) float64) float64 {
		s := model.Scenario{
			Surplus: 50, Premium: number("premium"), Horizon: number("horizon"), ClaimSize: dist.Pareto(4, 30).Round(dist.Up), ClaimWait: dist.Geometric(0.075).Limit(100),
			Strategy: model.Threshold, Threshold: number("threshold"), Dividend: dist.Constant(number("dividend")),
		}
		return solve(t, &engine, s, &model.GerberShiu{BeforeMax: new(number("before_max")), DeficitMax: new(number("deficit_max"))})[0]
	})
}

func kim2013() model.Scenario {
	return model.Scenario{
		Surplus: 10, Premium: 5, Horizon: 100, Discount: 0.75, ClaimSize: dist.Pareto(4, 30).Round(dist.Up), ClaimWait: dist.Geometric(2.0 / 11).Limit(25),
		Strategy: model.Fund, Threshold: 50, Dividend: dist.Constant(3), InvestAbove: 20, Deposit: 1, InvestRate: 0.01, BorrowRate: 0.02,
	}
}

func TestKim2013(t *testing.T) {
	t.Parallel()
	var engine discrete.Engine
	golden.CheckTable(t, "kim_2013.csv", 51, func(row golden.Printed, number func(string) float64) float64 {
		s := kim2013()
		s.ClaimWait = map[string]dist.Law{"geometric": s.ClaimWait, "uniform": dist.Uniform(1, 10), "binomial": dist.Binomial(25, 0.22).Positive()}[row["claim_wait"]]
		s.CreditLimit, s.MinSurplus, s.InvestAbove = number("credit_limit"), number("min_surplus"), number("invest_above")
		s.BorrowRate, s.Horizon = number("borrow_rate"), number("horizon")
		return solve(t, &engine, s, model.Statistic(row["measure"]))[0]
	})
}

func kim2019(t *testing.T, row golden.Printed) model.Scenario {
	s := model.Scenario{Surplus: golden.Number(t, row["surplus"]), Horizon: golden.Number(t, row["horizon"]), Premium: 1}
	_, variant, _ := strings.Cut(row["variant"], "=")
	switch row["example"] {
	case "markov_binomial":
		q, pi := 0.07, golden.Number(t, variant)
		s.ClaimSize = dist.Geometric(1.0 / 8)
		s.Arrivals = model.Arrivals{NoClaim: [][]float64{{1 - q + pi*q, 0}, {(1 - q) * (1 - pi), 0}}, Claim: [][]float64{{0, q - pi*q}, {0, q + pi*(1-q)}}}
	case "mixed_geometric":
		s.ClaimWait = dist.Geometric(0.35)
		var values, probs []float64
		step := func(n float64) float64 { return (math.Pow(0.8, n) - math.Pow(0.6, n)) / 0.2 }
		for y := 2.0; y < 300; y++ {
			values, probs = append(values, y), append(probs, 0.32*step(y-1)-0.24*step(y-2))
		}
		s.ClaimSize = dist.Values(values, probs)
		s.Strategy, s.Threshold, s.Dividend, s.Discount = model.Threshold, 9, dist.Constant(1), 0.95
	case "pareto":
		s.Premium, s.ClaimWait, s.ClaimSize = 2, dist.Geometric(0.35), dist.Pareto(golden.Number(t, variant), 30).Round(dist.Up)
	default:
		first, second, _ := strings.Cut(variant, "/")
		s.Premium, s.Premiums = 0, []float64{golden.Number(t, first), golden.Number(t, second)}
		s.ClaimSizes = [][]dist.Law{{dist.Geometric(0.6)}, {dist.Geometric(0.2)}}
		phase := golden.Number(t, row["start_phase"])
		s.Arrivals = model.Arrivals{NoClaim: [][]float64{{0.4, 0.2}, {0.2, 0.4}}, Claim: [][]float64{{0.24, 0.16}, {0.16, 0.24}}, Start: []float64{1 - phase, phase}}
	}
	return s
}

func TestKim2019(t *testing.T) {
	var engine discrete.Engine
	for _, row := range golden.ReadTable(t, "kim_2019_discrete.csv", 108) {
		s, name, sum := kim2019(t, row), row["measure"], 0.0
		add := func(d model.Distribution, counts func(model.Mass) bool) {
			if err := engine.Distribution(t.Context(), s, d, func(m model.Mass) error {
				if counts(m) {
					sum += m.Probability
				}
				return nil
			}); err != nil {
				t.Fatal(err)
			}
		}
		last := name[strings.LastIndex(name, "_")+1:]
		switch {
		case strings.HasPrefix(name, "start_moment"):
			// The reference values leave out ruin from a surplus over about 3,000, which
			// adds up to 1e-6 of them: each lies between the values with two such cuts.
			// TestHeavyTailsAgainstLadderHeights checks the whole against a closed form.
			upTo := func(most *float64) float64 {
				return solve(t, &engine, s, &model.GerberShiu{BeforePower: int(golden.Number(t, last)), PeriodStart: true, BeforeMax: most})[0]
			}
			lower, upper, reference := upTo(new(2950.0)), upTo(new(3000.0)), golden.Number(t, row["reference"])
			whole := upTo(nil)
			if reference < lower*(1-1e-9) || reference > upper*(1+1e-9) || whole <= upper || !near(whole, reference, 1.1e-6) {
				t.Errorf("%v: %v in all, and from %v to %v with a cut", row, whole, lower, upper)
			}
			row.CheckPublished(t, whole)
			continue
		case strings.HasPrefix(name, "alive_at_least"):
			add(model.Distribution{Surplus: true}, func(m model.Mass) bool { return m.Surplus >= golden.Number(t, last) })
		case strings.HasPrefix(name, "pmf"):
			add(model.Distribution{Time: true, Before: true, Deficit: true, DeficitMax: 1, PeriodStart: true},
				func(m model.Mass) bool { return m.Time == s.Horizon && m.Before == 50 })
		default:
			sum = solve(t, &engine, s, model.Statistic(name))[0]
		}
		row.Check(t, sum)
	}
}

// The text of the thesis gives the claims of the other tables, with p = 0.6 and 0.2.
func TestKim2019Table31(t *testing.T) {
	periods := []float64{10, 20, 30, 40, 50, 100}
	for phase, printed := range [][]float64{
		{2.16995, 1.37253, 1.03762, 0.837005, 0.696102, 0.323488},
		{2.18490, 1.46487, 1.12762, 0.918475, 0.769737, 0.368670},
	} {
		s := kim2019(t, golden.Printed{"surplus": "50", "horizon": "100", "variant": "premiums=1/3", "start_phase": strconv.Itoa(phase)})
		s.ClaimSizes = [][]dist.Law{{dist.Geometric(0.1)}, {dist.Geometric(0.3)}}
		var got []float64
		d := model.Distribution{Time: true, Before: true, Deficit: true, DeficitMax: 1, PeriodStart: true}
		err := new(discrete.Engine).Distribution(t.Context(), s, d, func(m model.Mass) error {
			if m.Before == 50 && slices.Contains(periods, m.Time) {
				got = append(got, notation.Round(1e6*m.Probability, 6))
			}
			return nil
		})
		if err != nil || !slices.Equal(got, printed) {
			t.Errorf("from phase %d: got %v, %v; want %v", phase+1, got, err, printed)
		}
	}
}

func BenchmarkPapers(b *testing.B) {
	fund, infinite := kim2013(), singer()
	fund.CreditLimit = 10
	infinite.Horizon, infinite.Discount, infinite.Strategy, infinite.Dividend = math.Inf(1), 0.98, model.Threshold, dist.Constant(2)
	long := infinite
	long.Horizon = 1e5
	for name, s := range map[string]model.Scenario{"fund": fund, "infinite": infinite, "long": long} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if r := result(b.Context(), new(discrete.Engine), s, model.RuinProb, model.DividendsMean, model.DividendsSD); r.Err != nil {
					b.Fatal(r.Err)
				}
			}
		})
	}
}
