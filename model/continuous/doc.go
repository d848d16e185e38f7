// Package continuous computes ruin and dividends in continuous time, for
// phase-type claims and Markovian arrivals. docs/continuous.md has the models and
// the equations.
//
// Each claim is unrolled into a descent that takes no time, which makes the surplus
// a Markov-modulated fluid. A measure is then a first-passage value of that fluid,
// and follows from the two-sided exit matrices of each dividend layer. A finite
// horizon comes from the Laplace transform in time.
//
// At an infinite horizon the exit matrices are joined by sums of terms of one sign,
// and inverses use the GTH algorithm. So nothing cancels or turns singular when
// the force of interest is tiny or 0, the drift is 0, or the rates are stiff.
//
// The files, from the outside in:
//
//	engine.go        Solve, Estimate, and which scenarios share one solution
//	distribution.go  tables of the time of ruin, its phase and its amounts
//	insurer.go       turns a problem into phases and layers
//	process.go       the insurer as a fluid; layers.go has its dividend layers
//	pass.go          answers the measures, from moments.go, deviation.go and penalty.go
//	excursion.go     the amounts at the ruin of a portfolio
//	invert.go        Laplace inversion, with series.go, averages.go, kinks.go and bandwidth.go
//	rational.go      rational interpolation of a costly transform
//	system.go        the larger fluid whose first-passage values are the moments
//	solution.go      the boundary problem across the layers
//	fluid.go         fluids, and the censoring of their states of zero speed
//	exit.go          the exit matrices of an interval of levels
//	doubling.go      the exit matrices of a wide interval or a half-line
//	internal/linalg  matrices, their memory, and the GTH inverse
//
// The models come from two sources:
//
// Badescu and Landriault (2008). Recursive Calculation of the Dividend Moments in a
// Multi-threshold Risk Model.
//
// Kim (2019). Matrix analytic methods for computations in risk theory. Chapter 4.
package continuous
