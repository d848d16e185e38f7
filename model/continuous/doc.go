// Package continuous computes ruin and dividends in continuous time, for
// phase-type claims and Markovian arrivals (Badescu and Landriault 2008; Kim 2019).
//
// A claim is unrolled into a descent that takes no time, which makes the surplus
// a fluid (process.go). Each measure is a value on a larger fluid, with a copy of
// the phases for each moment (system.go). A range of levels is described by the
// chances of crossing it or turning back, from either side (slab.go): a thin
// range by a series, and a wide or endless one by doubling (ladder.go). A finite
// horizon follows from the Laplace transform (invert.go).
//
// Every sum has terms of one sign, and every pivot is a sum of what leaves a
// phase (Grassmann, Taksar and Heyman 1985). So nothing cancels or turns singular
// when the force of interest is tiny or 0, the drift is 0, or the rates are stiff.
package continuous
