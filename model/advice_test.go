package model_test

import (
	"strings"
	"testing"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
)

func TestTheAdviceToRoundAPlainNumberCanBeFollowed(t *testing.T) {
	for _, key := range []string{"claim_size", "claim_wait", "first_wait", "claim_count"} {
		s := model.Scenario{Unit: 1, Surplus: 5, Premium: 2, Horizon: 3, ClaimSize: dist.Constant(1), ClaimWait: dist.Constant(1)}
		if err := s.Set(key, 1.5); err != nil {
			t.Fatal(err)
		}
		if err := s.Validate(); err == nil || !strings.Contains(err.Error(), `{ values = [1.5], probs = [1], rounding = "up" }`) {
			t.Errorf("%s: the error is %v", key, err)
		}
		if err := s.Set(key, map[string]any{"values": []any{1.5}, "probs": []any{1}, "rounding": "up"}); err != nil {
			t.Fatal(err)
		}
		if err := s.Validate(); err != nil {
			t.Errorf("%s: %v", key, err)
		}
	}
}
