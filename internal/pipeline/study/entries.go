package study

import (
	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
)

// entries reads the optional keys of a table, and records their faults.
type entries struct {
	where    string
	table    map[string]any
	problems *input.Problems
}

func (l *loader) entries(where string, table map[string]any, known ...string) entries {
	l.problems.AddUnknown(where, table, known...)
	return entries{where, table, &l.problems}
}

func (e entries) number(key string, b input.Bounds, fallback float64) float64 {
	if e.table[key] == nil {
		return fallback
	}
	x, err := b.Read(e.table[key])
	e.problems.Add(notation.Join(e.where, key), err)
	return x
}

// text returns an entry that has to be text, or "" if it is absent.
func (e entries) text(key, needs string) string {
	text, _ := e.table[key].(string)
	if text == "" && e.table[key] != nil {
		e.problems.Add(notation.Join(e.where, key), input.Needs(needs, e.table[key]))
	}
	return text
}

// choice returns an entry that has to be one of choices. The first choice is the default.
func (e entries) choice(key string, choices ...string) string {
	if e.table[key] == nil {
		return choices[0]
	}
	c, err := input.Choice(e.table[key], choices...)
	e.problems.Add(notation.Join(e.where, key), err)
	return c
}
