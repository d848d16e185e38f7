package study

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/finetti/finetti/internal/pipeline/results"
)

const roundedModel = "[model]\nsurplus = 10\npremium = 3\nhorizon = 12\nclaim_wait = 1\nstrategy = 'barrier'\n"

// continuesStoredRun reports whether a study goes on with a run of the second release that stored the given values.
func continuesStoredRun(t *testing.T, storedValues, text, book string, set ...string) bool {
	t.Helper()
	folder := t.TempDir()
	if err := os.WriteFile(filepath.Join(folder, "book.csv"), []byte(book), 0o666); err != nil {
		t.Fatal(err)
	}
	s, err := Parse(filepath.Join(folder, "study.toml"), text, Sweep, set)
	if err != nil {
		t.Fatal(err)
	}
	return results.SameStudy(map[string]string{results.ValuesKey: storedValues, results.RevisionKey: "1"}, s.Schema().Metadata)
}

func TestRoundingsInTheCellsOfAScenarioFile(t *testing.T) {
	// The second release stored these values. In one file no cell states a rounding, and in the other the first cell rounds down.
	const stored = `{"case_name":"","claim_wait":"1","columns":"scenario, case_name, surplus, premium, horizon, claim_size, claim_wait, strategy, ` +
		`threshold, ruin_prob, dividends_mean, dividends_sd, status, error","command":"sweep","horizon":"12","premium":"3",` +
		`"scenarios":"3 rows, digest %s","strategy":"barrier","surplus":"10","threshold":"12"}`
	const unstated, firstDown = "7a410c75416064fb4bd099c2c271e0a0", "3d0367bc8fe3cb0ca770431caff397af"
	setUp, setDown := []string{"claim_size.rounding=up"}, []string{"claim_size.rounding=down"}
	for _, c := range []struct {
		digest string
		cells  [3]string
		set    []string
		want   bool
	}{
		{unstated, [3]string{"up", "up", "up"}, nil, true},
		{unstated, [3]string{}, setUp, true},
		{firstDown, [3]string{"down", "up", "up"}, nil, true},
		{unstated, [3]string{"up", "down", "up"}, nil, false},
		{unstated, [3]string{}, setDown, false},
		{unstated, [3]string{}, nil, false},
		{firstDown, [3]string{"up", "up", "up"}, nil, false},
		{firstDown, [3]string{"down"}, setUp, false},
	} {
		book := "case_name,surplus,claim_size\n"
		for i, rounding := range c.cells {
			if rounding != "" {
				rounding = ", rounding = '" + rounding + "'"
			}
			book += fmt.Sprintf("c%d,%d,\"{ dist = 'exponential', rate = 0.4%[1]d%[3]s }\"\n", i, 8+i, rounding)
		}
		text := "scenarios = 'book.csv'\n" + roundedModel + "threshold = 12"
		if got := continuesStoredRun(t, fmt.Sprintf(stored, c.digest), text, book, c.set...); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestARoundingThatOverridesASweptOneMakesAnotherStudy(t *testing.T) {
	const stored = `{"claim_size":"{ dist = \"exponential\", rate = 0.4 }","claim_wait":"1","columns":"scenario, surplus, premium, horizon, ` +
		`claim_size, claim_wait, strategy, threshold, ruin_prob, dividends_mean, dividends_sd, status, error","command":"sweep","horizon":"12",` +
		`"premium":"3","strategy":"barrier","surplus":"10","sweep.claim_size":"[{ dist = \"exponential\", rate = 0.4 }, ` +
		`{ dist = \"exponential\", rate = 0.4, rounding = \"down\" }]","sweep.threshold":"[8, 10, 12, 14]",` +
		`"the order of keys":"threshold, claim_size","threshold":"8"}`
	const text = roundedModel + "[sweep]\nthreshold = [8, 10, 12, 14]\n" +
		"claim_size = [{ dist = 'exponential', rate = 0.4%s }, { dist = 'exponential', rate = 0.4, rounding = 'down' }]"
	if !continuesStoredRun(t, stored, fmt.Sprintf(text, ", rounding = 'up'"), "") {
		t.Error("stating the rounding that was assumed makes another study")
	}
	if continuesStoredRun(t, stored, fmt.Sprintf(text, ""), "", "claim_size.rounding=up") {
		t.Error("rows that were rounded down would be mixed with rows that are rounded up")
	}
}
