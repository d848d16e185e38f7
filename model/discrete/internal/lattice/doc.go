// Package lattice has what every method of the discrete engine stands on.
//
// Money is counted in whole steps, and a surplus of so many steps is a level. A
// [Span] is a range of levels, a [ValueMatrix] holds values at each of them, a
// [Table] is a distribution on them, and a [Budget] limits the memory that they take.
package lattice
