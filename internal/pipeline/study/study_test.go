package study

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/finetti/finetti/internal/pipeline/study/schema"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/sinks"
)

const anInsurer = `[model]
surplus = 10
premium = 5
horizon = 8
claim_size = { dist = "pareto", shape = 4, scale = 30, rounding = "up" }
claim_wait = { dist = "uniform", min = 1, max = 3 }
`

const (
	counter = anInsurer + "strategy = 'counter'\nthreshold = 20\n"
	over    = "\n[optimize.over]\nthreshold = { from = 0, to = 9 }\n"
)

func parse(text string, set ...string) (*Study, error) {
	if strings.Contains(text, "[optimize") {
		return Parse("s.toml", text, Optimize, set)
	}
	return Parse("s.toml", text, Sweep, set)
}

// cellsOf returns the values that a study's scenarios have in a result column.
func cellsOf(t *testing.T, s *Study, name string) string {
	t.Helper()
	i := slices.IndexFunc(s.Schema().Columns, func(c sinks.Column) bool { return c.Name == name })
	var cells []string
	for scenario, err := range s.Space().Scenarios() {
		if err != nil || i < 0 {
			t.Fatal(name, err)
		}
		cells = append(cells, fmt.Sprint(s.AppendRow(nil, schema.Row{Scenario: &scenario})[i]))
	}
	return strings.Join(cells, " ")
}

func TestScenarios(t *testing.T) {
	const cases = "[[cases]]\nname = 'A'\nh = 3\nclaim_size.scale = 9\n[[cases]]\n"
	for _, c := range []struct{ text, set, column, want string }{
		{counter + "[sweep]\nthreshold = [1, 2]\nh = { from = 1, to = 3 }", "", "h", "1 2 3 1 2 3"},
		{counter + "[sweep]\nh = { from = 1, to = 3 }\nthreshold = [1, 2]", "", "h", "1 1 2 2 3 3"},
		{counter + "[sweep]\nclaim_first = { from = 0, to = 0.3, step = 0.1 }", "", "claim_first", "0 0.1 0.2 0.3"},
		{counter + "[sweep]\nclaim_first = { from = 0.1, to = 0.7, count = 4 }", "", "claim_first", "0.1 0.3 0.5 0.7"},
		{counter + "[sweep]\nclaim_size.shape = [3, 5]", "", "claim_size_shape", "3 5"},
		{counter + "[sweep]\n'claim_size.shape' = [3, 5]\nclaim_size = [{ dist = 'gamma', rate = 1 }]", "", "claim_size",
			`{ dist = "gamma", shape = 3, rate = 1 } { dist = "gamma", shape = 5, rate = 1 }`},
		{counter + "[SWEEP]\nH = [1e1]\nBelow = [' Freeze']", "", "below", "freeze"},
		{counter + "[sweep]\ndividend = [2, 'excess']", "", "dividend", "2 excess"},
		{counter + "[sweep]\nfirst_wait = [2, 'stationary', 'ordinary']", "", "first_wait", "2 stationary ordinary"},
		{anInsurer + "strategy = 'layers'\nthresholds = [5, 9]\ndividends = [0, 1, 2]\n[sweep]\nthresholds.1 = [1, 2]", "", "thresholds", "[1, 9] [2, 9]"},
		{counter + cases + "[sweep]\nthreshold = [1, 2]", "", "case_name", "A A case 2 case 2"},
		{counter + cases, "", "h", "3 1"},
		{counter + cases, "", "claim_size_scale", "9 30"},
		{counter + cases, "h=7", "h", "7 7"},
		{counter + cases, "claim_size.scale=2", "claim_size_scale", "2 2"},
		{counter + "[sweep]\nh = [1, 2]", "model.h = 7", "h", "7"},
		{counter + "[sweep]\nh = [1, 2]", "sweep.below=[reset, freeze]", "below", "reset freeze reset freeze"},
		{counter + "discount = 0.9", "force_of_interest=0.1", "force_of_interest", "0.1"},
		{counter + "discount = 0.9\n[[cases]]\n[[cases]]\nforce_of_interest = 0.1", "", "discount", "0.9 <nil>"},
		{counter + "[[cases]]\n[[cases]]\nclaim_count = 2", "", "claim_count", "<nil> 2"},
		{counter, "claim_count=1", "claim_count", "1"},
		{counter + "[[cases]]\narrivals = { no_claim = [[0.5, 0], [0, 0.5]], claim = [[0, 0.5], [0.5, 0]] }\n[sweep]\npremium = [[1, 2], 3]", "", "premium_2", "2 <nil>"},
		{anInsurer + "strategy = 'fund'\nthreshold = 9\ndividend = 1\ninvest_above = 1\ndeposit = 1\ncredit_limit = 1\nunit = 0.1\n[sweep]\nfund = { from = -0.3, to = 0.1, step = 0.1 }", "", "fund", "-0.3 -0.2 -0.1 0 0.1"},
		{counter + "unit = 2.5\n[optimize.over]\nthreshold = { from = 0, to = 5 }", "", "threshold", "0 2.5 5"},
		{counter + "[sweep]\nthreshold = [50, 60]" + over, "threshold=4", "threshold", "4"},
	} {
		s, err := parse(c.text, slices.DeleteFunc([]string{c.set}, func(s string) bool { return s == "" })...)
		if err != nil {
			t.Errorf("%v\n%s", err, c.text)
		} else if got := cellsOf(t, s, c.column); got != c.want {
			t.Errorf("%s: got %q, want %q\n%s", c.column, got, c.want, c.text)
		}
	}
}

