// Package notation handles values in the loosely typed form that a study gives them: numbers, words, lists
// and tables. It reads them, names their parts by dotted paths, and writes them as inline TOML.
package notation

import (
	"reflect"
	"strings"
)

// Number returns the value of any Go number.
func Number(v any) (float64, bool) {
	switch r := reflect.ValueOf(v); {
	case r.CanFloat():
		return r.Float(), true
	case r.CanInt():
		return float64(r.Int()), true
	case r.CanUint():
		return float64(r.Uint()), true
	}
	return 0, false
}

// Word returns any Go string in lower case, without surrounding space.
func Word(v any) (string, bool) {
	r := reflect.ValueOf(v)
	if r.Kind() != reflect.String {
		return "", false
	}
	return strings.ToLower(strings.TrimSpace(r.String())), true
}

// List returns the items of any Go slice.
func List(v any) ([]any, bool) {
	if items, ok := v.([]any); ok {
		return items, true
	}
	r := reflect.ValueOf(v)
	if r.Kind() != reflect.Slice {
		return nil, false
	}
	items := make([]any, r.Len())
	for i := range items {
		items[i] = r.Index(i).Interface()
	}
	return items, true
}

// OneOrMore returns the items of a list. It lets any other value stand for a list of one.
func OneOrMore(v any) []any {
	if items, ok := List(v); ok {
		return items
	}
	return []any{v}
}
