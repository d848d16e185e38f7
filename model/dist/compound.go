package dist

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
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/memo"
	"github.com/finetti/finetti/model/internal/numeric"
)

// compound is the sum of a random number of sizes.
type compound struct{ claims, size *definition }

const (
	maxClaims = 1 << 20
	rareCount = 1e-40 // counts less likely than this are left out
	rareSum   = 1e-60 // and so are sums
)

var countGrid = grid{unit: 1, limit: math.Inf(1), counting: true}

func readCompound(r *reader) shape {
	c := compound{r.law("claims"), r.law("size")}
	if r.has("limit") || r.has("rounding") {
		r.problems.Addf("", "a compound law takes no limit or rounding; give them to its size")
	}
	if len(r.problems) == 0 {
		if x, found := c.claims.stray(countGrid); found {
			r.problems.Addf("claims", "%s; %s", input.Strays(x, "a whole number"), input.StateRounding)
		}
	}
	return c
}

// knownCounts keeps the latest counts, as each longer table of a sum needs them again.
var knownCounts = memo.Cache[*definition, []float64]{
	Limit: 2 * maxClaims,
	Size:  func(counts []float64) int { return max(len(counts), maxClaims/16) },
}

// counts returns a new list of the chances of each number of claims.
func (c compound) counts() ([]float64, error) {
	counts, err := knownCounts.Get(c.claims, c.tabulateCounts)
	return slices.Clone(counts), err
}

func (c compound) tabulateCounts() ([]float64, error) {
	for n := 256; n <= maxClaims; n *= 4 {
		pmf, survival, err := c.claims.table(countGrid, n)
		if err != nil {
			return nil, err
		}
		if last := slices.IndexFunc(survival, func(p float64) bool { return p <= rareCount*survival[0] }); last >= 0 {
			return pmf[:last+1], nil
		}
	}
	return nil, fmt.Errorf("can count more than %d claims; give the count a limit", maxClaims)
}

// capped is a measure on the whole numbers. It is held point by point below some n, and
// from there on by its tails: the binomial moments E[C(Y - n, j); Y >= n] of the first
// few orders j. Those of a sum follow from its terms', so no tail is ever dropped.
type capped struct{ points, tails []float64 }

func newCapped(n, orders int) capped { return capped{make([]float64, n), make([]float64, orders)} }

// times returns x y, where 0 times +Inf is 0.
func times(x, y float64) float64 {
	if x == 0 || y == 0 {
		return 0
	}
	return x * y
}

func (a capped) add(weight float64, b capped) {
	floats.AddScaled(a.points, weight, b.points)
	for j := range a.tails {
		a.tails[j] += times(weight, b.tails[j])
	}
}

// convolve returns the measure of the sum.
func (a capped) convolve(b capped) capped {
	n := len(a.points)
	out := capped{convolution(a.points, b.points), make([]float64, len(a.tails))}
	for i, p := range out.points {
		if p < rareSum {
			out.points[i] = 0
		}
	}
	// Where a is at some x below n, the sum's tails are b's from n - x up. Pascal's rule
	// moves those down by one for each x.
	tails := slices.Clone(b.tails)
	for x, p := range a.points {
		for j := len(tails) - 1; j >= 0; j-- {
			out.tails[j] += times(p, tails[j])
			if j > 0 {
				tails[j] += tails[j-1]
			}
		}
		tails[0] += b.points[n-1-x]
	}
	for j := range out.tails { // where a alone reaches n: Vandermonde's identity
		for i := 0; i <= j; i++ {
			out.tails[j] += times(a.tails[i], tails[j-i])
		}
	}
	return out
}

// sum is a [summation].
func (c compound) sum(g grid, n, orders int) (capped, error) {
	if !math.IsInf(g.limit, 1) {
		return capped{}, fmt.Errorf("a mixture with a compound part takes no limit")
	}
	counts, err := c.counts()
	if err != nil {
		return capped{}, err
	}
	size, err := c.cappedSize(g, n, orders)
	if err != nil {
		return capped{}, err
	}
	if total, ok := sumByTransform(counts, size); ok {
		total.points[0] += counts[0]
		return total, nil
	}
	return sumByPolynomial(counts, size), nil
}