// Each study has exactly one fault, and gets exactly one message.
func TestFaults(t *testing.T) {
	for text, want := range map[string]string{
		counter + "treshold = 1":                                     "model.treshold: unknown key; did you mean threshold?",
		counter + "rounding = 'up'":                                  "model.rounding: belongs inside a distribution",
		counter + "[swep]":                                           "swep: unknown table; did you mean sweep?",
		"h = 1\n" + counter:                                          "h: belongs in a table; put the line [model] above it",
		counter + "h = -1":                                           "model.h: needs a whole number from 1 to 10000, not -1",
		counter + "h = '2'":                                          "write it without quotes",
		counter + "h = 1\nH = 2":                                     "model.h: is given twice",
		counter + "h.x = 1":                                          "model.h.x: is not a part of h",
		counter + "discount = 0":                                     "model.discount: needs a number above 0 and at most 1",
		counter + "discount = 0,98":                                  "line 9: ",
		counter + "above = “cyclic”":                                 "line 9: has smart quotes",
		counter + "above = cyclic":                                   "text needs quotes",
		counter + "h =\nabove = 1":                                   "line 9: ",
		counter + "x = " + strings.Repeat("[", 1e6):                  "deeper than the limit of 100",
		counter + "discount = 1\nforce_of_interest = 0":              "model.force_of_interest: stands in place of discount",
		counter + "dividend = { values = [1, 2], probs = [1, 1] }":   "model.dividend.probs: sum to 2",
		counter + "dividend = 2.5":                                   "model.dividend: 2.5 is not a multiple of unit = 1; use 2 or 3",
		strings.Replace(counter, "horizon = 8", "", 1):               "model.horizon: is missing",
		anInsurer + "threshold = 3":                                  "model.threshold: has no effect without a strategy",
		anInsurer + "strategy = 'barier'\nthreshold = 3":             "did you mean barrier?",
		anInsurer + "strategy = 'barrier'":                           "model.threshold: is missing",
		anInsurer + "strategy = 'none'\n[sweep]\nh = [1, 2]":         "sweep.h: is not used by this study's strategy",
		counter + "[sweep]\nh = []":                                  "sweep.h: is an empty list",
		counter + "[sweep]\nh = [1, 0]":                              "sweep.h: needs a whole number",
		counter + "[sweep]\nh = { from = 3, to = 1 }":                "sweep.h: is empty",
		counter + "[sweep]\nh = { from = 1, to = 3, step = 0 }":      "sweep.h.step: needs a number above 0",
		counter + "[sweep]\nh = { from = 1, to = 3, stpe = 1 }":      "sweep.h.stpe: unknown key; did you mean step?",
		counter + "[sweep]\nsurplus = { from = 0, to = 1e300 }":      "past the limit of 10^9",
		counter + "[sweep]\nclaim_size.shap = [1]":                   "sweep.claim_size.shap: unknown key; did you mean shape?",
		counter + "[sweep]\nh = [1]\n[[cases]]\nh = 2":               "cases.1.h: would be overwritten by sweep.h",
		counter + "[[cases]]\n[[cases]]\nclaim_size.scale = -1":      "cases.2.claim_size.scale: needs a number above 0",
		counter + "[[cases]]\nname = 'a'\n[[cases]]\nname = 'a'":     "cases.2.name: \"a\" is the name of an earlier case",
		counter + "[cases]\nh = 1":                                   "[[cases]]",
		counter + "[output]\nmeasures = ['ruin_prob', 'ruin_prb']":   "output.measures.2: unknown measure \"ruin_prb\"; did you mean ruin_prob?",
		counter + "claim_count = 1":                                  "model.claim_count: stands in place of claim_wait",
		counter + "[measure.order]":                                  "measure.order: is a word of SQL",
		counter + "[measure.ruin_prob]":                              "measure.ruin_prob: is the name of another column",
		counter + "[measure.'a b']":                                  "measure.a b: needs a name of",
		counter + "[measure.x]\ndeficit_power = 9":                   "measure.x.deficit_power: needs a whole number from 0 to 5",
		counter + "[distribution]\nof = ['surplus', 'deficit']":      "distribution.of: has surplus beside",
		counter + "dividend = { file = 'absent.csv', column = 'x' }": "model.dividend: absent.csv: cannot be read",
		counter + "[optimize]\nmax_ruin = 0.1":                       "optimize.over: is missing",
		counter + "[optimize]\nmax_ruin = 5" + over:                  "optimize.max_ruin: needs a number from 0 to 1",
		counter + "[optimize]\nminimize = 'surplus'" + over:          "optimize.minimize: surplus does not move in the search",
		counter + "[optimize]\nsubject_to = 'ruin_prob < 1'" + over:  "optimize.subject_to.1: needs a measure, <= or >=, and a number",
		counter + "[optimize]\nstart = { threshold = 99 }" + over:    "optimize.start.threshold: needs one of its values",

		counter + "[sweep]\nh = { from = 1, to = 2000 }\nthreshold = { from = 1, to = 1e6 }":             "sweep: h × threshold make 2000000000 scenarios",
		counter + "[optimize]\nmethod = 'grid'" + over + "claim_first = { from = 0, to = 1 }":            "optimize.over.claim_first: takes any number",
		counter + "[[cases]]\nstrategy = 'layers'\ndividends = [1]\n[sweep]\nthresholds.1 = [1]\n#":      "sweep.thresholds.1: is an item of a list that is not given",
		counter + "h = 9000\nbelow = 'freeze'\n[sweep]\nhorizon = [9, 1e6]\nunit = [1, 1e-4]\n[[cases]]": "sweep.unit: a lattice of unit = ",
	} {
		_, err := parse(text)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Count(err.Error(), "s.toml: ") != 1 {
			t.Errorf("got %v\nwant %q from\n%.400s", err, want, text)
		}
	}
}

