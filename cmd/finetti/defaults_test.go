package main

import (
	"encoding/csv"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// ruinOf runs a command on a study, and returns the chance of ruin in its first row.
func ruinOf(t *testing.T, command, study string) float64 {
	t.Helper()
	write(t, "study.toml", "[model]\n"+strings.ReplaceAll(study, "; ", "\n"))
	var stdout, stderr strings.Builder
	status := execute(t.Context(), strings.Fields(command+" study.toml -o -"), &stdout, &stderr)
	rows, err := csv.NewReader(strings.NewReader(stdout.String())).ReadAll()
	if status != 0 || err != nil {
		t.Fatalf("%s\nexit %d: %s", study, status, &stderr)
	}
	value, err := strconv.ParseFloat(rows[1][slices.Index(rows[0], "ruin_prob")], 64)
	if err != nil {
		t.Fatal(err)
	}
	return value
}

// The values are from an independent solver, for the model without any rounding.
func TestAStudyWithDefaultsGetsTheValuesOfItsModel(t *testing.T) {
	t.Chdir(t.TempDir())
	for study, want := range map[string]float64{
		`surplus = 10; premium = 12; horizon = 10; claim_count = { dist = "poisson", mean = 100 }; ` +
			`claim_size = { dist = "lognormal", mean = 0.1, cv = 2 }`: 0.003602796,
		`surplus = 40000; premium = 2230000; horizon = 1; claim_count = { dist = "poisson", mean = 20000 }; ` +
			`claim_size = { dist = "exponential", mean = 110 }`: 0.0007905163,
		`surplus = 40; premium = 5; horizon = 100; claim_wait = { dist = "geometric", p = 0.2 }; ` +
			`claim_size = { values = [10, 20, 60], probs = [0.5, 0.4, 0.1] }; retention = 50; reinsurance_loading = 0.25`: 0.2840746,
	} {
		if got := ruinOf(t, "sweep", study); math.Abs(got/want-1) > 1e-4 {
			t.Errorf("%s: got %v, want %v", study, got, want)
		}
	}
}

const book = `surplus = 30; premium = 112; horizon = 10; claim_count = { dist = "poisson", mean = 100 }; claim_size = { dist = "exponential", mean = 1 }; `

// With h = 1 and the claims first, a counter differs from a barrier only in periods that start under the threshold.
func TestACounterPaysThePeriodsClaimsBeforeItsDividend(t *testing.T) {
	t.Chdir(t.TempDir())
	counter := ruinOf(t, "sweep", book+`strategy = "counter"; threshold = 30`)
	barrier := ruinOf(t, "sweep", book+`strategy = "barrier"; threshold = 30`)
	stated := ruinOf(t, "sweep", book+`strategy = "counter"; threshold = 30; claim_first = 0`)
	if counter > barrier || counter < barrier/2 || stated < 0.999 {
		t.Errorf("ruin is %v under a counter, %v under a barrier and %v with the dividend first", counter, barrier, stated)
	}
}

func TestALevelBeyondReachHasNoEffect(t *testing.T) {
	t.Chdir(t.TempDir())
	want := ruinOf(t, "sweep", book)
	for _, level := range []string{"1200", "1e9", "1e17", "1e25", "1e300"} {
		for command, rule := range map[string]string{
			"sweep --set strategy=barrier":                    "threshold = ",
			"sweep --set strategy=counter":                    "threshold = ",
			"sweep --set strategy=threshold --set dividend=1": "threshold = ",
			"sweep":  "cap = ",
			"policy": "[policy]; keep = ",
		} {
			if got := ruinOf(t, command, book+rule+level); math.Abs(got/want-1) > 2e-4 {
				t.Errorf("%s with %s%s: got %v, want %v", command, rule, level, got, want)
			}
		}
	}
}
