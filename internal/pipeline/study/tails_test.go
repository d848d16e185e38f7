package study

import (
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"
)

// cappedClaims returns the quantiles of a Pareto law, of which the largest 22 are cut off at 200.
func cappedClaims() string {
	text := "loss\n"
	for i := range 200 {
		text += fmt.Sprintf("%.2f\n", min(100*(math.Pow((float64(i*77%200)+0.5)/200, -0.5)-1), 200))
	}
	return text
}

func TestClaimsAtAPolicyLimit(t *testing.T) {
	path := filepath.Join(filepath.Dir(save(t, cappedClaims())), "s.toml")
	const censored, stops = "of which 22 are censored at 200, give a tail with shape 0.49", "claim_size.censored_at: 22 of the largest claims are exactly 200"
	for keys, want := range map[string]string{
		"":                                    stops,
		", limit = 500":                       stops,
		", censored_at = 300":                 stops,
		", limit = 200":                       censored,
		", censored_at = 200":                 censored,
		", censored_at = 200, limit = 500":    censored,
		", censored_at = 10":                  "leaves only claims that are censored",
		", censored_at = inf, tail_shape = 0": "excesses above 20 give a tail with the given shape 0",
		", limit = 15":                        "the mean claims of a period are 13.",
	} {
		s, err := Parse(path, aStart+"unit = 'auto'\nclaim_count = 1\nclaim_size = { file = 'c.csv', column = 'loss', tail_above = 20"+keys+" }", Sweep, nil)
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint(s.data.Lines)
			// The same study gave other values before, so it needs another hash.
			if isMarked := strings.Contains(s.Schema().Metadata["study_values"], `"censored"`); isMarked != (keys == ", limit = 200") {
				t.Errorf("%s: whether the hash is marked is %v", keys, isMarked)
			}
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s:\ngot  %s\nwant %s", keys, got, want)
		}
	}
}

func TestAShapeIsNotFittedToAFewClaimsUnasked(t *testing.T) {
	path := save(t, "loss\n1\n2\n11\n12\n12\n19\n40\n")
	for keys, want := range map[string]string{"": "leaves only 5 exact excesses", ", tail_shape = 0": "[1 2 11", ", accept = 'few_excesses'": "[1 2 11"} {
		if got := observe(path, "claim_size", "column = 'loss', rounding = 'up', tail_above = 10"+keys); !strings.Contains(got, want) {
			t.Errorf("%s: got %s", keys, got)
		}
	}
}

// Inflation gives the claims at a limit different amounts, which must not hide them.
func TestAPolicyLimitUnderInflation(t *testing.T) {
	text := "date,loss\n"
	for i, loss := range strings.Fields(cappedClaims())[1:] {
		text += fmt.Sprintf("%d-%02d-15,%s\n", 2010+i/12, 1+i%12, loss)
	}
	path := save(t, text)
	for keys, want := range map[string]string{"": "write censored_at = 200,", ", limit = 500": "write censored_at = 200,", ", censored_at = 200": "] []"} {
		got := observe(path, "claim_size", "column = 'loss', date_column = 'date', rounding = 'up', inflation = 0.01, tail_above = 20"+keys)
		if !strings.Contains(got, want) {
			t.Errorf("%s: got %.300s", keys, got)
		}
	}
}
