package study

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync"

	"github.com/finetti/finetti/internal/input"
	"github.com/finetti/finetti/internal/tabular"
	"github.com/finetti/finetti/model"
)

// book is a file with one case in each row. It is read again for each pass over
// the scenarios, and never held whole.
type book struct {
	name     string
	file     *tabular.File
	notation *tabular.Notation
	base     model.Scenario
	columns  []bookColumn // in the order of setting
	nameAt   int          // the column of case_name, or -1
	errorAt  int          // that of a result's relative_error, or -1
	rows     int
	digest   string

	mutex  sync.Mutex
	texts  map[string]any // cells that have been parsed
	attach func(v any)    // reads the data files that a cell names
	err    error          // from reading it after it was checked
}

type bookColumn struct {
	key model.Key
	at  int
}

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

// openBook reads the header, and stands one case in for all the rows.
func (l *loader) openBook(v any, pinned []string) {
	name, ok := v.(string)
	switch {
	case !ok || name == "":
		l.problems.Add("scenarios", input.Needs(`a file name in quotes, such as "book.csv"`, v))
		return
	case l.named:
		l.problems.Addf("scenarios", "stands in place of [[cases]]; give only one of them")
		return
	}
	isKey := func(column string) bool {
		_, err := KeyOfColumn(column)
		return err == nil || column == "case_name"
	}
	file, err := tabular.Open(l.beside(name), isKey)
	if err != nil {
		l.problems.Addf("scenarios", "%s: %v", name, err)
		l.unreadBook = true
		return
	}
	b := &book{name: name, file: file, nameAt: slices.Index(file.Columns, "case_name"), errorAt: slices.Index(file.Columns, ErrorColumn), texts: map[string]any{}}
	b.attach = func(v any) { l.attachData("scenarios", v) }
	for _, warning := range file.Warnings {
		l.warnings.Addf("scenarios", "%s: %s", name, warning)
	}
	for at, column := range file.Columns {
		key, err := KeyOfColumn(column)
		_, notMeasure := l.measure(column)
		switch {
		case column == "" || at == b.errorAt || slices.Contains(ownColumns, column) || notMeasure == nil: // a result's columns may stay
		case column == "tolerance" && !l.mayBeAuto(file):
			l.warnings.Addf("scenarios", `%s: column tolerance has no effect without unit = "auto"`, name)
		case err == nil && slices.ContainsFunc(b.columns, func(c bookColumn) bool { return c.key.Name == key.Name }):
			l.problems.Addf("scenarios", "%s: has two columns for %s; remove one", name, key.Name)
		case errors.Is(err, input.ErrUnlike):
			l.warnings.Addf("scenarios", "%s: column %s is no model key, so it has no effect", name, column)
		case err != nil:
			l.problems.Addf("scenarios", "%s: column %s: %v", name, column, err)
		case !covered(key.Name, pinned):
			b.columns = append(b.columns, bookColumn{key, at})
			l.cases[0].settings = append(l.cases[0].settings, setting{key: key, table: bookTable})
		}
	}
	if !slices.ContainsFunc(file.Columns, isKey) {
		l.problems.Addf("scenarios", "%s: has no column that is a model key, such as surplus or claim_size_shape", name)
	}
	slices.SortStableFunc(b.columns, func(a, b bookColumn) int { return byDepth(a.key.Name, b.key.Name) })
	l.book, l.named = b, b.nameAt >= 0
}

// mayBeAuto reports whether the study or a file of scenarios asks for unit = "auto".
// In any other, a column named tolerance is the user's own.
func (l *loader) mayBeAuto(file *tabular.File) bool {
	isAuto := func(v any) bool {
		word, _ := input.Word(v)
		return word == "auto"
	}
	if slices.Contains(file.Columns, ErrorColumn) ||
		slices.ContainsFunc(l.model, func(s setting) bool { return s.key.Name == "unit" && isAuto(s.value) }) ||
		slices.ContainsFunc(l.Grid.Axes, func(a Axis) bool { return a.Key.Name == "unit" && slices.ContainsFunc(a.list, isAuto) }) {
		return true
	}
	at := slices.Index(file.Columns, "unit")
	for row, err := range file.Rows() {
		if at < 0 || err != nil || isAuto(row.Cells[at]) {
			return at >= 0 && err == nil
		}
	}
	return false
}

// bookTable is where an error places a column of the book.
const bookTable = "scenarios"

// value returns what a cell stands for.
func (b *book) value(cell any) any {
	text, isText := cell.(string)
	if !isText {
		return cell
	}
	if x, ok := b.notation.Number(text); ok {
		return x
	}
	const most = 10_000
	b.mutex.Lock()
	defer b.mutex.Unlock()
	v, known := b.texts[text]
	if !known {
		v = ParseValue(text)
		if strings.Contains(text, "file") {
			b.attach(v)
		} else if len(b.texts) >= most {
			return v
		}
		b.texts[text] = v
	}
	return v
}

// scenario lays a row over the model. A blank cell leaves the model's value.
func (b *book) scenario(row tabular.Row) (model.Scenario, error) {
	s := b.base
	if b.nameAt >= 0 && row.Cells[b.nameAt] != nil {
		name, isText := row.Cells[b.nameAt].(string)
		if s.Name = tabular.Unguarded(name); !isText {
			s.Name = fmt.Sprint(row.Cells[b.nameAt])
		}
	}
	var problems input.Problems
	for i := range b.columns {
		switch c := &b.columns[i]; {
		case row.Cells[c.at] == nil:
		case c.key.Name == "unit" && b.errorAt >= 0 && row.Cells[b.errorAt] != nil: // it is the step that "auto" reached
			problems.Add("", c.key.Set(&s, "auto"))
		default:
			problems.Add("", c.key.Set(&s, b.value(row.Cells[c.at])))
		}
	}
	return s, problems.Err()
}

// bookReader follows a book for a cursor.
type bookReader struct {
	next func() (tabular.Row, error, bool)
	stop func()
	read int // rows
}

// caseAt is quick if the rows are asked for in order.
func (b *book) caseAt(r *bookReader, i int) (model.Scenario, error) {
	if r.next == nil || i < r.read {
		if r.stop != nil {
			r.stop()
		}
		r.next, r.stop = iter.Pull2(b.file.Rows())
		r.read = 0
		runtime.AddCleanup(r, func(stop func()) { stop() }, r.stop)
	}
	for {
		row, err, more := r.next()
		if err != nil || !more {
			b.mutex.Lock()
			defer b.mutex.Unlock()
			if b.err == nil {
				b.err = fmt.Errorf("%s: %w", b.name, cmp.Or(err, tabular.ErrChanged))
			}
			return b.base, b.err
		}
		if r.read++; r.read > i {
			return b.scenario(row)
		}
	}
}
