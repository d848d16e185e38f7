// Package plan is the engine for an insurer with a business plan. It needs no lattice.
//
// Let x be the surplus at the end of a period, divided by the size G that the business had then. With growth g, a
// return I, other assets A, the period's income c, the index K of claims inflation and the net claims S, the next
// period ends at
//
//	y = x/(1+g) + I (x/(1+g) + A) + c - K S.
//
// At the end of a year of account y pays tax. It is ruined if it is then under the floor, and otherwise the rule pays
// a dividend. docs/plan.md has the definitions.
//
// The engine carries the distribution of the surplus forward, a period at a time. That distribution has exact points,
// such as the start and a barrier, and a density that is a cubic polynomial on each piece of a mesh. With it go the
// moments of the dividends so far, E[D^k; surplus in dx]. From any one surplus, the moments of y on each piece follow
// exactly from the stop-loss premiums of S, so the claims' density is never sampled. This is product integration:
// see K. Atkinson, The Numerical Solution of Integral Equations of the Second Kind, Cambridge, 1997, section 4.2.
// The pieces are halved until the values settle, and their changes estimate the error.
//
// The files:
//
//	engine.go     the engine, and the features that it knows
//	converge.go   the runs on finer and finer meshes, and the estimate of the error
//	solver.go     what those runs share, and how fine each of them is
//	run.go        one run from the start to the horizon
//	measures.go   the measures of a finished run
//	year.go       a year whose tax or dividend depends on the surplus at its start
//	counter.go    a period under the counter strategy
//	period.go     a period's income, return and claims
//	row.go        the distribution of y from one surplus
//	rule.go       tax, ruin and the dividend at the end of a year
//	state.go      the distribution of the surplus, and how a piecewise linear map moves it
//	mesh.go       the pieces, and the polynomials on them
package plan
