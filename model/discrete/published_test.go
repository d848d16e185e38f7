package discrete_test

import (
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

func TestSinger2013(t *testing.T) {
	text, err := os.ReadFile("testdata/singer_2013.csv")
	if err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	if err != nil || len(rows) != 1073 {
		t.Fatalf("%d rows, %v", len(rows), err)
	}
	var engine discrete.Engine
	for _, row := range rows[1:] {
		s := singer()
		s.Above, s.Below = model.Above(row[1]), model.Below(row[2])
		s.H, s.ClaimFirst = int(number(t, row[3])), number(t, row[4])
		s.FirstWait.Stationary = row[0] == "stationary"
		if row[0] == "one" {
			s.FirstWait.Law = dist.Constant(1)
		}
		if s.Above == model.Consecutive {
			s.Dividend = dist.Values([]float64{2, 3, 4}, []float64{0.4, 0.2, 0.4})
		}
		got := solve(t, &engine, s, model.Statistic(row[5]))[0]
		if want := number(t, row[7]); !near(got, want, 1e-9) {
			t.Errorf("%v: got %v", row, got)
		}
		_, decimals, _ := strings.Cut(row[6], ".")
		printed := math.Abs(got-number(t, row[6])) <= math.Pow(10, -float64(len(decimals)))
		if printed != (row[8] == "true") {
			t.Errorf("%v: got %v", row, got)
		}
	}
}
