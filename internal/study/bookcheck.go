package study

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/shard"
	"github.com/finetti/finetti/internal/tabular"
	"github.com/finetti/finetti/model"
)

// checkBook reads every row. It leaves a few of them as the grid's cases, for the
// checks that every study gets: the first, the largest, and one of each strategy.
func (l *loader) checkBook() {
	const first, mostFaults = 64, 20
	b, before := l.book, len(l.problems)
	b.base = l.Grid.Cases[0]
	if err := b.settleNotation(); err != nil {
		l.problems.Addf("scenarios", "%s: %v", b.name, err)
		l.unreadBook = true
		return
	}
	space := l.Space().With(nil)
	space.Cases = make([]model.Scenario, 1)
	at, needed, digest := make([]int, 1+len(space.Axes)), l.neededColumns(space), sha256.New()
	var sample []model.Scenario
	var s, largest model.Scenario
	var heaviest float64
	var text []byte
	cursor, kinds, warned := space.Cursor(), map[[2]string]bool{}, false
	for row, err := range b.file.Rows() {
		if err != nil {
			l.problems.Addf("scenarios", "%s: %v", b.name, err)
		}
		if err != nil || len(l.problems) >= before+mostFaults {
			break
		}
		space.Cases[0], err = b.scenario(row)
		cursor.last = nil
		s, _ = cursor.At(at) // the probes report the faults of the axes
		l.autoUnit = l.autoUnit || s.AutoUnit
		problems := problemsOf(err)
		for _, c := range needed {
			if row.Cells[c.at] == nil && c.key.UsedBy(s.Strategy) && c.key.Value(&s) == c.key.Value(&b.base) {
				problems.Addf(c.key.Name, "is blank, and [model] gives no value")
			}
		}
		if len(b.columns) > 0 && !slices.ContainsFunc(b.columns, func(c bookColumn) bool { return row.Cells[c.at] != nil }) && len(l.warnings) < mostFaults {
			l.warnings.Addf("scenarios", "%s: %s gives no values, so it is the model as it stands", b.name, b.file.Where(row.Line))
		}
		if len(problems) == 0 {
			problems = problemsOf(s.Validate())
		}
		for _, p := range problems {
			switch where := fmt.Sprintf("%s: %s: %s", b.name, b.file.Where(row.Line), p); {
			case !gives(l.cases[0].settings, root(p.Key)):
			case !p.Joint:
				l.problems.Addf("scenarios", "%s", where)
			case !warned:
				l.warnings.Addf("scenarios", "%s (the scenarios where keys conflict like this will be invalid)", where)
				warned = true
			}
		}
		if kind := [2]string{string(s.Time), string(s.Strategy)}; len(sample) < first || !kinds[kind] {
			sample, kinds[kind] = append(sample, space.Cases[0]), true
		}
		if weight := shard.Weight(&s); weight >= heaviest {
			largest, heaviest = space.Cases[0], weight
		}
		text = b.hashRow(text, row, &space.Cases[0])
		digest.Write(text)
	}
	b.digest = fmt.Sprintf("%d rows, digest %x", b.rows, digest.Sum(nil)[:16])
	if l.unreadBook = len(l.problems) > before; !l.unreadBook {
		l.Grid.Cases = append([]model.Scenario{sample[0], largest}, sample[1:]...)
		l.cases = slices.Repeat(l.cases, len(l.Grid.Cases))
	}
}

// neededColumns returns those that alone give a required key its value.
func (l *loader) neededColumns(space *Grid) []bookColumn {
	others := slices.Concat(l.model, axisSettings(space.Axes))
	return slices.DeleteFunc(slices.Clone(l.book.columns), func(c bookColumn) bool {
		return !c.key.Required || c.key.Type == model.Text && len(c.key.Strategies) == 0 || gives(others, c.key.Name)
	})
}

// hashRow adds what a row says to a digest, whatever its notation.
func (b *book) hashRow(text []byte, row tabular.Row, s *model.Scenario) []byte {
	text = append(binary.AppendUvarint(text[:0], uint64(len(s.Name))), s.Name...)
	for i := range b.columns {
		if text = append(text, 0); row.Cells[b.columns[i].at] != nil {
			value := b.columns[i].key.Value(s)
			if x, ok := value.(float64); ok {
				text = binary.BigEndian.AppendUint64(append(text, 1), math.Float64bits(x))
			} else {
				text = fmt.Append(text, value)
			}
		}
	}
	return append(text, '\n')
}

// settleNotation reads the file once to find its decimal mark.
func (b *book) settleNotation() (err error) {
	var evidence tabular.Evidence
	for row, err := range b.file.Rows() {
		if b.rows++; err != nil {
			return err
		} else if b.rows > maxScenarios {
			return fmt.Errorf("has more rows than the limit of %d", maxScenarios)
		}
		for _, c := range b.columns {
			evidence.Add(row.Cells[c.at], row.Line)
		}
	}
	if b.rows == 0 {
		return fmt.Errorf("has no rows under its header")
	}
	b.notation, err = evidence.Notation(b.file, "save the file without thousands separators, and with a point for decimals and commas between columns")
	return err
}
