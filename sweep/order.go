package sweep

import (
	"cmp"
	"context"
	"iter"
	"slices"

	"github.com/finetti/finetti/internal/pipeline/cluster/shard"
	"github.com/finetti/finetti/internal/pipeline/pool"
	"github.com/finetti/finetti/internal/pipeline/study/grid"
	"github.com/finetti/finetti/internal/pipeline/study/schema"
	"github.com/finetti/finetti/model"
)

// The pool finds shared passes only within a window of consecutive scenarios. A key whose values can share a pass
// may change too slowly for a window to hold several of its values. Each block of scenarios is then solved in
// another order, with such keys changing fastest. The block's results wait in a compact form until they can be
// written in scenario order.
//
// Scenarios are assigned to shards in the order of solving, so that order must not change.

// largestBlock is the most results that wait at once.
const largestBlock = 2_000_000

// order is the sequence in which a grid's scenarios are solved.
type order struct {
	space *grid.Grid
	dims  []int // the grid's dimensions in the order of solving, from the slowest
	block int64 // the number of scenarios in a block; 0 if the order is the grid's own
}

func newOrder(space *grid.Grid) order {
	sizes := space.Sizes()
	var others, sharing []int
	o := order{space: space}
	for d := range sizes {
		block := grid.Product(sizes[d:])
		if d == 0 || !space.Axes[d-1].SharesPasses() || block > largestBlock {
			others = append(others, d)
			continue
		}
		sharing = append(sharing, d)
		if o.block == 0 && block > shard.WindowSize {
			o.block = int64(block)
		}
	}
	o.dims = slices.Concat(others, sharing)
	if slices.IsSorted(o.dims) {
		o.block = 0
	}
	return o
}

func (o order) tasks() iter.Seq[pool.Task] {
	if o.block == 0 {
		return pool.Numbered(o.space.Scenarios())
	}
	return func(yield func(pool.Task) bool) {
		sizes := o.space.Sizes()
		cursor := o.space.Cursor()
		at, permuted := make([]int, len(sizes)), make([]int, len(sizes))
		for i, d := range o.dims {
			permuted[i] = sizes[d]
		}
		for position := range grid.Positions(permuted) {
			var t pool.Task
			for i, d := range o.dims {
				at[d] = position[i]
			}
			for d, size := range sizes {
				t.Index = t.Index*int64(size) + int64(at[d])
			}
			t.Scenario, t.Result.Err = cursor.At(at)
			if !yield(t) {
				return
			}
		}
	}
}

// sorter holds back the rows of a block, and passes them on in scenario order.
type sorter struct {
	order
	ctx    context.Context
	write  func(schema.Row) error
	cursor *grid.Cursor

	first    int64     // the first scenario of the current block
	outcomes []int32   // for each row, 1 + the index of its outcome in known, or 0 if the row belongs to another shard
	values   []float64 // for each row, its values followed by its unit and its relative error
	width    int
	known    []outcome
	places   map[outcome]int32
}

type outcome struct {
	status  model.Status
	message string
}

func (o order) sorter(ctx context.Context, width int, write func(schema.Row) error) *sorter {
	return &sorter{
		order: o, ctx: ctx, write: write, cursor: o.space.Cursor(), width: width + 2,
		outcomes: make([]int32, o.block), values: make([]float64, o.block*int64(width+2)), places: map[outcome]int32{},
	}
}

func (s *sorter) add(row schema.Row) error {
	if s.block == 0 {
		return s.write(row)
	}
	if row.Index >= s.first+s.block {
		if err := s.flush(); err != nil {
			return err
		}
		s.first = row.Index / s.block * s.block
	}
	o := outcome{row.Status, row.Message}
	i := int(row.Index - s.first)
	if s.places[o] == 0 {
		s.known = append(s.known, o)
		s.places[o] = int32(len(s.known))
	}
	s.outcomes[i] = s.places[o]
	values := s.values[i*s.width:][:s.width]
	copy(values, row.Values)
	values[s.width-2], values[s.width-1] = row.Unit, row.RelativeError
	return nil
}

func (s *sorter) flush() error {
	var scenario model.Scenario
	for i, place := range s.outcomes {
		if place == 0 {
			continue
		}
		row := schema.Row{Index: s.first + int64(i), Scenario: &scenario, Status: s.known[place-1].status, Message: s.known[place-1].message}
		scenario, _ = s.cursor.At(s.space.Position(row.Index)) // any error is in the row's message
		if row.Status == model.OK {
			values := s.values[i*s.width:][:s.width]
			row.Values = values[:s.width-2]
			row.Unit, row.RelativeError = values[s.width-2], values[s.width-1]
		}
		if err := cmp.Or(s.ctx.Err(), s.write(row)); err != nil {
			return err
		}
	}
	clear(s.outcomes)
	clear(s.places)
	s.known = s.known[:0]
	return nil
}
