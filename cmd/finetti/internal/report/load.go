package report

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/pipeline/results"
	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/internal/pipeline/study/schema"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/sinks"
)

const (
	maxRows     = 20_000_000
	shownFaults = 200
)

// key is a column that says which scenario a row describes.
type key struct {
	Name   string   `json:"name"`
	Values []string `json:"values"`
	Codes  []int32  `json:"codes"` // for each row, the index of its value in Values
	Rule   bool     `json:"rule"`  // whether the key belongs to the rule, and not to the insurer
	Stride int      `json:"stride"`

	model model.Key
	at    int
	cells []any
	known map[any]int32
}

func (k *key) code(cell any) int32 {
	code, seen := k.known[cell]
	if !seen {
		code = int32(len(k.cells))
		k.known[cell] = code
		k.cells = append(k.cells, cell)
	}
	return code
}

func text(cell any) string {
	if x, ok := cell.(float64); ok {
		return notation.FormatNumber(x)
	} else if cell == nil {
		return "none"
	}
	return fmt.Sprint(cell)
}

// number returns the number in a cell, or NaN if the cell holds no number.
func number(cell any) float64 {
	if x, ok := notation.Number(cell); ok {
		return x
	}
	if x, err := strconv.ParseFloat(fmt.Sprint(cell), 64); err == nil {
		return x
	}
	return math.NaN()
}

// goal is what makes one rule better than another.
type goal struct {
	Objective string   `json:"objective"`
	Minimize  bool     `json:"minimize"`
	Limits    []string `json:"limits"` // the constraints, other than the limit on ruin
}

// goalOf parses a search's description, such as "maximise dividends_mean with h <= 3".
func goalOf(words string) goal {
	if words == "" {
		return goal{Objective: model.DividendsMean.Name(), Limits: []string{}}
	}
	aim, limits, _ := strings.Cut(words, " with ")
	verb, objective, _ := strings.Cut(aim, " ")
	return goal{schema.ColumnName(objective), verb == "minimise", slices.DeleteFunc(strings.Split(limits, " and "), func(limit string) bool {
		return len(strings.Fields(limit)) != 3 || strings.HasSuffix(limit, "max_ruin")
	})}
}

// table is a file in memory.
type table struct {
	page
	values  map[string]string // the values of the study, from the metadata
	answers [][]any           // the answers of a search, each followed by its q and its bound
	// byIdentity has the insurers whose rules a policy can be compared with.
	byIdentity map[string][]*insurer
}

// otherFile returns the name of a search's trace, given its answers, or of its answers, given its trace.
func otherFile(path string) string {
	ext := filepath.Ext(path)
	other, isTrace := strings.CutSuffix(strings.TrimSuffix(path, ext), ".trace")
	if !isTrace {
		other += ".trace"
	}
	return other + ext
}

// sibling returns the other file of a search, if it is there.
func sibling(path string, f *sinks.Reader) *sinks.Reader {
	if !results.Holds(otherFile(path), f.Metadata) {
		return nil
	}
	found, _ := sinks.Open(otherFile(path)) // nil if it cannot be read
	return found
}

func load(ctx context.Context, path string) (*table, error) {
	f, err := sinks.Open(path)
	if err != nil {
		return nil, err
	}
	var answers *sinks.Reader
	switch other := sibling(path, f); {
	case f.Column("max_ruin") < 0:
		answers = other
	case other != nil:
		answers, f = f, other
	default:
		answers = f
	}
	t, err := newTable(f, path)
	if err != nil {
		return nil, err
	}
	if err := t.readRows(ctx, f); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return t, t.readAnswers(answers)
}

// newTable reads a file's study and columns, and none of its rows.
func newTable(f *sinks.Reader, path string) (*table, error) {
	t := &table{page: page{Metadata: f.Metadata, OnlyPolicies: isPolicy(f.Metadata)}}
	err := json.Unmarshal([]byte(f.Metadata[results.ValuesKey]), &t.values)
	if err != nil || f.Column("status") < 0 || f.Column("error") < 0 || f.Column("outcome") >= 0 {
		return nil, fmt.Errorf("%s: is not the output of finetti sweep, optimize, policy or merge", path)
	}
	_ = json.Unmarshal([]byte(f.Metadata[study.TailsKey]), &t.Tails) // most studies have none
	t.Goal = goalOf(t.values["optimize"])
	for _, name := range []string{model.RuinProb.Name(), t.Goal.Objective} {
		if f.Column(name) < 0 {
			return nil, fmt.Errorf("%s: has no column %s, which a report needs; add it to output.measures", path, name)
		}
	}
	for at, c := range f.Columns {
		if k, isKey := t.keyOf(c.Name); isKey {
			t.Keys = append(t.Keys, &key{Name: c.Name, model: k, at: at, known: map[any]int32{}, Stride: 1})
		}
	}
	return t, nil
}

