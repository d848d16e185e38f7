package study

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/base/observed"
	"github.com/finetti/finetti/internal/pipeline/study/schema"
)

// observe returns the tally and warnings that a study gets from a file, or its error.
func observe(path, key, options string) string {
	text := fmt.Sprintf("[model]\nsurplus = 1\npremium = 1\nhorizon = 1\nunit = 'auto'\nclaim_count = 1\nclaim_size = 1\n[[cases]]\n%s = { file = %q, %s }", key, filepath.Base(path), options)
	s, err := Parse(filepath.Join(filepath.Dir(path), "s.toml"), text, Sweep, nil)
	if err != nil {
		return err.Error()
	}
	law := s.Grid.Cases[0].ClaimSize
	if key == "claim_count" {
		law = s.Grid.Cases[0].ClaimCount
	}
	sample := notation.Get(law, "observed").(*observed.Sample)
	return fmt.Sprint(sample.Values, sample.Shares, s.Info().Warnings)
}

func save(t testing.TB, text string) string {
	path := filepath.Join(t.TempDir(), "c.csv")
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestClaimsAsPeopleSaveThem(t *testing.T) {
	const clean = "[0.5 1234.5] [0.5 0.5] []"
	for text, want := range map[string]string{
		"id,loss\na,0.5\nb,1234.5\n":                           clean,
		"\ufeffid, LOSS \r\na,0.5\r\n\r\n,\r\nb,\"1,234.5\"":   clean,
		"sep=;\nLosses of 2024;\n;\nid;Loss\na;0,5\nb;1.234,5": clean,
		"id\tloss\ra\t5e-1\rb\t1'234.5":                        clean,
		"loss\n0,5\n1\u00a0234,5\n":                            clean,
		"loss,\n0.5,\n1234.5,\n":                               clean,
		"id;loss\n\xe9;0,5\nb;1234,5":                          clean,
		"loss\n1.234\n2.345":                                   "line 2: 1.234 could have",
		"loss\n1\n\n2":                                         "line 3 is empty",
		"id;loss\na;1.234\nb;17":                               "c.csv: line 2: 1.234 could have a decimal mark or a thousands separator",
		"loss\n17\n1,234":                                      "c.csv: line 3: 1,234 could have",
		"id;loss\na;1,5\nb;2.5":                                "line 3 has a decimal point (2.5) and line 2 a decimal comma (1,5)",
		"id,loss\na,1,5":                                       "line 2: has more cells than the header",
		"title\n\nid,loss\na,1\nb,\nc,2":                       "c.csv: line 5: loss is blank",
		"id,loss\na,-1":                                        `line 2: loss needs a number, 0 or more, not "-1"`,
		"id,loss\na,NaN":                                       `line 2: loss needs a number`,
		"id,loss\n\"a,1\nb,2":                                  "line 2: has a stray quotation mark",
		"id,lost\na,1":                                         `unknown column "loss"; did you mean lost?`,
		"loss,Loss\n1,2":                                       "has two columns named",
		"loss\n":                                               "has no rows",
		"id,loss\na,1\nb,2\nc,4\nTotal,7":                      "line 5 looks like a total",
		"loss\r\r\n0.5\r\r\n1234.5\r\r\n":                      clean,
		"loss\n1\xa0234":                                       `line 2: loss has bytes that are not UTF-8 ("1\xa0234"); save the file as UTF-8, or name its encoding`,
		"1\n2":                                                 "has no line that names its columns",
		"loss\n2024-01-01":                                     `per = "month"`,
	} {
		if got := observe(save(t, text), "claim_size", `column = "Loss"`); !strings.Contains(got, want) {
			t.Errorf("%q:\ngot  %s\nwant %s", text, got, want)
		}
	}
	if got := observe(save(t, "loss\n1,234"), "claim_size", `column = "loss", decimal = "point"`); got != "[1234] [1] []" {
		t.Error(got)
	}
}

func TestDatesAreCountedByPeriod(t *testing.T) {
	const months = "[0 1 2] [0.5 0.25 0.25] []"
	for _, c := range [][3]string{
		{"2023-12-31\n2024-03-01 10:00\n2024-03-13", "month", months},
		{"31.12.2023\n1.3.2024\n2.3.2024", "month", months},
		{"12/31/2023\n03/01/2024\n03/02/2024", "month", months},
		{"2024-01-07\n2024-01-08\n2024-01-14", "week", "[1 2] [0.5 0.5]"},
		{"2024-03-31\n2024-04-01", "quarter", "[1] [1]"},
		{"01/02/2024\n03/02/2024", "month", "line 2: 01/02/2024 could have the day or the month first"},
		{"2024-01-01\n2024-02-30", "year", "line 3: day needs a date"},
	} {
		if got := observe(save(t, "day\n"+c[0]), "claim_count", `column = "day", per = "`+c[1]+`"`); !strings.Contains(got, c[2]) {
			t.Errorf("%q:\ngot  %s\nwant %s", c[0], got, c[2])
		}
	}
}

func TestClaimsInParquet(t *testing.T) {
	type claim struct {
		Day   int32    `parquet:"Day,date"`
		Cents int64    `parquet:"Loss,decimal(2:18)"`
		Short float32  `parquet:"short"`
		Gappy *float64 `parquet:"gappy"`
	}
	path := filepath.Join(t.TempDir(), "c.parquet")
	if err := parquet.WriteFile(path, []claim{{30, 150, 0.1, new(1.0)}, {31, 275, 0.1, nil}}); err != nil {
		t.Fatal(err)
	}
	for _, c := range [][3]string{
		{"claim_size", `column = "loss"`, "[1.5 2.75]"}, {"claim_size", `column = "short"`, "[0.1]"},
		{"claim_size", `column = "gappy"`, "row 2: gappy is blank"}, {"claim_count", `column = "day", per = "month"`, "[1] [1]"},
	} {
		if got := observe(path, c[0], c[1]); !strings.Contains(got, c[2]) {
			t.Errorf("%s: got %s", c[1], got)
		}
	}
}

// A data file never panics, and any complaint names it.
func FuzzClaims(f *testing.F) {
	for _, seed := range []string{"id,loss\na,1.5", "t\n\"x\";loss\n\"a\nb\";1.234,5\r\n", "\xff\xfel\x00o\x00s\x00s\x00\n\x001\x00", "loss\n1.2.2024\n2024-01-02"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		path := save(t, text)
		for _, got := range []string{observe(path, "claim_size", `column = "loss"`), observe(path, "claim_count", `column = "loss", per = "year"`)} {
			if !strings.HasPrefix(got, "[") && !strings.Contains(got, ": c.csv: ") {
				t.Error(got)
			}
		}
	})
}

// A scenario file never panics, and one that loads gives as many scenarios as it says.
func FuzzScenarioFile(f *testing.F) {
	f.Add("case_name,surplus,claim_size_shape,strategy,threshold\nA,4,2.5,barrier,3\n'=B,5,,none,")
	f.Add("t\nsurplus;claim_size;premium_1\n1.000,0;\"{ dist = 'poisson', mean = 1 }\";\n")
	f.Fuzz(func(t *testing.T, text string) {
		s, err := Parse(filepath.Join(filepath.Dir(save(t, text)), "s.toml"), "scenarios = 'c.csv'\n"+anInsurer, Sweep, nil)
		if err != nil {
			return
		}
		n := int64(0)
		for scenario, err := range s.Grid.Scenarios() {
			n++
			if err != nil || len(s.AppendRow(nil, schema.Row{Scenario: &scenario})) != len(s.Schema().Columns) {
				t.Fatal(err)
			}
		}
		if n != s.Info().Scenarios {
			t.Error(n, s.Info().Scenarios)
		}
	})
}
