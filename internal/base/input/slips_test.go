package input_test

import (
	"slices"
	"testing"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/model"
)

func TestOnlyALikelySlipGetsASuggestion(t *testing.T) {
	var keys []string
	for _, k := range model.Keys() {
		// Leaving these out keeps them as examples of real words that only resemble another key.
		if !slices.Contains([]string{"tax", "interest", "growth", "floor", "expenses"}, k.Name) {
			keys = append(keys, k.Name)
		}
	}
	for typed, want := range map[string]string{
		"treshold": "threshold", "treshhold": "threshold", "rpemium": "premium", "Premiums": "premium", "cpa": "cap", "caps": "cap",
		"claimsize": "claim_size", "claim-size": "claim_size", "claim sise": "claim_size", "reinsurence_loding": "reinsurance_loading",
		"tax": "", "cat": "", "u": "", "interest": "", "interest_rate": "", "discount_rate": "", "max_surplus": "", "claim_cost": "",
		"count": "", "loading": "", "growth": "", "floor": "", "expenses": "", "limit": "", "claim_rate": "", "rate": "", "": "",
	} {
		if got, _ := input.Nearest(typed, keys); got != want {
			t.Errorf("%q: got %q, want %q", typed, got, want)
		}
	}
}
