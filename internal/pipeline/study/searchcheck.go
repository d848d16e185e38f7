package study

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"github.com/finetti/finetti/internal/base/failure"
	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/pipeline/data"
	"github.com/finetti/finetti/internal/pipeline/study/grid"
	"github.com/finetti/finetti/internal/pipeline/study/schema"
	"github.com/finetti/finetti/model"
)

// This file checks what is asked of a search, whether by a study or by a Go program.

// SearchRequest is a search as it is asked for, with names in place of measures. Each field is the key
// of the [optimize] table with the same name, and its zero value is the default.
type SearchRequest struct {
	Maximize, Minimize   string
	MaxRuin              []float64
	SubjectTo            []string
	Over                 []grid.Axis
	Method               string
	Start                map[string]any
	Seed, MaxEvaluations float64
	Bound                BoundChoice
}

const (
	searchTable  = "optimize.over"
	levelsKey    = "optimize.max_ruin"
	needsMeasure = "the name of a measure"
)

var (
	seeds       = input.Counts(0, 1e15)
	evaluations = input.Counts(1, MaxPoints)
)

// ForSearch makes the study of a search for one scenario.
func ForSearch(s model.Scenario, request SearchRequest) (*Study, error) {
	l := loaderOfScenario(Optimize, s)
	l.defaultMeasures = true
	l.chooseUnit(request, 0)
	l.Search = l.newSearch(request)
	l.Searched = l.Search.Over
	l.Measures = l.Search.Needs(DefaultMeasures())
	l.problems.Add("model", s.StatesStrategy())
	l.checkExclusive(axisSettings(l.Searched))
	strategies := StrategiesTried(s, l.Searched)
	for _, set := range axisSettings(l.Searched) {
		if !slices.ContainsFunc(strategies, set.key.UsedBy) {
			l.refuseUnused(set, s.Strategy != "" || slices.Contains(grid.Names(l.Searched), "strategy"))
		}
	}
	return l.probed()
}

// loaderOfScenario starts the study of a single scenario that a Go program describes. Such a study reads no files.
func loaderOfScenario(command Command, s model.Scenario) *loader {
	l := &loader{cases: []caseSettings{{}}, broken: map[string]bool{}}
	l.Command = command
	l.Grid.Cases = []model.Scenario{s}
	l.files = data.NewFiles("", &l.problems)
	return l
}

// probed checks a study that a Go program describes, and returns it.
func (l *loader) probed() (*Study, error) {
	l.probe(l.Space())
	if l.outOfMemory {
		return nil, failure.Memory("%w", l.problems)
	}
	return &l.Study, l.problems.Err()
}

// newSearch checks a request. The unit must have been chosen.
func (l *loader) newSearch(r SearchRequest) *Search {
	s := &Search{MaxRuin: r.MaxRuin, Over: l.withSteps(r.Over), Minimize: r.Minimize != "", Bound: cmp.Or(r.Bound, BoundIfQuick)}
	if len(s.Over) > maxMovable {
		l.problems.Addf(searchTable, "has %d keys; the limit is %d", len(s.Over), maxMovable)
	}
	key := "optimize.maximize"
	if s.Minimize {
		key = "optimize.minimize"
	}
	var err error
	s.Objective, err = l.quantity(s, cmp.Or(r.Minimize, r.Maximize, model.DividendsMean.Name()))
	if s.Minimize && r.Maximize != "" {
		err = errors.New("stands in place of maximize; give only one of them")
	}
	l.problems.Add(key, err)
	l.checkLevels(r.MaxRuin)
	for i, text := range r.SubjectTo {
		if c, err := l.constraint(s, text); l.problems.Add(fmt.Sprint("optimize.subject_to.", i+1), err) {
			s.SubjectTo = append(s.SubjectTo, c)
		}
	}
	l.setMethod(s, r)
	l.setStart(s, r.Start)
	return s
}

func (l *loader) checkLevels(levels []float64) {
	for i := 0; i < len(levels) && l.hasFewLevels(len(levels)); i++ {
		l.problems.Add(levelsKey, input.Probability.Check(levels[i]))
	}
}

// hasFewLevels reports whether the number of values of q is within its limit, and records a fault if not.
func (l *loader) hasFewLevels(count int) bool {
	if count > maxLevels {
		l.problems.Addf(levelsKey, "has %d values; the limit is %d", count, maxLevels)
	}
	return count <= maxLevels
}

// quantity finds the measure, or the searched key, that a name stands for.
func (l *loader) quantity(s *Search, text string) (Quantity, error) {
	name, _ := notation.Word(text)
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

func (l *loader) constraint(s *Search, text string) (Constraint, error) {
	malformed := input.Needs(`a measure, <= or >=, and a number, such as "dividends_sd <= 30"`, text)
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

func (l *loader) setMethod(s *Search, r SearchRequest) {
	method, methodErr := input.Choice(cmp.Or(r.Method, Auto), Auto, Exhaustive, NelderMead)
	seed, seedErr := seeds.Read(r.Seed)
	most, mostErr := evaluations.Read(cmp.Or(r.MaxEvaluations, defaultEvaluations))
	l.problems.Add("optimize.method", methodErr)
	l.problems.Add("optimize.seed", seedErr)
	l.problems.Add("optimize.max_evaluations", mostErr)
	s.Method, s.Seed, s.MaxEvaluations = method, uint64(seed), int(most)
	if s.Method != Exhaustive || l.Command != Optimize {
		return
	}
	for _, a := range s.Over {
		if a.Real {
			l.problems.Addf(notation.Join(searchTable, a.Key.Name), `takes any number in its range; give it a step or a count, or use method = "nelder-mead"`)
		}
	}
	if n := grid.Product(s.Sizes()); s.Finite() && n > MaxPoints {
		l.problems.Addf(searchTable, `makes %s points, past the grid method's limit of 10^7; use larger steps or method = "nelder-mead"`, notation.Format(n))
	}
}

// setStart finds the position of each starting value on its axis.
func (l *loader) setStart(s *Search, values map[string]any) {
	s.Start = map[string]int{}
	for _, key := range notation.SortedKeys(values) {
		where := notation.Join("optimize.start", key)
		axis := slices.Index(grid.Names(s.Over), key)
		if axis < 0 {
			l.problems.Addf(where, "is not in [optimize.over]; remove it")
		} else if i, ok := s.Over[axis].Index(values[key]); ok || s.Over[axis].Len() == 1 {
			s.Start[key] = min(max(i, 0), s.Over[axis].Len()-1)
		} else {
			l.problems.Add(where, input.Needs("one of its values in [optimize.over]", values[key]))
		}
	}
}
