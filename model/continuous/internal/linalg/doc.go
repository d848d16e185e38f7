// Package linalg has the dense matrices of the continuous engine.
//
// A [Matrix] is real or complex, and belongs to an [Arena], which reuses its memory
// from one solution to the next and enforces a limit on it. The only inverse is
// [Arena.FundamentalMatrix], which never subtracts, and so keeps small entries
// accurate however near to singular the matrix is.
//
// A lack of memory, a cancelled context and a singular matrix end the computation
// through the package abort.
package linalg
