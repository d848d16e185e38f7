package study

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/finetti/finetti/sinks"
)

const (
	whole   = "[model]\nsurplus = 10\npremium = 5\nhorizon = 8\nclaim_count = { dist = 'poisson', mean = 1.5 }\nclaim_size = { values = [1, 7], probs = [0.7, 0.3] }\n"
	barrier = whole + "strategy = 'barrier'\nthreshold = 20\n"
	curved  = "claim_size={dist='exponential',mean=3}"
	rounded = "claim_size={dist='exponential',mean=3,rounding='mean'}"
	aFund   = whole + "strategy = 'fund'\nthreshold = 9\ndividend = 1\ninvest_above = 1\ndeposit = 1\n"
)

// unitsOf returns the different units that the scenarios of a study have.
func unitsOf(s *Study) string {
	var units []string
	for scenario, err := range s.Space().Scenarios() {
		if err != nil {
			return err.Error()
		}
		units = appendNew(units, map[bool]string{true: "auto", false: fmt.Sprint(scenario.Unit)}[scenario.AutoUnit])
	}
	return strings.Join(units, " ")
}

func TestTheDefaultUnitIsDecidedOnceForTheStudy(t *testing.T) {
	for _, c := range []struct{ text, set, want string }{
		{barrier, "discount=0.9", "1"},
		{barrier, "measure.shallow.deficit_max=0.5", "1"},
		{barrier, "retention=inf", "1"},
		{barrier, rounded, "1"},
		{barrier, "claim_size={dist='mixture',weights=[0.5,0.5],parts=[1,{dist='exponential',mean=3,rounding='up'}]}", "1"},
		{barrier + "[optimize.over]\nthreshold = { from = 0, to = 50 }", "h=1", "1"},
		{whole + "strategy = 'none'\nthreshold = 0.5", "h=1", "1"},
		{aFund, "invest_rate=0.01", "1"},

		{barrier, curved, "auto"},
		{barrier, "claim_size=2.5", "auto"},
		{barrier, "claim_size.limit=6.5", "auto"},
		{barrier, "surplus=10.5", "auto"},
		{barrier, "cap=19.5", "auto"},
		{barrier + "reinsurance_loading = 0\n", "retention=5", "auto"},
		{barrier, "sweep.premium=[5, 6, 6.5]", "auto"},
		{barrier, "sweep.threshold={from=0,to=5000,step=0.5}", "auto"},
		{barrier + "[[cases]]\n[[cases]]\nthreshold = 2.5", "h=1", "auto"},
		{barrier + "[optimize.over]\nthreshold = { from = 0, to = 50, step = 2.5 }", "h=1", "auto"},
		{barrier + "reinsurance_loading = 1\n[optimize.over]\nretention = [inf, 6]", "h=1", "auto"},
		{whole + "strategy = 'layers'\nthresholds = [3]\n", "dividends=[0, {values=[0.5,1],probs=[0.5,0.5]}]", "auto"},
		{whole + "strategy = 'schedule'\n", "barriers=[9, 8.5]", "auto"},
		{aStart, "lines=[{claim_count=1,claim_size=2},{claim_count=1,claim_size=0.5}]", "auto"},
		{barrier + "[[cases]]\nunit = 0.5\n[[cases]]\nthreshold = 2.5", "h=1", "0.5 auto"},
	} {
		if s, err := parse(c.text, c.set); err != nil {
			t.Errorf("%v\n%s%s", err, c.text, c.set)
		} else if got := unitsOf(s); got != c.want || s.AutoUnit != strings.Contains(c.want, "auto") {
			t.Errorf("got %s, want %s from\n%s%s", got, c.want, c.text, c.set)
		}
	}
}

func TestOneRowOfAScenarioFileDecidesTheUnitOfAll(t *testing.T) {
	for last, want := range map[string]string{"7": "1", "7.5": "auto"} {
		path := save(t, "surplus,h\n"+strings.Repeat("3,1\n", 3000)+last+",1\n4,1\n")
		s, err := Parse(filepath.Join(filepath.Dir(path), "s.toml"), "scenarios = 'c.csv'\n"+barrier, Sweep, nil)
		if err != nil || unitsOf(s) != want {
			t.Errorf("with %s: got %v, want %s", last, err, want)
		}
	}
}

