// Package barriers reads the tables of the schedule strategy from a file. Its errors leave it
// to the caller to name the file.
package barriers

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/dustin/go-humanize"
	"golang.org/x/text/encoding"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/schedule"
	"github.com/finetti/finetti/internal/pipeline/data/tabular"
)

// column describes a column that a file may have.
type column struct {
	name   string
	values input.Bounds
	absent float64 // its value if the file lacks it
	// mayBeBlank lets a blank cell have that value too.
	mayBeBlank bool
}

// These index the array columns.
const (
	scenario = iota
	maxRuin
	period
	phase
	from
	barrier
)

// noLabel stands for NaN in the keys of a map.
const noLabel = -1

var columns = [...]column{
	scenario: {schedule.ScenarioColumn, input.Counts(0, 1e9), noLabel, false},
	maxRuin:  {schedule.MaxRuinColumn, input.Probability, noLabel, true},
	period:   {schedule.PeriodColumn, schedule.Periods, 1, false},
	phase:    {schedule.PhaseColumn, schedule.Phases, 1, true},
	from:     {schedule.FromColumn, input.NonNegative, 0, true},
	barrier:  {name: schedule.BarrierColumn, values: schedule.Barriers},
}

// Request says how to read a file.
type Request struct {
	Sheet       string
	Encoding    encoding.Encoding // nil for UTF-8
	Notation    *tabular.Notation // nil to find it from the cells
	AnyCurrency bool              // whether a column of currencies may name several
}

// reader is the state of one reading.
type reader struct {
	Request
	file   *tabular.File
	places [len(columns)]int // the place of each column in the file, or -1
	unused []string
}

// Read returns the tables of a file, and the names of its columns that are not used.
func Read(opener *tabular.Opener, path string, request Request) (_ *schedule.Set, unused []string, _ error) {
	isBarrier := func(name string) bool { return name == schedule.BarrierColumn }
	file, err := opener.Open(path, tabular.Options{Sheet: request.Sheet, Encoding: request.Encoding, Wanted: isBarrier})
	if err != nil {
		return nil, nil, err
	}
	r := &reader{Request: request, file: file}
	if err := r.findColumns(); err != nil {
		return nil, nil, err
	}
	if err := r.survey(); err != nil {
		return nil, nil, err
	}
	set, err := r.readTables()
	return set, r.unused, err
}

func (r *reader) findColumns() error {
	var names, missing []string
	for i, c := range columns {
		names = append(names, c.name)
		r.places[i] = slices.Index(r.file.Columns, c.name)
		if r.places[i] < 0 {
			missing = append(missing, c.name)
		} else if slices.Contains(r.file.Columns[r.places[i]+1:], c.name) {
			return fmt.Errorf("has two columns named %s; remove one", c.name)
		}
	}
	if r.places[barrier] < 0 && slices.Contains(r.file.Columns, "dividends_bound") {
		return errors.New("holds answers, and no barriers; finetti policy writes those beside it, with .tables before the extension")
	}
	for _, name := range r.file.Columns {
		if name == "" || slices.Contains(names, name) {
			continue
		}
		if nearest, isNear := input.Resembles(name, missing); isNear {
			return fmt.Errorf("has the column %s; did you mean %s?", name, nearest)
		}
		r.unused = append(r.unused, name)
	}
	if r.places[barrier] < 0 {
		return errors.New("has no column barrier; it needs that, and may have period, phase and surplus_from")
	}
	return nil
}

// survey counts the rows, finds the decimal mark, and checks that there is only one currency.
func (r *reader) survey() (err error) {
	survey := tabular.NewSurvey(r.file, r.places[:], r.AnyCurrency)
	rows := 0
	for row, err := range r.file.Rows() {
		if err != nil {
			return err
		}
		rows++
		if max(rows, r.file.Len) > schedule.MaxRows {
			return fmt.Errorf("has more rows than the limit of %s; keep only the scenarios that you need", humanize.Comma(schedule.MaxRows))
		}
		if err := survey.Add(row); err != nil {
			return err
		}
	}
	if rows == 0 {
		return errors.New("has no rows under its header")
	}
	if r.Notation == nil {
		r.Notation, err = survey.Notation(r.file, `add decimal = "point" or "comma" beside file, whichever mark stands before the decimals`)
	}
	return err
}

func (r *reader) readTables() (*schedule.Set, error) {
	type labels struct{ scenario, maxRuin float64 }
	var order []labels
	rowsOf := map[labels][]schedule.Row{}
	for row, err := range r.file.Rows() {
		if err != nil {
			return nil, err
		}
		values, err := r.numbers(row)
		if err != nil {
			return nil, err
		}
		key := labels{values[scenario], values[maxRuin]}
		if rowsOf[key] == nil {
			order = append(order, key)
		}
		rowsOf[key] = append(rowsOf[key], schedule.Row{
			Period: int(values[period]), Phase: int(values[phase]), From: values[from], Barrier: values[barrier], Weight: 1,
		})
	}
	slices.SortFunc(order, func(a, b labels) int {
		return cmp.Or(cmp.Compare(a.scenario, b.scenario), cmp.Compare(a.maxRuin, b.maxRuin))
	})
	tables := make([]schedule.Labelled, len(order))
	for i, key := range order {
		if i > 0 && order[i-1] == (labels{key.scenario, noLabel}) {
			return nil, errors.New("gives max_ruin in some rows of a scenario and not in others; fill in each row")
		}
		tables[i] = schedule.Labelled{Scenario: orNaN(key.scenario), MaxRuin: orNaN(key.maxRuin), Table: schedule.New(rowsOf[key])}
		if err := tables[i].Check(); err != nil {
			return nil, err
		}
	}
	return schedule.NewSet(tables...), nil
}

func orNaN(label float64) float64 {
	if label == noLabel {
		return math.NaN()
	}
	return label
}

// numbers returns a row's value in each column.
func (r *reader) numbers(row tabular.Row) (values [len(columns)]float64, _ error) {
	for i, c := range columns {
		values[i] = c.absent
		if r.places[i] < 0 || c.mayBeBlank && row.Cells[r.places[i]] == nil {
			continue
		}
		cell := row.Cells[r.places[i]]
		if money, ok := r.Notation.Money(cell); ok {
			cell = money.Amount
		}
		var err error
		values[i], err = c.values.Read(cell)
		if err != nil {
			return values, fmt.Errorf("%s: %s %w", r.file.Where(row.Line), c.name, err)
		}
	}
	return values, nil
}
