package lattice

import "unsafe"

// Buffer is memory that one pass leaves for the next.
type Buffer struct{ values []float64 }

// Holds reports whether the buffer has room for so many values.
func (b *Buffer) Holds(n int) bool { return n <= len(b.values) }

// Values returns so many, which hold whatever was last left there.
func (b *Buffer) Values(n int) []float64 {
	if !b.Holds(n) {
		b.values = Zeros[float64](n)
	}
	return b.values[:n]
}

// Zeros returns so many, for a caller that will use nearly all.
func Zeros[T float64 | complex128](n int) []T {
	const manyBytes = 1 << 23
	values := make([]T, n)
	if size := n * int(unsafe.Sizeof(values[0])); size >= manyBytes {
		askForHugePages(unsafe.Slice((*byte)(unsafe.Pointer(&values[0])), size))
	}
	return values
}
