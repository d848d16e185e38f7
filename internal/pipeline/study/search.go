package study

import (
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/pipeline/study/grid"
	"github.com/finetti/finetti/model"
)

// The search methods.
const (
	Auto       = "auto"
	Exhaustive = "grid"
	NelderMead = "nelder-mead"
)

// These are the limits on a search. A search holds all the points of a scenario in memory, in order to find their
// frontier.
const (
	MaxPoints  = 10_000_000
	maxLevels  = 1000 // the most values of q
	maxMovable = 50   // the most keys that move

	defaultEvaluations = 100_000

	// RoughTolerance is the tolerance at which Nelder-Mead explores under unit = "auto".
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
	Start          map[string]int // the starting position on any of the axes in Over, by the name of its key
	Seed           uint64
	MaxEvaluations int
	Bound          BoundChoice
}

// BoundChoice says whether to compute the upper bound on the dividends of any policy.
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

// Finite reports whether the search has finitely many points, so that all of them can be tried.
func (s *Search) Finite() bool {
	return !slices.ContainsFunc(s.Over, func(a grid.Axis) bool { return a.Real })
}

// Needs returns measures, together with any further measures that the search must compute.
func (s *Search) Needs(measures []model.Measure) []model.Measure {
	measures = appendNew(measures, model.Measure(model.RuinProb), s.Objective.Measure)
	for _, c := range s.SubjectTo {
		measures = appendNew(measures, c.Measure)
	}
	return slices.DeleteFunc(measures, func(m model.Measure) bool { return m == nil })
}
