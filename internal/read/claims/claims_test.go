package claims

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/finetti/finetti/internal/read/tabular"
)

func read(t *testing.T, text string, request Request) *Reading {
	path := filepath.Join(t.TempDir(), "c.csv")
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return Read(new(tabular.Opener), path, request)
}

func said(r *Reading) string { return fmt.Sprint(r.Faults, r.Warnings) }

const nothing = "[] []"

func TestAmountsThatMayMislead(t *testing.T) {
	for rows, want := range map[string]string{
		"a,1.250 b,830":                          "[line 2: 1.250 could have a decimal mark or a thousands separator",
		"a,€1.250 b,€830":                        "[line 2: €1.250 could have",
		"a,1.251 b,4.100":                        "[] [line 2: 1.251 was read with a decimal point",
		"a,1.251 b,0.5":                          nothing,
		"a,$5 b,5USD c,6":                        nothing,
		"a,$5 b,6 c,£7":                          "loss mixes currencies: line 2 is in $ and line 4 in £",
		"a,2020 b,2021 c,2021":                   `loss looks like years (line 2 has 2020)`,
		"a,1810 b,2021 c,1990":                   nothing,
		"a,5 b,-1":                               `line 3: loss needs a number, 0 or more, not "-1"; to do without such rows, add leave_out = "negative"`,
		"x,6720 a,1250 b,830 c,4640":             "line 2 is the sum of all the others",
		"a,1250 x,6700 b,830 c,4640":             "line 3 is the sum of all the others",
		"a,1250 b,830 c,4640 x,6720 d,77 e,9001": "line 5 looks like a total",
		"a,1250 b,830 x,2080 c,464 x,464 d,7 e,90 x,97 x,2641": "line 4, line 6, line 9 and line 10 look like totals",
		"a,10 b,30 c,20 Subtotal:,30":                          `line 5 looks like a total of other rows; if it is no observation, remove it, or add leave_out = "total"`,
		"a,10 Total_loss,3000 c,20":                            nothing,
		"a,1000 b,1000 c,1000 d,3000 e,2000":                   nothing,
	} {
		text := "id,loss\n" + strings.NewReplacer(" ", "\n", "_", " ").Replace(rows)
		if got := said(read(t, text, Request{Column: "loss"})); !strings.Contains(got, want) {
			t.Errorf("%s:\ngot  %s\nwant %s", rows, got, want)
		}
	}
}

// Unlabelled totals are found wherever they stand, and clean books seldom get a warning.
func TestTotalsInRandomBooks(t *testing.T) {
	const books = 300
	rng := rand.New(rand.NewPCG(15, 1))
	falseAlarms := 0
	for i := range books {
		digits, sdlog, rounded, onTop := rng.IntN(2)*2, 0.5+1.3*rng.Float64(), rng.IntN(2) == 0, rng.IntN(2) == 0
		var clean, withTotals []string
		for range 1 + rng.IntN(4) {
			var group []string
			sum := 0.0
			for range 4 + rng.IntN(1<<rng.IntN(9)) {
				x := math.Exp(8 + sdlog*rng.NormFloat64())
				group = append(group, fmt.Sprintf("%.*f", digits, x))
				sum += x
			}
			if rounded {
				sum = 100 * math.Round(sum/100)
			}
			clean = append(clean, group...)
			place := map[bool]int{true: 0, false: len(group)}[onTop]
			withTotals = append(withTotals, slices.Insert(group, place, fmt.Sprintf("%.*f", digits, sum))...)
		}
		if got := said(read(t, "loss\n"+strings.Join(withTotals, "\n"), Request{Column: "loss"})); !strings.Contains(got, "total") {
			t.Errorf("book %d: no total was found in %v", i, withTotals)
		}
		if said(read(t, "loss\n"+strings.Join(clean, "\n"), Request{Column: "loss"})) != nothing {
			falseAlarms++
		}
	}
	t.Log(falseAlarms, "false alarms")
	if falseAlarms > books/50 {
		t.Errorf("%d of %d clean books got a warning", falseAlarms, books)
	}
}

