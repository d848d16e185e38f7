package grid

import (
	"cmp"
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/model"
)

// Cursor makes the scenarios of a grid. It keeps the scenario after each key is set, so the next scenario needs to
// set only the first key that differs and the keys after it.
type Cursor struct {
	grid   *Grid
	stages []stage // in the order in which their keys are set
	last   []int

	readCase func(i int) (model.Scenario, error) // reads a case from the grid's file
	base     stage                               // the last case that was sought; its field axis holds the case's number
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
	c := &Cursor{grid: g, base: stage{axis: -1}}
	if g.File != nil {
		c.readCase = g.File.Reader()
	}
	for i := range g.Pinned {
		c.stages = append(c.stages, stage{key: &g.Pinned[i].Key, axis: -1, value: g.Pinned[i].Value})
	}
	for i := range g.Axes {
		c.stages = append(c.stages, stage{key: &g.Axes[i].Key, axis: i})
	}
	slices.SortStableFunc(c.stages, func(a, b stage) int { return ByDepth(a.key.Name, b.key.Name) })
	return c
}

// ByDepth orders keys as they must be set: whole values before their parts.
func ByDepth(a, b string) int { return cmp.Compare(strings.Count(a, "."), strings.Count(b, ".")) }

// Reset makes the cursor forget its last scenario, after the grid's cases have changed.
func (c *Cursor) Reset() { c.last = nil }

// Case returns a case, before the axes are set.
func (c *Cursor) Case(i int) (model.Scenario, error) {
	base := c.seek(i)
	return base.scenario, base.err
}

func (c *Cursor) seek(i int) *stage {
	g := c.grid
	switch {
	case g.File != nil && c.base.axis != i:
		c.base.scenario, c.base.err = c.readCase(i)
	case g.File == nil && len(g.Cases) > 0 && (c.last == nil || c.base.axis != i):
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