func TestWarnings(t *testing.T) {
	for text, want := range map[string]string{
		anInsurer + "tolerance = 0.01":                          "model.tolerance: has no effect",
		anInsurer + "strategy = 'none'\nh = 2":                  "model.h: is not used",
		counter + "[sweep]\nh = { from = 1, to = 4, step = 2 }": "sweep.h: ends at 3",
		counter + "counter = 2\n[sweep]\nh = [1, 2]":            "model.counter: is 2; it needs to be at most h",
	} {
		if s, err := parse(text); err != nil || len(s.Info().Warnings) != 1 || !strings.Contains(s.Info().Warnings[0], want) {
			t.Errorf("got %+v, %v; want %q", s, err, want)
		}
	}
}

func TestTheHashFollowsTheResults(t *testing.T) {
	const base = counter + "[sweep]\nthreshold = [1, 2]\nbelow = ['reset']\n"
	hash := func(text string, set ...string) string {
		s, err := parse(text, set...)
		if err != nil {
			t.Fatal(err)
		}
		return s.Schema().Metadata[sinks.HashKey]
	}
	same := strings.NewReplacer("surplus = 10\npremium = 5", "# note\nPremium=5.0\nsurplus = 1e1", "= 20", "= 99", "'reset'", `"Reset"`).Replace(base)
	if hash(same+"[output]\npath = 'x.csv'") != hash(base) {
		t.Error("layout changed the hash")
	}
	seen := map[string]string{hash(base): "the study", hash(base + over): "a search"}
	for _, set := range []string{"surplus=11", "claim_size.limit=50", "sweep.threshold=[1, 3]", "output.measures=ruin_prob", "h=2", "measure.x.discount=0.5", "measure.x.discount=0.6"} {
		if other, taken := seen[hash(base, set)]; taken {
			t.Errorf("%s has the hash of %s", set, other)
		}
		seen[hash(base, set)] = set
	}
}

