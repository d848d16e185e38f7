package linalg

// This file finds the fundamental matrix of a transient Markov process,
//
//	N = (D - P)⁻¹,
//
// where P has the probabilities or rates of moving between different phases. The
// diagonal matrix D is not given. The input has e instead, the probability or rate of
// exit from each phase, and each pivot is formed as the sum
//
//	D[i][i] = e[i] + Σ P[i][j] over j ≠ i.
//
// Eliminating a phase leaves a process of the same kind, with new P and e, so for
// real input nothing is ever subtracted. This is the GTH algorithm:
//
// Grassmann, W. K., Taksar, M. I. and Heyman, D. P. (1985). Regenerative analysis and
// steady state distributions for Markov chains. Operations Research 33(5), 1107–1116.
//
// A large matrix is divided in two, so that most of the work is in products:
//
//	N₁ = (D₁ - P₁₁)⁻¹,   N₂ = (D₂ - P₂₂ - P₂₁ N₁ P₁₂)⁻¹,
//
//	N = | N₁ + N₁ P₁₂ N₂ P₂₁ N₁   N₁ P₁₂ N₂ |
//	    | N₂ P₂₁ N₁               N₂        |

import (
	"errors"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/finetti/finetti/model/internal/abort"
)

// ErrNoExit is the error for a process that is not transient.
var ErrNoExit = errors.New("the process can stay in one place for ever, or for longer than floating point can count; " +
	"lower the thresholds, discount the measure, or make sure that claims keep arriving")

// maxUndivided is the largest number of phases that are eliminated one by one. Larger matrices are
// divided, so that the fast product does most of the work. It affects only speed and rounding, and
// must be small enough for gaussJordan to keep its matrix on the stack.
const maxUndivided = 16

// FundamentalMatrix returns the inverse of D - moves, where the diagonal matrix D makes row i sum
// to exit[i] within its order. If moves has probabilities, the result is the mean number of visits
// to each phase before the exit. If moves has rates, it is the mean time spent in each phase. It
// aborts with [ErrNoExit] if there is no inverse.
func (a *Arena) FundamentalMatrix(moves *Matrix, exit []complex128, orders Orders) *Matrix {
	n := len(orders)
	if n <= maxUndivided {
		return a.gaussJordan(moves, exit, orders)
	}
	half := n / 2
	orders1, orders2 := orders[:half], orders[half:]
	p11, p12, p21, p22 := a.Partition(moves, half)

	exit1 := p12.RowSums(orders1, orders2)
	cmplxs.Add(exit1, exit[:half])
	n1 := a.FundamentalMatrix(p11, exit1, orders1)
	n1p12 := a.Product(n1, p12)
	p21n1 := a.Product(p21, n1)

	exit2 := p21n1.WeightedRowSums(orders2, orders1, exit[:half])
	cmplxs.Add(exit2, exit[half:])
	n2 := a.FundamentalMatrix(p22.AddProduct(p21, n1p12), exit2, orders2)

	upperRight := a.Product(n1p12, n2)
	inverse := a.Zeros(n, n)
	inverse.Put(0, 0, n1.AddProduct(upperRight, p21n1))
	inverse.Put(0, half, upperRight)
	inverse.Put(half, 0, a.Product(n2, p21n1))
	inverse.Put(half, half, n2)
	return inverse
}

// gaussJordan computes the fundamental matrix of a few phases, by Gauss-Jordan elimination in
// place.
func (a *Arena) gaussJordan(moves *Matrix, exit []complex128, orders Orders) *Matrix {
	n := len(orders)
	// Each row has the unscaled inverse up to the pivot's column, and the moves after it.
	var rows [maxUndivided][maxUndivided]complex128
	var exits, scales [maxUndivided]complex128
	copy(exits[:], exit)
	for i := range n {
		for j := range n {
			rows[i][j] = moves.At(i, j)
		}
	}
	var own Span
	for k := range n {
		row := rows[k][:n]
		own.Advance(orders, orders[k])
		pivot := exits[k]
		for _, z := range row[k+1 : own.To] {
			pivot += z
		}
		if max(real(pivot), -real(pivot), imag(pivot), -imag(pivot)) < tiny {
			abort.With(ErrNoExit)
		}
		scales[k] = 1 / pivot
		row[k] = 1
		for i := range n {
			if i == k || rows[i][k] == 0 {
				continue
			}
			multiplier := rows[i][k] * scales[k]
			rows[i][k] = 0
			for j, z := range row {
				rows[i][j] += multiplier * z
			}
			if orders[i] == orders[k] {
				exits[i] += multiplier * exits[k]
			}
		}
	}
	inverse := a.Zeros(n, n)
	for i := range n {
		for j := range n {
			inverse.Set(i, j, rows[i][j]*scales[i])
		}
	}
	return inverse
}
