// Package featuretest has an example of each key, with which the tests of every method check that it is not ignored.
package featuretest

import (
	"strings"
	"testing"

	"github.com/BurntSushi/toml"

	"github.com/finetti/finetti/model"
)

// With returns a scenario after some settings. Each is "key = value" in TOML, and semicolons part them.
func With(t testing.TB, s model.Scenario, settings ...string) model.Scenario {
	t.Helper()
	for setting := range strings.SplitSeq(strings.Join(settings, ";"), ";") {
		key, text, found := strings.Cut(setting, "=")
		if !found {
			continue
		}
		var document map[string]any
		err := toml.Unmarshal([]byte("value = "+text), &document)
		if err == nil {
			err = s.Set(strings.TrimSpace(key), document["value"])
		}
		if err != nil {
			t.Fatalf("%s: %v", setting, err)
		}
	}
	return s
}

// An insurer in each kind of time.
const (
	InDiscreteTime = `surplus = 6; premium = 4; horizon = 12; discount = 0.97;
		claim_size = { dist = "exponential", mean = 6, rounding = "up" }; claim_wait = { dist = "uniform", min = 1, max = 3 }`
	InContinuousTime = `time = "continuous"; surplus = 6; premium = 4; horizon = 12; discount = 0.97;
		claim_size = { dist = "exponential", mean = 6 }; claim_wait = { dist = "erlang", shape = 2, rate = 1 }`
)

// Rules has the keys of each strategy, at values where all of them matter.
var Rules = map[model.Strategy]string{
	model.None:      `strategy = "none"`,
	model.Barrier:   `strategy = "barrier"; threshold = 8`,
	model.Threshold: `strategy = "threshold"; threshold = 8; dividend = 1`,
	model.Layers:    `strategy = "layers"; thresholds = [4, 10]; dividends = [0, 1, 2]`,
	model.Counter:   `strategy = "counter"; threshold = 8; h = 3; dividend = 2`,
	model.Fund: `strategy = "fund"; threshold = 10; dividend = 1; invest_above = 5; deposit = 2;
		credit_limit = 6; invest_rate = 0.1; borrow_rate = 0.1; min_surplus = 2`,
	model.Payout:   `strategy = "payout"; threshold = 3; payout_ratio = 0.5; ` + withCount,
	model.Schedule: `strategy = "schedule"; barriers = [12, inf, 5, 9, 8]`,
}

// Example shows a key at work.
type Example struct {
	Key      string
	Strategy model.Strategy // one under which the key matters
	Before   string         // further settings, without which it would not matter
	Value    string         // a value that changes the results
}

// Setting returns the setting of the example's key.
func (e Example) Setting() string { return e.Key + " = " + e.Value }

const (
	withCount    = `claim_count = { dist = "poisson", mean = 0.5 }`
	withArrivals = `arrivals = { no_claim = [[0.5, 0], [0.2, 0.3]], claim = [[0.3, 0.2], [0, 0.5]] }`
	withRates    = `arrivals = { no_claim = [[-1, 0.5], [0.2, -0.5]], claim = [[0.3, 0.2], [0, 0.3]] }`
	withLines    = `lines = [{ claim_count = 1, claim_size = 2 }, { claim_count = { dist = "poisson", mean = 0.2 }, claim_size = 7 }]`
	withMoves    = `moves = { above_above = [2, 3, 1], above_below = [1, 1, 1], below_above = [1, 1, 1], below_below = [1, 1, 1] }`
	// The amounts of this treaty, and of those that differ from it in one key, leave a whole net premium.
	withTreaty = `unit = 1; premium = 6; claim_wait = 2; claim_size = { values = [4, 16], probs = [0.5, 0.5], rounding = "up" };
		retention = 12; cover = 20; reinsurance_loading = 0`
)

