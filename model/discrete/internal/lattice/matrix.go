package lattice

import "github.com/finetti/finetti/model/internal/kernel"

// ValueMatrix has a row for each functional, and a column for each level from Lo up. Pass it by pointer, because
// when there are few levels, copying it costs as much as the arithmetic.
type ValueMatrix struct {
	Data       []float64
	Stride, Lo int
}

// From returns the part of the matrix from the given level up.
func (m *ValueMatrix) From(level int) kernel.Matrix {
	return kernel.Matrix{Data: m.Data[level-m.Lo:], Stride: m.Stride}
}

// Corner returns the part of the matrix from the row r on and from the given level up.
func (m *ValueMatrix) Corner(r, level int) kernel.Matrix {
	return kernel.Matrix{Data: m.Data[m.Offset(r)+level:], Stride: m.Stride}
}

// Row returns the values of the row r at the given levels.
func (m *ValueMatrix) Row(r int, levels Span) []float64 {
	return m.Data[m.Offset(r)+levels.Lo:][:levels.Len()]
}

// At returns the value of the row r at the given level.
func (m *ValueMatrix) At(r, level int) float64 { return m.Data[m.Offset(r)+level] }

// Offset returns the index in Data that level 0 of a row would have.
func (m *ValueMatrix) Offset(r int) int { return r*m.Stride - m.Lo }

// Shift returns a view of the same data in which each value belongs to a level that is higher by the given steps.
func (m ValueMatrix) Shift(by int) ValueMatrix {
	m.Lo += by
	return m
}
