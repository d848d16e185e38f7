package continuous_test

// This file has the arithmetic of the reference solver in riccati_test.go: numbers with about 32
// digits, and matrices of them. The extra digits let that solver use textbook formulas, which
// cancel, and still be far more accurate than the engine is required to be.

import "math"

// wide is a double-double number, whose value is hi + lo.
type wide struct{ hi, lo float64 }

func widen(x float64) wide { return wide{x, 0} }

// exactSum returns a + b without rounding, by Knuth's two-sum.
func exactSum(a, b float64) wide {
	sum := a + b
	fromB := sum - a
	return wide{sum, (a - (sum - fromB)) + (b - fromB)}
}

func (a wide) plus(b wide) wide {
	sum := exactSum(a.hi, b.hi)
	return exactSum(sum.hi, sum.lo+(a.lo+b.lo))
}

func (a wide) negated() wide { return wide{-a.hi, -a.lo} }

func (a wide) minus(b wide) wide { return a.plus(b.negated()) }

func (a wide) times(b wide) wide {
	product := float64(a.hi * b.hi) // the conversion keeps the compiler from fusing this product
	return exactSum(product, math.FMA(a.hi, b.hi, -product)+(a.hi*b.lo+a.lo*b.hi))
}

func (a wide) over(b wide) wide {
	quotient := widen(a.hi / b.hi)
	return quotient.plus(widen(a.minus(quotient.times(b)).hi / b.hi))
}

func (a wide) power(n int) wide {
	result := widen(1)
	for range n {
		result = result.times(a)
	}
	return result
}

// wideMatrix is a dense matrix, stored by rows. It may have no rows or no columns.
type wideMatrix struct {
	rows, cols int
	entries    []wide
}

func zeros(rows, cols int) wideMatrix { return wideMatrix{rows, cols, make([]wide, rows*cols)} }

func identity(n int) wideMatrix {
	m := zeros(n, n)
	for i := range n {
		m.add(i, i, widen(1))
	}
	return m
}

func (m wideMatrix) row(i int) []wide { return m.entries[i*m.cols:][:m.cols] }

func (m wideMatrix) add(i, j int, x wide) { m.row(i)[j] = m.row(i)[j].plus(x) }

// addBlock adds a block to m in place, with its first entry at (i, j).
func (m wideMatrix) addBlock(i, j int, block wideMatrix) {
	for r := range block.rows {
		addMultiple(m.row(i + r)[j:], widen(1), block.row(r))
	}
}

// pick returns the matrix that has the given rows and columns of m.
func (m wideMatrix) pick(rows, cols []int) wideMatrix {
	picked := zeros(len(rows), len(cols))
	for i, row := range rows {
		for j, col := range cols {
			picked.row(i)[j] = m.row(row)[col]
		}
	}
	return picked
}

// addMultiple adds a multiple of one row to another. Most entries are 0, so it skips them.
func addMultiple(to []wide, factor wide, from []wide) {
	if factor.hi == 0 {
		return
	}
	for j, x := range from {
		if math.Abs(x.hi) > 1e-140 { // also keeps clear of subnormal numbers, which are slow
			to[j] = to[j].plus(factor.times(x))
		}
	}
}

func (m wideMatrix) scaled(factor wide) wideMatrix {
	result := zeros(m.rows, m.cols)
	addMultiple(result.entries, factor, m.entries)
	return result
}

func (m wideMatrix) plus(other wideMatrix) wideMatrix {
	result := m.scaled(widen(1))
	result.addBlock(0, 0, other)
	return result
}

func (m wideMatrix) minus(other wideMatrix) wideMatrix { return m.plus(other.scaled(widen(-1))) }

func (m wideMatrix) times(other wideMatrix) wideMatrix {
	result := zeros(m.rows, other.cols)
	for i := range m.rows {
		for k, x := range m.row(i) {
			addMultiple(result.row(i), x, other.row(k))
		}
	}
	return result
}

// solve returns m⁻¹ rhs by Gauss-Jordan elimination. It does not pivot, since the matrices here
// are M-matrices or have the identity for their diagonal blocks, and so their zeros stay exact.
func (m wideMatrix) solve(rhs wideMatrix) wideMatrix {
	m, rhs = m.scaled(widen(1)), rhs.scaled(widen(1))
	for k := range m.rows {
		for i := range m.rows {
			if i != k && m.row(i)[k].hi != 0 {
				factor := m.row(i)[k].over(m.row(k)[k]).negated()
				addMultiple(m.row(i)[k+1:], factor, m.row(k)[k+1:])
				addMultiple(rhs.row(i), factor, rhs.row(k))
			}
		}
	}
	solution := zeros(rhs.rows, rhs.cols)
	for i := range m.rows {
		addMultiple(solution.row(i), widen(1).over(m.row(i)[i]), rhs.row(i))
	}
	return solution
}

func (m wideMatrix) inverse() wideMatrix { return m.solve(identity(m.rows)) }

// exp returns exp(x m), from the Taylor series at a small fraction of x and repeated squaring. The
// matrix must be block triangular, with subgenerators as its diagonal blocks. Its diagonal then
// decides how fast the series converges. The other blocks can be huge, and scaling them down too
// would leave the diagonal of the series too near to 1 to keep its digits.
func (m wideMatrix) exp(x wide) wideMatrix {
	norm := 0.0
	for i := range m.rows {
		norm = max(norm, 2*math.Abs(m.row(i)[i].hi*x.hi))
	}
	_, exponent := math.Frexp(norm)
	squarings := max(exponent+5, 0)
	small := m.scaled(x.times(widen(math.Ldexp(1, -squarings))))
	result := identity(m.rows)
	for degree := 20; degree > 0; degree-- { // 15 leaves under 1e-37, and each block passed adds one
		result = identity(m.rows).plus(small.times(result).scaled(widen(1).over(widen(float64(degree)))))
	}
	for range squarings {
		result = result.times(result)
	}
	return result
}
