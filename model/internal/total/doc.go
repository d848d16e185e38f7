// Package aggregate finds the distribution of a sum of claims, S = X₁ + ... + X_N,
// on a lattice, by the discrete Fourier transform.
//
// With G the probability generating function of N and φ the transform of a claim,
// the transform of S is G(φ), and that of several independent lines is the product of
// theirs. A plain inversion is only accurate beside the greatest
// probability. So it is repeated under several exponential tilts, each of which
// brings a different part of the tails to the centre (Grübel and Hermesmeier 1999,
// "Computation of compound distributions I: aliasing errors and exponential
// tilting", ASTIN Bulletin 29). Chernoff's bound keeps each clear of aliasing.
//
// Claims above some level are left out of the transform, so that any tail can be
// tilted. [MomentsWithLarge] gives their part of the moments in closed form.
package total
