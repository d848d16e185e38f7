// Package schema lays out a study's results: the columns, the cells of a row, and the hash
// by which a stored file is known to belong to the study.
package schema

import (
	"regexp"
	"strings"

	"github.com/finetti/finetti/internal/pipeline/study/grid"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/sinks"
)

// Layout says which columns a study has.
type Layout struct {
	Keys         []model.Key // the keys that have columns
	Searched     []grid.Axis // the keys that a search moves
	Measures     []model.Measure
	Distribution *model.Distribution // if not nil, it stands in place of Measures
	Named        bool                // whether there is a case_name column
	Continuous   bool                // whether some scenario is in continuous time
	AutoUnit     bool                // whether some scenario has unit = "auto"
	Treaty       bool                // whether the study names a key of reinsurance
	Phases       int                 // the length of the longest list of premiums
}

// ErrorColumn holds the estimated error of a row under unit = "auto".
const ErrorColumn = "relative_error"

// ColumnName returns the result column of a key.
func ColumnName(path string) string { return strings.ReplaceAll(path, ".", "_") }

var (
	positionInName = regexp.MustCompile(`_?(\d+)(?:_|$)`)
	lawInName      = regexp.MustCompile(`(^|\.)(claim_size|claim_count|claims|size)_`)
)

// pathOfPart puts the dots back in the part of a column's name that follows its key.
func pathOfPart(part string) string {
	part = positionInName.ReplaceAllString(part, ".$1.")
	part = strings.NewReplacer("..", ".", "shape.", "shape").Replace(part) // shape1 and shape2 are names, and not items of a list
	return lawInName.ReplaceAllString(strings.Trim(part, "."), "$1$2.")
}

// KeyOfColumn undoes [ColumnName]. It also takes a key as a study writes it.
func KeyOfColumn(name string) (model.Key, error) {
	key, err := model.LookupKey(name)
	if IsNetPremium(name) {
		return key, err
	}
	for _, whole := range model.Keys() {
		if part, ok := strings.CutPrefix(name, whole.Name+"_"); ok && err != nil {
			if k, partErr := model.LookupKey(whole.Name + "." + pathOfPart(part)); partErr == nil {
				key, err = k, nil
			}
		}
	}
	return key, err
}

var columnTypes = map[model.Type]sinks.Type{model.Float: sinks.Float, model.Int: sinks.Int, model.Text: sinks.Text}

// Columns returns the columns that [Layout.AppendRow] fills.
func (l *Layout) Columns() []sinks.Column {
	columns := []sinks.Column{{Name: "scenario", Type: sinks.Int}}
	if l.Named {
		columns = append(columns, sinks.Column{Name: "case_name", Type: sinks.Text})
	}
	for _, k := range l.Keys {
		columns = append(columns, sinks.Column{Name: ColumnName(k.Name), Type: columnTypes[k.Type]})
	}
	for _, name := range l.NetColumns() {
		columns = append(columns, sinks.Column{Name: name, Type: sinks.Float})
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
