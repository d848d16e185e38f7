// Package schema lays out a study's results: the columns, the cells of a row, and the hash
// by which a stored file is known to belong to the study.
package schema

import (
	"regexp"
	"strings"

	"github.com/finetti/finetti/internal/study/grid"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/sinks"
)

// Layout says which columns a study has.
type Layout struct {
	Keys         []model.Key // the key columns
	Searched     []grid.Axis // the keys that a search moves
	Measures     []model.Measure
	Distribution *model.Distribution // if not nil, it stands in place of Measures
	Named        bool                // whether there is a case_name column
	Continuous   bool                // whether some scenario is in continuous time
	AutoUnit     bool                // whether some scenario has unit = "auto"
}

// ErrorColumn holds the estimated error of a row under unit = "auto".
const ErrorColumn = "relative_error"

// ColumnName returns the result column of a key.
func ColumnName(path string) string { return strings.ReplaceAll(path, ".", "_") }

var positionInName = regexp.MustCompile(`_?(\d+)(?:_|$)`)

// KeyOfColumn undoes [ColumnName]. It also takes a key as a study writes it.
func KeyOfColumn(name string) (model.Key, error) {
	key, err := model.LookupKey(name)
	for _, whole := range model.Keys() {
		if part, ok := strings.CutPrefix(name, whole.Name+"_"); ok && err != nil {
			part = strings.ReplaceAll(positionInName.ReplaceAllString(part, ".$1."), "..", ".")
			if k, partErr := model.LookupKey(whole.Name + "." + strings.Trim(part, ".")); partErr == nil {
				key, err = k, nil
			}
		}
	}
	return key, err
}

var columnTypes = map[model.Type]sinks.Type{model.Float: sinks.Float, model.Int: sinks.Int, model.Text: sinks.Text}

// Columns returns those that [Layout.AppendRow] fills.
func (l *Layout) Columns() []sinks.Column {
	columns := []sinks.Column{{Name: "scenario", Type: sinks.Int}}
	if l.Named {
		columns = append(columns, sinks.Column{Name: "case_name", Type: sinks.Text})
	}
	for _, k := range l.Keys {
		columns = append(columns, sinks.Column{Name: ColumnName(k.Name), Type: columnTypes[k.Type]})
	}
	if l.Distribution != nil {
		columns = append(columns, l.DistributionColumns()...)
	} else {
		for _, m := range l.Measures {
			columns = append(columns, sinks.Column{Name: m.Name(), Type: sinks.Float})
		}
	}
	if l.AutoUnit {
		columns = append(columns, sinks.Column{Name: ErrorColumn, Type: sinks.Float})
	}
	return append(columns, sinks.Column{Name: "status", Type: sinks.Text}, sinks.Column{Name: "error", Type: sinks.Text})
}
