package kernel

// Spread calls task for each i below n, perhaps on several cores. Calls that can run at once have
// different workers, numbered below n. Together the calls take about so many multiply-adds.
//
// How a kernel divides its work never depends on the cores, so neither does any bit of its result.
type Spread func(n int, operations float64, task func(i, worker int))

// OneCore is the [Spread] that makes the calls in turn.
func OneCore(n int, _ float64, task func(i, worker int)) {
	for i := range n {
		task(i, 0)
	}
}

// Segment is some sources, of which the first has the index From.
type Segment struct {
	From   int
	Values []float64
}

// Gather sets dst to the sources from some index on, with 0 where there is none.
func Gather(dst []float64, from int, sources []Segment) {
	clear(dst)
	for _, s := range sources {
		if first := max(from, s.From); first < min(from+len(dst), s.From+len(s.Values)) {
			copy(dst[first-from:], s.Values[first-s.From:])
		}
	}
}

// resized returns a slice of some length, in the memory of an old one if that has room.
func resized[T any](old []T, n int) []T {
	if n <= cap(old) {
		return old[:n]
	}
	return append(old[:cap(old)], make([]T, n-cap(old))...)
}

// blocksIn returns how many blocks of some size it takes to hold n.
func blocksIn(n, size int) int { return (n + size - 1) / size }
