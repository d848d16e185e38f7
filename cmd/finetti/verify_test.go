package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestVerifyCountsALimitOutOfReachAsUnchecked(t *testing.T) {
	path := filepath.Join(t.TempDir(), "slow.toml")
	const text = `output.measures = "ruin_prob"
[model]
surplus = 50
premium = 1
horizon = inf
claim_size = 200
claim_wait = { dist = "geometric", p = 0.004 }`
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	status := execute(t.Context(), []string{"verify", path, "--paths", "2000"}, &out, &out)
	for _, want := range []string{"0.7546400", "unchecked: it may depend on times after 1000", "0 agree, 0 disagree, 1 unchecked", "no value could be checked"} {
		if status != 0 || !strings.Contains(out.String(), want) {
			t.Errorf("exit %d; want 0, and %q in:\n%s", status, want, out.String())
		}
	}
}
