// Package kernel holds the inner loops of the engines.
//
// Each loop has a version in pure Go and one in AVX2 with FMA, and the costliest loops also have one in AVX-512.
// The version is chosen at run time, and the build tag noasm forces pure Go. In each version, an output of
// [Convolve], [Combine] or [Sums] comes from the same chain of operations wherever it lies in a call. So a result
// does not depend on which other levels were computed beside it.
//
// The terms come from signal processing: a convolution multiplies its inputs, the sources, by fixed weights, the
// taps. In the engines the taps are the probabilities of a claim's size.
//
// [Fourier] and [Recurrence] are faster ways to convolve over many levels.
package kernel