// A study never panics, and one that loads can make its scenarios and schema.
func FuzzParse(f *testing.F) {
	f.Add(counter+"[sweep]\nh = { from = 1, to = 3 }\nclaim_size.shape = [1, 2]\n[[cases]]\nname = 'a'\ndividend = { values = [1], probs = [1] }", "h=1")
	f.Add(counter+"[optimize]\nmax_ruin = [0.1]\nsubject_to = ['dividends_sd <= 3']\nstart = { threshold = 1 }"+over, "optimize.seed=1")
	f.Add(anInsurer+"strategy = 'layers'\nthresholds = [1]\ndividends = [0, { dist = 'mixture', parts = [1, 2], weights = [0.5, 0.5] }]", "dividends.2.parts.1=3")
	f.Fuzz(func(t *testing.T, text, set string) {
		s, err := parse(text, set)
		if err != nil {
			if !strings.HasPrefix(err.Error(), "s.toml: ") {
				t.Errorf("the error does not name the file: %v", err)
			}
			return
		}
		scenario, _ := s.Space().Cursor().At(s.Space().Position(0)) // one with a fault has a row too
		if cells := s.AppendRow(nil, schema.Row{Scenario: &scenario}); len(cells) != len(s.Schema().Columns) {
			t.Errorf("the row %v does not fit its columns", cells)
		}
	})
}

func TestErrorsNameEachFaultyKey(t *testing.T) {
	_, err := parse(counter+"discount = 2\n[sweep]\nh = []", "claim_first=3")
	var keys []string
	for _, cause := range err.(interface{ Unwrap() []error }).Unwrap() { //nolint:errorlint // it is this error's own causes that are wanted
		if fault, ok := errors.AsType[model.KeyError](cause); ok {
			keys = append(keys, fault.FaultyKey())
		}
	}
	slices.Sort(keys)
	if !slices.Equal(keys, []string{"claim_first", "model.discount", "sweep.h"}) || errors.Is(err, model.ErrMemory) {
		t.Errorf("got %v from %v", keys, err)
	}
	_, err = parse(counter+"h = 9000\nbelow = 'freeze'\nunit = 1e-4", "horizon=1e6")
	if _, named := errors.AsType[model.KeyError](err); !named || !errors.Is(err, model.ErrMemory) {
		t.Errorf("got %v", err)
	}
}

func TestWhichStudiesTheFirstReleaseCouldGetWrong(t *testing.T) {
	const (
		barrier    = anInsurer + "strategy = 'barrier'\nthreshold = 9\n"
		fund       = "[model]\nsurplus = 1\npremium = 1\nhorizon = 2000\nclaim_size = 1\nclaim_wait = 1\nstrategy = 'fund'\nthreshold = 1\ndividend = 1\ninvest_above = 1\ndeposit = 0\n"
		continuous = "[model]\ntime = 'continuous'\nsurplus = 1\npremium = 2\nhorizon = inf\n" +
			"claim_size = { dist = 'exponential', rate = 1 }\nclaim_wait = { dist = 'exponential', rate = 1 }\n"
	)
	t.Chdir(t.TempDir())
	rows := "horizon\n" + strings.Repeat("5\n", 500)
	if err := errors.Join(os.WriteFile("short.csv", []byte(rows), 0o666), os.WriteFile("long.csv", []byte(rows+"2000\n5\n"), 0o666)); err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]bool{
		barrier:                                  false,
		barrier + "[sweep]\nhorizon = [5, 1999]": false,
		barrier + "[sweep]\nhorizon = [5, 2000, 6]":                              true,
		barrier + "[sweep]\nsurplus = [1, 2]\nhorizon = { from = 1, to = 2000 }": true,
		barrier + "[[cases]]\n[[cases]]\nhorizon = inf":                          true,
		barrier + "[optimize.over]\nhorizon = { from = 1, to = 1999 }":           false,
		barrier + "[optimize.over]\nhorizon = { from = 1, to = 2000 }":           true,
		"scenarios = 'short.csv'\n" + barrier:                                    false,
		"scenarios = 'long.csv'\n" + barrier:                                     true,
		fund:                                                                     false,
		fund + "[sweep]\nstrategy = ['fund', 'threshold']":                       true,
		continuous: false,
		continuous + "[sweep]\nhorizon = [inf, 0.5]": true,
	} {
		if s, err := parse(text); err != nil || s.Outdates(0) != want {
			t.Errorf("want %v, got the error %v from\n%s", want, err, text)
		}
	}
	for of, want := range map[string]bool{"ruin_time": true, "deficit": false} {
		if s, err := Parse("s.toml", continuous, Distribution, []string{"distribution.of=" + of}); err != nil || s.Outdates(0) != want {
			t.Errorf("%s: want %v, got the error %v", of, want, err)
		}
	}
}

