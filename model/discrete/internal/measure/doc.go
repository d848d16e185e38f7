// Package measure turns measures into the expectations that a method must find, and
// those back into measures.
//
// Below, T is the time of ruin and S the sum of the discounted dividends, both counted
// from the state in hand and only up to the horizon. A measure such as the standard
// deviation of S is read from one or more functionals, such as E[S] and E[S²]. Every
// method holds its values in rows, with one row for each functional.
package measure
