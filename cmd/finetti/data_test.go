package main

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"
)

// Twelve made-up claims. The values that the tests expect of them are from an independent solver.
var (
	claimDays    = strings.Fields("01-01 01-17 02-01 02-14 02-27 03-01 04-01 04-19 05-22 06-01 06-13 06-28")
	claimAmounts = []int{1250, 830, 4100, 2675, 540, 12300, 1980, 760, 3450, 1120, 6200, 2310}
)

const bookValues = `0\.1163871 +37210\.49`

// claimRows writes each claim with a layout for its date and a format for the row.
func claimRows(layout, format string) (text string) {
	for i, day := range claimDays {
		date, _ := time.Parse(time.DateOnly, "2023-"+day)
		text += fmt.Sprintf(format, date.Format(layout), claimAmounts[i])
	}
	return text
}

// saveBook writes claims.csv and a study of it, with further keys for its counts and sizes.
func saveBook(t *testing.T, rows, countKeys, sizeKeys string) {
	study := fmt.Sprintf(`[model]
unit = 10
surplus = 20000
premium = 8000
horizon = 24
claim_count = { file = "claims.csv", column = "date", per = "month" %s }
claim_size = { file = "claims.csv", column = "amount", rounding = "mean" %s }
strategy = "barrier"
threshold = 30000`, countKeys, sizeKeys)
	write(t, "claims.csv", "Line of business;date;amount\n"+rows)
	write(t, "book.toml", study)
}

func expectPatterns(t *testing.T, got string, patterns ...string) {
	t.Helper()
	for _, pattern := range patterns {
		if !regexp.MustCompile(pattern).MatchString(got) {
			t.Errorf("no %s in\n%s", pattern, got)
		}
	}
}

const strayRows = "Home;2023-03-05;99\nMotor;1900-01-01;5\nMotor;2023-03-05;0\nMotor;2023-03-05;(40)\nMotor;2023-03-05;\nMotor;;7\nMotor Total;;37515\n"

func TestEveryFormOfABookGivesItsValues(t *testing.T) {
	t.Chdir(t.TempDir())
	clean := claimRows(time.DateOnly, "Motor;%s;%d\n")
	for _, c := range [][3]string{
		{clean},
		{claimRows("2-Jan-06", "Motor;%s;%d,00 €\n")},
		{claimRows("1/2/06", "Motor;%s;USD %d\n")},
		{claimRows("20060102", "Motor;%s;%d\n")},
		{claimRows("Jan 2006", "Motor;%s;%d\n")},
		{claimRows("06-01-02", "Motor;%s;%d\n"), `, date_order = "ymd"`},
		{strayRows + clean, `, from = 2023`, `, where = { "line of business" = "motor" }, leave_out = ["nil", "negative", "blank", "total"]`},
		{clean + "Motor;2023-07-01;5\n", "", `, to = 2023-06-30`},
	} {
		saveBook(t, c[0], c[1], c[2])
		got := transcript(t.Context(), "sweep book.toml --force")
		expectPatterns(t, got, bookValues, "amount: 12 rows used", "6 months with a mean count of 2\n", "period are 6,252.5, against a premium of 8,000")
		if strings.Contains(got, "warning") {
			t.Error(got)
		}
	}
}

func TestWhatWasReadIsSaid(t *testing.T) {
	t.Chdir(t.TempDir())
	saveBook(t, strayRows+claimRows(time.DateOnly, "Motor;%s;%d\n"), "",
		`, from = "2023-01", where = { "line of business" = "Motor" }, leave_out = ["nil", "negative", "blank", "total"]`)
	const leftOut = `: 12 rows used \(7 left out: 1 total, 1 not chosen by where, 1 outside the dates, 2 blank, 1 nil, 1 negative\); `
	for _, command := range []string{"sweep book.toml --dry-run", "sweep book.toml -o first.csv", "report first.csv -o -", "verify book.toml --paths 1000"} {
		expectPatterns(t, transcript(t.Context(), command), "date"+leftOut+"from 2023-01-01 to 2023-06-28", "amount"+leftOut+`mean 3,126.25, largest 12,300 \(line 14\)`)
	}
	write(t, "again.toml", `scenarios = "first.csv"`)
	expectPatterns(t, transcript(t.Context(), "sweep again.toml"), bookValues, "exit 0")
	saveBook(t, claimRows(time.DateOnly, "Motor;%s;%d1\n"), "", "")
	expectPatterns(t, transcript(t.Context(), "sweep again.toml --dry-run"), "does not give the values that the result was computed from", "exit 2")
	expectPatterns(t, transcript(t.Context(), "sweep again.toml -o other.csv --set scenarios={file='first.csv',accept='changed'}"), "exit 0")
}

