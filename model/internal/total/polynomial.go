package total

// The sum S of N independent claims has the distribution
//
//	f_S = Σ P(N = k) f^{*k},
//
// where f^{*k} is the k-fold convolution of a claim's. That is a polynomial in f with
// convolution as its product, and K terms of it take about 2√K convolutions by the method
// of M. S. Paterson and L. J. Stockmeyer, "On the number of nonscalar multiplications
// necessary to evaluate polynomials", SIAM Journal on Computing 2(1), 1973, 60-66.
//
// Unlike the recursion of H. H. Panjer, "Recursive evaluation of a family of compound
// distributions", ASTIN Bulletin 12(1), 1981, 22-26, this serves every count without
// subtracting, and gives the tails too. A sum of many claims goes by Fourier transform
// and by that recursion, where they keep as many digits: see transform.go.

import (
	"math"
	"slices"
)

// sumByPolynomial is the Paterson-Stockmeyer method: it finds the powers of a claim up
// to some block, and applies Horner's rule in the last of them.
func sumByPolynomial(counts []float64, size tabulation) tabulation {
	n, orders := len(size.points), len(size.tails)
	fewest := slices.IndexFunc(counts, func(p float64) bool { return p > 0 })
	block := min(int(math.Sqrt(float64(len(counts)-fewest)))+1, 128)
	// Observed sizes are few beside a fine lattice, and then it is quicker to add one claim at a time.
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
	// Add the claims that are certain to come, by repeated squaring.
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
