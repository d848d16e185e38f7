package model

import (
	"math"
	"slices"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/strategies"
	"github.com/finetti/finetti/model/dist"
)

// Limits on size, far above real use.
const (
	maxHorizon = 1e6
	maxCounter = 10_000
	maxLayers  = 1000
	maxSteps   = 1e9 // lattice steps in any one amount
)

// keys is the only list of the model's keys. Reading a study, validation, --set, the result columns and the table
// in docs/study.md all come from it.
var keys = []Key{
	choiceKey("time", func(s *Scenario) *Time { return &s.Time }, Discrete, Continuous).
		means("The model's clock."),
	unitKey("unit").
		means(`Money in one lattice step, or "auto" for the model without a lattice; not used in continuous time.`),
	numberKey("tolerance", func(s *Scenario) *float64 { return &s.Tolerance }, input.Bounds{Min: 1e-8, Max: 0.1}, 1e-4).
		means(`The relative error that unit = "auto" allows.`),
	moneyKey("surplus", func(s *Scenario) *float64 { return &s.Surplus }).required().
		means("The capital at the start."),
	premiumKey("premium").required().
		means("Income for each period, before dividends."),
	numberKey("horizon", func(s *Scenario) *float64 { return &s.Horizon }, input.Bounds{Max: maxHorizon, OrInf: true}, 0).required().whole().
		means("The number of periods over which ruin and dividends are counted."),
	numberKey("discount", func(s *Scenario) *float64 { return &s.Discount }, input.Fraction, 1).
		means("The discount factor for each period, on dividends only."),
	numberKey("force_of_interest", func(s *Scenario) *float64 { return &s.ForceOfInterest }, input.Bounds{Max: 100}, 0).replaces("discount").
		means("Sets the discount factor to exp(-force_of_interest)."),
	claimSizeKey("claim_size").required().
		means("The size of a claim."),
	lawKey("claim_wait", func(s *Scenario) *dist.Law { return &s.ClaimWait }).required().
		means("Periods from one claim to the next."),
	firstWaitKey("first_wait").
		means("Periods until the first claim."),
	lawKey("claim_count", func(s *Scenario) *dist.Law { return &s.ClaimCount }).replaces("claim_wait", "first_wait").
		means("The number of claims in each period."),
	arrivalsKey("arrivals").replaces("claim_wait", "first_wait", "claim_count").
		means("Markovian arrivals."),
	portfolioKey("portfolio").replaces("claim_wait", "first_wait", "claim_count", "arrivals").
		means("The individual risk model, in continuous time."),
	linesKey("lines").replaces("claim_size", "claim_wait", "first_wait", "claim_count", "arrivals", "portfolio").
		means("Independent lines of business, each with an optional name."),
	layerKey("retention", func(s *Scenario) **float64 { return &s.Retention }).
		means("Reinsurance: the part of each claim above it is ceded."),
	layerKey("cover", func(s *Scenario) **float64 { return &s.Cover }).
		means("The most that is ceded above the retention: the width of the layer."),
	numberKey("quota_share", func(s *Scenario) *float64 { return &s.QuotaShare }, input.Probability, 0).
		means("The share of each claim that is ceded, after any layer."),
	loadingKey("reinsurance_loading").
		means("The treaty costs 1 + this, times the mean that it cedes."),
	moneyKey("floor", func(s *Scenario) *float64 { return &s.Floor }).ofPlan().
		means("Ruin is a surplus under it, such as the capital requirement."),
	moneyKey("expenses", func(s *Scenario) *float64 { return &s.Expenses }).ofPlan().
		means("Paid in each period."),
	interestKey("interest").ofPlan().
		means("The return in a period on the surplus and on other_assets."),
	moneyKey("other_assets", func(s *Scenario) *float64 { return &s.OtherAssets }).ofPlan().
		means("Invested beside the surplus, as the reserves are."),
	numberKey("growth", func(s *Scenario) *float64 { return &s.Growth }, rates, 0).ofPlan().
		means("The rate at which the whole business grows in each period."),
	numberKey("claims_inflation", func(s *Scenario) *float64 { return &s.ClaimsInflation }, rates, 0).ofPlan().
		means("The rate at which the claims and the treaty's cost grow on top of that."),
	premiumIndexKey("premium_index").ofPlan().
		means("Multiplies the premium of each period; the last holds from then on."),
	numberKey("tax", func(s *Scenario) *float64 { return &s.Tax }, input.Probability, 0).ofPlan().
		means("The share of a year's profit that is paid in tax."),
	countKey("dividend_every", func(s *Scenario) *int { return &s.DividendEvery }).ofPlan().
		means("The periods in a year of account, at whose end tax and dividends fall due."),
	choiceKey("strategy", func(s *Scenario) *Strategy { return &s.Strategy }, strategyNames()...).
		means("The dividend rule."),
	moneyKey("threshold", func(s *Scenario) *float64 { return &s.Threshold }).required().
		means("The surplus from which dividends are paid."),
	numberKey("payout_ratio", func(s *Scenario) *float64 { return &s.PayoutRatio }, input.Probability, 0).required().
		means("The share of a year's profit after tax that is paid, as far as the surplus stays above the threshold."),
	countKey("h", func(s *Scenario) *int { return &s.H }).
		means("The delay: a dividend is due when the counter stands at h."),
	choiceKey("above", func(s *Scenario) *Above { return &s.Above }, Cyclic, Consecutive).
		means("What the counter does after a dividend."),
	choiceKey("below", func(s *Scenario) *Below { return &s.Below }, Reset, Countdown, Freeze).
		means("What the counter does under the threshold."),
	movesKey("moves").replaces("above", "below").
		means("The counter's moves, value by value."),
	claimFirstKey("claim_first").
		means("The chance that a claim is paid before a dividend due in the same period."),
	countKey("counter", func(s *Scenario) *int { return &s.Counter }).
		means("The counter's first value, at most h."),
	dividendKey("dividend").
		means("The dividend. The threshold and fund strategies need one, of at most the premium."),
	amountsKey("thresholds", func(s *Scenario) *[]float64 { return &s.Thresholds }).required().
		means("The rising levels that divide the layers."),
	dividendsKey("dividends").required().
		means("The dividend in each layer, from the lowest; one more than thresholds."),
	barriersKey("barriers").required().
		means("The level to pay down to at the end of each period; the last holds from then on."),
	numberKey("cap", func(s *Scenario) *float64 { return &s.Cap }, input.Bounds{Max: math.Inf(1), AboveMin: true, OrInf: true}, math.Inf(1)).money().
		means("All surplus above it is paid at the end of each period."),
	moneyKey("min_surplus", func(s *Scenario) *float64 { return &s.MinSurplus }).
		means("After a claim, the fund tops the surplus up to this."),
	moneyKey("invest_above", func(s *Scenario) *float64 { return &s.InvestAbove }).required().
		means("The surplus from which deposits are made."),
	moneyKey("deposit", func(s *Scenario) *float64 { return &s.Deposit }).required().
		means("What then moves to the fund in each period."),
	numberKey("fund", func(s *Scenario) *float64 { return &s.Fund }, input.Finite, 0).money().
		means("The fund at the start."),
	moneyKey("credit_limit", func(s *Scenario) *float64 { return &s.CreditLimit }).
		means("How far the fund may fall below 0."),
	numberKey("invest_rate", func(s *Scenario) *float64 { return &s.InvestRate }, input.Probability, 0).
		means("Interest earned on the fund in each period."),
	numberKey("borrow_rate", func(s *Scenario) *float64 { return &s.BorrowRate }, input.Probability, 0).
		means("Interest charged on it when it is below 0."),
}

