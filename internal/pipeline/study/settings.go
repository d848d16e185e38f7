package study

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/pipeline/study/grid"
	"github.com/finetti/finetti/model"
)

// setting is a value that is given to a model key, or to a part of a key.
type setting struct {
	key   model.Key
	value any
	table string // the table in which it stands, such as "model" or "cases.2"
}

func (s *setting) where() string { return notation.Join(s.table, s.key.Name) }

// exclusiveWith reports whether the setting and a key stand in place of each other.
func (s *setting) exclusiveWith(k *model.Key) bool {
	return slices.Contains(k.Rivals, root(s.key.Name))
}

type caseSettings struct {
	name     string
	settings []setting
}

func root(path string) string {
	name, _, _ := strings.Cut(path, ".")
	return name
}

// flatten returns a setting for each value in a table, in the file's order. It looks inside inner tables, unless
// whole says that an inner table is itself a value.
func (l *loader) flatten(name string, table map[string]any, whole func(map[string]any) bool) []setting {
	var settings []setting
	var walk func(prefix string, table map[string]any)
	walk = func(prefix string, table map[string]any) {
		for _, key := range notation.SortedKeys(table) {
			path := notation.Join(prefix, key)
			k, err := model.LookupKey(path)
			inner, isTable := table[key].(map[string]any)
			switch {
			case path == "scenarios":
				l.problems.Addf(notation.Join(name, path), "belongs at the top of the file, above the first table")
			case err != nil:
				l.problems.Add(notation.Join(name, path), err)
			case isTable && len(inner) > 0 && !whole(inner):
				walk(path, inner)
			case slices.ContainsFunc(settings, func(s setting) bool { return s.key.Name == path }):
				l.problems.Addf(notation.Join(name, path), "is given twice; remove one")
			default:
				settings = append(settings, setting{k, table[key], name})
			}
		}
	}
	walk("", table)
	slices.SortStableFunc(settings, func(a, b setting) int { return cmp.Compare(l.doc.order[a.where()], l.doc.order[b.where()]) })
	return settings
}

// readSettings reads [model] or a case. A table that is not a whole distribution changes parts of the distribution
// that is already given.
func (l *loader) readSettings(name string, table map[string]any) []setting {
	return l.flatten(name, table, func(t map[string]any) bool {
		has := func(keys ...string) bool {
			return !slices.ContainsFunc(keys, func(key string) bool { return t[key] == nil })
		}
		return has("dist") || has("values", "probs") || has("observed") || has("no_claim", "claim") ||
			has("above_above", "below_below") || has("max_contracts", "claim_rate")
	})
}

func (l *loader) readCases() {
	l.cases = []caseSettings{{}}
	v := l.doc.root["cases"]
	if v == nil {
		return
	}
	const needs = "tables that each start with the line [[cases]]"
	tables, err := input.ReadList(v, needs, func(item any) (map[string]any, error) {
		if table, ok := item.(map[string]any); ok {
			return table, nil
		}
		return nil, input.Needs(needs, item)
	})
	if err != nil {
		l.problems.Add("cases", err)
		return
	}
	l.cases = nil
	l.Named = true
	taken := map[string]bool{}
	for i, table := range tables {
		where := fmt.Sprint("cases.", i+1)
		name, isText := table["name"].(string)
		switch {
		case table["name"] == nil:
			name = fmt.Sprint("case ", i+1)
		case !isText || name == "":
			l.problems.Add(where+".name", input.Needs("some text in quotes", table["name"]))
		case taken[name]:
			l.problems.Addf(where+".name", "%q is the name of an earlier case; give each its own", name)
		}
		taken[name] = true
		delete(table, "name")
		l.cases = append(l.cases, caseSettings{name, l.readSettings(where, table)})
	}
}

// buildCases makes the scenario of each case. The pinned keys, which --set gave,
// win over the cases.
func (l *loader) buildCases(pinned []string) {
	var base model.Scenario
	l.apply(&base, l.model)
	for i := range l.cases {
		c := &l.cases[i]
		c.settings = slices.DeleteFunc(c.settings, func(s setting) bool { return covered(s.key.Name, pinned) })
		s := base
		s.Name = c.name
		l.apply(&s, c.settings)
		l.Grid.Cases = append(l.Grid.Cases, s)
	}
	for _, s := range l.model {
		if s.table == overrideTable {
			l.Grid.Pinned = append(l.Grid.Pinned, grid.Pin{Key: s.key, Value: s.value})
		}
	}
}

func (l *loader) apply(s *model.Scenario, settings []setting) {
	slices.SortStableFunc(settings, func(a, b setting) int { return grid.ByDepth(a.key.Name, b.key.Name) })
	for _, set := range settings {
		if set.table == overrideTable { // the grid sets this key, after the cases
			continue
		}
		if err := set.key.Set(s, set.value); err != nil {
			l.problems.Add(set.table, err)
			l.broken[root(set.key.Name)] = true
		}
	}
}

// covered reports whether path is one of the paths in outer, or names a part of such a path.
func covered(path string, outer []string) bool {
	return slices.ContainsFunc(outer, func(o string) bool { return notation.Within(path, o) })
}

// problemsOf returns the problems that err holds.
func problemsOf(err error) input.Problems {
	problems, _ := errors.AsType[input.Problems](err)
	return problems
}
