package total

// The sum S of N independent claims has the distribution
//
//	f_S = Σ P(N = k) f^{*k},
//
// where f^{*k} is the k-fold convolution of the distribution f of one claim. This is a polynomial in f, with
// convolution as its product. The method of Paterson and Stockmeyer evaluates K terms of a polynomial with about
// 2√K products. It serves every distribution of N, subtracts nothing, and gives the tail moments too. The other
// methods are quicker for many claims, but they do not always keep as many digits: see transform.go.
//
// Paterson, M. S. and Stockmeyer, L. J. (1973). On the number of nonscalar multiplications necessary to evaluate
// polynomials. SIAM Journal on Computing 2(1), 60-66.

import (
	"math"
	"slices"
)

// sumByPolynomial returns the sum of claims of the given size, where counts[k] is P(N = k). It computes the powers
// of the size up to some block length, and then applies Horner's rule in the last of those powers.
func sumByPolynomial(counts []float64, size tabulation) tabulation {
	const maxBlock = 128 // bounds the memory, because every power up to the block length is kept
	n, orders := len(size.points), len(size.tails)
	fewest := slices.IndexFunc(counts, func(p float64) bool { return p > 0 })
	block := min(int(math.Sqrt(float64(len(counts)-fewest)))+1, maxBlock)
	// Observed sizes take few of a fine lattice's points, and their powers fill the gaps. It may then be quicker
	// to add one claim at a time.
	if atoms, few := sparse(size.points); few && atoms*len(counts) < block*min(n, 2*block*len(trim(size.points, 0, n).Values)) {
		block, fewest = 1, 0
	}
	counts = counts[fewest:]
	powers := []tabulation{newTabulation(n, orders), size}
	powers[0].points[0] = 1
	for len(powers) <= block {
		powers = append(powers, powers[len(powers)-1].convolve(size))
	}
	total := newTabulation(n, orders)
	for from := (len(counts) - 1) / block * block; from >= 0; from -= block {
		total = total.convolve(powers[block])
		for i, p := range counts[from:min(from+block, len(counts))] {
			total.add(p, powers[i])
		}
	}
	// The polynomial left out the claims that are certain to come. Add them by repeated squaring.
	for square := size; fewest > 0; fewest /= 2 {
		if fewest%2 == 1 {
			total = total.convolve(square)
		}
		if fewest > 1 {
			square = square.convolve(square)
		}
	}
	return total
}