func TestADefaultIsTheSameStudyAsItsStatement(t *testing.T) {
	counted := whole + "strategy = 'counter'\nthreshold = 20\n"
	for _, c := range []struct{ text, stated string }{
		{barrier + "cap = 30.5\n", "unit = 'auto'\n"},
		{counted, "claim_first = 1\n"},
	} {
		for _, search := range []string{"", over} {
			a, errA := parse(c.text + search)
			b, errB := parse(c.text + c.stated + search)
			if errA != nil || errB != nil || a.Schema().Metadata[sinks.HashKey] != b.Schema().Metadata[sinks.HashKey] {
				t.Errorf("%s makes a difference: %v, %v", c.stated, errA, errB)
			}
		}
	}
	s, err := parse(counter + "[[cases]]\n[[cases]]\nclaim_count = 2\n[[cases]]\nclaim_count = 2\nclaim_first = 0\n")
	if err != nil || cellsOf(t, s, "claim_first") != "0 1 0" {
		t.Errorf("got %v and %s", err, cellsOf(t, s, "claim_first"))
	}
}

func TestNothingIsRoundedUnlessTheStudySaysHow(t *testing.T) {
	const choices = `to round it, give it rounding = "up", "down", "nearest" or "mean"`
	const waits = "[model]\nsurplus = 1\npremium = 2\nhorizon = 3\nclaim_size = 2\nclaim_wait = 1\n"
	for _, c := range []struct{ text, set, want string }{
		{barrier + "unit = 1\n", curved, "claim_size: is continuous, so it need not be a multiple of unit = 1; " + choices + `; unit = "auto" takes`},
		{barrier + "unit = 5\n", "h=1", "model.claim_size: can be 1, which is not a multiple of unit = 5; " + choices},
		{barrier + "unit = 1\n", "claim_size=2.5", `as in { values = [2.5], probs = [1], rounding = "up" }`},
		{barrier + "unit = 1\n", "claim_size={dist='compound',claims=2,size=0.5}", "claim_size.size: can be 0.5"},
		{barrier + "unit = 1\n", "claim_size={dist='mixture',weights=[0.5,0.5],parts=[0.5,{dist='exponential',mean=3,rounding='up'}]}", "claim_size: can be 0.5"},
		{barrier + "[sweep]\nunit = [1, 5]\n", "h=1", "model.claim_size: can be 1"},
		{aFund, curved, choices + "\x00"},
		{counter, "dividend={dist='exponential',mean=1}", "dividend: is continuous"},
		{barrier, "claim_count={dist='gamma',mean=2,cv=1}", "claim_count: is continuous, so it need not be a whole number; " + choices},
		{waits, "claim_wait={dist='exponential',rate=4}", `give claim_count, and for claims at any moment give time = "continuous"; ` + choices},
		{waits + "unit = 'auto'\n", "claim_wait={dist='exponential',rate=4}", "claim_wait: is continuous"},
		{waits, "first_wait=1.5", "first_wait: can be 1.5, which is not a whole number of periods"},
	} {
		if _, err := parse(c.text, c.set); !strings.Contains(fmt.Sprint(err)+"\x00", c.want) {
			t.Errorf("got %v\nwant %s from\n%s%s", err, c.want, c.text, c.set)
		}
	}
}

func TestWhatThePolicyCommandNeeds(t *testing.T) {
	const keep = "[policy]\nkeep = 0\n"
	for text, want := range map[string]string{
		whole: "policy.keep: is missing; it is the level that the policy never pays the surplus below; the usual choices are the starting surplus, 10, which hands the capital on whole, and 0, which",
		whole + keep + "[optimize]\nsubject_to = 'dividends_sd <= 3'":                      "optimize.subject_to: asks for dividends_sd <= 3, but the best policy can obey only max_ruin",
		whole + "reinsurance_loading = 1\n" + keep + "[optimize.over]\nretention = [5, 6]": "optimize.over.retention: is not searched for the best policy, and has no other value",
		whole + keep + "[optimize]\nsubject_to = 'threshold <= 3'" + over:                  "1",
		whole + "[policy]\nkeep = 0.5":                                                     "auto",
	} {
		s, err := Parse("s.toml", text, Policy, nil)
		if got := fmt.Sprint(err); err == nil && unitsOf(s) != want || err != nil && (len(want) < 5 || !strings.Contains(got, want)) {
			t.Errorf("got %v, want %s from\n%s", err, want, text)
		}
	}
}
