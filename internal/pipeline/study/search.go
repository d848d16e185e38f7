package study

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/finetti/finetti/internal/base/failure"
	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/pipeline/study/grid"
	"github.com/finetti/finetti/internal/pipeline/study/schema"
	"github.com/finetti/finetti/model"
)

// The search methods.
const (
	Auto       = "auto"
	Exhaustive = "grid"
	NelderMead = "nelder-mead"
)

// Limits on a search. It holds each scenario's points in memory, to find their frontier.
const (
	MaxPoints  = 10_000_000
	maxLevels  = 1000 // values of q
	maxMovable = 50   // keys

	defaultEvaluations = 100_000

	// RoughTolerance is that to which Nelder-Mead explores under unit = "auto".
	RoughTolerance = 0.02
)

// Search is the [optimize] table.
type Search struct {
	Objective      Quantity
	Minimize       bool
	MaxRuin        []float64 // empty if ruin is not limited
	SubjectTo      []Constraint
	Over           []grid.Axis
	Method         string
	Start          map[string]int // a position on some of Over, by key
	Seed           uint64
	MaxEvaluations int
	Bound          BoundChoice
}

// BoundChoice says whether to compute the bound on any policy.
type BoundChoice string

// The values of the key bound.
const (
	BoundIfQuick BoundChoice = "true"
	BoundNever   BoundChoice = "false"
	BoundAlways  BoundChoice = "always"
)

// Quantity is a measure, or else one of the keys that the search moves.
type Quantity struct {
	Name    string
	Measure model.Measure
	Axis    int
}

// Constraint bounds a quantity from one side.
type Constraint struct {
	Quantity
	AtLeast bool
	Bound   float64
}

func (c Constraint) String() string {
	if c.AtLeast {
		return c.Name + " >= " + notation.Format(c.Bound)
	}
	return c.Name + " <= " + notation.Format(c.Bound)
}

// String says what the search seeks.
func (s *Search) String() string {
	verb := "maximise "
	if s.Minimize {
		verb = "minimise "
	}
	var limits []string
	if len(s.MaxRuin) > 0 {
		limits = append(limits, "ruin_prob <= max_ruin")
	}
	for _, c := range s.SubjectTo {
		limits = append(limits, c.String())
	}
	if len(limits) == 0 {
		return verb + s.Objective.Name
	}
	return verb + s.Objective.Name + " with " + strings.Join(limits, " and ")
}

// Sizes returns the number of values of each key that the search moves.
func (s *Search) Sizes() []int { return (&grid.Grid{Axes: s.Over}).Sizes()[1:] }

// Finite reports whether the search has a last point, and so can be exhausted.
func (s *Search) Finite() bool {
	return !slices.ContainsFunc(s.Over, func(a grid.Axis) bool { return a.Real })
}

// Needs adds to measures those that the search must know.
func (s *Search) Needs(measures []model.Measure) []model.Measure {
	measures = appendNew(measures, model.Measure(model.RuinProb), s.Objective.Measure)
	for _, c := range s.SubjectTo {
		measures = appendNew(measures, c.Measure)
	}
	return slices.DeleteFunc(measures, func(m model.Measure) bool { return m == nil })
}

// ForSearch makes the study of one scenario from an [optimize] table, whose
// "over" table has its keys in the given order.
func ForSearch(s model.Scenario, table map[string]any, order []string) (*Study, error) {
	l := &loader{doc: &document{order: map[string]int{}}, cases: []caseSettings{{}}, broken: map[string]bool{}}
	for _, key := range order {
		l.doc.note("optimize.over." + key)
	}
	l.Command = Optimize
	l.Grid.Cases = []model.Scenario{s}
	l.chooseUnit(table, nil, 0)
	l.Search = l.readSearch(table, nil)
	l.Searched = l.Search.Over
	l.Measures = l.Search.Needs(DefaultMeasures())
	l.defaultMeasures = true
	l.probe(l.Space())
	if l.outOfMemory {
		return &l.Study, failure.Memory("%w", l.problems)
	}
	return &l.Study, l.problems.Err()
}

func (l *loader) readSearch(table map[string]any, pinned []string) *Search {
	e := l.entries("optimize", table, "maximize", "minimize", "max_ruin", "subject_to", "method", "over", "start", "seed", "max_evaluations", "bound")
	s := &Search{Bound: BoundIfQuick}
	if v := table["bound"]; v != nil {
		var err error
		s.Bound, err = input.Choice(fmt.Sprint(v), BoundIfQuick, BoundNever, BoundAlways)
		if err != nil {
			l.problems.Add("optimize.bound", input.Needs(`true, false or "always"`, v))
		}
	}
	over, _ := table["over"].(map[string]any)
	if len(over) == 0 && (l.Command == Optimize || table["over"] != nil) {
		l.problems.Add("optimize.over", input.Needs("a table [optimize.over] of the keys to search, such as threshold = { from = 0, to = 200 }", table["over"]))
	}
	s.Over = l.readAxes("optimize.over", over)
	for i, a := range s.Over {
		if covered(a.Key.Name, pinned) {
			s.pin(i, l.model)
		}
	}
	if len(s.Over) > maxMovable {
		l.problems.Addf("optimize.over", "has %d keys; the limit is %d", len(s.Over), maxMovable)
	}
	l.readObjective(s, table)
	if v := table["max_ruin"]; v != nil {
		s.MaxRuin = l.readLevels(v)
	}
	if v := table["subject_to"]; v != nil {
		for i, item := range oneOrMore(v) {
			c, err := l.constraint(s, item)
			l.problems.Add(fmt.Sprint("optimize.subject_to.", i+1), err)
			if err == nil {
				s.SubjectTo = append(s.SubjectTo, c)
			}
		}
	}
	l.readMethod(s, e)
	return s
}

