package study

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/cluster/shard"
	"github.com/finetti/finetti/internal/input"
	"github.com/finetti/finetti/internal/read/tabular"
	"github.com/finetti/finetti/internal/study/grid"
	"github.com/finetti/finetti/model"
)

// mostFaults is the number of faults, or of warnings, after which a scenario file
// gets no more.
const mostFaults = 20

// checkScenarioFile reads every row. It leaves a few of them as the grid's cases, for the
// checks that every study gets: the first, the most costly, and one of each strategy.
func (l *loader) checkScenarioFile() {
	const first = 64
	f := l.scenarioFile
	before := len(l.problems)
	f.base = l.Grid.Cases[0]
	if err := f.findNotation(); err != nil {
		l.problems.Addf("scenarios", "%s: %v", f.name, err)
		l.unreadScenarios = true
		return
	}
	space := l.Space().With(nil)
	space.Cases = make([]model.Scenario, 1) // the current row
	cursor := space.Cursor()
	at := make([]int, 1+len(space.Axes))
	rows := rowCheck{loader: l, needed: l.neededColumns(space)}
	digest := sha256.New()
	kinds := map[[2]string]bool{} // each time and strategy in the sample
	var sample []model.Scenario
	var s, costliest model.Scenario
	var greatestWeight float64
	var text []byte
	for row, err := range f.file.Rows() {
		if err != nil {
			l.problems.Addf("scenarios", "%s: %v", f.name, err)
		}
		if err != nil || len(l.problems) >= before+mostFaults {
			break
		}
		space.Cases[0], err = f.scenario(row)
		cursor.Reset()       // the case has changed under it
		s, _ = cursor.At(at) // the probes report the faults of the axes
		l.AutoUnit = l.AutoUnit || s.AutoUnit
		rows.check(row, &s, problemsOf(err))
		if kind := [2]string{string(s.Time), string(s.Strategy)}; len(sample) < first || !kinds[kind] {
			sample = append(sample, space.Cases[0])
			kinds[kind] = true
		}
		if weight := shard.Weight(&s); weight >= greatestWeight {
			costliest = space.Cases[0]
			greatestWeight = weight
		}
		text = f.hashRow(text, row, &space.Cases[0])
		digest.Write(text)
	}
	f.digest = fmt.Sprintf("%d rows, digest %x", f.rows, digest.Sum(nil)[:16])
	l.unreadScenarios = len(l.problems) > before
	if !l.unreadScenarios {
		l.Grid.Cases = append([]model.Scenario{sample[0], costliest}, sample[1:]...)
		l.cases = slices.Repeat(l.cases, len(l.Grid.Cases))
	}
}

// rowCheck reports the faults of the rows of a scenario file, by line.
type rowCheck struct {
	*loader
	needed           []scenarioColumn
	warnedOfConflict bool
}

// check examines a row, given its scenario and the problems in reading its cells.
func (r *rowCheck) check(row tabular.Row, s *model.Scenario, problems input.Problems) {
	f := r.scenarioFile
	for _, c := range r.needed {
		if row.Cells[c.at] == nil && c.key.UsedBy(s.Strategy) && c.key.Value(s) == c.key.Value(&f.base) {
			problems.Addf(c.key.Name, "is blank, and [model] gives no value")
		}
	}
	givesValue := slices.ContainsFunc(f.columns, func(c scenarioColumn) bool { return row.Cells[c.at] != nil })
	if len(f.columns) > 0 && !givesValue && len(r.warnings) < mostFaults {
		r.warnings.Addf("scenarios", "%s: %s gives no values, so it is the model as it stands", f.name, f.file.Where(row.Line))
	}
	if len(problems) == 0 {
		problems = problemsOf(s.Validate())
	}
	for _, p := range problems {
		where := fmt.Sprintf("%s: %s: %s", f.name, f.file.Where(row.Line), p)
		switch {
		case !gives(r.cases[0].settings, root(p.Key)): // it is no column's key, and the probes report it
		case !p.Joint:
			r.problems.Addf("scenarios", "%s", where)
		case !r.warnedOfConflict:
			r.warnings.Addf("scenarios", "%s (the scenarios where keys conflict like this will be invalid)", where)
			r.warnedOfConflict = true
		}
	}
}

// neededColumns returns those that alone give a required key its value.
func (l *loader) neededColumns(space *grid.Grid) []scenarioColumn {
	others := slices.Concat(l.model, axisSettings(space.Axes))
	return slices.DeleteFunc(slices.Clone(l.scenarioFile.columns), func(c scenarioColumn) bool {
		return !c.key.Required || c.key.Type == model.Text && len(c.key.Strategies) == 0 || gives(others, c.key.Name)
	})
}

// hashRow returns the bytes that a row adds to the file's digest, which are the same in
// any notation. It reuses text.
func (f *scenarioFile) hashRow(text []byte, row tabular.Row, s *model.Scenario) []byte {
	text = append(binary.AppendUvarint(text[:0], uint64(len(s.Name))), s.Name...)
	for i := range f.columns {
		text = append(text, 0)
		if row.Cells[f.columns[i].at] != nil {
			value := f.columns[i].key.Value(s)
			if x, ok := value.(float64); ok {
				text = binary.BigEndian.AppendUint64(append(text, 1), math.Float64bits(x))
			} else {
				text = fmt.Append(text, value)
			}
		}
	}
	return append(text, '\n')
}

// findNotation reads the file once to find its decimal mark.
func (f *scenarioFile) findNotation() (err error) {
	var evidence tabular.Evidence
	for row, err := range f.file.Rows() {
		if err != nil {
			return err
		}
		f.rows++
		if f.rows > grid.MaxScenarios {
			return fmt.Errorf("has more rows than the limit of %d", grid.MaxScenarios)
		}
		for _, c := range f.columns {
			evidence.Add(row.Cells[c.at], row.Line)
		}
	}
	if f.rows == 0 {
		return fmt.Errorf("has no rows under its header")
	}
	f.notation, err = evidence.Notation(f.file, "save the file without thousands separators, and with a point for decimals and commas between columns")
	return err
}
