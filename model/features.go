package model

import (
	"math"
	"slices"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
)

// Features lists what a method must know in order to solve the scenario. A feature is a key that the strategy uses
// and that does not have its default, such as "cap". Where the kind of model depends on the key's value, the
// feature includes the value, as in "strategy=counter", "unit=auto" and "horizon=inf".
//
// The list comes from the table of keys, so a new key or choice is a new feature. Each engine refuses a scenario
// with a feature that it does not know.
func (s Scenario) Features() []string {
	v := scratch.Get().(*validation)
	defer scratch.Put(v)
	v.Scenario = s
	v.fillDefaults()
	const usual = 16
	features := make([]string, 0, usual)
	for i := range keys {
		if k := &keys[i]; k.UsedBy(v.Strategy) && k.isSet(&v.Scenario) {
			features = append(features, k.feature(&v.Scenario))
		}
	}
	return features
}

// isSet reports whether a key has a value other than its default.
func (k *Key) isSet(s *Scenario) bool {
	if k.given != nil && !k.given(s) {
		return false
	}
	value := k.get(s)
	return value != nil && value != k.Default
}

// feature returns the name of the feature that a key with a value adds to the scenario.
func (k *Key) feature(s *Scenario) string {
	switch {
	case k.cell != nil: // only a key that offers a choice of words has a cell function
		word, _ := notation.Word(k.cell(s))
		return k.Name + "=" + word
	case k.Name == "unit" && s.AutoUnit:
		return "unit=auto"
	case k.Name == "horizon" && math.IsInf(s.Horizon, 1):
		return "horizon=inf"
	}
	return k.Name
}

// NeedsStrategy returns the error text for a key of a dividend rule that is given without any strategy.
func (k *Key) NeedsStrategy() string {
	return "has no effect without a strategy; set strategy to " + input.Or(k.Strategies)
}

// StatesStrategy returns an error that names each key of a dividend rule which the scenario gives without giving a
// strategy. Such a scenario is valid and pays no dividends, which is hardly ever what the user meant.
func (s *Scenario) StatesStrategy() error {
	var problems input.Problems
	for i := range keys {
		if k := &keys[i]; s.Strategy == "" && len(k.Strategies) > 0 && !slices.Contains(k.Strategies, None) && k.isSet(s) {
			problems.Addf(k.Name, "%s", k.NeedsStrategy())
		}
	}
	return problems.Err()
}
