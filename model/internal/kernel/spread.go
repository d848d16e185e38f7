package kernel

// Spread calls task for each i below n, perhaps on several cores. Calls that can run at the same time get different
// values of worker, all below n. The argument operations estimates the multiply-adds of all the calls together.
//
// A kernel divides its work in the same way on any number of cores, so its result is the same to the last bit.
type Spread func(n int, operations float64, task func(i, worker int))

// OneCore is the [Spread] that makes the calls in turn.
func OneCore(n int, _ float64, task func(i, worker int)) {
	for i := range n {
		task(i, 0)
	}
}

// Segment is a run of consecutive sources, of which the first has the index From.
type Segment struct {
	From   int
	Values []float64
}

// Gather sets dst[i] to the source with the index from + i, or to 0 if no segment has that source.
func Gather(dst []float64, from int, sources []Segment) {
	clear(dst)
	for _, s := range sources {
		if first := max(from, s.From); first < min(from+len(dst), s.From+len(s.Values)) {
			copy(dst[first-from:], s.Values[first-s.From:])
		}
	}
}

// resized returns a slice of length n, which reuses the memory of old if that has room.
func resized[T any](old []T, n int) []T {
	if n <= cap(old) {
		return old[:n]
	}
	return append(old[:cap(old)], make([]T, n-cap(old))...)
}

// blocksIn returns the number of blocks of the given size that it takes to hold n values.
func blocksIn(n, size int) int { return (n + size - 1) / size }