// isSearch reports whether the file comes from a search or from policy, whose answers have bounds. A sweep has no
// bounds.
func (t *table) isSearch() bool { return t.values["optimize"] != "" || t.OnlyPolicies }

// keyOf returns a column's model key, and whether the column says which scenario a row describes.
func (t *table) keyOf(column string) (model.Key, bool) {
	k, notKey := schema.KeyOfColumn(column)
	_, notMeasure := model.ParseMeasure(column)
	isResult := notMeasure == nil || t.values["measure."+column] != "" || column == "dividends_bound"
	// Nelder-Mead explores with a tolerance of its own.
	setBySearch := column == "tolerance" && t.values["optimize"] != "" && t.values["sweep.tolerance"] == ""
	return k, (notKey == nil || column == "case_name") && !isResult && !setBySearch
}

// markAuto returns a row's relative error under unit = "auto", or 0. The unit in such a row is only the finest
// step that was reached, and does not tell insurers apart, so markAuto replaces it by "auto".
func (t *table) markAuto(f *sinks.Reader, row []any) (relativeError float64) {
	at := f.Column(schema.ErrorColumn)
	if at < 0 || row[at] == nil || t.values["measure."+schema.ErrorColumn] != "" {
		return 0
	}
	row[f.Column("unit")] = "auto"
	return number(row[at])
}

func (t *table) readRows(ctx context.Context, f *sinks.Reader) error {
	ruin, objective, status := f.Column(model.RuinProb.Name()), f.Column(t.Goal.Objective), f.Column("status")
	var limits []func([]any) bool
	for _, limit := range t.Goal.Limits {
		words := strings.Fields(limit)
		if at, bound := f.Column(schema.ColumnName(words[0])), number(words[2]); at >= 0 {
			limits = append(limits, func(row []any) bool {
				if words[1] == "<=" {
					return number(row[at]) <= bound
				}
				return number(row[at]) >= bound
			})
		}
	}
	for row, err := range f.Rows() {
		t.Rows++
		if err == nil && t.Rows > maxRows {
			err = fmt.Errorf("has more rows than a report's limit of %d", maxRows)
		}
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		t.GreatestError = max(t.GreatestError, t.markAuto(f, row))
		x, y := number(row[ruin]), number(row[objective])
		switch {
		case row[status] != string(model.OK):
			t.addFault(row, status)
			continue
		case math.IsNaN(x+y) || math.IsInf(x+y, 0):
			t.Undrawn++
			continue
		}
		kind := ordinary
		if slices.ContainsFunc(limits, func(holds func([]any) bool) bool { return !holds(row) }) {
			kind = excluded
		}
		t.Ruin = append(t.Ruin, x)
		t.Value = append(t.Value, y)
		t.Kind = append(t.Kind, kind)
		for _, k := range t.Keys {
			k.Codes = append(k.Codes, k.code(row[k.at]))
		}
	}
	return nil
}

func (t *table) addFault(row []any, status int) {
	t.FaultCount++
	if len(t.Faults) == shownFaults {
		return
	}
	var keys []string
	for _, k := range t.Keys {
		if row[k.at] != nil && (k.Name == "case_name" || t.values["sweep."+k.model.Name] != "" || t.values["optimize.over."+k.model.Name] != "") {
			keys = append(keys, k.Name+" = "+text(row[k.at]))
		}
	}
	t.Faults = append(t.Faults, fault{text(row[0]), strings.Join(keys, ", "), text(row[status]), text(row[status+1])})
}

func (t *table) readAnswers(f *sinks.Reader) error {
	if f == nil {
		t.Levels = study.LevelsOf(t.Metadata["study"])
		return nil
	}
	q, bound, status := f.Column("max_ruin"), f.Column("dividends_bound"), f.Column("status")
	for row, err := range f.Rows() {
		if err != nil {
			return err
		}
		t.markAuto(f, row)
		if level, ok := row[q].(float64); ok && !slices.Contains(t.Levels, level) {
			t.Levels = append(t.Levels, level)
		}
		if row[q] != nil && row[bound] != nil {
			t.answers = append(t.answers, append(slices.Clone(row[:status]), row[q], row[bound]))
		}
	}
	return nil
}
