package results

import "testing"

func TestValuesThatMeantTheSameToAnEarlierRelease(t *testing.T) {
	const part, stated = `{ dist = "exponential", mean = 2 }`, `{ dist = "exponential", mean = 2, rounding = "up" }`
	const file = `{ file = "a.csv", column = "loss", observed = "9 values, digest 1f", tail_above = 3`
	for pair, want := range map[[2]string]bool{
		{part, stated}: true,
		{"[1, " + part + "]", "[1, " + stated + "]"}:                                                         true,
		{"2.5", `{ values = [2.5], probs = [1], rounding = "up" }`}:                                          true,
		{file + " }", file + `, decimal = "point", censored_at = inf }`}:                                     true,
		{part, `{ dist = "exponential", mean = 2, rounding = "mean" }`}:                                      false,
		{part, `{ dist = "exponential", mean = 3, rounding = "up" }`}:                                        false,
		{"2.5", `{ values = [2.5], probs = [1], limit = 2 }`}:                                                false,
		{file + " }", file + ", censored_at = 8 }"}:                                                          false,
		{`{ observed = "9 values, digest 1f" }`, `{ observed = "9 values, digest 2f" }`}:                     false,
		{`{ parts = [` + part + `], rounding = "down" }`, `{ parts = [` + stated + `], rounding = "down" }`}: false,
		{"barrier", "counter"}: false,
	} {
		if SameValue(pair[0], pair[1]) != want {
			t.Errorf("%s and %s: want %v", pair[0], pair[1], want)
		}
	}
}
