package study

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
)

func TestAColumnThatCouldBeMeantForAKeyIsNeverPassedOver(t *testing.T) {
	const insurer = "scenarios = 'c.csv'\n" + aStart + "claim_count = 1\nclaim_size = 5\n"
	for file, want := range map[string]string{
		"surplus,retention\n1,3\n":           "model.reinsurance_loading: is missing",
		"surplus,retension\n1,3\n":           "column retension, which needs another name if it is your own: unknown key; did you mean retention?",
		"surplus,retention_eur\n1,3\n":       "column retention_eur, which needs another name if it is your own: unknown key; use time,",
		"surplus,barrier\n1,7\n":             "column barrier, which needs another name if it is your own: unknown key; did you mean barriers?",
		"surplus,vat\n1,0.25\n":              "column vat, which needs another name if it is your own: unknown key; use time,",
		"surplus,stratgy\n1,barrier\n":       "column stratgy, which needs another name if it is your own: unknown key; did you mean strategy?",
		"surplus,tail_shape\n1,0.5\n":        "column tail_shape, which needs another name if it is your own: belongs inside a distribution",
		"surplus,retention\n1,a\n2,3\n":      "line 2: retention: needs a number",
		"surplus,run_id\n1,3\n":              "[s.toml: scenarios: c.csv: column run_id is no model key, so it has no effect]",
		"surplus,coverage,lines\n1,Fire,a\n": "column lines is no model key, so it has no effect]",
	} {
		folder := filepath.Dir(save(t, file))
		s, err := Parse(filepath.Join(folder, "s.toml"), insurer, Sweep, nil)
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint(s.Info().Warnings)
		}
		if got = strings.ReplaceAll(got, folder+string(filepath.Separator), ""); !strings.Contains(got, want) {
			t.Errorf("%q: got %s, want %s", file, got, want)
		}
	}
}
