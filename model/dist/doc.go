// Package dist describes the distributions of claim sizes, claim counts, waits and dividends, and puts a
// distribution on a lattice.
//
// A [Law] is in the user's own units, and a [Lattice] is a Law rounded to whole steps. The constructors return no
// error. Instead a Law remembers what is wrong with it, and [Law.Err] reports that, as does the validation of any
// scenario that uses the Law.
//
// These files make a Law, and say what can be asked of it:
//
//	law.go, parse.go          making a Law, from Go or from a study
//	lattice.go                limits and rounding, and the probabilities on a lattice
//	recurrence.go             the matrix-geometric form of those probabilities
//	unrounded.go              the atoms and the continuous part, without a lattice
//	sample.go                 drawing at random
//	net.go, netcurves.go      what a reinsurance treaty leaves of a claim
//	ceded.go                  the mean that the treaty takes
//
// These files have the families:
//
//	whole.go                  the discrete families
//	atomic.go                 how a discrete family goes onto a lattice
//	curves.go, powertails.go  the continuous families
//	continuous.go             how a continuous family goes onto a lattice, with the quadrature in integrate.go
//	phasetype_*.go            phase-type distributions
//	observed.go               observations, with or without a fitted tail
//	mixture.go, compound.go   mixtures and random sums of other distributions
package dist
