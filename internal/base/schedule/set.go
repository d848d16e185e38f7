package schedule

import (
	"crypto/sha256"
	"fmt"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
)

// The columns that tell the tables of one file apart. They are also the keys by which a study chooses a table.
const (
	ScenarioColumn = "scenario"
	MaxRuinColumn  = "max_ruin"
)

// Labelled is one table of a file. A label is NaN if the file does not give that label.
type Labelled struct {
	Scenario, MaxRuin float64
	*Table
}

// Set is the tables of one file, such as finetti policy writes. Its text is a digest.
type Set struct {
	Tables []Labelled
	text   string
}

// NewSet returns the set of the given tables. The caller must not change them afterwards.
func NewSet(tables ...Labelled) *Set {
	hash := sha256.New()
	rows := 0
	for _, t := range tables {
		fmt.Fprint(hash, t.Scenario, t.MaxRuin, t.Digest())
		rows += len(t.Rows())
	}
	return &Set{tables, fmt.Sprintf(`"%d rows, digest %x"`, rows, hash.Sum(nil)[:8])}
}

// Only returns the set of one table without labels.
func Only(t *Table) *Set { return NewSet(Labelled{math.NaN(), math.NaN(), t}) }

func (s *Set) String() string { return s.text }

// Keys lists the keys of a study's { file = ... }, in the order in which they are written out. The last key holds
// the [Set].
var Keys = []string{"file", "sheet", "encoding", "decimal", ScenarioColumn, MaxRuinColumn, "accept", "observed"}

// Choose returns the table that a study's { file = ... } names.
func Choose(spec map[string]any) (*Table, error) {
	var problems input.Problems
	problems.AddUnknown("", spec, Keys...)
	set, isRead := spec["observed"].(*Set)
	if !isRead {
		problems.Addf("", `needs a list of numbers, or { file = "..." } in a study; in Go, use model.NewBarrierTable`)
	}
	if len(problems) > 0 {
		return nil, problems
	}
	tables, err := narrow(set.Tables, spec, ScenarioColumn, func(t Labelled) float64 { return t.Scenario })
	if err == nil {
		tables, err = narrow(tables, spec, MaxRuinColumn, func(t Labelled) float64 { return t.MaxRuin })
	}
	if err != nil {
		return nil, err
	}
	return tables[0].Table, nil
}

// narrow keeps the tables whose label has the value that a study gives for key. The study need not give a value if
// all the tables have the same label.
func narrow(tables []Labelled, spec map[string]any, key string, label func(Labelled) float64) ([]Labelled, error) {
	const mostListed = 8
	wanted, isNumber := notation.Number(spec[key])
	var kept []Labelled
	var labels []float64
	for _, t := range tables {
		x := label(t)
		if isNumber && math.Abs(x-wanted) <= 1e-12*x {
			kept = append(kept, t)
		}
		if len(labels) <= mostListed && !math.IsNaN(x) && !slices.Contains(labels, x) {
			labels = append(labels, x)
		}
	}
	switch {
	case kept != nil:
		return kept, nil
	case spec[key] == nil && len(labels) < 2:
		return tables, nil
	case len(labels) == 0:
		return nil, input.Problems{{Key: key, Text: fmt.Sprintf("chooses nothing, as %v has no %s; remove it", spec["file"], key)}}
	}
	names := make([]string, len(labels))
	for i, x := range labels {
		names[i] = notation.Format(x)
	}
	if len(names) > mostListed {
		names[mostListed] = "another"
	}
	needs := fmt.Sprintf("one for which %v has a table: %s", spec["file"], input.Or(names))
	return nil, input.Problems{{Key: key, Text: input.Needs(needs, spec[key]).Error()}}
}
