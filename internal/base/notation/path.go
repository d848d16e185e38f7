package notation

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// Nested is a typed value, such as a distribution, whose parts a path can name.
type Nested interface {
	// Spec returns the value as a study would give it.
	Spec() any
}

// Join joins two dotted paths, either of which may be empty.
func Join(outer, inner string) string {
	if outer == "" || inner == "" {
		return outer + inner
	}
	return outer + "." + inner
}

// Within reports whether path is outer or names a part of it.
func Within(path, outer string) bool {
	rest, ok := strings.CutPrefix(path, outer)
	return ok && (rest == "" || rest[0] == '.')
}

// SortedKeys returns the keys of a table in alphabetical order.
func SortedKeys(table map[string]any) []string {
	return slices.Sorted(maps.Keys(table))
}

// Get returns the part of v at a dotted path, or nil. List items count from 1.
func Get(v any, path string) any {
	for path != "" {
		var name string
		name, path, _ = strings.Cut(path, ".")
		v = open(v)
		if items, ok := List(v); ok {
			i, err := position(name, len(items))
			if err != nil {
				return nil
			}
			v = items[i]
			continue
		}
		table, _ := v.(map[string]any)
		v = table[name]
	}
	return v
}

// With returns a copy of v in which the value at a dotted path is replaced by part.
func With(v any, path string, part any) (any, error) {
	if path == "" {
		return part, nil
	}
	name, rest, _ := strings.Cut(path, ".")
	v = open(v)
	if items, ok := List(v); ok {
		i, err := position(name, len(items))
		if err != nil {
			return nil, err
		}
		items = slices.Clone(items)
		items[i], err = With(items[i], rest, part)
		return items, err
	}
	table, ok := v.(map[string]any)
	if !ok && v != nil {
		return nil, fmt.Errorf("%s has no part %s; set the whole value instead", Format(v), name)
	}
	out := make(map[string]any, len(table)+1)
	maps.Copy(out, table)
	var err error
	out[name], err = With(table[name], rest, part)
	return out, err
}

func open(v any) any {
	if n, ok := v.(Nested); ok {
		return n.Spec()
	}
	return v
}

func position(name string, length int) (int, error) {
	i, err := strconv.Atoi(name)
	switch {
	case length == 0:
		return 0, fmt.Errorf("is an item of a list that is not given; give the whole list too")
	case err != nil || i < 1 || i > length:
		return 0, fmt.Errorf("needs a position from 1 to %d, the length of the list", length)
	}
	return i - 1, nil
}
