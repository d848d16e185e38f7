package model

import (
	"slices"

	"github.com/finetti/finetti/internal/input"
	"github.com/finetti/finetti/model/dist"
)

// Limits on size, far above real use.
const (
	maxHorizon = 1e6
	maxCounter = 10_000
	maxLayers  = 1000
	maxSteps   = 1e9 // lattice steps in any one amount
)

// keys is the one list of model keys. Reading a study, validation, --set, the
// result columns and the table in docs/study.md all come from it.
var keys = []Key{
	choiceKey("time", func(s *Scenario) *Time { return &s.Time }, Discrete).
		means("The model's clock."),
	numberKey("unit", func(s *Scenario) *float64 { return &s.Unit }, input.Positive, 1).
		means("Money in one lattice step."),
	moneyKey("surplus", func(s *Scenario) *float64 { return &s.Surplus }).required().
		means("The capital at the start."),
	moneyKey("premium", func(s *Scenario) *float64 { return &s.Premium }).required().
		means("Income for each period, before dividends."),
	numberKey("horizon", func(s *Scenario) *float64 { return &s.Horizon }, input.Counts(0, maxHorizon), 0).required().
		means("The number of periods over which ruin and dividends are counted."),
	numberKey("discount", func(s *Scenario) *float64 { return &s.Discount }, input.Bounds{Max: 1, AboveMin: true}, 1).
		means("The discount factor for each period, on dividends only."),
	numberKey("force_of_interest", func(s *Scenario) *float64 { return &s.ForceOfInterest }, input.Bounds{Max: 100}, 0).replaces("discount").
		means("Sets the discount factor to exp(-force_of_interest)."),
	lawKey("claim_size", func(s *Scenario) *dist.Law { return &s.ClaimSize }).required().
		means("The size of a claim."),
	lawKey("claim_wait", func(s *Scenario) *dist.Law { return &s.ClaimWait }).required().
		means("Periods from one claim to the next."),
	firstWaitKey("first_wait").
		means("Periods until the first claim."),
	choiceKey("strategy", func(s *Scenario) *Strategy { return &s.Strategy }, strategyNames()...).
		means("The dividend rule."),
	moneyKey("threshold", func(s *Scenario) *float64 { return &s.Threshold }).required().
		means("The surplus from which dividends are paid."),
	countKey("h", func(s *Scenario) *int { return &s.H }).
		means("The delay: a dividend is due when the counter stands at h."),
	choiceKey("above", func(s *Scenario) *Above { return &s.Above }, Cyclic, Consecutive).
		means("What the counter does after a dividend."),
	choiceKey("below", func(s *Scenario) *Below { return &s.Below }, Reset, Countdown, Freeze).
		means("What the counter does under the threshold."),
	numberKey("claim_first", func(s *Scenario) *float64 { return &s.ClaimFirst }, input.Probability, 0).
		means("The chance that a claim is paid before a dividend due in the same period."),
	countKey("counter", func(s *Scenario) *int { return &s.Counter }).
		means("The counter's first value, at most h."),
	dividendKey("dividend").
		means("The dividend. The threshold strategy needs one, of at most the premium."),
	thresholdsKey("thresholds").required().
		means("The rising levels that divide the layers."),
	dividendsKey("dividends").required().
		means("The dividend in each layer, from the lowest; one more than thresholds."),
}

// Key describes one key of a study's [model] table, or a part of one.
type Key struct {
	Name     string
	Type     Type   // of its result column
	Needs    string // the values it takes, in words
	Meaning  string
	Default  any    // nil if it has none
	Required bool   // a study must give it if the strategy uses it
	Replaces string // a key that cannot be given with this one
	Money    bool   // its values lie on the lattice of unit
	Whole    bool   // its values are whole numbers
	// Strategies lists those that use the key. It is empty for a key that
	// describes the insurer.
	Strategies []Strategy

	get   func(*Scenario) any // nil if not given
	set   func(*Scenario, any) error
	fill  func(*Scenario) // writes the default over a zero value
	check func(*Scenario) error
	cell  func(*Scenario) any // in place of get, for a column
}

// Type is the type of a key's result column.
type Type int

// A key's type never depends on its value.
const (
	Float Type = iota // float64
	Int               // int64
	Text              // string
)

func init() {
	for i := range keys {
		for _, st := range strategies {
			if slices.Contains(st.keys, keys[i].Name) {
				keys[i].Strategies = append(keys[i].Strategies, st.name)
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

func (k Key) replaces(other string) Key {
	k.Replaces, k.Default = other, nil
	return k
}
