package study

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/internal/input"
	"github.com/finetti/finetti/internal/read/tabular"
)

// maxObservations is the most rows in a file of observed data.
const maxObservations = 20_000_000

// attachData gives each { file, column } within v its observations.
func (l *loader) attachData(where string, v any) {
	switch v := v.(type) {
	case []any:
		for i, item := range v {
			l.attachData(input.Join(where, strconv.Itoa(i+1)), item)
		}
	case map[string]any:
		if file, ok := v["file"].(string); ok {
			v["observed"] = l.sample(where, file, v)
			return
		}
		for _, key := range input.SortedKeys(v) {
			l.attachData(input.Join(where, key), v[key])
		}
	}
}

// beside returns the path of an input file, which is relative to the study.
func (l *loader) beside(file string) string {
	if filepath.IsAbs(file) {
		return file
	}
	return filepath.Join(filepath.Dir(l.path), file)
}

// sample reads a column. After a fault it returns a stand-in, so that the rest
// of the study can be checked.
func (l *loader) sample(where, file string, spec map[string]any) *input.Sample {
	before := len(l.problems)
	var c column
	name, ok := spec["column"].(string)
	if !ok {
		l.problems.Add(where+".column", input.Needs("the name of a column, in quotes", spec["column"]))
	}
	if v := spec["decimal"]; v != nil {
		mark, err := input.Choice(v, "point", "comma")
		l.problems.Add(where+".decimal", err)
		c.notation = map[string]*tabular.Notation{"point": tabular.Point, "comma": tabular.Comma}[mark]
	}
	read := c.numbers
	if v := spec["per"]; v != nil {
		period, err := input.Choice(v, "day", "week", "month", "quarter", "year")
		l.problems.Add(where+".per", err)
		if !strings.Contains(where, "claim_count") && !strings.HasSuffix(where, ".claims") {
			l.problems.Addf(where+".per", "counts the claims in each period, so it belongs in claim_count")
		}
		read = func() []float64 { return c.counts(periodOf[period]) }
	}
	if len(l.problems) == before {
		var values []float64
		if err := c.open(l.beside(file), tabular.Plain(name)); err != nil {
			c.fail(err)
		} else {
			values = read()
		}
		for _, fault := range c.faults {
			l.problems.Addf(where, "%s: %s", file, fault)
		}
		for _, warning := range c.warnings {
			l.warnings.Addf(where, "%s: %s", file, warning)
		}
		if len(c.faults) == 0 {
			return input.NewSample(values)
		}
	}
	return input.NewSample([]float64{1})
}

// column is one column of a data file, with what is wrong in it.
type column struct {
	file             *tabular.File
	name             string
	cells            []any
	lines            []int
	notation         *tabular.Notation
	faults, warnings []string
}

func (c *column) fail(err error) { c.faults = append(c.faults, err.Error()) }

func (c *column) open(path, name string) error {
	file, err := tabular.Open(path, func(column string) bool { return column == name })
	if err != nil {
		return err
	}
	c.file = file
	c.name = name
	c.warnings = file.Warnings
	at := slices.Index(file.Columns, name)
	switch {
	case at < 0:
		return input.Unknown(fmt.Sprintf("column %q", name), name, file.Columns[:min(len(file.Columns), 30)])
	case slices.Contains(file.Columns[at+1:], name):
		return fmt.Errorf("has two columns named %q; rename one", name)
	}
	gap := 0
	for row, err := range file.Rows() {
		if err == nil && len(c.cells) == maxObservations {
			err = fmt.Errorf("has more rows than the limit of %d", maxObservations)
		}
		if err != nil {
			return err
		}
		if n := len(c.lines); gap == 0 && n > 0 && row.Line > c.lines[n-1]+1 {
			gap = c.lines[n-1] + 1
		}
		c.cells = append(c.cells, row.Cells[at])
		c.lines = append(c.lines, row.Line)
	}
	if gap > 0 && len(file.Columns) == 1 { // where an empty row could be a blank cell
		c.warnings = append(c.warnings, fmt.Sprintf("empty lines were passed over, the first being %s; if they stand for values, fill them in", file.Where(gap)))
	}
	if len(c.cells) == 0 {
		return errors.New("has no rows under its header")
	}
	return nil
}

