package model

import (
	"slices"

	"github.com/finetti/finetti/internal/base/input"
)

// Moves defines a counter of Singer's general class. Each list gives the counter's next value for each of the
// values 1 to H. The name of a list says on which side of the threshold the period starts and on which side it
// ends. A surplus equal to the threshold counts as above it.
type Moves struct {
	AboveAbove, AboveBelow, BelowAbove, BelowBelow []int
	// PaidThenBelow, if not 0, is the counter's next value when a dividend is paid and a claim then takes the
	// surplus below the threshold. In that case it takes the place of the last item of AboveBelow.
	PaidThenBelow int
}

var moveNames = []string{"above_above", "above_below", "below_above", "below_below"}

func (m *Moves) lists() [4]*[]int {
	return [4]*[]int{&m.AboveAbove, &m.AboveBelow, &m.BelowAbove, &m.BelowBelow}
}

func (m *Moves) spec() (table map[string]any) {
	put := func(key string, v any) {
		if table == nil {
			table = map[string]any{}
		}
		table[key] = v
	}
	for i, list := range m.lists() {
		if *list != nil {
			put(moveNames[i], *list)
		}
	}
	if m.PaidThenBelow != 0 {
		put("paid_then_below", m.PaidThenBelow)
	}
	return table
}

func movesKey(name string) Key {
	const needs = "{ above_above = [...], above_below = [...], below_above = [...], below_below = [...] }"
	return tableKey(name, needs, func(s *Scenario) *Moves { return &s.Moves }, (*Moves).spec, func(table map[string]any) (m Moves, _ error) {
		var problems input.Problems
		problems.AddUnknown("", table, append(slices.Clone(moveNames), "paid_then_below")...)
		for i, list := range m.lists() {
			*list = optional(&problems, table, moveNames[i], func(v any) ([]int, error) { return input.ReadList(v, "a list of counter values", readCount) })
		}
		m.PaidThenBelow = optional(&problems, table, "paid_then_below", readCount)
		return m, problems.Err()
	})
}

// moves checks that each list of moves has an item for every value of the counter, and leads to no value above h.
func (v *validation) moves() {
	if v.Moves.spec() == nil || v.faulty("moves") {
		return
	}
	highest := v.Moves.PaidThenBelow
	for i, list := range v.Moves.lists() {
		if len(*list) != v.H {
			v.problems.Jointf("moves."+moveNames[i], "h", "has %d items; it needs one for each counter value from 1 to h, which is %d", len(*list), v.H)
			return
		}
		highest = max(highest, slices.Max(*list))
	}
	if highest > v.H {
		v.problems.Jointf("moves", "h", "leads to the value %d; it needs to stay within h, which is %d", highest, v.H)
	}
}
