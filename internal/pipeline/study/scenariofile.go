package study

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"runtime"
	"slices"
	"strings"
	"sync"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/pipeline/data"
	"github.com/finetti/finetti/internal/pipeline/data/claims"
	"github.com/finetti/finetti/internal/pipeline/data/tabular"
	"github.com/finetti/finetti/internal/pipeline/study/grid"
	"github.com/finetti/finetti/internal/pipeline/study/schema"
	"github.com/finetti/finetti/model"
)

// scenarioFile is the file that the key scenarios names, with one case in each row. It
// may be too large to hold in memory, so it is read again on each pass through the scenarios.
type scenarioFile struct {
	name     string
	file     *tabular.File
	notation *tabular.Notation
	accepts  []claims.Doubt
	base     model.Scenario
	columns  []scenarioColumn // in the order in which their keys are set
	nameAt   int              // the column of case_name, or -1
	errorAt  int              // the column of a result's relative_error, or -1
	statusAt int              // the column of a result's status, or -1
	// isAnswers is whether the file is the result of a search.
	isAnswers bool

	rows      int
	unsettled int // the number of rows for which a search found no point
	digest    *rowsDigest

	mutex sync.Mutex
	texts map[string]any // cells that have been parsed
	files *data.Files    // reads the data files that a cell names
	err   error          // the first error in reading the file again after it was checked
}

type scenarioColumn struct {
	key model.Key
	at  int
}

// openScenarioFile reads the header, and matches the columns with model keys. Until the rows have been
// checked, the study has a single case that gives the key of every column, in place of all the rows.
func (l *loader) openScenarioFile(v any, pinned []string) {
	spec := map[string]any{"file": v}
	if table, ok := v.(map[string]any); ok {
		spec = table
		l.problems.AddUnknown("scenarios", table, "file", "sheet", "encoding", "decimal", "accept")
	}
	name, _ := spec["file"].(string)
	switch {
	case name == "":
		l.problems.Add("scenarios", input.Needs(`a file name in quotes, such as "scenarios.csv"`, spec["file"]))
		return
	case l.Named:
		l.problems.Addf("scenarios", "stands in place of [[cases]]; give only one of them")
		return
	}
	isKey := func(column string) bool {
		_, err := schema.KeyOfColumn(column)
		return err == nil || column == "case_name"
	}
	opened := l.files.OpenScenarios(name, spec, isKey)
	if opened == nil {
		l.unreadScenarios = true
		return
	}
	file := opened.File
	f := &scenarioFile{
		name: name, file: file, notation: opened.Notation, accepts: opened.Accepts, files: l.files, texts: map[string]any{},
		nameAt: slices.Index(file.Columns, "case_name"), errorAt: slices.Index(file.Columns, schema.ErrorColumn),
		statusAt: slices.Index(file.Columns, "status"), isAnswers: slices.Contains(file.Columns, "max_ruin"),
	}
	for at, column := range file.Columns {
		key, err := schema.KeyOfColumn(column)
		_, notMeasure := l.measure(column)
		switch {
		case column == "" || at == f.errorAt || slices.Contains(ownColumns, column) || schema.IsNetPremium(column) || notMeasure == nil:
			// A result's own columns are ignored.
		case column == keepColumn && f.isAnswers:
		case errors.Is(err, input.ErrUnlike) || isLabel(file, at):
			l.warnings.Addf("scenarios", "%s: column %s is no model key, so it has no effect", name, column)
		case err == nil && slices.ContainsFunc(f.columns, func(c scenarioColumn) bool { return c.key.Name == key.Name }):
			l.problems.Addf("scenarios", "%s: has two columns for %s; remove one", name, key.Name)
		case err != nil:
			l.problems.Addf("scenarios", "%s: column %s, which needs another name if it is your own: %v", name, column, err)
		case !covered(key.Name, pinned):
			f.columns = append(f.columns, scenarioColumn{key, at})
			l.cases[0].settings = append(l.cases[0].settings, setting{key: key, table: scenarioTable})
		}
	}
	if !slices.ContainsFunc(file.Columns, isKey) {
		l.problems.Addf("scenarios", "%s: has no column that is a model key, such as surplus or claim_size_shape", name)
	}
	slices.SortStableFunc(f.columns, func(x, y scenarioColumn) int { return grid.ByDepth(x.key.Name, y.key.Name) })
	l.scenarioFile = f
	l.Named = f.nameAt >= 0
}