// Discrete has the examples for discrete time.
var Discrete = []Example{
	{"time", model.Barrier, `claim_wait = { dist = "exponential", mean = 2, rounding = "up" }`, `"continuous"`},
	{"unit", model.Barrier, "", "0.5"},
	{"tolerance", model.Barrier, withCount + `; unit = "auto"; tolerance = 1e-2`, "1e-7"},
	{"surplus", model.Barrier, "", "3"},
	{"premium", model.Barrier, "", "5"},
	{"horizon", model.Barrier, "", "7"},
	{"discount", model.Barrier, "", "0.9"},
	{"force_of_interest", model.Barrier, "", "0.1"},
	{"claim_size", model.Barrier, "", "9"},
	{"claim_wait", model.Barrier, "", "3"},
	{"first_wait", model.Barrier, "", "5"},
	{"claim_count", model.Barrier, withCount, `{ dist = "poisson", mean = 0.6 }`},
	{"arrivals", model.Barrier, withArrivals, `{ no_claim = [[0.6, 0], [0.2, 0.3]], claim = [[0.2, 0.2], [0, 0.5]] }`},
	{"lines", model.Barrier, withLines, `[{ claim_count = 1, claim_size = 2 }, { claim_count = { dist = "poisson", mean = 0.3 }, claim_size = 7 }]`},
	{"retention", model.Barrier, withTreaty + "; claim_size.values = [4, 28]; premium = 9", "16"},
	{"cover", model.Barrier, withTreaty + "; claim_size.values = [4, 28]; premium = 9", "4"},
	{"quota_share", model.Barrier, withTreaty, "0.5"},
	{"reinsurance_loading", model.Barrier, withTreaty, "1"},
	{"floor", model.Barrier, withCount, "2"},
	{"expenses", model.Barrier, withCount, "0.5"},
	{"interest", model.Barrier, withCount, "0.05"},
	{"interest", model.Barrier, withCount + "; interest = 0.05", `{ dist = "normal", mean = 0.05, sd = 0.2 }`},
	{"other_assets", model.Barrier, withCount + "; interest = 0.05", "20"},
	{"growth", model.Barrier, withCount, "0.1"},
	{"claims_inflation", model.Barrier, withCount, "0.05"},
	{"premium_index", model.Barrier, withCount, "[1, 0.5, 1.2]"},
	{"tax", model.Barrier, withCount, "0.3"},
	{"dividend_every", model.Barrier, withCount, "5"},
	{"payout_ratio", model.Payout, "", "0.8"},
	{"strategy", model.Threshold, "", `"barrier"`},
	{"threshold", model.Barrier, "", "9"},
	{"h", model.Counter, "", "2"},
	{"above", model.Counter, "", `"consecutive"`},
	{"below", model.Counter, "", `"freeze"`},
	{"below", model.Counter, "", `"countdown"`},
	{"moves", model.Counter, withMoves, `{ above_above = [2, 3, 2], above_below = [1, 1, 1], below_above = [1, 1, 1], below_below = [1, 1, 1] }`},
	{"claim_first", model.Counter, "", "0.5"},
	{"counter", model.Counter, "surplus = 9", "2"},
	{"dividend", model.Threshold, "", "2"},
	{"thresholds", model.Layers, "", "[4, 11]"},
	{"dividends", model.Layers, "", "[0, 1, 3]"},
	{"barriers", model.Schedule, "", "[12, inf, 5, 9, 7]"},
	{"cap", model.Threshold, "", "12"},
	{"min_surplus", model.Fund, "", "4"},
	{"invest_above", model.Fund, "", "7"},
	{"deposit", model.Fund, "", "1"},
	{"fund", model.Fund, "", "3"},
	{"credit_limit", model.Fund, "", "1"},
	{"invest_rate", model.Fund, "", "0.3"},
	{"borrow_rate", model.Fund, "", "0.6"},
}

// Continuous has the examples for continuous time. A key without one must be refused there.
var Continuous = []Example{
	{"surplus", model.Barrier, "", "3"},
	{"premium", model.Barrier, "", "5"},
	{"horizon", model.Barrier, "", "7"},
	{"discount", model.Barrier, "", "0.9"},
	{"force_of_interest", model.Barrier, "", "0.1"},
	{"claim_size", model.Barrier, "", `{ dist = "exponential", mean = 7 }`},
	{"claim_wait", model.Barrier, "", `{ dist = "exponential", mean = 2 }`},
	{"first_wait", model.Barrier, "", `"stationary"`},
	{"arrivals", model.Barrier, withRates, `{ no_claim = [[-2, 1.5], [0.2, -0.5]], claim = [[0.3, 0.2], [0, 0.3]] }`},
	{
		"portfolio", model.None, `premium = 1; portfolio = { max_contracts = 3, arrival_rate = 2, claim_rate = 0.1 }`,
		`{ max_contracts = 4, arrival_rate = 2, claim_rate = 0.1 }`,
	},
	{"quota_share", model.Barrier, "reinsurance_loading = 0", "0.1"},
	{"reinsurance_loading", model.Barrier, "quota_share = 0.1; reinsurance_loading = 0", "0.5"},
	{"strategy", model.Threshold, "", `"barrier"`},
	{"threshold", model.Barrier, "", "9"},
	{"dividend", model.Threshold, "", "2"},
	{"thresholds", model.Layers, "", "[4, 11]"},
	{"dividends", model.Layers, "", "[0, 1, 3]"},
	{"cap", model.Threshold, "", "12"},
}