func TestNilClaims(t *testing.T) {
	t.Chdir(t.TempDir())
	rows := claimRows(time.DateOnly, "Motor;%s;%d\n") + "Motor;2023-03-05;0\n"
	saveBook(t, rows, "", ", positive = true")
	expectPatterns(t, transcript(t.Context(), "sweep book.toml --set unit=2000"), "also drops the 23% of real claims that round to 0, such as the claim in line 6", "exit 2")
	saveBook(t, rows, "", `, leave_out = "nil"`)
	expectPatterns(t, transcript(t.Context(), "sweep book.toml --force --set unit=2000 --set claim_count={dist='poisson',mean=2}"), `0\.2374034`)
	expectPatterns(t, transcript(t.Context(), "sweep book.toml --dry-run --set claim_size={file='claims.csv',column='amount',rounding='mean'}"), "claim_count chooses other rows", "exit 2")
}

func TestAnInfeasibleRowIsNoAnswer(t *testing.T) {
	t.Chdir(t.TempDir())
	saveBook(t, claimRows(time.DateOnly, "Motor;%s;%d\n"), "", "")
	got := transcript(t.Context(), "optimize book.toml -o best.csv --set optimize.max_ruin=[1e-9,0.12] --set optimize.over.threshold=[20000,30000]")
	expectPatterns(t, got, bookValues, "exit 3")
	write(t, "again.toml", "scenarios = 'best.csv'\n[model]\nthreshold = 25000")
	for _, command := range []string{"sweep again.toml -o -", "optimize again.toml -o - --set optimize.max_ruin=1 --set optimize.over.cap=[90000]"} {
		expectPatterns(t, transcript(t.Context(), command), `\n0,.*,invalid,.*line 2 is no answer`, `\n1,.*,0\.116387.*,ok,`, "exit 1")
	}
}

func TestScenarioFilesGetTheSameCare(t *testing.T) {
	t.Chdir(t.TempDir())
	saveBook(t, claimRows(time.DateOnly, "Motor;%s;%d\n"), "", "")
	for _, c := range [][3]string{
		{"surplus,premium\n€20000,8000 EUR", "scenarios=plans.csv", bookValues},
		{"surplus,premium\n€20000,$8000", "scenarios=plans.csv", "mixes currencies"},
		{"surplus\n20.000\n500", "scenarios=plans.csv", "line 2: 20.000 could have a decimal mark"},
		{"surplus\n20.000\n500", "scenarios={file='plans.csv',decimal='comma'}", bookValues},
		{"surplus\n20.000\n500", "scenarios=plans.csv --set scenarios.decimal=comma", bookValues},
		{"case_name,surplus\nA,20000\nB,500\nTotal,20500", "scenarios=plans.csv", "line 4 looks like a total.*\n.*exit 2"},
		{"case_name,surplus\nA,20000\nB,500\n,20500", "scenarios=plans.csv", "line 4 looks like a total"},
		{"case_name,surplus\nA,500\nTotal,20000", "scenarios={file='plans.csv',accept=['total']}", bookValues},
		{"case_name,surplus\nA,500\nB,600\nTotal cover,20000", "scenarios=plans.csv", bookValues},
		{"surplus\n20.000\n1.500", "scenarios=plans.csv", "line 2: 20.000 could have a decimal mark"},
		{"surplus,currency\n20000,EUR\n500,SEK", "scenarios=plans.csv", "mixes currencies"},
		{"case_name,surplus\nZ\xfcrich,20000", "scenarios=plans.csv", "line 2: case_name has bytes that are not UTF-8"},
		{"case_name,surplus\nZ\xfcrich,20000", "scenarios={file='plans.csv',encoding='latin1'}", "Zürich +" + bookValues},
		{"case_name,Start,\n,surplus,premium\nA,20000,8000", "scenarios=plans.csv", bookValues},
	} {
		write(t, "plans.csv", c[0])
		expectPatterns(t, transcript(t.Context(), "sweep book.toml --force --set "+c[1]), c[2])
	}
}

func TestALongReadingShowsItsProgress(t *testing.T) {
	ticks := make(chan time.Time, 9)
	for range cap(ticks) {
		ticks <- time.Time{}
	}
	close(ticks)
	var said strings.Builder
	share := 0.0
	showReading(&said, ticks, func() (string, float64) {
		share += 0.1
		return "claims.csv", share
	})
	if want := "reading claims.csv: 20%\nreading claims.csv: 40%\nreading claims.csv: 80%\n"; said.String() != want {
		t.Errorf("got %q", said.String())
	}
}
