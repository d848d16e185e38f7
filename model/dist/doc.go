// Package dist describes the distributions of claim sizes, waits and dividends,
// and puts them on a lattice.
//
// A [Law] is in the user's own units. Constructors return no error: a Law
// remembers what is wrong with it, and [Law.Err] reports it, as does the
// validation of any scenario that uses it.
//
// The files:
//
//	law.go, parse.go          making a Law, from Go or from a study
//	lattice.go                limits and rounding, and what a Lattice answers
//	whole.go, atomic.go       discrete families, and their lattice
//	curves.go, continuous.go  continuous families, and their lattice
//	integrate.go              adaptive quadrature
//	phasetype_*.go            phase-type distributions
//	mixture.go                mixtures
//	compound.go               compound sums, with convolve.go and transform.go
//	recurrence.go             the matrix-geometric form of a tail
//	sample.go                 drawing at random
//	unrounded.go              the form without a lattice
//	prepared.go               an engine's own table, as a Law
package dist
