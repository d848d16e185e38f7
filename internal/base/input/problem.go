// Package input checks the values that a study gives, and says what is wrong with them, key by key.
package input

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/base/notation"
)

// Problem is one fault in the input.
type Problem struct {
	Key  string // dotted path; empty for the value as a whole
	Text string // what is wrong, and what the key needs
	// Joint marks a value that is wrong only in combination with the values of other keys, so that other scenarios
	// of a sweep may be valid.
	Joint bool
	With  string // the other model key that the problem depends on, if there is one
}

// FaultyKey makes a Problem a model.KeyError.
func (p Problem) FaultyKey() string { return p.Key }

func (p Problem) Error() string {
	if p.Key == "" {
		return p.Text
	}
	return p.Key + ": " + p.Text
}

// Problems collects faults so that they can be reported together.
type Problems []Problem

func (ps Problems) Error() string {
	texts := make([]string, len(ps))
	for i, p := range ps {
		texts[i] = p.Error()
	}
	return strings.Join(texts, "; ")
}

// Unwrap returns each problem as an error of its own.
func (ps Problems) Unwrap() []error {
	errs := make([]error, len(ps))
	for i, p := range ps {
		errs[i] = p
	}
	return errs
}

// Err returns the problems as an error, or nil if there are none.
func (ps Problems) Err() error {
	if len(ps) == 0 {
		return nil
	}
	return ps
}

// Addf records a value that is wrong in itself.
func (ps *Problems) Addf(key, format string, args ...any) {
	*ps = append(*ps, Problem{Key: key, Text: fmt.Sprintf(format, args...)})
}

// AddUnlessf records a value that is wrong in itself. A study leaves the problem out if the key named by with has
// a fault of its own, which would be the likelier cause.
func (ps *Problems) AddUnlessf(key, with, format string, args ...any) {
	*ps = append(*ps, Problem{Key: key, Text: fmt.Sprintf(format, args...), With: with})
}

// Jointf records a value that conflicts with the values of other keys. If one key is to blame, with names it.
func (ps *Problems) Jointf(key, with, format string, args ...any) {
	*ps = append(*ps, Problem{Key: key, Text: fmt.Sprintf(format, args...), Joint: true, With: with})
}

// Add records err unless it is nil, and places any keys that err names under key. It reports whether err was nil.
func (ps *Problems) Add(key string, err error) bool {
	if err == nil {
		return true
	}
	inner, ok := errors.AsType[Problems](err)
	if !ok {
		inner = Problems{{Text: err.Error()}}
	}
	for _, p := range inner {
		p.Key = notation.Join(key, p.Key)
		*ps = append(*ps, p)
	}
	return false
}

// AddUnknown records each key of table that is not among the known keys.
func (ps *Problems) AddUnknown(prefix string, table map[string]any, known ...string) {
	for _, key := range notation.SortedKeys(table) {
		if !slices.Contains(known, key) {
			ps.Add(notation.Join(prefix, key), Unknown("key", key, known))
		}
	}
}

// Or writes names as "a, b or c".
func Or[T ~string](names []T) string {
	var text strings.Builder
	for i, name := range names {
		switch {
		case i == 0:
		case i == len(names)-1:
			text.WriteString(" or ")
		default:
			text.WriteString(", ")
		}
		text.WriteString(string(name))
	}
	return text.String()
}