func TestWhichStudiesTheSecondReleaseCouldGetWrong(t *testing.T) {
	const (
		forever  = "horizon=inf"
		paying   = anInsurer + "strategy = 'threshold'\nthreshold = 9\ndividend = 1\n"
		reinsure = "[model]\nunit = 1\nsurplus = 9\npremium = 9\nhorizon = 9\nclaim_size = 9\nclaim_wait = 2\nreinsurance_loading = 0\n"
		flows    = "[model]\ntime = 'continuous'\nsurplus = 1\npremium = 2\nhorizon = inf\nforce_of_interest = 0.1\nstrategy = 'barrier'\nthreshold = 2\n" +
			"claim_size = { dist = 'exponential', rate = 1 }\nclaim_wait = { dist = 'erlang', shape = 2, rate = 2 }\n"
	)
	t.Chdir(t.TempDir())
	err := errors.Join(os.WriteFile("rows.csv", []byte("surplus,claim_count\n"+strings.Repeat("1,\n", 500)+"1,2\n"), 0o666),
		os.WriteFile("claims.csv", []byte("loss\n1\n3\n4\n7\n12\n20\n33\n"), 0o666))
	if err != nil {
		t.Fatal(err)
	}
	const tail = "claim_size={file='claims.csv',column='loss',rounding='up',tail_above=2,tail_shape=0.5,limit="
	for _, c := range []struct {
		text, set string
		want      bool
	}{
		{paying, "horizon=5000", false},
		{paying, forever, true},
		{paying + "discount = 0.9", forever, false},
		{paying + "discount = 0.9\n[output]\nmeasures = 'dividends_moment_1_ruined'", forever, true},
		{paying + "cap = 50\n[output]\nmeasures = 'dividends_moment_1_ruined'", forever, false},
		{flows, "surplus=1", true},
		{flows, "claim_wait.shape=1", false},
		{flows, "output.measures=ruin_prob", false},
		{reinsure, "sweep.retention=[3, 5]", false},
		{reinsure, "sweep.retention=[3, 4]", true},
		{paying + "unit = 'auto'", "threshold=1e20", true},
		{paying + "unit = 'auto'", "threshold=1000", false},
		{"scenarios = 'rows.csv'\n" + counter, "h=1", true},
		{"scenarios = 'rows.csv'\n" + counter, "claim_first=0", false},
		{paying, tail + "30}", true},
		{paying, tail + "40}", false},
	} {
		if s, err := parse(c.text, c.set); err != nil || s.Outdates(1) != c.want || s.Outdates(2) {
			t.Errorf("want %v, got the error %v from\n%s\n%s", c.want, err, c.text, c.set)
		}
	}
}

func TestMethodsAreThoseOfAllTheProbedScenarios(t *testing.T) {
	methods := func(horizons string) []string {
		s, err := parse(anInsurer + "strategy = 'barrier'\nthreshold = 9\ndiscount = 0.9\n[sweep]\nsurplus = [1, 2]\nhorizon = " + horizons)
		if err != nil {
			t.Fatal(err)
		}
		return s.Methods()
	}
	finite, infinite := methods("[3, 4]"), methods("inf")
	if both := methods("[0, 3, inf, 4]"); len(both) != 2 || !slices.Equal(both, slices.Concat(finite, infinite)) {
		t.Errorf("got %q, %q and together %q", finite, infinite, both)
	}
}
