package study

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
)

const scheduled = "[model]\nsurplus = 1\npremium = 1\nhorizon = 9\nclaim_wait = 2\nclaim_size = 1\n"

// barriersIn returns the rows of each scenario and the warnings that a study gets from a file, or its error.
func barriersIn(path, options, rest string) string {
	text := fmt.Sprintf("%sstrategy = 'schedule'\nbarriers = { file = %q%s }\n%s", scheduled, filepath.Base(path), options, rest)
	s, err := Parse(filepath.Join(filepath.Dir(path), "s.toml"), text, Sweep, nil)
	if err != nil {
		return err.Error()
	}
	var found []any
	for scenario, err := range s.Grid.Scenarios() {
		if err != nil {
			return err.Error()
		}
		found = append(found, scenario.BarrierTable.Rows())
	}
	return fmt.Sprint(found, s.Info().Warnings)
}

func TestBarriersAsPeopleSaveThem(t *testing.T) {
	const clean = "[[{1 1 0 1200} {5 1 0 +Inf}]] []"
	const two = "scenario,max_ruin,barrier\n0,0.05,9\n0,0.1,7\n1,0.05,8\n"
	for _, c := range []struct{ file, options, rest, want string }{
		{file: "period,barrier\n1,1200\n5,inf\n", want: clean},
		{file: "\ufeffPlan for 2027;;\r\nBarrier;Period;Surplus from\r\n\r\nInf;5;\r\n1.200,00 €;1;0\r\n", want: clean},
		{file: "period,phase,surplus_from,barrier\n1,2,0,3\n1,,4,6\n", want: "[[{1 1 4 6} {1 2 0 3}]] []"},
		{file: "period,barrier,comment\n1,3,x\n", want: "[[{1 1 0 3}]] []"},
		{file: "period,barrier,comment\n1,3,\xe9\n", want: "[[{1 1 0 3}]] []"},
		{file: "period,barrier\n1,3 \x80\n", want: "line 2: barrier has bytes that are not UTF-8"},
		{file: "period,barrier\n1,3 \x80\n", options: ", encoding = 'windows-1252'", want: "[[{1 1 0 3}]] []"},
		{file: "period,barrier\n1,1.200\n", want: "line 2: 1.200 could have a decimal mark"},
		{file: "period,barrier\n1,3\n2,4\nTotal,7", want: "line 4: period needs"},
		{file: "period,barrier,currency\n1,3,EUR\n2,4,SEK", want: "mixes currencies"},
		{file: "period,barrier,currency\n1,3,EUR\n2,4,SEK", options: ", accept = ['currencies']", want: "[[{1 1 0 3} {2 1 0 4}]] []"},
		{file: "periods,barrier\n1,3\n", want: "has the column periods; did you mean period?"},
		{file: "period,level\n1,3\n", want: "has no column barrier"},
		{file: "period,barrier\n1,3\n,4\n", want: "line 3: period is missing"},
		{file: "period,barrier\n1,3\n2,\n", want: "line 3: barrier is missing"},
		{file: "period,barrier\n0,3\n", want: "line 2: period needs a whole number from 1"},
		{file: "period,barrier\n1,-3\n", want: "line 2: barrier needs a number, 0 or more, or inf, not -3"},
		{file: "period,barrier\n2,3\n", want: "starts at period 2"},
		{file: "period,barrier\n1,3\n1,4\n", want: "has two rows for period 1"},
		{file: "period,phase,barrier\n1,1,3\n2,2,4\n", want: "has no row for phase 1 in period 2"},
		{file: "period,barrier\n1,3.5\n", rest: "unit = 1", want: "model.barriers: 3.5 is not a multiple of unit = 1"},
		{file: "phase,barrier\n1,3\n2,4\n", rest: "[[cases]]\nclaim_count = 1", want: "under claim_count or lines there is only one"},
		{file: two, want: "model.barriers.scenario: is missing; it needs one for which c.csv has a table: 0 or 1"},
		{file: two, options: ", scenario = 1", want: "[[{1 1 0 8}]] []"},
		{file: two, options: ", scenario = 0, max_ruin = 0.2", want: "barriers.max_ruin: needs one for which c.csv has a table: 0.05 or 0.1, not 0.2"},
		{file: two, options: ", scenario = 0", rest: "[sweep]\nbarriers.max_ruin = [0.1, 0.05]", want: "[[{1 1 0 7}] [{1 1 0 9}]] []"},
		{file: two, options: ", q = 0.1", want: "barriers.q: unknown key"},
	} {
		if got := barriersIn(save(t, c.file), c.options, c.rest); !strings.Contains(got, c.want) {
			t.Errorf("%q%s: got %s, want %s", c.file, c.options, got, c.want)
		}
	}
}