// each reads every cell, and reports the first few that are not what it needs.
func (c *column) each(needs string, read func(cell any) bool) {
	const shown = 5
	bad := 0
	for i, cell := range c.cells {
		if cell != nil && read(cell) {
			continue
		}
		bad++
		if bad <= shown && cell == nil {
			c.fail(fmt.Errorf("%s: %s is blank; give it %s, or remove the row", c.file.Where(c.lines[i]), c.name, needs))
		} else if bad <= shown {
			c.fail(fmt.Errorf("%s: %s %w", c.file.Where(c.lines[i]), c.name, input.Needs(needs, cell)))
		}
	}
	if bad > shown {
		c.fail(fmt.Errorf("and %d more such cells", bad-shown))
	}
}

func (c *column) numbers() (values []float64) {
	if _, isDate := tabular.Date(c.cells[0], false); isDate {
		c.fail(fmt.Errorf(`%s holds dates; to count the claims in each month, use claim_count and add per = "month"`, c.name))
		return nil
	}
	if c.notation == nil {
		var evidence tabular.Evidence
		for i, cell := range c.cells {
			evidence.Add(cell, c.lines[i])
		}
		var err error
		c.notation, err = evidence.Notation(c.file, `add decimal = "point" or decimal = "comma" beside column`)
		if err != nil {
			c.fail(err)
			return nil
		}
	}
	c.each(input.NonNegative.String(), func(cell any) bool {
		x, ok := c.notation.Number(cell)
		values = append(values, x)
		return ok && input.NonNegative.Holds(x)
	})
	const fewest = 3 // values whose sum is unlikely to follow them by chance
	if last := len(values) - 1; len(c.faults) == 0 && last >= fewest && floats.Max(values[:last]) < values[last] &&
		math.Abs(floats.Sum(values[:last])-values[last]) <= 1e-9*values[last] {
		c.warnings = append(c.warnings, fmt.Sprintf("%s is the sum of all above it; if it is a total and no observation, remove it", c.file.Where(c.lines[last])))
	}
	return values
}

func days(t time.Time) int {
	const toMonday = 719_162 // from 1970 back to the first day of year 1
	return int((t.Unix() + toMonday*86400) / 86400)
}

// periodOf numbers the calendar's periods.
var periodOf = map[string]func(time.Time) int{
	"day":     days,
	"week":    func(t time.Time) int { return days(t) / 7 },
	"month":   func(t time.Time) int { return 12*t.Year() + int(t.Month()) - 1 },
	"quarter": func(t time.Time) int { return 4*t.Year() + (int(t.Month())-1)/3 },
	"year":    time.Time.Year,
}

// counts returns the number of dates in each period from the first to the last.
func (c *column) counts(period func(time.Time) int) (values []float64) {
	misfits := map[bool]int{} // the cells that are no date, by whether the month is read first
	differs := -1             // the first cell for which that order matters
	for i, cell := range c.cells {
		var read [2]time.Time
		for j, monthFirst := range []bool{false, true} {
			var ok bool
			read[j], ok = tabular.Date(cell, monthFirst)
			if !ok {
				misfits[monthFirst]++
			}
		}
		if differs < 0 && !read[0].Equal(read[1]) {
			differs = i
		}
	}
	if len(misfits) == 0 && differs >= 0 {
		c.fail(fmt.Errorf("%s: %v could have the day or the month first; write dates as 2024-01-31", c.file.Where(c.lines[differs]), c.cells[differs]))
	}
	tally := map[int]float64{}
	c.each("a date, such as 2024-01-31", func(cell any) bool {
		t, ok := tabular.Date(cell, misfits[true] < misfits[false])
		tally[period(t)]++
		return ok && t.Year() >= 1 && t.Year() <= 9999
	})
	if len(c.faults) > 0 {
		return nil
	}
	periods := slices.Sorted(maps.Keys(tally))
	for p := periods[0]; p <= periods[len(periods)-1]; p++ {
		values = append(values, tally[p])
	}
	return values
}