// Key describes one key of a study's [model] table, or a part of one.
type Key struct {
	Name    string
	Type    Type   // the type of the key's result column
	Needs   string // the values it takes, in words
	Meaning string
	Default any // nil if the key has no default, or if its default depends on other keys
	// DefaultRule describes a default that depends on other keys, in words.
	DefaultRule string
	Required    bool // a study must give the key if the strategy uses it
	// Rivals are the keys that can stand in place of this key. Setting this key clears its rivals.
	Rivals []string
	Money  bool // in discrete time, its values lie on the lattice of unit
	Whole  bool // in discrete time, its values are whole numbers
	// Strategies lists the strategies that use the key. It is empty for a key that describes the insurer.
	Strategies []Strategy

	get      func(*Scenario) any // returns the key's value, or nil if it has none
	set      func(*Scenario, any) error
	fill     func(*Scenario) // writes the default; nil if the default is the field's zero value
	check    func(*Scenario) error
	cell     func(*Scenario) any  // returns the value for the result column; nil if get does that
	given    func(*Scenario) bool // reports whether the scenario states the key
	clear    func(*Scenario)
	rivals   []*Key
	hasParts bool
	isOfPlan bool // the key describes a business plan
}

// Type is the type of a key's result column.
type Type int

// A key's type never depends on its value.
const (
	Float Type = iota // float64
	Int               // int64
	Text              // string
)

var (
	defaulted []*Key // the keys whose default is not the field's zero value
	planned   []*Key // the keys that describe a business plan
	monetary  []*Key // the keys that hold amounts of money, or distributions of money
)

func init() {
	for i := range keys {
		if keys[i].fill != nil {
			defaulted = append(defaulted, &keys[i])
		}
		if keys[i].isOfPlan {
			planned = append(planned, &keys[i])
		}
		if keys[i].Money || keys[i].Name == "claim_size" {
			monetary = append(monetary, &keys[i])
		}
		for j := range keys[:i] { // the later of two rivals names the earlier, and this loop makes the link mutual
			if slices.Contains(keys[i].Rivals, keys[j].Name) {
				keys[j].Rivals = append(keys[j].Rivals, keys[i].Name)
				keys[i].rivals, keys[j].rivals = append(keys[i].rivals, &keys[j]), append(keys[j].rivals, &keys[i])
			}
		}
		for _, record := range strategies.All {
			if slices.Contains(record.Keys, keys[i].Name) || keys[i].Name == "cap" {
				keys[i].Strategies = append(keys[i].Strategies, Strategy(record.Name))
			}
		}
	}
}

// Keys returns every model key, in the order of the result columns.
func Keys() []Key { return slices.Clone(keys) }

// UsedBy reports whether the key has an effect under a strategy.
func (k *Key) UsedBy(strategy Strategy) bool {
	return len(k.Strategies) == 0 || slices.Contains(k.Strategies, strategy)
}

func (k Key) means(text string) Key {
	k.Meaning = text
	return k
}

func (k Key) required() Key {
	k.Required, k.Default = true, nil
	return k
}

func (k Key) whole() Key {
	k.Whole = true
	return k
}

func (k Key) money() Key {
	k.Money = true
	return k
}

func (k Key) ofPlan() Key {
	k.isOfPlan = true
	return k
}

// replaces declares the earlier keys for which k can stand in.
func (k Key) replaces(others ...string) Key {
	k.Rivals, k.Default = others, nil
	return k
}

// displaced reports whether the scenario gives a rival in place of the key.
func (k *Key) displaced(s *Scenario) bool {
	for _, rival := range k.rivals {
		if rival.given(s) {
			return true
		}
	}
	return false
}
