package data

import (
	"reflect"
	"regexp"
	"slices"
	"strconv"

	"github.com/finetti/finetti/internal/base/notation"
)

// use is one place where a study names a data file.
type use struct {
	where  string // its place in the study, such as "sweep.claim_size.2"
	key    string // the model key that it is a value of, such as "claim_size"
	spec   map[string]any
	holder map[string]any // the table in which it stands, or nil
}

func (u *use) file() string {
	file, _ := u.spec["file"].(string)
	return file
}

func (u *use) isBarriers() bool { return u.key == "barriers" }

var (
	// scenariosPlace matches the key that names the file of scenarios, which is not a distribution.
	scenariosPlace = regexp.MustCompile(`^(--set\.)?scenarios$`)
	// tablePrefix matches the part of a place that comes before a model key.
	tablePrefix = regexp.MustCompile(`^(model|cases\.\d+|scenarios|(--set\.)?(sweep|optimize\.over)|--set)\.`)
	// axisPrefix matches the tables in which a key has a list of values.
	axisPrefix = regexp.MustCompile(`^(--set\.)?(sweep|optimize\.over)\.`)
)

// findUses returns each table within v that names a file. Path is the place of v without the
// position of any value in a sweep, so it differs from where once the search is inside such a value.
func findUses(where, path string, v any, holder map[string]any) (uses []use) {
	switch v := v.(type) {
	case []any:
		for i, item := range v {
			position := strconv.Itoa(i + 1)
			inner := notation.Join(path, position)
			if where == path && axisPrefix.MatchString(where) {
				inner = path
			}
			uses = append(uses, findUses(notation.Join(where, position), inner, item, nil)...)
		}
	case map[string]any:
		if scenariosPlace.MatchString(where) {
			return nil
		}
		if _, ok := v["file"].(string); ok {
			return []use{{where, tablePrefix.ReplaceAllString(path, ""), v, holder}}
		}
		for _, key := range notation.SortedKeys(v) {
			uses = append(uses, findUses(notation.Join(where, key), notation.Join(path, key), v[key], v)...)
		}
	}
	return uses
}

// prepare returns the uses within v, after completing their keys. The overrides come first, so that
// a key that --set gives to the sizes reaches the counts just as it would from the study's own text.
func (f *Files) prepare(where string, v any) []use {
	uses := findUses(where, where, v, nil)
	for _, u := range uses {
		f.applyOverrides(u)
	}
	for _, u := range uses {
		shareChoice(u.holder["claim_count"], u.holder["claim_size"])
		shareChoice(u.holder["claims"], u.holder["size"])
	}
	return uses
}

// shareChoice makes the counts and the sizes from one file use the same rows. It copies to each table
// the keys that only the other gives, so that each distribution is complete when a result shows it.
func shareChoice(countSpec, sizeSpec any) {
	count, _ := countSpec.(map[string]any)
	size, _ := sizeSpec.(map[string]any)
	file, _ := count["file"].(string)
	otherSheet := count["sheet"] != nil && size["sheet"] != nil && !reflect.DeepEqual(count["sheet"], size["sheet"])
	if file == "" || size["file"] != file || count["per"] == nil || otherSheet {
		return
	}
	fill := func(table map[string]any, key string, value any) {
		if table[key] == nil && value != nil {
			table[key] = value
		}
	}
	if count["accept"] != nil && size["accept"] != nil {
		both := slices.Clone(notation.OneOrMore(count["accept"]))
		for _, item := range notation.OneOrMore(size["accept"]) {
			if !slices.ContainsFunc(both, func(other any) bool { return reflect.DeepEqual(item, other) }) {
				both = append(both, item)
			}
		}
		count["accept"], size["accept"] = both, both
	}
	for _, key := range []string{"sheet", "encoding", "from", "to", "where", "leave_out", "claim_id", "accept"} {
		fill(count, key, size[key])
		fill(size, key, count[key])
	}
	if size["from"] != nil || size["to"] != nil || size["leave_out"] != nil || size["inflation"] != nil {
		fill(size, "date_column", count["column"])
		for _, key := range []string{"date_order", "time_zone"} {
			fill(count, key, size[key])
			fill(size, key, count[key])
		}
	}
	if count["leave_out"] != nil {
		fill(count, "amount_column", size["column"])
		fill(count, "decimal", size["decimal"])
		if factor, _ := notation.Number(size["multiply"]); factor < 0 { // a negative factor decides which amounts count as negative
			fill(count, "multiply", size["multiply"])
		}
	}
}
