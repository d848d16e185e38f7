package data

import (
	"maps"
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/base/observed"
	"github.com/finetti/finetti/model"
)

// override is a value that --set gives to one key of a data file, as in claim_size.accept=trend.
type override struct {
	path   string   // the whole key, such as "claim_size.where.line"
	holder string   // the model key that reads the file, such as "claim_size"
	names  []string // the rest of the key, such as "where" and "line"
	value  any
	isUsed bool
}

// SplitKey divides a path such as "lines.1.claim_size.where.line" before the first name that is a key
// of a data file. It reports false if there is no such name, or if the path does not start with a model key.
func SplitKey(path string) (holder string, names []string, ok bool) {
	names = strings.Split(path, ".")
	i := slices.IndexFunc(names, func(name string) bool { return name != "observed" && slices.Contains(observed.DataKeys, name) })
	if i < 1 {
		return "", nil, false
	}
	holder = strings.Join(names[:i], ".")
	_, err := model.LookupKey(holder)
	return holder, names[i:], err == nil
}

// Override takes note of a value that --set gives. If the path is a key of a data file, then every
// table that names a file for that model key will get the value. As elsewhere, the last value wins,
// so a whole distribution cancels the earlier values of its keys.
func (f *Files) Override(path string, value any) {
	f.overrides = slices.DeleteFunc(f.overrides, func(o override) bool { return notation.Within(o.path, path) })
	if holder, names, ok := SplitKey(path); ok {
		f.overrides = append(f.overrides, override{path: path, holder: holder, names: names, value: value})
	}
}

func (f *Files) applyOverrides(u use) {
	for i := range f.overrides {
		if o := &f.overrides[i]; o.holder == u.key {
			setEntry(u.spec, o.names, o.value)
			o.isUsed = true
		}
	}
}

// setEntry sets an entry of nested tables. It copies the inner tables, since other distributions may share them.
func setEntry(table map[string]any, names []string, value any) {
	if len(names) > 1 {
		inner := map[string]any{}
		given, _ := table[names[0]].(map[string]any)
		maps.Copy(inner, given)
		setEntry(inner, names[1:], value)
		value = inner
	}
	table[names[0]] = value
}

// CheckOverrides refuses each override that found no file to apply to. Where is the place of the overrides in messages.
func (f *Files) CheckOverrides(where string) {
	for _, o := range f.overrides {
		if !o.isUsed {
			f.problems.Addf(notation.Join(where, o.path), `has no effect, because %s is not read from a file; give all of it, as %[1]s = { file = "...", ... }`, o.holder)
		}
	}
}
