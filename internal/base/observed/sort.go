package observed

import (
	"math"
	"math/bits"
	"slices"
)

// sortedCopy returns the numbers in rising order, by a bucket sort. The bit patterns of positive numbers
// are in the same order as the numbers, so one pass can distribute them by their leading bits into about as
// many buckets as there are numbers. Only the few numbers in each bucket are left to compare.
//
// It is here because sorting is a large part of reading a listing. With slices.Sort alone, a million claims
// in Parquet take 45% longer to read, and over twice as long as they take pandas (bench/listing/compare.py).
func sortedCopy(xs []float64) []float64 {
	const fewest = 1000
	least, most := uint64(math.MaxUint64), uint64(0)
	for _, x := range xs {
		if b := math.Float64bits(x); b != 0 {
			least, most = min(least, b), max(most, b)
		}
	}
	if len(xs) < fewest || len(xs) > math.MaxInt32 || least >= most || most > math.Float64bits(math.Inf(1)) { // the last test finds negative numbers and NaN
		return slices.Sorted(slices.Values(xs))
	}
	shift := max(bits.Len64(most-least)-bits.Len(uint(len(xs))), 0)
	bucket := func(x float64) uint64 { return (max(math.Float64bits(x), least) - least) >> shift }
	next := make([]int32, (most-least)>>shift+2) // where the next number of each bucket goes
	for _, x := range xs {
		next[bucket(x)+1]++
	}
	for i := 1; i < len(next); i++ {
		next[i] += next[i-1]
	}
	sorted := make([]float64, len(xs))
	for _, x := range xs {
		b := bucket(x)
		sorted[next[b]] = x
		next[b]++
	}
	var start int32
	for _, end := range next {
		if end > start+1 {
			slices.Sort(sorted[start:end])
		}
		start = end
	}
	return sorted
}