// scenarioTable is the name under which an error reports a column of the scenario file.
const scenarioTable = "scenarios"

// value turns a cell into a value for a key: a number, or anything that the study could write in TOML.
func (f *scenarioFile) value(key string, cell any) any {
	if money, ok := cell.(tabular.Money); ok {
		return money.Amount
	}
	text, isText := cell.(string)
	if !isText {
		return cell
	}
	if money, ok := f.notation.Money(text); ok {
		return money.Amount
	}
	const most = 10_000
	f.mutex.Lock()
	defer f.mutex.Unlock()
	v, known := f.texts[text]
	if !known {
		v = ParseValue(text)
		if strings.Contains(text, "file") {
			f.files.Attach(notation.Join(scenarioTable, key), v)
		} else if len(f.texts) >= most {
			return v
		}
		f.texts[text] = v
	}
	return v
}

// scenario returns the model with a row's values set. A blank cell leaves the model's value.
func (f *scenarioFile) scenario(row tabular.Row) (model.Scenario, error) {
	s := f.base
	if f.nameAt >= 0 && row.Cells[f.nameAt] != nil {
		name, isText := row.Cells[f.nameAt].(string)
		s.Name = notation.Unguarded(name)
		if !isText {
			s.Name = fmt.Sprint(row.Cells[f.nameAt])
		}
	}
	var problems input.Problems
	for i := range f.columns {
		c := &f.columns[i]
		switch {
		case row.Cells[c.at] == nil:
		case c.key.Name == "unit" && f.errorAt >= 0 && row.Cells[f.errorAt] != nil: // in a result with an error estimate, unit is the step that "auto" reached
			problems.Add("", c.key.Set(&s, "auto"))
		default:
			problems.Add("", c.key.Set(&s, f.value(c.key.Name, row.Cells[c.at])))
		}
	}
	if status := f.unsettledAs(row); status != "" && len(problems) == 0 {
		problems.Addf(scenarioTable, "%s: %s is no answer, as its search ended with the status %s", f.name, f.file.Where(row.Line), status)
	}
	return s, problems.Err()
}

// unsettledAs returns the status of a row for which a search found no point, and otherwise "".
// Its searched keys are blank, and the model's own values must not stand in for them.
func (f *scenarioFile) unsettledAs(row tabular.Row) model.Status {
	if f.statusAt < 0 {
		return ""
	}
	word, _ := notation.Word(row.Cells[f.statusAt])
	status := model.Status(word)
	if status == model.Infeasible || f.isAnswers && (status == model.Invalid || status == model.Failed) {
		return status
	}
	return ""
}

// summary says what was read.
func (f *scenarioFile) summary() string {
	text := f.name + ": "
	if f.file.Sheet != "" {
		text += fmt.Sprintf("sheet %q: ", f.file.Sheet)
	}
	text += english.Plural(f.rows, "case", "")
	if f.unsettled > 0 {
		text += fmt.Sprintf(", %s of them without an answer", humanize.Comma(int64(f.unsettled)))
	}
	return text
}

// Len returns the number of rows.
func (f *scenarioFile) Len() int { return f.rows }

// Err returns an error if the file has changed, or could not be read again, since it was checked.
func (f *scenarioFile) Err() error {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	return f.err
}

// Reader returns a function that gives the case in a row.
func (f *scenarioFile) Reader() func(i int) (model.Scenario, error) {
	r := new(rowReader)
	return func(i int) (model.Scenario, error) { return f.caseAt(r, i) }
}

// rowReader is a cursor's place in a scenario file.
type rowReader struct {
	next func() (tabular.Row, error, bool)
	stop func()
	read int // the number of rows that it has read
}

// caseAt returns the case in row i. It is quick if the rows are asked for in order.
func (f *scenarioFile) caseAt(r *rowReader, i int) (model.Scenario, error) {
	if r.next == nil || i < r.read {
		if r.stop != nil {
			r.stop()
		}
		r.next, r.stop = iter.Pull2(f.file.Rows())
		r.read = 0
		runtime.AddCleanup(r, func(stop func()) { stop() }, r.stop)
	}
	for {
		row, err, more := r.next()
		if err != nil || !more {
			f.mutex.Lock()
			defer f.mutex.Unlock()
			if f.err == nil {
				f.err = fmt.Errorf("%s: %w", f.name, cmp.Or(err, tabular.ErrChanged))
			}
			return f.base, f.err
		}
		r.read++
		if r.read > i {
			return f.scenario(row)
		}
	}
}
