// Package grid enumerates the scenarios of a study: each case, crossed with the values of each swept key. The
// scenarios are never held in a list, so a grid may have a billion of them.
package grid

import (
	"iter"
	"slices"

	"github.com/finetti/finetti/model"
)

// MaxScenarios is the limit on the size of a grid, far above real use.
const MaxScenarios = 1_000_000_000

// Grid is every case crossed with every axis. The case moves slowest and the
// last axis fastest.
type Grid struct {
	Cases  []model.Scenario
	Axes   []Axis
	Pinned []Pin    // the values from --set, which override the cases
	File   CaseFile // in place of Cases, unless it is nil
}

// Pin is a value that a key takes in every scenario.
type Pin struct {
	Key   model.Key
	Value any
}

// CaseFile holds cases that are too many to keep in memory.
type CaseFile interface {
	// Len returns the number of cases.
	Len() int
	// Reader returns a function that gives the i-th case. It is quick if the cases are
	// asked for in order, and is not for concurrent use.
	Reader() func(i int) (model.Scenario, error)
	// Err returns an error if the file could not be read again as it was when it was checked.
	Err() error
}

// With returns the grid crossed with further axes.
func (g *Grid) With(axes []Axis) *Grid {
	return &Grid{Cases: g.Cases, Axes: slices.Concat(g.Axes, axes), Pinned: g.Pinned, File: g.File}
}

// Of returns the grid with other cases in place of its own.
func (g *Grid) Of(cases ...model.Scenario) *Grid {
	return &Grid{Cases: cases, Axes: g.Axes, Pinned: g.Pinned}
}

// Err returns an error if the file of cases could not be read again as it was when it was checked.
func (g *Grid) Err() error {
	if g.File == nil {
		return nil
	}
	return g.File.Err()
}

// Position returns the position of the scenario with the given number: its case, and then its value on each axis.
func (g *Grid) Position(index int64) []int {
	at := g.Sizes()
	for d, size := range slices.Backward(at) {
		at[d] = int(index % int64(size))
		index /= int64(size)
	}
	return at
}

// Sizes returns the number of cases, and then the number of values on each axis.
func (g *Grid) Sizes() []int {
	sizes := []int{len(g.Cases)}
	if g.File != nil {
		sizes[0] = g.File.Len()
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

// Positions yields every position within sizes, with the last dimension moving fastest. It reuses the slice that
// it yields.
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
