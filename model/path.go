package model

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/base/observed"
)

// partTypes gives the column type of each part of a key that is not a float. The part n is left as a float,
// because a negative binomial's n need not be whole.
var partTypes = map[string]Type{
	"dist": Text, "rounding": Text, "positive": Text,
	"values": Text, "probs": Text, "parts": Text, "weights": Text,
	"start": Text, "matrix": Text, "claims": Text, "size": Text, "no_claim": Text, "claim": Text,
	"name": Text, "claim_count": Text, "claim_size": Text,
	"above_above": Text, "above_below": Text, "below_above": Text, "below_below": Text,
	"max_contracts": Int, "year_stages": Int, "contracts": Int, "stage": Int, "scenario": Int,
}

// LookupKey finds a model key, or a part of one such as "claim_size.shape" or
// "thresholds.1". List items count from 1.
func LookupKey(path string) (Key, error) {
	name, part, nested := strings.Cut(path, ".")
	i := slices.IndexFunc(keys, func(k Key) bool { return k.Name == name })
	if i < 0 {
		return Key{}, unknownKey(name)
	}
	if !nested {
		return keys[i], nil
	}
	whole := keys[i]
	if !whole.hasParts || slices.Contains(strings.Split(part, "."), "") {
		return Key{}, fmt.Errorf("is not a part of %s, which takes %s", name, whole.Needs)
	}
	if slices.ContainsFunc(strings.Split(part, "."), func(name string) bool { return slices.Contains(observed.DataKeys, name) }) {
		if name == "barriers" {
			return Key{}, errors.New(`cannot be given by itself here; give the whole table, as { file = "..." }`)
		}
		return Key{}, errors.New(`cannot be given by itself here; give the whole distribution, as { file = "...", column = "..." }`)
	}
	k := Key{Name: path, Strategies: whole.Strategies, Rivals: whole.Rivals, rivals: whole.rivals}
	k.get = func(s *Scenario) any { return notation.Get(whole.get(s), part) }
	k.set = func(s *Scenario, v any) error {
		current := whole.get(s)
		if current == nil && isPosition(strings.Split(part, ".")[0]) {
			current = []any{}
		}
		changed, err := notation.With(current, part, v)
		if err != nil {
			return err
		}
		return relativeTo(part, whole.set(s, changed))
	}
	k.describePart(&whole)
	return k, nil
}

// describePart fills in the Type, Whole and Money of a part of a key, which follow from the last names in its
// path.
func (k *Key) describePart(whole *Key) {
	names := strings.Split(k.Name, ".")
	last, holder := names[len(names)-1], names[len(names)-2]
	k.Type = partTypes[last]
	k.Whole = k.Type == Int || last == "min" || last == "max" || last == "n"
	if isPosition(last) {
		k.Money = whole.Money && holder != "probs" && holder != "weights"
		if holder == "dividends" || holder == "parts" || holder == "lines" || whole.Name == "claim_size" && (holder == whole.Name || len(names) == 3 && isPosition(holder)) {
			k.Type = Text // the item is a whole distribution or a whole line
		}
	}
}

func isPosition(name string) bool {
	_, err := strconv.Atoi(name)
	return err == nil
}

// relativeTo removes part from the front of the keys that err names.
func relativeTo(part string, err error) error {
	problems, ok := errors.AsType[input.Problems](err)
	if !ok {
		return err
	}
	for i, p := range problems {
		problems[i].Key = strings.TrimPrefix(strings.TrimPrefix(p.Key, part), ".")
	}
	return problems
}

func unknownKey(name string) error {
	if name == "rounding" || name == "limit" || name == "positive" || name == "tail_above" || name == "tail_shape" || name == "censored_at" {
		return fmt.Errorf("belongs inside a distribution, as in claim_size.%s", name)
	}
	names := make([]string, len(keys))
	for i := range keys {
		names[i] = keys[i].Name
	}
	return input.Unknown("key", name, names)
}

// Set gives the key a value in s. The value is a number, string, slice, map[string]any or dist.Law. Copies of s
// are not affected. Faults inside a distribution are left for [Scenario.Validate] to report, so that a
// distribution can be built part by part.
func (k *Key) Set(s *Scenario, value any) error {
	var problems input.Problems
	if problems.Add(k.Name, k.set(s, value)) {
		for _, rival := range k.rivals {
			rival.clear(s)
		}
	}
	return problems.Err()
}

// Value returns the key's value in s as its result column holds it: a float64,
// int64 or string, as the key's Type says, or nil if it has none.
func (k *Key) Value(s *Scenario) any {
	if k.displaced(s) {
		return nil
	}
	if k.cell != nil {
		return k.cell(s)
	}
	v := k.get(s)
	if v == nil {
		return k.Default
	}
	x, isNumber := notation.Number(v)
	switch {
	case k.Type == Text:
		if word, ok := v.(string); ok {
			return word
		}
		return notation.Format(v)
	case !isNumber || math.IsNaN(x):
		return nil
	case k.Type == Int:
		return int64(x)
	}
	return x
}

// Set gives a value to the key at path: see [LookupKey] and [Key.Set].
func (s *Scenario) Set(path string, value any) error {
	k, err := LookupKey(path)
	if err != nil {
		return input.Problems{{Key: path, Text: err.Error()}}
	}
	return k.Set(s, value)
}
