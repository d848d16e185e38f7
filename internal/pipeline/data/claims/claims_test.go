package claims

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

func read(t *testing.T, text string, request Request) *Reading {
	path := filepath.Join(t.TempDir(), "c.csv")
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return new(Reader).Read(path, request)
}

func said(r *Reading) string { return fmt.Sprint(r.Faults) }

const nothing = "[]"

func TestAmountsThatMayMislead(t *testing.T) {
	for rows, want := range map[string]string{
		"a,1.250 b,830":                          "[line 2: 1.250 could have a decimal mark or a thousands separator",
		"a,€1.250 b,€830":                        "[line 2: €1.250 could have",
		"a,1.251 b,4.100":                        "[line 2: 1.251 could have",
		"a,1.251 b,0.5":                          nothing,
		"a,$5 b,5USD c,6":                        nothing,
		"a,$5 b,6 c,£7":                          "loss mixes currencies: line 2 is in $ and line 4 in £",
		"a,2020 b,2021 c,2021":                   `loss looks like years (line 2 has 2020)`,
		"a,1810 b,2021 c,1990":                   nothing,
		"a,5 b,-1":                               `line 3: loss needs a number, 0 or more, not "-1"; if it is a recovery, name the column of claim numbers with claim_id`,
		"x,6720 a,1250 b,830 c,4640":             "line 2 looks like a total",
		"a,1250 x,6700 b,830 c,4640":             "line 3 looks like a total",
		"a,1250 b,830 c,4640 x,6720 d,77 e,9001": "line 5 looks like a total",
		"a,1250 b,830 x,2080 c,464 x,464 d,7 e,90 x,97 x,2641": "line 4, line 6, line 9 and line 10 look like totals",
		"a,10 b,30 c,20 Subtotal:,30":                          `line 5 looks like a total of other rows; add leave_out = "total"`,
		"a,0 b,0":                                              "is 0 in every row",
		"a,10 c,20 Pérdida_total,3000":                         nothing,
		"a,10 c,20 Daños_total,3000":                           "remove any total from the file",
		"a,11 b,23 a,37 b,41 a_total,48 b_total,64":            `line 6 and line 7 look like totals of other rows; add leave_out`,
		"Total,11 a,23 Total,7 b,41 Total,19 b,5":              nothing,
		"a,10 Total_loss,3000 c,20":                            nothing,
		"a,1000 b,1000 c,1000 d,3000 e,2000":                   nothing,
	} {
		text := "id,loss\n" + strings.NewReplacer(" ", "\n", "_", " ").Replace(rows)
		if got := said(read(t, text, Request{Column: "loss"})); !strings.Contains(got, want) {
			t.Errorf("%s:\ngot  %s\nwant %s", rows, got, want)
		}
	}
}

// Unlabelled totals are found wherever they stand, and clean books are seldom stopped.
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
	if falseAlarms > books/200 {
		t.Errorf("%d of %d clean books were stopped", falseAlarms, books)
	}
}

// poissonDates returns a line for each of about two claims a day, in some days from the start of 2020.
func poissonDates(rng *rand.Rand, from, to int) (text string) {
	for day := from; day < to; day++ {
		claims := distuv.Poisson{Lambda: 2, Src: rng}.Rand()
		text += strings.Repeat(time.Date(2020, 1, 1+day, 0, 0, 0, 0, time.UTC).Format("2006-01-02\n"), int(claims))
	}
	return text
}

func TestStrayDatesAndPartPeriods(t *testing.T) {
	const threeYears = 1096
	rng := rand.New(rand.NewPCG(15, 2))
	whole := poissonDates(rng, 0, threeYears)
	for _, c := range []struct {
		dates string
		per   Period
		want  string
	}{
		{whole, Day, nothing}, {whole, Month, nothing}, {whole, Year, nothing},
		{"1900-01-01\n" + whole, Month, "line 2: there is a gap of 1,439 empty months"},
		{"1900-01-01\n9999-12-31\n" + whole, Year, "line 2: there is a gap of 119 empty years"},
		{"9999-12-31\n" + whole, Day, "give it its real date"},
		{"2030-05-01\n2030-06-01\n" + whole, Month, `add to = "2022-12-31"`},
		{strings.Repeat("1970-01-01\n", 500) + whole, Week, "line 2: there is a gap"},
		{"2023-04-02\n" + whole, Month, "line 2: there is a gap of 3 empty months"},
		{whole + poissonDates(rng, threeYears, threeYears+5), Month, `write to = "2022-12-31"`},
		{poissonDates(rng, 0, 731) + poissonDates(rng, threeYears, 2*threeYears), Month, "a gap of 12 empty months"},
		{strings.Repeat("2019\n", 20) + strings.Repeat("2020\n2021\n2022\n2023\n", 100), Year, "the first year, from 2019-01-01, has 20 claims"},
		{poissonDates(rng, 0, 100), Year, "count by a shorter period"},
		{poissonDates(rng, 60, threeYears), Year, `write from = "2021-01-01"`},
	} {
		if got := said(read(t, "day\n"+c.dates, Request{Column: "day", Per: c.per})); !strings.Contains(got, c.want) {
			t.Errorf("%.30q by %s:\ngot  %s\nwant %s", c.dates, c.per, got, c.want)
		}
	}
	cut := Request{Column: "day", Per: Year, Choice: Choice{From: time.Date(2020, 1, 5, 0, 0, 0, 0, time.UTC)}}
	if got := said(read(t, "day\n"+whole, cut)); !strings.Contains(got, `write from = "2021-01-01"`) {
		t.Error(got)
	}
}

