package model

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/finetti/finetti/internal/input"
	"github.com/finetti/finetti/model/dist"
)

// This file says how each kind of key is read, checked and shown.

// scalarKey is a key whose field takes fallback when it is zero.
func scalarKey[T comparable](name string, field func(*Scenario) *T, fallback T, valid func(T) bool, read func(any) (T, error)) Key {
	var zero T
	value := func(s *Scenario) T {
		if v := *field(s); v != zero {
			return v
		}
		return fallback
	}
	return Key{
		Name:    name,
		Default: fallback,
		get:     func(s *Scenario) any { return value(s) },
		fill:    func(s *Scenario) { *field(s) = value(s) },
		set: func(s *Scenario, v any) error {
			x, err := read(v)
			if err == nil {
				*field(s) = x
			}
			return err
		},
		check: func(s *Scenario) error {
			if valid(value(s)) {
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

func moneyKey(name string, field func(*Scenario) *float64) Key {
	k := numberKey(name, field, input.NonNegative, 0)
	k.Money = true
	return k
}

func countKey(name string, field func(*Scenario) *int) Key {
	b := input.Counts(1, maxCounter)
	k := scalarKey(name, field, 1, func(n int) bool { return b.Holds(float64(n)) }, func(v any) (int, error) {
		x, err := b.Read(v)
		return int(x), err
	})
	k.Type, k.Needs, k.Whole = Int, b.String(), true
	return k
}

// choiceKey has the first of choices as its default.
func choiceKey[T ~string](name string, field func(*Scenario) *T, choices ...T) Key {
	k := scalarKey(name, field, choices[0],
		func(c T) bool { return slices.Contains(choices, c) },
		func(v any) (T, error) { return input.Choice(v, choices...) })
	get := k.get
	k.Type, k.Needs = Text, input.Or(choices)
	k.cell = func(s *Scenario) any { return string(get(s).(T)) }
	return k
}

// lawKey keeps a faulty law, which a later setting of one part may mend.
func lawKey(name string, field func(*Scenario) *dist.Law) Key {
	return Key{
		Name: name, Type: Text, Needs: "a number or a distribution",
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
		check: func(s *Scenario) error { return field(s).Err() },
	}
}

// wordOrLawKey is a lawKey that also takes one of words, the first by default.
func wordOrLawKey(name string, field func(*Scenario) *dist.Law, words []string, word func(*Scenario) string, setWord func(*Scenario, string)) Key {
	k := lawKey(name, field)
	k.Default, k.Needs = words[0], input.Or(append(slices.Clone(words), "a number", "a distribution"))
	k.set = func(s *Scenario, v any) error {
		w, isWord := input.Word(v)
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
	k.check = func(s *Scenario) error {
		if field(s).IsZero() {
			return nil
		}
		return field(s).Err()
	}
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
	k := wordOrLawKey(name, func(s *Scenario) *dist.Law { return &s.Dividend }, []string{"excess"},
		func(*Scenario) string { return "excess" }, func(*Scenario, string) {})
	k.Money = true
	return k
}

// listKey is a key whose items are read by read and checked by check.
func listKey[T any](name, needs string, field func(*Scenario) *[]T, read func(any) (T, error), check func(T) error) Key {
	return Key{
		Name: name, Type: Text, Needs: needs, Money: true,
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

func thresholdsKey(name string) Key {
	return listKey(name, "a list of numbers", func(s *Scenario) *[]float64 { return &s.Thresholds },
		input.NonNegative.Read, func(x float64) error {
			_, err := input.NonNegative.Read(x)
			return err
		})
}

func dividendsKey(name string) Key {
	return listKey(name, "a list of numbers or distributions", func(s *Scenario) *[]dist.Law { return &s.Dividends },
		func(v any) (dist.Law, error) { return dist.New(v), nil }, dist.Law.Err)
}
