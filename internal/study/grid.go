package study

import (
	"iter"
	"slices"

	"github.com/finetti/finetti/internal/input"
	"github.com/finetti/finetti/model"
)

// Grid is every case crossed with every axis. The case moves slowest and the
// last axis fastest.
type Grid struct {
	Cases        []model.Scenario
	Axes         []Axis
	pinned       []setting     // from --set, which overrides the cases
	scenarioFile *scenarioFile // in place of Cases
}

// With returns the grid crossed with further axes.
func (g *Grid) With(axes []Axis) *Grid {
	return &Grid{g.Cases, slices.Concat(g.Axes, axes), g.pinned, g.scenarioFile}
}

// Of returns the grid with one case in place of its own.
func (g *Grid) Of(only model.Scenario) *Grid {
	return &Grid{[]model.Scenario{only}, g.Axes, g.pinned, nil}
}

// Err reports a file of cases that could not be read again as it was checked.
func (g *Grid) Err() error {
	if g.scenarioFile == nil {
		return nil
	}
	g.scenarioFile.mutex.Lock()
	defer g.scenarioFile.mutex.Unlock()
	return g.scenarioFile.err
}

// Position returns that of a scenario, by its number.
func (g *Grid) Position(index int64) []int {
	at := g.Sizes()
	for d, size := range slices.Backward(at) {
		at[d] = int(index % int64(size))
		index /= int64(size)
	}
	return at
}

// Sizes returns the number of cases, and then of each axis's values.
func (g *Grid) Sizes() []int {
	sizes := []int{len(g.Cases)}
	if g.scenarioFile != nil {
		sizes[0] = g.scenarioFile.rows
	}
	for i := range g.Axes {
		sizes = append(sizes, g.Axes[i].Len())
	}
	return sizes
}

// Count returns the number of scenarios, as a float so that it cannot overflow.
func (g *Grid) Count() float64 { return Product(g.Sizes()) }

// Product multiplies sizes.
func Product(sizes []int) float64 {
	n := 1.0
	for _, size := range sizes {
		n *= float64(size)
	}
	return n
}

// Positions yields every position within sizes, the last moving fastest. It
// reuses the slice.
func Positions(sizes []int) iter.Seq[[]int] {
	return func(yield func([]int) bool) {
		at := make([]int, len(sizes))
		for yield(at) {
			i := len(at) - 1
			for ; i >= 0 && at[i] == sizes[i]-1; i-- {
				at[i] = 0
			}
			if i < 0 {
				return
			}
			at[i]++
		}
	}
}

// Scenarios yields the scenarios in order, each with any error in setting its keys.
func (g *Grid) Scenarios() iter.Seq2[model.Scenario, error] {
	return func(yield func(model.Scenario, error) bool) {
		cursor := g.Cursor()
		for at := range Positions(g.Sizes()) {
			if !yield(cursor.At(at)) {
				return
			}
		}
	}
}

// Cursor makes the scenarios of a grid. It sets again only the keys that
// follow the first one to differ from the last scenario's.
type Cursor struct {
	grid   *Grid
	stages []stage // in the order in which their keys are set
	last   []int

	reader *rowReader
	base   stage // the last case that was sought; its axis holds the case's number
}

// stage is the scenario after one more key is set.
type stage struct {
	key      *model.Key
	axis     int // -1 for a pinned value
	value    any
	scenario model.Scenario
	err      error
}

// Cursor returns a new cursor.
func (g *Grid) Cursor() *Cursor {
	c := &Cursor{grid: g, reader: new(rowReader), base: stage{axis: -1}}
	for i := range g.pinned {
		c.stages = append(c.stages, stage{key: &g.pinned[i].key, axis: -1, value: g.pinned[i].value})
	}
	for i := range g.Axes {
		c.stages = append(c.stages, stage{key: &g.Axes[i].Key, axis: i})
	}
	slices.SortStableFunc(c.stages, func(a, b stage) int { return byDepth(a.key.Name, b.key.Name) })
	return c
}

// Case returns a case, before the axes are set.
func (c *Cursor) Case(i int) (model.Scenario, error) {
	base := c.seek(i)
	return base.scenario, base.err
}

func (c *Cursor) seek(i int) *stage {
	g := c.grid
	switch {
	case g.scenarioFile != nil && c.base.axis != i:
		c.base.scenario, c.base.err = g.scenarioFile.caseAt(c.reader, i)
	case g.scenarioFile == nil && len(g.Cases) > 0 && (c.last == nil || c.base.axis != i):
		c.base.scenario = g.Cases[i]
	}
	c.base.axis = i
	return &c.base
}

// At returns the scenario at a position: a case, then a value of each axis.
func (c *Cursor) At(at []int) (model.Scenario, error) {
	base := c.seek(at[0])
	if base.err != nil {
		return base.scenario, base.err
	}
	var errs input.Problems
	changed := c.last == nil || c.last[0] != at[0]
	previous := &base.scenario
	for i := range c.stages {
		st := &c.stages[i]
		changed = changed || st.axis >= 0 && c.last[1+st.axis] != at[1+st.axis]
		if changed {
			if st.axis >= 0 {
				st.value = c.grid.Axes[st.axis].At(at[1+st.axis])
			}
			st.scenario = *previous
			st.err = st.key.Set(&st.scenario, st.value)
		}
		errs.Add("", st.err)
		previous = &st.scenario
	}
	c.last = append(c.last[:0], at...)
	return *previous, errs.Err()
}
