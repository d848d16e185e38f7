package report

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/pipeline/frontier"
)

// maxDrawn is about the most rows that a page holds, besides the frontier's.
const maxDrawn = 150_000

// arrange sorts the rows by insurer, marks each frontier, and thins the rest.
func (t *table) arrange(ctx context.Context) *page {
	all := slices.Clone(t.Keys)
	for _, k := range all {
		k.sort()
	}
	t.chooseKeys()
	rows := make([]int32, len(t.Ruin))
	for i := range rows {
		rows[i] = int32(i)
	}
	slices.SortStableFunc(rows, t.byInsurer)
	t.chooseStrides()
	var kept []int32
	for len(rows) > 0 {
		n := 1
		for n < len(rows) && t.byInsurer(rows[0], rows[n]) == 0 {
			n++
		}
		from := len(kept)
		kept = append(kept, t.thin(rows[:n])...)
		t.Insurers = append(t.Insurers, insurer{From: from, To: len(kept)})
		rows = rows[n:]
	}
	t.Thinned = len(kept) < len(t.Ruin)
	t.addBounds(ctx, all, kept)
	t.identifyInsurers(all, kept)
	t.Ruin, t.Value, t.Kind = gather(t.Ruin, kept), gather(t.Value, kept), gather(t.Kind, kept)
	for _, k := range t.Keys {
		k.Codes = gather(k.Codes, kept)
	}
	return &t.page
}

func gather[T any](values []T, rows []int32) []T {
	picked := make([]T, len(rows))
	for i, row := range rows {
		picked[i] = values[row]
	}
	return picked
}

// sort puts a key's values in order if they are all numbers, and otherwise leaves them in the order in which they
// came.
func (k *key) sort() {
	order := slices.Clone(k.cells)
	if !slices.ContainsFunc(order, func(cell any) bool { return math.IsNaN(number(cell)) }) {
		slices.SortStableFunc(order, func(a, b any) int { return cmp.Compare(number(a), number(b)) })
	}
	recode := make([]int32, len(order))
	for i, cell := range order {
		recode[k.known[cell]] = int32(i)
		k.known[cell] = int32(i)
		k.Values = append(k.Values, text(cell))
	}
	k.cells = order
	k.Codes = gather(recode, k.Codes)
}

// follows reports whether k is a function of other, so that each value of other goes with only one value of k.
func (k *key) follows(other *key) bool {
	with := slices.Repeat([]int32{-1}, len(other.cells))
	for row, code := range other.Codes {
		if with[code] >= 0 && with[code] != k.Codes[row] {
			return false
		}
		with[code] = k.Codes[row]
	}
	return true
}

// chooseKeys keeps the keys that tell the rows apart, and marks the keys that belong to the rule.
func (t *table) chooseKeys() {
	searched := t.isSearch()
	varied := slices.DeleteFunc(slices.Clone(t.Keys), func(k *key) bool { return len(k.cells) < 2 })
	t.Keys = []*key{}
	for _, k := range varied {
		axis := t.values["sweep."+k.model.Name] + t.values["optimize.over."+k.model.Name]
		if searched {
			k.Rule = t.values["optimize.over."+k.model.Name] != ""
		} else {
			k.Rule = frontier.IsRuleKey(k.model) || k.Name == "case_name"
		}
		// A key that is no axis can follow from a case's name, or from its own parts.
		name := slices.IndexFunc(t.Keys, func(other *key) bool { return other.Name == "case_name" })
		switch {
		case axis != "":
		case name >= 0 && k.follows(t.Keys[name]):
			t.Keys[name].Rule = t.Keys[name].Rule && k.Rule
			continue
		case slices.ContainsFunc(varied, func(part *key) bool { return strings.HasPrefix(part.model.Name, k.model.Name+".") }):
			continue
		}
		t.Keys = append(t.Keys, k)
	}
	if !searched && !slices.ContainsFunc(t.Keys, func(k *key) bool { return k.Rule }) {
		for _, k := range t.Keys {
			k.Rule = true
		}
	}
}

func (t *table) byInsurer(a, b int32) int {
	for _, k := range t.Keys {
		if !k.Rule && k.Codes[a] != k.Codes[b] {
			return cmp.Compare(k.Codes[a], k.Codes[b])
		}
	}
	return 0
}

// chooseStrides makes the page show only every few values of the rule's longest keys, so that the rows which are
// left still form a grid.
func (t *table) chooseStrides() {
	left := func(k *key) int { return len(k.cells) / k.Stride }
	rules := slices.DeleteFunc(slices.Clone(t.Keys), func(k *key) bool { return !k.Rule })
	for rows := float64(len(t.Ruin)); rows > maxDrawn && len(rules) > 0; {
		k := slices.MaxFunc(rules, func(a, b *key) int { return cmp.Compare(left(a), left(b)) })
		if left(k) < 2 {
			return
		}
		wider := k.Stride + 1 + k.Stride/8
		rows = rows * float64(k.Stride) / float64(wider)
		k.Stride = wider
	}
}

// thin returns the rows of an insurer's frontier, from the least ruin up, and then the insurer's other rows that
// the strides keep.
func (t *table) thin(rows []int32) []int32 {
	eligible := slices.DeleteFunc(slices.Clone(rows), func(row int32) bool { return t.Kind[row] == excluded })
	kept := frontier.Pareto(eligible, func(row int32) (ruin, cost float64) {
		if t.Goal.Minimize {
			return t.Ruin[row], t.Value[row]
		}
		return t.Ruin[row], -t.Value[row]
	}, false)
	for _, row := range kept {
		t.Kind[row] = onFrontier
	}
	for _, row := range rows {
		if t.Kind[row] != onFrontier && (len(kept) == 0 || !slices.ContainsFunc(t.Keys, func(k *key) bool { return int(k.Codes[row])%k.Stride > 0 })) {
			kept = append(kept, row)
		}
	}
	return kept
}
