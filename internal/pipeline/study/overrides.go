package study

import (
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/pipeline/data"
	"github.com/finetti/finetti/internal/pipeline/study/grid"
	"github.com/finetti/finetti/model"
)

// overrideTable is where an error places a model key that --set gave.
const overrideTable = "--set"

// applyOverrides carries out each "key=value" of --set. A key of any table but [model] replaces that entry of the
// document. A model key is pinned, which means that it takes the value in every scenario. It returns the pinned
// keys.
func (l *loader) applyOverrides() (pinned []string) {
	for _, override := range l.overrides {
		path, value, ok := splitOverride(override)
		if !ok {
			l.problems.Add(overrideTable, input.Needs("key=value, such as threshold=70", override))
			continue
		}
		if _, _, isDataKey := data.SplitKey(path); isDataKey { // readData has dealt with it
			continue
		}
		l.files.Attach(notation.Join(overrideTable, path), value)
		switch root(path) {
		case "scenarios", "sweep", "optimize", "policy", "measure", "distribution", "output":
			l.replace(path, value)
			continue
		}
		key, err := model.LookupKey(path)
		if err != nil {
			l.problems.Add(notation.Join(overrideTable, path), err)
			continue
		}
		l.model = slices.DeleteFunc(l.model, func(s setting) bool {
			return notation.Within(s.key.Name, path) || s.table != overrideTable && s.exclusiveWith(&key)
		})
		l.model = append(l.model, setting{key, value, overrideTable})
		pinned = append(pinned, path)
	}
	return pinned
}

// splitOverride divides "key=value" into the key's path and its value. It reports false if there is no key.
func splitOverride(override string) (path string, value any, ok bool) {
	name, text, ok := strings.Cut(override, "=")
	path, _ = notation.Word(name)
	return strings.TrimPrefix(path, "model."), ParseValue(text), ok && path != ""
}

// ParseValue reads a TOML value, or else takes the text as it is, so that words need no quotes, whether they stand
// alone or in a list.
func ParseValue(text string) any {
	if doc, err := parseDocument("value = " + text); err == nil && len(doc.root) == 1 {
		return doc.root["value"]
	}
	text = strings.TrimSpace(text)
	if inner, ok := strings.CutPrefix(text, "["); ok && strings.HasSuffix(inner, "]") && !strings.ContainsAny(inner, "[{") {
		var items []any
		for item := range strings.SplitSeq(strings.TrimSuffix(inner, "]"), ",") {
			items = append(items, ParseValue(item))
		}
		return items
	}
	return text
}

// replace sets an entry of the document, whose keys may hold dots themselves.
func (l *loader) replace(path string, value any) {
	l.doc.note(path)
	table := l.doc.root
	if file, isName := table["scenarios"].(string); isName && root(path) == "scenarios" {
		table["scenarios"] = map[string]any{"file": file} // so that a key such as scenarios.encoding has a table to go in
	}
	for {
		name, rest, nested := strings.Cut(path, ".")
		if _, quoted := table[path]; quoted || !nested {
			table[path] = value
			return
		}
		inner, ok := table[name].(map[string]any)
		if !ok && table[name] != nil {
			table[path] = value // the path names a part of a value that is not a table
			return
		}
		if !ok {
			inner = map[string]any{}
			table[name] = inner
		}
		table, path = inner, rest
	}
}

// unpinned leaves out the axes of the pinned keys, which take their values from elsewhere.
func unpinned(axes []grid.Axis, pinned []string) []grid.Axis {
	return slices.DeleteFunc(axes, func(a grid.Axis) bool { return covered(a.Key.Name, pinned) })
}

// overriddenStrategy returns the strategy that --set gives, and whether --set gives a known strategy.
func (l *loader) overriddenStrategy() (_ model.Strategy, found bool) {
	var s model.Scenario
	for _, set := range l.model {
		if set.table == overrideTable && set.key.Name == "strategy" {
			found = set.key.Set(&s, set.value) == nil
		}
	}
	return s.Strategy, found
}

// stillUsed leaves out the axes of keys that have no effect, now that --set has changed the strategy.
func (l *loader) stillUsed(axes []grid.Axis) []grid.Axis {
	strategy, isOverridden := l.overriddenStrategy()
	return slices.DeleteFunc(axes, func(a grid.Axis) bool {
		isUnused := isOverridden && a.Table != overrideTable && !a.Key.UsedBy(strategy)
		if isUnused {
			l.warnings.Addf(notation.Join(a.Table, a.Key.Name), "is left out, as the %s strategy does not use it", strategy)
		}
		return isUnused
	})
}
