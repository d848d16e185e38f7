package study

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/pipeline/cluster/shard"
	"github.com/finetti/finetti/internal/pipeline/data/claims"
	"github.com/finetti/finetti/internal/pipeline/data/tabular"
	"github.com/finetti/finetti/internal/pipeline/study/grid"
	"github.com/finetti/finetti/model"
)

// mostFaults is the number of faults, or of warnings, after which a scenario file
// gets no more.
const mostFaults = 20

// countScenarios prepares the scenario file to give its cases.
func (l *loader) countScenarios() {
	f := l.scenarioFile
	f.base = l.Grid.Cases[0]
	if err := l.surveyScenarioFile(); err != nil {
		l.problems.Addf("scenarios", "%s: %v", f.name, err)
		l.unreadScenarios = true
	}
}

// checkScenarioFile reads every row. It leaves a few of them as the grid's cases, for the
// checks that every study gets: the first, the most costly, and one of each strategy.
func (l *loader) checkScenarioFile() {
	const first = 64
	f := l.scenarioFile
	before := len(l.problems)
	f.base = l.Grid.Cases[0] // which now has its unit
	space := l.Space().With(nil)
	space.Cases = make([]model.Scenario, 1) // the current row
	cursor := space.Cursor()
	at := make([]int, 1+len(space.Axes))
	rows := rowCheck{loader: l, needed: l.neededColumns(space)}
	f.digest = newRowsDigest()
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
		text = f.hashRow(text, row, &space.Cases[0])
		f.digest.add(text)
		if f.unsettledAs(row) != "" {
			f.unsettled++
			if f.unsettled == 1 {
				l.warnings.Addf("", "%v; such rows will be invalid", err)
			}
			continue
		}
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
	}
	if f.unsettled == f.rows {
		l.problems.Addf("scenarios", "%s: has only rows that are infeasible, or otherwise without an answer", f.name)
	}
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
	sums             []float64 // the sum of each column over the rows so far
	rows             int
	namedRows        int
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
	if r.isTotal(row) && !slices.Contains(f.accepts, claims.LikeTotal) {
		r.problems.Addf("scenarios", "%s: %s looks like a total of other rows; remove it%s beside file in scenarios = { file = %[1]q }",
			f.name, f.file.Where(row.Line), claims.LikeTotal.Unless("it is a scenario"))
	}
	if len(problems) == 0 {
		problems = problemsOf(s.Validate())
	}
	if len(problems) == 0 {
		r.files.Check(s, func(string) string { return scenarioTable })
	}
	for _, p := range problems {
		where := fmt.Sprintf("%s: %s: %s", f.name, f.file.Where(row.Line), p)
		switch {
		case !gives(r.cases[0].settings, root(p.Key)): // no column gives this key, so the probes report the problem
		case !p.Joint:
			r.problems.Addf("scenarios", "%s", where)
		case !r.warnedOfConflict:
			r.warnings.Addf("scenarios", "%s (the scenarios where keys conflict like this will be invalid)", where)
			r.warnedOfConflict = true
		}
	}
}

// isTotal reports whether a row is a total, and not a scenario. It is a total if its label is just "Total".
// It is also a total if one of its numbers is the sum of the rows above, provided that it has a label such
// as "Motor Total" or lacks the name that those rows have.
func (r *rowCheck) isTotal(row tabular.Row) bool {
	f := r.scenarioFile
	var isLabelled, isBare, isSum bool
	for _, cell := range row.Cells {
		if text, _ := cell.(string); tabular.IsTotalLabel(text) {
			isLabelled, isBare = true, isBare || tabular.IsBareTotal(text)
		}
	}
	if r.sums == nil {
		r.sums = make([]float64, len(f.columns))
	}
	for i, c := range f.columns {
		money, _ := f.notation.Money(row.Cells[c.at])
		isSum = isSum || r.rows > 1 && money.Amount > 0 && math.Abs(money.Amount-r.sums[i]) <= 1e-9*money.Amount
		r.sums[i] += money.Amount
	}
	isNamed := f.nameAt >= 0 && row.Cells[f.nameAt] != nil
	lacksName := !isNamed && r.namedRows == r.rows
	if r.rows++; isNamed {
		r.namedRows++
	}
	return isBare || isSum && (isLabelled || lacksName)
}

// neededColumns returns the columns that may not be blank, because nothing else gives their required key a value.
func (l *loader) neededColumns(space *grid.Grid) []scenarioColumn {
	others := slices.Concat(l.model, axisSettings(space.Axes))
	return slices.DeleteFunc(slices.Clone(l.scenarioFile.columns), func(c scenarioColumn) bool {
		return !c.key.Required || c.key.Type == model.Text && len(c.key.Strategies) == 0 || gives(others, c.key.Name)
	})
}

// hashRow returns the bytes that a row adds to the file's digest. They do not depend on how the file
// writes its numbers. The result reuses the memory of text.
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

// surveyScenarioFile reads the file once to count its rows, find its decimal mark, and check that it has only one currency.
func (l *loader) surveyScenarioFile() (err error) {
	f := l.scenarioFile
	var places []int
	for _, c := range f.columns {
		places = append(places, c.at)
	}
	survey := tabular.NewSurvey(f.file, places, slices.Contains(f.accepts, claims.Currencies))
	for row, err := range f.file.Rows() {
		if err != nil {
			return err
		}
		f.rows++
		if max(f.rows, f.file.Len) > grid.MaxScenarios {
			return fmt.Errorf("has more rows than the limit of %d", grid.MaxScenarios)
		}
		if err := survey.Add(row); err != nil {
			return err
		}
		if f.nameAt >= 0 {
			if err := tabular.CheckCell(row.Cells[f.nameAt]); err != nil {
				return fmt.Errorf("%s: case_name %w", f.file.Where(row.Line), err)
			}
		}
	}
	if f.rows == 0 {
		return errors.New("has no rows under its header")
	}
	if f.notation == nil {
		f.notation, err = survey.Notation(f.file, fmt.Sprintf(`write scenarios = { file = %q, decimal = "point" }, or "comma", whichever mark stands before the decimals`, f.name))
	}
	return err
}