// pin leaves an axis only the value that --set gave it.
func (s *Search) pin(i int, settings []setting) {
	a := &s.Over[i]
	for _, set := range settings {
		if set.table == overrideTable && notation.Within(a.Key.Name, set.key.Name) {
			value := notation.Get(set.value, strings.TrimPrefix(a.Key.Name[len(set.key.Name):], "."))
			a.Series = grid.NewList([]any{value})
			a.Table = overrideTable
		}
	}
}

func (l *loader) readObjective(s *Search, table map[string]any) {
	key, name := "maximize", table["maximize"]
	switch {
	case name != nil && table["minimize"] != nil:
		l.problems.Addf("optimize.minimize", "stands in place of maximize; give only one of them")
	case table["minimize"] != nil:
		key, name = "minimize", table["minimize"]
		s.Minimize = true
	case name == nil:
		name = model.DividendsMean.Name()
	}
	var err error
	s.Objective, err = l.quantity(s, name)
	l.problems.Add("optimize."+key, err)
}

func (l *loader) quantity(s *Search, v any) (Quantity, error) {
	name, ok := notation.Word(v)
	if !ok {
		return Quantity{}, input.Needs("the name of a measure", v)
	}
	for i := range s.Over {
		if a := &s.Over[i]; name == a.Key.Name || name == schema.ColumnName(a.Key.Name) {
			if !a.Numeric() {
				return Quantity{}, fmt.Errorf("%s takes values that are not numbers, so they cannot be compared", name)
			}
			return Quantity{Name: a.Key.Name, Axis: i}, nil
		}
	}
	if _, err := model.LookupKey(name); err == nil {
		return Quantity{}, fmt.Errorf("%s does not move in the search; add it to [optimize.over]", name)
	}
	m, err := l.measure(name)
	if err != nil {
		return Quantity{}, err
	}
	return Quantity{Name: m.Name(), Measure: m}, nil
}

var constraintForm = regexp.MustCompile(`^\s*([\w.]+)\s*(<=|>=|≤|≥)\s*(\S+)\s*$`)

func (l *loader) constraint(s *Search, v any) (Constraint, error) {
	text, _ := v.(string)
	malformed := input.Needs(`a measure, <= or >=, and a number, such as "dividends_sd <= 30"`, v)
	parts := constraintForm.FindStringSubmatch(text)
	if parts == nil {
		return Constraint{}, malformed
	}
	bound, err := strconv.ParseFloat(parts[3], 64)
	if err != nil || !input.Finite.Holds(bound) {
		return Constraint{}, malformed
	}
	q, err := l.quantity(s, parts[1])
	return Constraint{q, parts[2] == ">=" || parts[2] == "≥", bound}, err
}

// LevelsOf returns the values of q in a study's text, without checking the rest.
func LevelsOf(text string) []float64 {
	doc, err := parseDocument(text)
	if err != nil || notation.Get(doc.root, "optimize.max_ruin") == nil {
		return nil
	}
	return new(loader).readLevels(notation.Get(doc.root, "optimize.max_ruin"))
}

func (l *loader) readLevels(v any) []float64 {
	const where = "optimize.max_ruin"
	series, ok := l.readSeries(where, v, 0)
	switch {
	case !ok:
		return nil
	case series.Real:
		l.problems.Addf(where, "is a range, so it needs a step or a count")
		return nil
	case series.Len() > maxLevels:
		l.problems.Addf(where, "has %d values; the limit is %d", series.Len(), maxLevels)
		return nil
	}
	levels := make([]float64, series.Len())
	for i := range levels {
		var err error
		levels[i], err = input.Probability.Read(series.At(i))
		l.problems.Add(where, err)
	}
	return levels
}

func (l *loader) readMethod(s *Search, e entries) {
	s.Method = e.choice("method", Auto, Exhaustive, NelderMead)
	s.Seed = uint64(e.number("seed", input.Counts(0, 1e15), 0))
	s.MaxEvaluations = int(e.number("max_evaluations", input.Counts(1, MaxPoints), defaultEvaluations))
	l.readStart(s, e.table["start"])
	if s.Method != Exhaustive || l.Command != Optimize {
		return
	}
	for _, a := range s.Over {
		if a.Real {
			l.problems.Addf("optimize.over."+a.Key.Name, `takes any number in its range; give it a step or a count, or use method = "nelder-mead"`)
		}
	}
	if n := grid.Product(s.Sizes()); s.Finite() && n > MaxPoints {
		l.problems.Addf("optimize.over", `makes %s points, past the grid method's limit of 10^7; use larger steps or method = "nelder-mead"`, notation.Format(n))
	}
}

func (l *loader) readStart(s *Search, v any) {
	table, ok := v.(map[string]any)
	if !ok && v != nil {
		l.problems.Add("optimize.start", input.Needs("a table, such as { threshold = 60, h = 2 }", v))
	}
	s.Start = map[string]int{}
	for _, set := range l.readSettings("optimize.start", table) {
		axis := slices.Index(grid.Names(s.Over), set.key.Name)
		if axis < 0 {
			l.problems.Addf(set.where(), "is not in [optimize.over]; remove it")
		} else if i, ok := s.Over[axis].Index(set.value); ok || s.Over[axis].Len() == 1 {
			s.Start[set.key.Name] = min(max(i, 0), s.Over[axis].Len()-1)
		} else {
			l.problems.Add(set.where(), input.Needs("one of its values in [optimize.over]", set.value))
		}
	}
}
