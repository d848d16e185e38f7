// Package kernel holds the inner loops of the engines.
//
// Each loop has an AVX2+FMA version, and most an AVX-512 one, chosen at run time, and a pure Go twin,
// which the build tag noasm forces. On either path an output is the same chain
// of operations wherever it falls in a call, so a result does not depend on
// which other levels were computed beside it.
package kernel
