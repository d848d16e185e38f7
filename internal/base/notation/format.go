package notation

import (
	"cmp"
	"fmt"
	"math"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var bareKey = regexp.MustCompile(`^[\w-]+$`)

// Format writes a value as inline TOML. Table keys come in the given order,
// and any others after them by name, so equal values give equal text.
func Format(v any, order ...string) string {
	if x, ok := Number(v); ok {
		return FormatNumber(x)
	}
	if r := reflect.ValueOf(v); r.Kind() == reflect.String {
		return strconv.Quote(r.String())
	}
	var parts []string
	if items, ok := List(v); ok {
		for _, item := range items {
			parts = append(parts, Format(item, order...))
		}
		return "[" + strings.Join(parts, ", ") + "]"
	}
	table, ok := v.(map[string]any)
	if !ok {
		return fmt.Sprint(v)
	}
	keys := SortedKeys(table)
	rank := func(key string) uint { return uint(slices.Index(order, key)) } // -1 sorts last
	slices.SortStableFunc(keys, func(a, b string) int { return cmp.Compare(rank(a), rank(b)) })
	for _, key := range keys {
		name := key
		if !bareKey.MatchString(key) {
			name = strconv.Quote(key)
		}
		parts = append(parts, name+" = "+Format(table[key], order...))
	}
	return "{ " + strings.Join(parts, ", ") + " }"
}

// FormatNumber writes the shortest text that reads back as x, with an exponent
// only where x is very large or very small.
func FormatNumber(x float64) string {
	size := math.Abs(x)
	if size == 0 || size >= 1e-5 && size < 1e15 {
		return strconv.FormatFloat(x+0, 'f', -1, 64)
	}
	return strings.TrimPrefix(strings.ToLower(strconv.FormatFloat(x, 'e', -1, 64)), "+")
}

// Brief writes a computed amount to seven digits.
func Brief(x float64) string { return FormatNumber(Round(x, 7)) }
