package linalg_test

import (
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/finetti/finetti/internal/base/failure"
	"github.com/finetti/finetti/model/continuous/internal/linalg"
	"github.com/finetti/finetti/model/internal/abort"
)

func TestFundamentalMatrixIsTheInverse(t *testing.T) {
	rng := rand.New(rand.NewPCG(1985, 1))
	a := &linalg.Arena{Context: t.Context()}
	for _, n := range []int{1, 5, 16, 17, 45} {
		for _, imaginary := range []float64{0, 0.5} {
			a.Reset(imaginary != 0)
			orders := make(linalg.Orders, n)
			for i := range n {
				orders[i] = 3 * i / n
			}
			exit := make([]complex128, n)
			moves, negatedGenerator := a.Zeros(n, n), a.Zeros(n, n)
			for i := range n {
				exit[i] = complex(0.1+rng.Float64(), imaginary)
				diagonal := exit[i]
				for j := range n {
					if j == i || orders[j] > orders[i] {
						continue
					}
					rate := complex(rng.Float64(), 0)
					moves.Set(i, j, rate)
					negatedGenerator.Set(i, j, -rate)
					if orders[j] == orders[i] {
						diagonal += rate
					}
				}
				negatedGenerator.Set(i, i, diagonal)
			}
			product, identity := a.Product(negatedGenerator, a.FundamentalMatrix(moves, exit, orders)), a.Identity(n)
			for i := range n {
				for j := range n {
					if !(cmplx.Abs(product.At(i, j)-identity.At(i, j)) < 1e-11) {
						t.Fatalf("%d phases: entry (%d, %d) of the product is %v", n, i, j, product.At(i, j))
					}
				}
			}
		}
	}
}

// A cycle whose only exit has a tiny rate is singular to an ordinary solver.
func TestATinyExitRateLosesNoAccuracy(t *testing.T) {
	const n = 40
	a := &linalg.Arena{Context: t.Context()}
	moves, exit := a.Zeros(n, n), make([]complex128, n)
	for i := range n {
		moves.Set(i, (i+1)%n, 1)
	}
	if err := abort.Catch(func() { a.FundamentalMatrix(moves, exit, make(linalg.Orders, n)) }); !errors.Is(err, linalg.ErrNoExit) {
		t.Errorf("without an exit: %v", err)
	}
	exit[7] = 1e-100
	if time := real(a.FundamentalMatrix(moves, exit, make(linalg.Orders, n)).At(0, 7)); !(math.Abs(time/1e100-1) < 1e-14) {
		t.Errorf("the mean time in the phase with the exit is %v", time)
	}
}

func TestReleasedMemoryIsReusedAndTheLimitHolds(t *testing.T) {
	a := &linalg.Arena{Context: t.Context(), Limit: 1e6}
	for range 100 {
		mark := a.Mark()
		m := a.Zeros(200, 200)
		if m.At(3, 4) != 0 {
			t.Fatal("a new matrix has an old entry")
		}
		m.Set(3, 4, 1)
		a.Release(mark)
	}
	if err := abort.Catch(func() { a.Zeros(400, 400) }); !errors.Is(err, failure.ErrMemory) {
		t.Error(err)
	}
}

// Sums of whole numbers are exact.
func TestProductsOfBlockTriangularMatrices(t *testing.T) {
	rng := rand.New(rand.NewPCG(1985, 2))
	a := &linalg.Arena{Context: t.Context()}
	for i := range 40 {
		a.Reset(i%2 == 0)
		n, orders, density := 3+rng.IntN(130), 1+rng.IntN(3), []float64{1, 0.05}[rng.IntN(2)]
		random := func(rows, cols int) *linalg.Matrix {
			m := a.Zeros(rows, cols)
			for row := range rows {
				for col := range cols {
					if orders*col/cols <= orders*row/rows && rng.Float64() < density {
						m.Set(row, col, complex(float64(rng.IntN(5)-2), float64(rng.IntN(5)-2)))
					}
				}
			}
			return m
		}
		inner := []int{n, 2}[rng.IntN(4)/3]
		left, right, sum := random(n, inner), random(inner, n), random(n, n)
		if inner == n && i%3 == 0 {
			right = left
		}
		got := a.Clone(sum).AddProduct(left, right)
		for row := range n {
			for col := range n {
				want := sum.At(row, col)
				for k := range inner {
					want += left.At(row, k) * right.At(k, col)
				}
				if got.At(row, col) != want {
					t.Fatalf("entry (%d, %d) of %d is %v, want %v", row, col, n, got.At(row, col), want)
				}
			}
		}
	}
}