func TestSmallCountsAreNoTotals(t *testing.T) {
	for counts, want := range map[string]string{"1 0 0 0 0 0 0 0 0 0 0 1": nothing, "3 1 0 1 1": nothing, "7 9 4 6 26": "line 6 looks like a total"} {
		if got := said(read(t, "n\n"+strings.ReplaceAll(counts, " ", "\n"), Request{Column: "n", Counts: true})); !strings.Contains(got, want) {
			t.Errorf("%s: got %s", counts, got)
		}
	}
}

func TestTimestampsInUTC(t *testing.T) {
	const text = "day\n2024-01-15T10:00:00Z\n2024-01-31 23:00:00+00\n2024-01-31T23:30:00Z"
	paris, _ := time.LoadLocation("Europe/Paris")
	for zone, want := range map[*time.Location]string{nil: "[] [line 3: day is in UTC", time.UTC: "[3] []", paris: "[1 2] []"} {
		r := read(t, text, Request{Column: "day", Per: Month, Zone: zone})
		if got := fmt.Sprint(r.Values, r.Faults); !strings.HasPrefix(got, want) {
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

func TestNearMatches(t *testing.T) {
	for pair, want := range map[[2]string]bool{
		{"Motor.", "Motor"}: true, {"Motors", "motor"}: true, {"Mtoor", "Motor"}: true, {"Motar", "Motor"}: true, {"Degat des eaux", "Dégât des eaux"}: true,
		{"Motor  TPL", "Motor-TPL"}: true, {"MotorTPL", "Motor TPL"}: true, {"01", "1"}: true, {"Zone 01", "Zone 1"}: true, {"Motor\u200b", "Motor"}: true,
		{"Zone 2", "Zone 1"}: false, {"Class B", "Class A"}: false, {"LineB", "LineA"}: false, {"Female", "Male"}: false, {"Hire", "Fire"}: false,
		{"Motor Fleet", "Motor"}: false, {"reopen", "open"}: false, {"A+", "A"}: false, {"2023", "2024"}: false, {"MTPL", "TPL"}: false, {"Type II", "Type I"}: false,
	} {
		if isNear(pair[0], pair[1]) != want {
			t.Errorf("%q: want %v", pair, want)
		}
	}
}

// cleanBook returns a listing without a fault. Its length, rate, seasons, dispersion, sizes, rounding,
// order and columns are all drawn at random.
func cleanBook(rng *rand.Rand) (text string, rows int) {
	firstYear, years := 2000+rng.IntN(15), 1+rng.IntN(10)
	monthly := math.Exp(-0.7 + 4*rng.Float64())
	season, spread := float64(rng.IntN(2))*0.5*rng.Float64(), float64(rng.IntN(2))*(0.05+0.35*rng.Float64())
	meanlog, sdlog := 6+4*rng.Float64(), 0.5+1.5*rng.Float64()
	grain, onWeekdays, columns := []float64{0.01, 0.01, 1, 10, 100}[rng.IntN(5)], rng.IntN(3) == 0, rng.IntN(3)
	var lines []string
	for month := range 12 * years {
		rate := monthly * (1 + season*math.Cos(2*math.Pi*float64(month)/12))
		if spread > 0 {
			rate *= distuv.Gamma{Alpha: 1 / (spread * spread), Beta: 1 / (spread * spread), Src: rng}.Rand()
		}
		start := time.Date(firstYear, time.Month(1+month), 1, 0, 0, 0, 0, time.UTC)
		for range int(distuv.Poisson{Lambda: rate, Src: rng}.Rand()) {
			day := start.AddDate(0, 0, rng.IntN(start.AddDate(0, 1, -1).Day()))
			for onWeekdays && day.Weekday()%6 == 0 {
				day = start.AddDate(0, 0, rng.IntN(start.AddDate(0, 1, -1).Day()))
			}
			amount := grain * math.Round(math.Exp(meanlog+sdlog*rng.NormFloat64())/grain)
			line := []string{"Motor", "Home", "Marine"}[len(lines)%(1+rng.IntN(3))%3]
			extra := []string{"", fmt.Sprintf(",C%d", len(lines)), "," + []string{"Medical Only", "Temporary Total", "Total loss"}[rng.IntN(3)]}[columns]
			lines = append(lines, fmt.Sprintf("%s,%s,%.2f%s", day.Format(time.DateOnly), line, amount, extra))
		}
	}
	if rng.IntN(2) == 0 {
		slices.Sort(lines)
	}
	return "date,line,loss" + []string{"", ",claim_no", ",injury"}[columns] + "\n" + strings.Join(lines, "\n"), len(lines)
}

func TestCleanBooksAreSeldomStopped(t *testing.T) {
	const books = 1000
	rng := rand.New(rand.NewPCG(27, 3))
	path := filepath.Join(t.TempDir(), "c.csv")
	stopped := 0
	for book := 0; book < books; {
		text, rows := cleanBook(rng)
		if rows == 0 {
			continue
		}
		book++
		if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
		var reader Reader
		var choice Choice
		if rng.IntN(2) == 0 {
			choice.Where = map[string][]any{"line": {"Motor"}}
		}
		per := []Period{Month, Month, Quarter, Year, Day}[rng.IntN(5)]
		counts, sizes := reader.Read(path, Request{Column: "date", Per: per, Counts: true, Choice: choice}), reader.Read(path, Request{Column: "loss", Choice: choice})
		if faults := slices.Concat(counts.Faults, sizes.Faults); faults != nil {
			stopped++
			t.Logf("book %d, with %d rows, by %s: %v", book, rows, per, faults)
		}
	}
	t.Logf("%d of %d clean books were stopped", stopped, books)
	if stopped >= books/200 {
		t.Fail()
	}
}

// Counts from a book that grew or shrank fivefold get the mean and the variance of its last year, with or without overdispersion.
func TestScaledCountsHaveTheLastYearsMoments(t *testing.T) {
	rng := rand.New(rand.NewPCG(27, 7))
	for _, c := range []struct{ mean, mixing, firstExposure float64 }{{7, 0, 0.2}, {20, 0, 5}, {20, 0.1, 0.2}, {1000, 0.04, 0.2}, {1000, 0.04, 5}} {
		counts, exposures := make([]float64, 20_000), floats.Span(make([]float64, 20_000), c.firstExposure, 1)
		for i, w := range exposures {
			rate := w * c.mean
			if c.mixing > 0 {
				rate *= distuv.Gamma{Alpha: 1 / c.mixing, Beta: 1 / c.mixing, Src: rng}.Rand()
			}
			counts[i] = distuv.Poisson{Lambda: rate, Src: rng}.Rand()
		}
		scaleCounts(counts, exposures)
		mean, variance := stat.MeanVariance(counts, nil)
		if math.Abs(mean/c.mean-1) > 0.01 || math.Abs(variance/(c.mean+c.mean*c.mean*c.mixing)-1) > 0.05 {
			t.Errorf("%+v: got the mean %v and the variance %v", c, mean, variance)
		}
	}
}

func TestRepeatsUnderAVagueName(t *testing.T) {
	for text, want := range map[string]string{
		"ID,loss 7,10 8,25 7,31":                     `add claim_id = "id"`,
		"Case_ID,loss K7,10 K8,25 K7,31":             `add claim_id = "case_id"`,
		"id,claim,loss 1,1007,10 2,1008,25 3,1007,9": `add claim_id = "claim"`,
		"id,claim_no,loss 7,1,10 8,2,25 7,3,31":      nothing,
		"id,loss fire,10 theft,25 fire,31":           nothing,
		"claim,loss 1200,10 950,25 1200,31":          nothing,
		"id,loss" + strings.Repeat(" 3,10 4,25", 50): nothing,
	} {
		if got := said(read(t, strings.ReplaceAll(text, " ", "\n"), Request{Column: "loss"})); !strings.Contains(got, want) {
			t.Errorf("%.60s:\ngot  %s\nwant %s", text, got, want)
		}
	}
}

func TestATotalInAnotherLanguage(t *testing.T) {
	const rows = "date,loss\n2024-01-05,1250\n2024-01-15,830\n2024-01-25,4640\n"
	for last, want := range map[string]string{"Jumlah,6720": "[1250 830 4640] []", "unknown,900": "[1250 830 4640 900] []"} {
		r := read(t, rows+last, Request{Column: "loss", Choice: Choice{LeaveOut: []Reason{Total}}})
		if got := fmt.Sprint(r.Values, r.Faults); got != want {
			t.Errorf("%s: got %s", last, got)
		}
	}
}

func TestATrendInAColumnOfCounts(t *testing.T) {
	var dated, bare []string
	for month := range 72 {
		bare = append(bare, fmt.Sprint(2+2*(month/12)+month%2))
		dated = append(dated, fmt.Sprintf("%d-%02d,%s", 2018+month/12, 1+month%12, bare[month]))
	}
	slices.Reverse(dated)
	const yearly = "year,n\n2021,30\n2022,60\n2023,90\n2024,120"
	for text, want := range map[string]string{
		"month,n\n" + strings.Join(dated, "\n"): "the last year, to 2023-12-31, has 150 claims, where the rate of all the years together gives 90",
		"n\n" + strings.Join(bare, "\n"):        "the last 12 rows, from line 62, have 150 claims",
		yearly:                                  "has 120 claims",
		"n\n0\n0\n0\n0":                         nothing,
	} {
		if got := said(read(t, text, Request{Column: "n", Counts: true})); !strings.Contains(got, want) {
			t.Errorf("%.40q:\ngot  %s\nwant %s", text, got, want)
		}
	}
	r := read(t, yearly, Request{Column: "n", Counts: true, Choice: Choice{DateColumn: "year"}, Exposure: map[int]float64{2021: 1, 2022: 2, 2023: 3, 2024: 4}})
	if got := fmt.Sprint(r.Values, r.Faults); got != "[120 120 120 120] []" {
		t.Error(got)
	}
}

// The columns are yearly, quarterly or monthly, with or without dates, seasons and overdispersion.
func TestCleanCountsAreSeldomStopped(t *testing.T) {
	const books = 1000
	rng := rand.New(rand.NewPCG(27, 8))
	stopped := 0
	for range books {
		months, isDated := []int{1, 1, 3, 12}[rng.IntN(4)], rng.IntN(2) == 0
		monthly, season, spread := math.Exp(-0.7+4*rng.Float64()), float64(rng.IntN(2))*0.5*rng.Float64(), float64(rng.IntN(2))*(0.05+0.35*rng.Float64())
		text := map[bool]string{true: "n,date", false: "n"}[isDated]
		for month, last := 0, 12*(1+rng.IntN(10)); month < last; month += months {
			rate := monthly * float64(months) * (1 + season*math.Cos(2*math.Pi*float64(month)/12))
			if spread > 0 {
				rate *= distuv.Gamma{Alpha: 1 / (spread * spread), Beta: 1 / (spread * spread), Src: rng}.Rand()
			}
			text += fmt.Sprint("\n", distuv.Poisson{Lambda: rate, Src: rng}.Rand())
			if isDated {
				text += fmt.Sprintf(",%d-%02d-01", 2010+month/12, 1+month%12)
			}
		}
		if got := said(read(t, text, Request{Column: "n", Counts: true})); got != nothing {
			stopped++
			t.Logf("%.80q: %.130s", text, got)
		}
	}
	t.Logf("%d of %d clean columns were stopped", stopped, books)
	if stopped >= books/200 {
		t.Fail()
	}
}

func TestFormulasThatArePartlyCalculated(t *testing.T) {
	book, path := excelize.NewFile(), filepath.Join(t.TempDir(), "c.xlsx")
	err := errors.Join(book.SetSheetCol("Sheet1", "A1", &[]any{"loss", 5, 0}), book.SetCellFormula("Sheet1", "A2", "2+3"), book.SetCellFormula("Sheet1", "A3", "3+4"),
		book.SetCalcProps(&excelize.CalcPropsOptions{FullCalcOnLoad: new(true)}), book.SaveAs(path))
	if err != nil {
		t.Fatal(err)
	}
	for accepted, want := range map[Doubt]string{Trend: "[] [row 3: loss is a formula whose stored result, 0, may never", ZeroFormulas: "[5 0] []"} {
		r := new(Reader).Read(path, Request{Column: "loss", Accept: []Doubt{accepted}})
		if got := fmt.Sprint(r.Values, r.Faults); !strings.HasPrefix(got, want) {
			t.Errorf("%s: got %s", accepted, got)
		}
	}
}
