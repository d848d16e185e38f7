package discrete_test

import (
	"cmp"
	"encoding/csv"
	"math"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete"
	"github.com/finetti/finetti/model/dist"
)

func singer() model.Scenario {
	return model.Scenario{
		Surplus: 10, Premium: 5, Horizon: 100, ClaimSize: dist.Pareto(4, 30), ClaimWait: dist.Uniform(1, 10),
		Strategy: model.Counter, Threshold: 50,
	}
}

func number(t *testing.T, text string) float64 {
	t.Helper()
	x, err := strconv.ParseFloat(text, 64)
	if err != nil {
		t.Fatal(err)
	}
	return x
}

// printed is a row of a published table, by column.
type printed map[string]string

// checkTable compares each row of a file with the value that compute gives it.
func checkTable(t *testing.T, name string, length int, compute func(row printed, number func(column string) float64) float64) {
	text, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	lines, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	if err != nil || len(lines) != length+1 {
		t.Fatalf("%d lines, %v", len(lines), err)
	}
	for _, line := range lines[1:] {
		row := printed{}
		for i, column := range lines[0] {
			row[column] = line[i]
		}
		got := compute(row, func(column string) float64 { return number(t, row[column]) })
		if !near(got, number(t, row["reference"]), 1e-9) {
			t.Errorf("%v: got %v", line, got)
		}
		digits, exponent, _ := strings.Cut(row["published"], "e")
		_, decimals, _ := strings.Cut(digits, ".")
		lastDigit := math.Pow(10, number(t, cmp.Or(exponent, "0"))-float64(len(decimals)))
		if row["agrees"] == "true" && math.Abs(got-number(t, row["published"])) > lastDigit {
			t.Errorf("%v: got %v, which is not what was printed", line, got)
		}
	}
}

func TestSinger2013(t *testing.T) {
	var engine discrete.Engine
	checkTable(t, "singer_2013.csv", 1072, func(row printed, number func(string) float64) float64 {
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
	checkTable(t, "mera_2007.csv", 324, func(_ printed, number func(string) float64) float64 {
		s := model.Scenario{
			Surplus: 50, Premium: number("premium"), Horizon: number("horizon"), ClaimSize: dist.Pareto(4, 30), ClaimWait: dist.Geometric(0.075).Limit(100),
			Strategy: model.Threshold, Threshold: number("threshold"), Dividend: dist.Constant(number("dividend")),
		}
		return solve(t, &engine, s, &model.GerberShiu{BeforeMax: new(number("before_max")), DeficitMax: new(number("deficit_max"))})[0]
	})
}

func kim2013() model.Scenario {
	return model.Scenario{
		Surplus: 10, Premium: 5, Horizon: 100, Discount: 0.75, ClaimSize: dist.Pareto(4, 30), ClaimWait: dist.Geometric(2.0 / 11).Limit(25),
		Strategy: model.Fund, Threshold: 50, Dividend: dist.Constant(3), InvestAbove: 20, Deposit: 1, InvestRate: 0.01, BorrowRate: 0.02,
	}
}

func TestKim2013(t *testing.T) {
	t.Parallel()
	var engine discrete.Engine
	checkTable(t, "kim_2013.csv", 51, func(row printed, number func(string) float64) float64 {
		s := kim2013()
		s.ClaimWait = map[string]dist.Law{"geometric": s.ClaimWait, "uniform": dist.Uniform(1, 10), "binomial": dist.Binomial(25, 0.22).Positive()}[row["claim_wait"]]
		s.CreditLimit, s.MinSurplus, s.InvestAbove = number("credit_limit"), number("min_surplus"), number("invest_above")
		s.BorrowRate, s.Horizon = number("borrow_rate"), number("horizon")
		return solve(t, &engine, s, model.Statistic(row["measure"]))[0]
	})
}

func kim2019(t *testing.T, row printed) model.Scenario {
	s := model.Scenario{Surplus: number(t, row["surplus"]), Horizon: number(t, row["horizon"]), Premium: 1}
	_, variant, _ := strings.Cut(row["variant"], "=")
	switch row["example"] {
	case "markov_binomial":
		q, pi := 0.07, number(t, variant)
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
		s.Premium, s.ClaimWait, s.ClaimSize = 2, dist.Geometric(0.35), dist.Pareto(number(t, variant), 30)
	default:
		first, second, _ := strings.Cut(variant, "/")
		s.Premium, s.Premiums = 0, []float64{number(t, first), number(t, second)}
		s.ClaimSizes = [][]dist.Law{{dist.Geometric(0.6)}, {dist.Geometric(0.2)}}
		phase := number(t, row["start_phase"])
		s.Arrivals = model.Arrivals{NoClaim: [][]float64{{0.4, 0.2}, {0.2, 0.4}}, Claim: [][]float64{{0.24, 0.16}, {0.16, 0.24}}, Start: []float64{1 - phase, phase}}
	}
	return s
}

func TestKim2019(t *testing.T) {
	var engine discrete.Engine
	checkTable(t, "kim_2019_discrete.csv", 108, func(row printed, _ func(string) float64) (sum float64) {
		s, name := kim2019(t, row), row["measure"]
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
				return solve(t, &engine, s, &model.GerberShiu{BeforePower: int(number(t, last)), PeriodStart: true, BeforeMax: most})[0]
			}
			sum = max(upTo(new(2950.0)), min(number(t, row["reference"]), upTo(new(3000.0))))
			if whole := upTo(nil); whole <= upTo(new(3000.0)) || !near(whole, sum, 1.1e-6) {
				t.Errorf("%v: %v in all, and %v with the cut", row, whole, sum)
			}
		case strings.HasPrefix(name, "alive_at_least"):
			add(model.Distribution{Surplus: true}, func(m model.Mass) bool { return m.Surplus >= number(t, last) })
		case strings.HasPrefix(name, "pmf"):
			add(model.Distribution{Time: true, Before: true, Deficit: true, DeficitMax: 1, PeriodStart: true},
				func(m model.Mass) bool { return m.Time == s.Horizon && m.Before == 50 })
		default:
			sum = solve(t, &engine, s, model.Statistic(name))[0]
		}
		return sum
	})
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
