// Package kernel holds the inner loops of the engines.
//
// Each loop has an AVX2+FMA version, and the costliest an AVX-512 one, chosen at run time, and a pure Go
// twin, which the build tag noasm forces. On each path an output of [Convolve], [Combine] or [Sums] is the
// same chain of operations wherever it falls in a call, so a result does not depend on which other levels
// were computed beside it.
//
// [Fourier] and [Recurrence] are faster ways to convolve over many levels.
package kernel
