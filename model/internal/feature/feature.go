// Package feature keeps a method from ignoring a key. Each engine, short cut, bound and simulator lists the
// features that it knows (see [model.Scenario.Features]), and takes no scenario that has any other.
// So a new key is refused everywhere until somebody teaches it to a method and adds it to that method's list.
package feature

import (
	"maps"
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/base/input"
)

// These groups save each list from repeating the features that the methods have in common. Do not add a new
// feature to a group. Add it to the list of each method separately, once that method has been taught the feature.
const (
	// Insurer is the start, the premium, the claims and the discount. A treaty is included,
	// because the engines see only the net premium and the net claims.
	Insurer = `unit surplus premium horizon discount force_of_interest claim_size claim_wait first_wait arrivals
		retention cover quota_share reinsurance_loading tolerance `
	// Counts is claims that come by a count in each period.
	Counts = "claim_count lines "
	// Levels is the rules that depend only on the level of the surplus.
	Levels = "strategy=barrier strategy=threshold strategy=layers threshold dividend thresholds dividends cap "
	// Counter is the counter strategy with all its keys.
	Counter = "strategy=counter threshold dividend h counter claim_first above=consecutive below=countdown below=freeze moves "
	// Schedule is a barrier that changes with time.
	Schedule = "strategy=schedule barriers "
	// Fund is the threshold strategy with an outside account.
	Fund = "strategy=fund threshold dividend min_surplus invest_above deposit fund credit_limit invest_rate borrow_rate "
)

// Known is the features that one method knows.
type Known struct {
	method   string
	features map[string]bool
}

// KnownBy returns the features that a method knows. The method is named as messages should name it, and the
// features are separated by spaces.
func KnownBy(method, features string) Known {
	k := Known{method, map[string]bool{}}
	for _, name := range strings.Fields(features) {
		k.features[name] = true
	}
	return k
}

// Covers reports whether the method knows all the given features. A short cut that does not know them all gives
// way to a plainer method.
func (k Known) Covers(features []string) bool {
	return !slices.ContainsFunc(features, func(name string) bool { return !k.features[name] })
}

// Refuse returns an error that names the key of each feature which the method does not know, or nil if the method
// knows them all.
func (k Known) Refuse(features []string) error {
	var problems input.Problems
	for _, name := range features {
		switch key, value, hasValue := strings.Cut(name, "="); {
		case k.features[name]:
		case hasValue:
			problems.Jointf(key, "", "%s is not supported by %s", value, k.method)
		default:
			problems.Jointf(key, "", "is not supported by %s", k.method)
		}
	}
	return problems.Err()
}

// List returns the features in alphabetical order.
func (k Known) List() []string { return slices.Sorted(maps.Keys(k.features)) }

func (k Known) String() string { return k.method }
