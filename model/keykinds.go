package model

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/model/dist"
)

// This file says how each kind of key is read, checked and shown.

// scalarKey returns a key that holds a single number or word. A zero field stands for the default, fallback.
func scalarKey[T comparable](name string, field func(*Scenario) *T, fallback T, valid func(T) bool, read func(any) (T, error)) Key {
	var zero T
	value := func(s *Scenario) T {
		if v := *field(s); v != zero {
			return v
		}
		return fallback
	}
	var fill func(*Scenario)
	if fallback != zero {
		fill = func(s *Scenario) { *field(s) = fallback }
	}
	return Key{
		Name:    name,
		Default: fallback,
		get:     func(s *Scenario) any { return value(s) },
		fill:    fill,
		given:   func(s *Scenario) bool { return *field(s) != zero },
		clear:   func(s *Scenario) { *field(s) = zero },
		set: func(s *Scenario, v any) error {
			x, err := read(v)
			if err == nil {
				*field(s) = x
			}
			return err
		},
		check: func(s *Scenario) error {
			if v := *field(s); v == zero || valid(v) {
				return nil
			}
			if _, err := read(value(s)); err != nil {
				return err
			}
			return input.Needs("lower case", value(s))
		},
	}
}

func numberKey(name string, field func(*Scenario) *float64, b input.Bounds, fallback float64) Key {
	k := scalarKey(name, field, fallback, b.Holds, b.Read)
	k.Type, k.Needs, k.Whole = Float, b.String(), b.Whole
	return k
}

// zeroableKey returns a numeric key for which a stated 0 differs from no value. The zero value of the field cannot
// show that difference, so a flag beside the field records that 0 was stated.
func zeroableKey(name string, field func(*Scenario) *float64, isZero func(*Scenario) *bool, b input.Bounds) Key {
	number := numberKey(name, field, b, 0)
	k := number
	k.Default = nil
	k.given = func(s *Scenario) bool { return number.given(s) || *isZero(s) }
	k.set = func(s *Scenario, v any) error {
		err := number.set(s, v)
		if err == nil {
			*isZero(s) = *field(s) == 0
		}
		return err
	}
	return k
}

func moneyKey(name string, field func(*Scenario) *float64) Key {
	return numberKey(name, field, input.NonNegative, 0).money()
}

var counterValues = input.Counts(1, maxCounter)

func readCount(v any) (int, error) {
	x, err := counterValues.Read(v)
	return int(x), err
}

func countKey(name string, field func(*Scenario) *int) Key {
	k := scalarKey(name, field, 1, func(n int) bool { return counterValues.Holds(float64(n)) }, readCount)
	k.Type, k.Needs, k.Whole = Int, counterValues.String(), true
	return k
}

// choiceKey returns a key that takes one of a few words. The first choice is the default.
func choiceKey[T ~string](name string, field func(*Scenario) *T, choices ...T) Key {
	k := scalarKey(name, field, choices[0],
		func(c T) bool { return slices.Contains(choices, c) },
		func(v any) (T, error) { return input.Choice(v, choices...) })
	get := k.get
	k.Type, k.Needs = Text, input.Or(choices)
	k.cell = func(s *Scenario) any { return string(get(s).(T)) }
	return k
}

// lawKey returns a key that takes a number or a distribution. It keeps a faulty distribution, because setting a
// part of the distribution later may mend it.
func lawKey(name string, field func(*Scenario) *dist.Law) Key {
	return Key{
		Name: name, Type: Text, Needs: "a number or a distribution", hasParts: true,
		given: func(s *Scenario) bool { return !field(s).IsZero() },
		clear: func(s *Scenario) { *field(s) = dist.Law{} },
		get: func(s *Scenario) any {
			if field(s).IsZero() {
				return nil
			}
			return *field(s)
		},
		set: func(s *Scenario, v any) error {
			*field(s) = dist.New(v)
			return nil
		},
		check: func(s *Scenario) error {
			if field(s).IsZero() {
				return nil
			}
			return field(s).Err()
		},
	}
}

// wordOrLawKey returns a key that takes a number, a distribution or one of the given words. The first word is the
// default.
func wordOrLawKey(name string, field func(*Scenario) *dist.Law, words []string, word func(*Scenario) string, setWord func(*Scenario, string)) Key {
	k := lawKey(name, field)
	k.Default, k.Needs = words[0], input.Or(append(slices.Clone(words), "a number", "a distribution"))
	k.set = func(s *Scenario, v any) error {
		w, isWord := notation.Word(v)
		switch {
		case !isWord:
			*field(s) = dist.New(v)
		case slices.Contains(words, w):
			*field(s) = dist.Law{}
		default:
			return input.Needs(k.Needs, v)
		}
		setWord(s, w)
		return nil
	}
	get := k.get
	k.get = func(s *Scenario) any {
		if w := word(s); field(s).IsZero() && w != words[0] {
			return w
		}
		return get(s)
	}
	k.given = func(s *Scenario) bool { return k.get(s) != nil }
	k.clear = func(s *Scenario) { _ = k.set(s, words[0]) } // setting the default word cannot fail
	return k
}

