package study

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/finetti/finetti/internal/pipeline/study/schema"
	"github.com/finetti/finetti/sinks"
)

const (
	aStart   = "[model]\nsurplus = 10\npremium = 20\nhorizon = 8\n"
	twoLines = aStart + `unit = "auto"
[[model.lines]]
name = "Motor"
claim_count = { dist = "poisson", mean = 2 }
claim_size = { dist = "lognormal", mean = 3, cv = 1 }
[[model.lines]]
claim_count = { dist = "geometric", p = 0.5 }
claim_size = { dist = "burr", shape1 = 1.5, shape2 = 2, scale = 4 }
`
	inPhases = "[model]\nsurplus = 10\nhorizon = 8\npremium = [10, 20]\nclaim_size = [8, 16]\n" +
		"arrivals = { no_claim = [[0.5, 0], [0, 0]], claim = [[0, 0.5], [1, 0]] }\n"
	flowing = aStart + "time = 'continuous'\nclaim_size = { dist = 'erlang', shape = 2, rate = 0.5 }\n"
	poisson = "claim_wait = { dist = 'exponential', rate = 2 }\n"
)

const atCost = "reinsurance_loading = 0\n"

func TestNetPremiums(t *testing.T) {
	for _, c := range []struct{ text, column, want string }{
		{twoLines + "[sweep]\nquota_share = [0, 0.5]\nreinsurance_loading = [0.2, 9]", "premium_net", "20 20 14 <nil>"},
		{twoLines + "[sweep]\nreinsurance_loading = [0]\nquota_share = [0.5]\nlines.1.claim_count.mean = [0, 4]", "premium_net", "18 12"},
		{aStart + atCost + "claim_size = 9\nclaim_wait = 2\nretention = 4\n[sweep]\ncover = [0, 1, 4, inf]", "premium_net", "20 19.5 18 17.5"},
		{aStart + atCost + "unit = 1\nclaim_size = 9\nclaim_wait = 2\nretention = 4\n[sweep]\ncover = [0, 1, 4, inf]", "premium_net", "20 <nil> 18 <nil>"},
		{aStart + atCost + "unit = 1\nclaim_size = 9\nclaim_wait = 2\nretention = 4\n[sweep]\npremium = [20.5, 21]", "premium_net", "18 <nil>"},
		{inPhases + atCost + "unit = 0.5\nquota_share = 0.375", "premium_net_2", "17"}, // two periods in three are in phase 1
		{flowing + atCost + poisson + "quota_share = 0.25", "premium_net", "18"},
		{flowing + atCost + "portfolio = { max_contracts = 3, arrival_rate = 2, claim_rate = 0.5 }\nquota_share = 0.25", "premium_net", "19.5"},
	} {
		s, err := parse(c.text)
		if err != nil {
			t.Fatal(err)
		}
		at := slices.IndexFunc(s.Columns(), func(column sinks.Column) bool { return column.Name == c.column })
		var got []string
		for scenario, err := range s.Space().Scenarios() {
			if err != nil {
				t.Fatal(err)
			}
			cell := s.AppendRow(nil, schema.Row{Scenario: &scenario})[at]
			if x, isNumber := cell.(float64); isNumber {
				cell = float32(x)
			}
			got = append(got, fmt.Sprint(cell))
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s\ngot %v, want %s", c.text, got, c.want)
		}
	}
}

