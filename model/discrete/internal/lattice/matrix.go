package lattice

import "github.com/finetti/finetti/model/internal/kernel"

// ValueMatrix has a row for each functional and a column for each level from Lo up.
// It is passed by pointer: over few levels, copying it costs as much as the arithmetic.
type ValueMatrix struct {
	Data       []float64
	Stride, Lo int
}

// From returns all the rows from a level up.
func (m *ValueMatrix) From(level int) kernel.Matrix {
	return kernel.Matrix{Data: m.Data[level-m.Lo:], Stride: m.Stride}
}

// Corner returns the rows from one on, from a level up.
func (m *ValueMatrix) Corner(r, level int) kernel.Matrix {
	return kernel.Matrix{Data: m.Data[m.Offset(r)+level:], Stride: m.Stride}
}

// Row returns one row at some levels.
func (m *ValueMatrix) Row(r int, levels Span) []float64 {
	return m.Data[m.Offset(r)+levels.Lo:][:levels.Len()]
}

// At returns one row at one level.
func (m *ValueMatrix) At(r, level int) float64 { return m.Data[m.Offset(r)+level] }

// Offset returns the index in Data that level 0 of a row would have.
func (m *ValueMatrix) Offset(r int) int { return r*m.Stride - m.Lo }

// Shift returns the same values, as those of levels that are higher by some steps.
func (m ValueMatrix) Shift(by int) ValueMatrix {
	m.Lo += by
	return m
}