// sumGivenSome returns the sum given that there is a claim, which has some chance. It changes counts.
func sumGivenSome(counts []float64, some float64, size capped) capped {
	// The transform is far quicker for a count of Panjer's class, which it leaves once 0 is taken out.
	if joint, ok := sumByTransform(counts, size); ok {
		total := newCapped(len(size.points), len(size.tails))
		total.add(1/some, joint)
		return total
	}
	counts[0] = 0
	floats.Scale(1/some, counts)
	if some < 0.5 { // so the transform may do much better now
		if total, ok := sumByTransform(counts, size); ok {
			return total
		}
	}
	return sumByPolynomial(counts, size)
}

// cappedSize returns the distribution of one claim.
func (c compound) cappedSize(g grid, n, orders int) (_ capped, err error) {
	size := newCapped(n, orders)
	var survival []float64
	size.points, survival, err = c.size.table(g, n)
	if err != nil {
		return capped{}, err
	}
	size.tails[0] = survival[n-1]
	for j := 1; j < orders; j++ {
		size.tails[j], err = c.size.tail(g, n, j)
		if err != nil {
			return capped{}, err
		}
	}
	return size, nil
}

// sumByPolynomial is the Paterson-Stockmeyer method: it finds the powers of a claim up
// to some block, and applies Horner's rule in the last of them.
func sumByPolynomial(counts []float64, size capped) capped {
	n, orders := len(size.points), len(size.tails)
	fewest := slices.IndexFunc(counts, func(p float64) bool { return p > 0 })
	block := min(int(math.Sqrt(float64(len(counts)-fewest)))+1, 128)
	// Observed sizes are few beside a fine lattice, and then it is quicker to add one claim at a time.
	if atoms, few := sparse(size.points); few && atoms*len(counts) < block*min(n, 2*block*len(trim(size.points, 0, n).Values)) {
		block, fewest = 1, 0
	}
	counts = counts[fewest:]
	powers := []capped{newCapped(n, orders), size}
	powers[0].points[0] = 1
	for len(powers) <= block {
		powers = append(powers, powers[len(powers)-1].convolve(size))
	}
	total := newCapped(n, orders)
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

// summation returns a sum below n, and its tails of so many orders from there on.
type summation func(g grid, n, orders int) (capped, error)

func (summed summation) table(g grid, n int) (pmf, survival []float64, err error) {
	total, err := summed(g, max(n, 1), 1)
	if err != nil {
		return nil, nil, err
	}
	survival = make([]float64, n)
	above := numeric.KahanSum{Value: total.tails[0]}
	for k := n - 1; k >= 0; k-- {
		survival[k] = above.Value
		above.Add(total.points[k])
	}
	if n > 0 { // each claim adds its rounding to the whole mass, and a pass would take what is missing for ruin
		floats.Scale(1/above.Value, total.points)
		floats.Scale(1/above.Value, survival)
	}
	return total.points[:n], survival, nil
}

func (summed summation) tail(g grid, k, order int) (float64, error) {
	total, err := summed(g, k+1, order+1)
	if err != nil {
		return 0, err
	}
	return total.tails[order] + total.tails[order-1], nil
}

func (c compound) table(g grid, n int) (pmf, survival []float64, err error) {
	return summation(c.sum).table(g, n)
}

func (c compound) tail(g grid, k, order int) (float64, error) {
	return summation(c.sum).tail(g, k, order)
}

func (c compound) support(g grid) (least, most float64) {
	fewest, many := c.claims.support(countGrid)
	least, most = c.size.support(g)
	return fewest * least, times(many, most)
}

func (c compound) stray(g grid) (float64, bool) { return c.size.stray(g) }
