// Package numeric has the small numerical routines that several packages of the model need, and that neither the
// standard library nor gonum provides: a running compensated sum, binomial coefficients and moments, complex
// functions that are accurate near 0, and a weighted random choice.
package numeric
