// Package measure turns the measures that a study asks for into the expectations that a method must compute, and
// turns the computed expectations back into measures.
//
// Below, T is the time of ruin and S is the sum of the discounted dividends. Both are counted from the current
// state, and only up to the horizon. A measure such as the standard deviation of S is read from one or more
// functionals, such as E[S] and E[S²]. Every method holds its values in rows, with one row for each functional.
package measure