// poissonDates returns a line for each claim in some days from the start of 2020.
func poissonDates(rng *rand.Rand, perDay float64, from, to int) (text string) {
	for day := from; day < to; day++ {
		claims := distuv.Poisson{Lambda: perDay, Src: rng}.Rand()
		text += strings.Repeat(time.Date(2020, 1, 1+day, 0, 0, 0, 0, time.UTC).Format("2006-01-02\n"), int(claims))
	}
	return text
}

func TestStrayDatesAndPartPeriods(t *testing.T) {
	const threeYears = 1096
	rng := rand.New(rand.NewPCG(15, 2))
	whole := poissonDates(rng, 2, 0, threeYears)
	for _, c := range []struct {
		dates string
		per   Period
		want  string
	}{
		{whole, Day, nothing}, {whole, Month, nothing}, {whole, Year, nothing},
		{"1900-01-01\n" + whole, Month, "line 2: there is a gap of 1,439 empty months"},
		{"1900-01-01\n9999-12-31\n" + whole, Year, "line 2: there is a gap of 119 empty years"},
		{"9999-12-31\n" + whole, Day, `add to = "2022-12-3`},
		{strings.Repeat("1970-01-01\n", 500) + whole, Week, "line 2: there is a gap"},
		{"2023-04-02\n" + whole, Month, "line 2: there is a gap of 3 empty months"},
		{whole + poissonDates(rng, 2, threeYears, threeYears+5), Month, `add to = "2022-12-31"`},
		{poissonDates(rng, 2, 60, threeYears), Year, `line 2: the first year`},
	} {
		if got := said(read(t, "day\n"+c.dates, Request{Column: "day", Per: c.per})); !strings.Contains(got, c.want) {
			t.Errorf("%.30q by %s:\ngot  %s\nwant %s", c.dates, c.per, got, c.want)
		}
	}
	cut := Request{Column: "day", Per: Year, Choice: Choice{From: time.Date(2020, 1, 5, 0, 0, 0, 0, time.UTC)}}
	if got := said(read(t, "day\n"+whole, cut)); !strings.Contains(got, `add from = "2021-01-01"`) {
		t.Error(got)
	}
	const books = 200
	falseAlarms := 0
	for range books {
		if said(read(t, "day\n"+poissonDates(rng, math.Exp(-3.5+5*rng.Float64()), 0, threeYears), Request{Column: "day", Per: Month})) != nothing {
			falseAlarms++
		}
	}
	t.Log(falseAlarms, "false alarms")
	if falseAlarms > books/30 {
		t.Errorf("%d of %d clean books got a warning", falseAlarms, books)
	}
}

func TestTimestampsInUTC(t *testing.T) {
	const text = "day\n2024-01-15T10:00:00Z\n2024-01-31 23:00:00+00\n2024-01-31T23:30:00Z"
	paris, _ := time.LoadLocation("Europe/Paris")
	for zone, want := range map[*time.Location]string{nil: "[3] [day is in UTC, and line 3 may fall", time.UTC: "[3] []", paris: "[1 2] []"} {
		r := read(t, text, Request{Column: "day", Per: Month, Zone: zone})
		if got := fmt.Sprint(r.Values, r.Warnings); !strings.HasPrefix(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestLimitIsOnRowsUsed(t *testing.T) {
	defer func(limit int) { maxObservations = limit }(maxObservations)
	maxObservations = 2
	for _, c := range []struct {
		Choice
		want string
	}{{Choice{}, "limit of 2"}, {Choice{LeaveOut: []Reason{Blank}}, "limit of 2"}, {Choice{LeaveOut: []Reason{Nil}}, nothing}} {
		if got := said(read(t, "loss\n0\n1\n2", Request{Column: "loss", Choice: c.Choice})); !strings.Contains(got, c.want) {
			t.Errorf("%v: got %s", c.Choice, got)
		}
	}
}
