// Package simulate estimates measures by Monte Carlo simulation. It follows a model's rules event by event, and
// shares no recursion or table with the engines, so it is an independent check on them. It does share their
// distributions. With a numeric unit, it therefore rounds claims as they do.
//
// The files:
//
//	simulate.go    Run, and the table of the strategies that it can simulate
//	known.go       the features of a scenario that the simulator knows
//	periods.go     a path in discrete time
//	rules.go       each strategy's rule for one period
//	many.go        the sum of a period's claims, when there are many
//	events.go      a path in continuous time, and each strategy's rates of payment
//	estimate.go    each measure as a function of the paths
//	intervals.go   confidence intervals
package simulate
