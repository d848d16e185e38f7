package study

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/pipeline/study/grid"
	"github.com/finetti/finetti/internal/pipeline/study/schema"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/sinks"
)

// chooseColumns gives a column to each key that the study mentions, in the order of [model.Keys]. After a key's
// column comes a column for each part of the key that the study mentions by itself.
func (l *loader) chooseColumns() {
	axes := l.Space().Axes
	mentioned := l.allSettings(axisSettings(axes))
	premiums := premiumsByPhase(mentioned, axes)
	mentioned = append(mentioned, premiums...)
	if l.showsClaimFirst {
		mentioned = append(mentioned, setting{key: keyNamed("claim_first")})
	}
	l.Treaty, l.Phases = givesTreaty(mentioned), len(premiums)
	slices.SortStableFunc(mentioned, func(a, b setting) int {
		return cmp.Or(cmp.Compare(len(a.key.Name), len(b.key.Name)), cmp.Compare(a.key.Name, b.key.Name))
	})
	mentioned = slices.CompactFunc(mentioned, func(a, b setting) bool { return a.key.Name == b.key.Name })
	for _, k := range model.Keys() {
		if gives(mentioned, k.Name) {
			l.Keys = append(l.Keys, k)
		}
		for _, s := range mentioned {
			if strings.HasPrefix(s.key.Name, k.Name+".") {
				l.Keys = append(l.Keys, s.key)
			}
		}
	}
	for _, m := range l.defined {
		isKey := slices.ContainsFunc(l.Keys, func(k model.Key) bool { return schema.ColumnName(k.Name) == m.Name() })
		if isKey || slices.Contains(l.NetColumns(), m.Name()) || l.AutoUnit && m.Name() == schema.ErrorColumn {
			l.problems.Addf("measure."+m.Name(), takenName, m.Name())
		}
	}
	if l.Named {
		l.varied = []string{"case_name"}
	} else if l.scenarioFile != nil {
		l.varied = []string{"scenario"}
	}
	for _, a := range axes {
		l.varied = append(l.varied, schema.ColumnName(a.Key.Name))
		for i := 0; a.Key.Name == "premium" && i < len(premiums); i++ {
			l.varied = appendNew(l.varied, schema.ColumnName(premiums[i].key.Name))
		}
	}
}

// premiumsByPhase returns a setting for each item of the longest list of premiums. The items need columns of their
// own, because the column premium holds only a single number.
func premiumsByPhase(settings []setting, axes []grid.Axis) (items []setting) {
	var values []any
	for _, s := range settings {
		if s.key.Name == "premium" {
			values = append(values, s.value)
		}
	}
	if i := slices.Index(grid.Names(axes), "premium"); i >= 0 {
		values = append(values, axes[i].List()...)
	}
	for _, v := range values {
		for list, _ := notation.List(v); len(items) < min(len(list), input.MaxPhases); {
			key, _ := model.LookupKey(fmt.Sprint("premium.", len(items)+1)) // this path is always a key
			items = append(items, setting{key: key})
		}
	}
	return items
}

// Schema returns the columns that AppendRow fills, followed by the extra columns, and the metadata by which a file
// is known to belong to this study.
func (s *Study) Schema(extra ...sinks.Column) sinks.Schema {
	source := schema.Source{Command: string(s.Command), Text: s.text, Overrides: s.overrides, Space: s.Space(), Settings: map[string]string{}}
	if f := s.scenarioFile; f != nil {
		source.Space = source.Space.Of(f.base)
		source.Settings["scenarios"] = describeDigest(f.rows, f.digest.stated)
	}
	for _, a := range source.Space.Axes {
		table := strings.Replace(a.Table, overrideTable, "optimize.over", 1)
		source.Settings[table+"."+a.Key.Name] = a.String()
	}
	if q := s.Search; q != nil {
		source.Settings["optimize"] = q.String()
		for key, v := range map[string]any{"max_ruin": q.MaxRuin, "method": q.Method, "start": q.Start, "seed": q.Seed, "max_evaluations": q.MaxEvaluations} {
			source.Settings["optimize."+key] = fmt.Sprint(v)
		}
		if q.Bound != BoundIfQuick {
			source.Settings["optimize.bound"] = string(q.Bound)
		}
	}
	if s.data.CensorsAtLimit {
		source.Settings["claims at the limit of a fitted tail"] = "censored"
	}
	if s.Policy != nil {
		maps.Copy(source.Settings, s.Policy.settings())
	}
	metadata := s.Metadata(source)
	if f := s.scenarioFile; f != nil {
		f.digest.annotate(metadata, f.rows)
	}
	if s.data.Lines != nil {
		metadata[DataKey] = strings.Join(s.data.Lines, "\n")
	}
	if charts := s.data.Tails; charts != nil {
		text, _ := json.Marshal(charts) // the charts hold only finite numbers, so they encode
		metadata[TailsKey] = string(text)
	}
	return sinks.Schema{Columns: append(s.Columns(), extra...), Metadata: metadata}
}
