package model

import (
	"fmt"
	"strconv"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/model/dist"
)

// Line is a line of business, whose claims are independent of any other line's.
type Line struct {
	Name       string // optional; it has no effect on a result
	ClaimCount dist.Law
	ClaimSize  dist.Law
}

const maxLines = 100

// CountedLines returns the lines of business whose claims come by a count in each period. They are Lines or,
// failing that, a single line made of ClaimCount and ClaimSize. It returns nil if claims arrive in any other way.
func (s *Scenario) CountedLines() []Line {
	if s.Lines == nil && !s.ClaimCount.IsZero() {
		return []Line{{ClaimCount: s.ClaimCount, ClaimSize: s.ClaimSize}}
	}
	return s.Lines
}

func (l Line) spec() map[string]any {
	table := map[string]any{}
	if l.Name != "" {
		table["name"] = l.Name
	}
	if !l.ClaimCount.IsZero() {
		table["claim_count"] = l.ClaimCount
	}
	if !l.ClaimSize.IsZero() {
		table["claim_size"] = l.ClaimSize
	}
	return table
}

const needsLine = "{ claim_count = ..., claim_size = ... }"

// readLine reads one item of lines. It keeps a faulty distribution, because setting a part of the distribution
// later may mend it.
func readLine(v any) (l Line, _ error) {
	if typed, ok := v.(Line); ok {
		return typed, nil
	}
	table, ok := v.(map[string]any)
	if !ok {
		return l, input.Needs(needsLine, v)
	}
	var problems input.Problems
	problems.AddUnknown("", table, "name", "claim_count", "claim_size")
	law := func(v any) (dist.Law, error) { return dist.New(v), nil }
	l.ClaimCount = optional(&problems, table, "claim_count", law)
	l.ClaimSize = optional(&problems, table, "claim_size", law)
	l.Name = optional(&problems, table, "name", func(v any) (string, error) {
		if name, isText := v.(string); isText {
			return name, nil
		}
		return "", input.Needs("some text in quotes", v)
	})
	return l, problems.Err()
}

func checkLine(l Line) error {
	var problems input.Problems
	problems.Add("claim_count", l.ClaimCount.Err())
	problems.Add("claim_size", l.ClaimSize.Err())
	return problems.Err()
}

func linesKey(name string) Key {
	k := listKey(name, "a list of "+needsLine, func(s *Scenario) *[]Line { return &s.Lines }, readLine, checkLine)
	k.Money = false
	k.given = func(s *Scenario) bool { return s.Lines != nil }
	k.clear = func(s *Scenario) { s.Lines = nil }
	k.get = func(s *Scenario) any {
		if s.Lines == nil {
			return nil
		}
		tables := make([]any, len(s.Lines))
		for i, l := range s.Lines {
			tables[i] = l.spec()
		}
		return tables
	}
	checkEach := k.check
	k.check = func(s *Scenario) error {
		if n := len(s.Lines); s.Lines != nil && n == 0 || n > maxLines {
			return fmt.Errorf("has %d items; it needs from 1 to %d", n, maxLines)
		}
		return checkEach(s)
	}
	return k
}

// lineKey returns the path by which a message names a key of item i of [Scenario.CountedLines].
func (s *Scenario) lineKey(i int, name string) string {
	if s.Lines == nil {
		return name
	}
	return "lines." + strconv.Itoa(i+1) + "." + name
}

// lines checks each line in discrete time.
func (v *validation) lines() {
	for i, l := range v.CountedLines() {
		v.count(v.lineKey(i, "claim_count"), l.ClaimCount)
		if v.Lines != nil {
			v.size(v.lineKey(i, "claim_size"), l.ClaimSize)
		}
	}
}

// count checks a distribution of the number of claims in a period.
func (v *validation) count(key string, law dist.Law) {
	if law.Err() != nil || v.tooManyClaims(key, law.Spec()) || !v.possible(key, law, 1) {
		return
	}
	if x, found := law.OnLattice(1).Stray(); found {
		v.problems.Addf(key, "%s; %s", input.Strays(x, "a whole number"), howToRound(law))
	}
}
