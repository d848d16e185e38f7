package lattice

import "unsafe"

// Buffer is memory that one pass leaves for the next.
type Buffer struct{ values []float64 }

// Holds reports whether the buffer has room for n values.
func (b *Buffer) Holds(n int) bool { return n <= len(b.values) }

// Values returns n values. They are not cleared, and hold whatever the last user left there.
func (b *Buffer) Values(n int) []float64 {
	if !b.Holds(n) {
		b.values = Zeros[float64](n)
	}
	return b.values[:n]
}

// Zeros returns n zeros, for a caller that will touch nearly all of them. A large slice is put on huge pages, which
// saves up to a third of the time of a large pass or linear system.
func Zeros[T float64 | complex128](n int) []T {
	const manyBytes = 1 << 23 // four huge pages of 2 MiB, so that whole ones fit however the slice is aligned
	values := make([]T, n)
	if size := n * int(unsafe.Sizeof(values[0])); size >= manyBytes {
		askForHugePages(unsafe.Slice((*byte)(unsafe.Pointer(&values[0])), size))
	}
	return values
}