func TestWhatIsSaidOfTreatiesAndLines(t *testing.T) {
	const counted = aStart + "claim_count = 1\n"
	const priced = counted + atCost
	for text, want := range map[string]string{
		priced + "claim_size = 30\nretention = 4":                                                        "model.retention: makes the treaty cost 26, which is more than the premium, 20",
		counted + "claim_size = 30\ncover = 4":                                                           "model.cover: needs a retention",
		counted + "claim_size = 30\nquota_share = 30":                                                    "model.quota_share: needs a number from 0 to 1",
		counted + "claim_size = 30\nreinsurance_loading = 1":                                             "has no effect without a retention or a quota_share",
		counted + "claim_size = 30\nretention = 28":                                                      "model.reinsurance_loading: is missing; a treaty needs its price",
		counted + "claim_size = 30\n[optimize.over]\nquota_share = { from = 0, to = 0.5 }":               "model.reinsurance_loading: is missing",
		counted + "unit = 1\nclaim_size = 30\nretention = 28\nreinsurance_loading = 0.1":                 `the net premium of 17.8 is not a multiple of unit = 1; change the premium or unit so that it is one; unit = "auto" takes`,
		priced + "unit = 1\nclaim_size = 3\nquota_share = 0.2":                                           "model.claim_size: net of the treaty, can be 2.4, which is not a multiple of unit = 1",
		priced + "claim_size = { dist = 'gpd', shape = 1, scale = 2 }\nretention = 4":                    "cedes an infinite mean",
		priced + "claim_size = 30\nretention = 25\nstrategy = 'threshold'\nthreshold = 1\ndividend = 16": "at most the net premium, 15",
		flowing + poisson + "retention = 4":                                                              "model.retention: is not supported in continuous time, nor is cover",
		inPhases + atCost + "unit = 'auto'\nquota_share = 0.5":                                           "is not supported with premiums by phase",
		aStart + "time = 'continuous'\nlines = [{ claim_count = 1, claim_size = 2 }]":                    "model.lines: is not supported in continuous time",
		aStart + "lines = [{ claim_count = 1.5, claim_size = 2 }]":                                       "model.lines.1.claim_count: can be 1.5",
		aStart + "lines = [{ claim_count = 1 }]":                                                         "model.lines.1.claim_size: is missing",
		aStart + "lines = [{ claim_count = 1, claim_sise = 2 }]":                                         "did you mean claim_size?",
		aStart + "claim_size = 1\nlines = [{ claim_count = 1, claim_size = 2 }]":                         "stands in place of claim_size",
		twoLines + "[sweep]\nlines.3.claim_size.mean = [1, 2]":                                           "needs a position from 1 to 2",
		twoLines + "[sweep]\nreinsurance_loading = [0]\nquota_share = [0.1]\n[measure.premium_net]":      "is the name of another column",
	} {
		s, err := parse(text)
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint(s.Info().Warnings)
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s\ngot %s\nwant %s", text, got, want)
		}
	}
}

func TestColumnsOfLinesNameTheirKeys(t *testing.T) {
	for _, path := range []string{"lines.2.claim_size.shape1", "lines.12.claim_count", "lines.1.name", "claim_size.shape2", "claim_size.size.tail_shape", "lines.1.claim_size.parts.2.mean"} {
		if key, err := schema.KeyOfColumn(schema.ColumnName(path)); err != nil || key.Name != path {
			t.Errorf("%s: %s, %v", path, key.Name, err)
		}
	}
}

func TestTheSummaryOfAFittedTail(t *testing.T) {
	path := save(t, "loss\n1\n2\n11\n12\n12\n19\n40\n")
	text := aStart + "unit = 'auto'\nlines = [{ claim_count = 1, claim_size = { file = 'c.csv', column = 'loss', tail_above = 10 } }]\n" +
		"[sweep]\nlines.1.claim_size.tail_shape = [0]"
	s, err := Parse(filepath.Join(filepath.Dir(path), "s.toml"), text, Sweep, nil)
	if err != nil {
		t.Fatal(err)
	}
	got := fmt.Sprint(s.data.Lines, s.Info().Warnings)
	for _, want := range []string{
		"5 excesses above 10 give a tail with shape 0.", "with the given shape 0 and scale 8.8 (standard error 3.94)",
		"the mean claims of a period are 13.8571",
	} {
		if !strings.Contains(got, want) {
			t.Errorf("%s lacks %s", got, want)
		}
	}
}
