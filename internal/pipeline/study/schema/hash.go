package schema

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/pipeline/results"
	"github.com/finetti/finetti/internal/pipeline/study/grid"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/sinks"
)

// formatVersion is the version of the columns and metadata of a result file.
const formatVersion = "1"

// Source is what a study's rows come from.
type Source struct {
	Command   string
	Text      string   // the text of the study's file
	Overrides []string // from --set
	// Space has the study's cases, or the model alone if the cases are in a file.
	Space *grid.Grid
	// Settings spells out what else decides the rows: each axis, the search, and the
	// digest of a file of cases.
	Settings map[string]string
}

// Metadata returns what a result file records of its study.
func (l *Layout) Metadata(source Source) map[string]string {
	overrides, _ := json.Marshal(append([]string{}, source.Overrides...)) // strings always encode
	values, _ := json.Marshal(l.values(source))
	return map[string]string{
		"format_version":    formatVersion,
		"finetti_version":   results.Version(),
		results.RevisionKey: fmt.Sprint(results.Revision),
		"command":           source.Command,
		"study":             source.Text,
		"set":               string(overrides),
		results.ValuesKey:   string(values),
		sinks.HashKey:       fmt.Sprintf("%x", sha256.Sum256(values)),
	}
}

// values spells out everything that decides the rows, which is what the hash is taken of. It leaves out comments,
// layout, the output's name, and any value that a sweep overwrites. A later release must give the same values for
// the same study, or it could not go on with the study's stored files.
func (l *Layout) values(source Source) map[string]string {
	var names []string
	for _, c := range l.Columns() {
		names = append(names, c.Name)
	}
	values := map[string]string{"command": source.Command, "columns": strings.Join(names, ", ")}
	maps.Copy(values, source.Settings)
	space := source.Space
	cursor := space.Cursor()
	at := make([]int, 1+len(space.Axes))
	var first []any
	for i := range space.Cases {
		at[0] = i
		scenario, _ := cursor.At(at) // a faulty value gives the same invalid rows each time
		cells := l.AppendKeys(nil, Row{Scenario: &scenario})
		if scenario.AutoUnit {
			cells[slices.Index(names, "unit")] = "auto"
		}
		for j, cell := range cells {
			if i == 0 && j > 0 && cell != nil {
				values[names[j]] = fmt.Sprint(cell)
			} else if i > 0 && cell != first[j] {
				values[fmt.Sprintf("cases.%d.%s", i+1, names[j])] = fmt.Sprint(cell)
			}
		}
		if i == 0 {
			first = cells
		}
	}
	if len(space.Cases) > 1 {
		values["cases"] = fmt.Sprint(len(space.Cases))
	}
	if len(space.Axes) > 1 {
		values["the order of keys"] = strings.Join(grid.Names(space.Axes), ", ")
	}
	for _, m := range l.Measures {
		if g, ok := m.(*model.GerberShiu); ok {
			values["measure."+g.Column] = describePenalty(g)
		}
	}
	if d := l.Distribution; d != nil {
		values["distribution"] = notation.Format(map[string]any{
			"until": d.Until, "step": d.Step, "before_max": d.BeforeMax, "deficit_max": d.DeficitMax, "discount": d.Discount, "period_start": d.PeriodStart,
		})
	}
	for key, value := range values {
		if strings.Contains(value, "observed = ") {
			values[key] = waysOfReading.ReplaceAllString(value, "")
		}
	}
	return values
}

// waysOfReading matches the keys of a data file that only allow the file to be read. What was read has its own
// digest, so a run goes on from its checkpoint when one of these keys has had to be added.
var waysOfReading = regexp.MustCompile(`, (accept|encoding) = (\[[^]]*]|"[^"]*")`)

func describePenalty(g *model.GerberShiu) string {
	table := map[string]any{"discount": g.Discount, "before_power": g.BeforePower, "deficit_power": g.DeficitPower}
	if g.PeriodStart {
		table["before"] = "period_start"
	}
	if g.DividendsPower > 0 {
		table["dividends_power"] = g.DividendsPower
	}
	if g.Phase > 0 {
		table["phase"] = g.Phase
	}
	if g.BeforeMax != nil {
		table["before_max"] = *g.BeforeMax
	}
	if g.DeficitMax != nil {
		table["deficit_max"] = *g.DeficitMax
	}
	return notation.Format(table)
}