func firstWaitKey(name string) Key {
	return wordOrLawKey(name, func(s *Scenario) *dist.Law { return &s.FirstWait.Law }, []string{"ordinary", "stationary"},
		func(s *Scenario) string {
			if s.FirstWait.Stationary {
				return "stationary"
			}
			return "ordinary"
		},
		func(s *Scenario, word string) { s.FirstWait.Stationary = word == "stationary" })
}

func dividendKey(name string) Key {
	return wordOrLawKey(name, func(s *Scenario) *dist.Law { return &s.Dividend }, []string{"excess"},
		func(*Scenario) string { return "excess" }, func(*Scenario, string) {}).money()
}

// listKey returns a key that takes a list. The functions read and check are applied to each item.
func listKey[T any](name, needs string, field func(*Scenario) *[]T, read func(any) (T, error), check func(T) error) Key {
	return Key{
		Name: name, Type: Text, Needs: needs, Money: true, hasParts: true,
		get: func(s *Scenario) any {
			if *field(s) == nil {
				return nil
			}
			return *field(s)
		},
		set: func(s *Scenario, v any) error {
			items, err := input.ReadList(v, needs, read)
			if err == nil {
				*field(s) = items
			}
			return err
		},
		check: func(s *Scenario) error {
			if n := len(*field(s)); n > maxLayers {
				return fmt.Errorf("has %d items; the limit is %d", n, maxLayers)
			}
			var problems input.Problems
			for i, item := range *field(s) {
				if err := check(item); err != nil {
					problems.Add(strconv.Itoa(i+1), err)
				}
			}
			return problems.Err()
		},
	}
}

func amountsKey(name string, field func(*Scenario) *[]float64) Key {
	return listKey(name, "a list of numbers", field,
		input.NonNegative.Read, func(x float64) error { return input.NonNegative.Check(x) })
}

func dividendsKey(name string) Key {
	return listKey(name, "a list of numbers or distributions", func(s *Scenario) *[]dist.Law { return &s.Dividends },
		func(v any) (dist.Law, error) { return dist.New(v), nil }, dist.Law.Err)
}

// eitherKey joins two keys under one name. A list goes to the key many, and any other value goes to the key one.
func eitherKey(one, many Key, clearMany func(*Scenario)) Key {
	k := one
	k.Needs, k.hasParts = one.Needs+", or "+many.Needs, true
	k.get = func(s *Scenario) any {
		if v := many.get(s); v != nil {
			return v
		}
		return one.get(s)
	}
	k.set = func(s *Scenario, v any) error {
		if _, isList := notation.List(v); isList {
			one.clear(s)
			return many.set(s, v)
		}
		clearMany(s)
		return one.set(s, v)
	}
	k.clear = func(s *Scenario) {
		one.clear(s)
		clearMany(s)
	}
	k.given = func(s *Scenario) bool { return one.given(s) || many.get(s) != nil }
	k.check = func(s *Scenario) error {
		switch {
		case many.get(s) == nil:
			return one.check(s)
		case one.given(s):
			return errors.New("is given both as one value and by phase; give only one")
		}
		return many.check(s)
	}
	return k
}

// tableKey returns a key whose value is a table. The function read turns a study's table into a T, and spec turns
// a T back into a table. The field may hold a faulty value, because setting a part of the table later may mend it.
func tableKey[T any](name, needs string, field func(*Scenario) *T, spec func(*T) map[string]any, read func(map[string]any) (T, error)) Key {
	return Key{
		Name: name, Type: Text, Needs: needs, hasParts: true,
		given: func(s *Scenario) bool { return spec(field(s)) != nil },
		clear: func(s *Scenario) { *field(s) = *new(T) },
		get: func(s *Scenario) any {
			if table := spec(field(s)); table != nil {
				return table
			}
			return nil
		},
		set: func(s *Scenario, v any) error {
			if typed, ok := v.(T); ok {
				*field(s) = typed
				return nil
			}
			table, ok := v.(map[string]any)
			if !ok || len(table) == 0 {
				return input.Needs(needs, v)
			}
			value, err := read(table)
			if err == nil {
				*field(s) = value
			}
			return err
		},
		check: func(s *Scenario) error {
			if table := spec(field(s)); table != nil {
				_, err := read(table)
				return err
			}
			return nil
		},
	}
}

// optional reads an entry of a table, and adds any fault to problems. It returns the zero value if the entry is
// missing.
func optional[T any](problems *input.Problems, table map[string]any, key string, read func(any) (T, error)) (value T) {
	if table[key] != nil {
		var err error
		value, err = read(table[key])
		problems.Add(key, err)
	}
	return value
}
