package kernel

// Matrix is a view of rows that lie Stride apart in Data. A Stride of 0
// repeats one row.
type Matrix struct {
	Data   []float64
	Stride int
}

// From returns the view whose first element is at the given row and column.
func (m Matrix) From(row, col int) Matrix {
	return Matrix{m.Data[row*m.Stride+col:], m.Stride}
}

// check panics unless m holds rows × cols values. The assembly relies on it.
func (m Matrix) check(rows, cols int) {
	_ = m.Data[(rows-1)*m.Stride+cols-1]
}
