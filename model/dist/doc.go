// Package dist describes the distributions of claim sizes, waits and dividends,
// and puts them on a lattice.
//
// A [Law] is in the user's own units. Constructors return no error: a Law
// remembers what is wrong with it, and [Law.Err] reports it, as does the
// validation of any scenario that uses it.
package dist
