// Package lattice has the basic types that every method of the discrete engine uses.
//
// Money is counted in whole steps of the problem's unit, and a surplus measured in steps is called a level. A
// [Span] is a range of levels, and a [ValueMatrix] holds values at each level. A [Table] is the distribution of an
// amount in steps, and [Tables] is the cache of those tables. A [Budget] limits the memory that all of these take.
package lattice
