// Package optimize finds the dividend rule that pays most while the probability
// of ruin stays at or below q, or the best point for any other objective.
//
// [Solve] searches from Go. [Load] and [Study.Run] search as a study file says,
// once for each of its scenarios, and write the answers and every point tried.
// Both evaluate through sweep's pool, and give the same answers for any number
// of workers.
//
// [BestPolicy] finds the best of all schedules, instead of the best rule of one
// strategy, and [LoadPolicy] does so for each insurer of a study.
//
// The files:
//
//	problem.go             a search from Go, and its checks
//	study.go               a search from a study, and its rows
//	runner.go, rounds.go   the choice of method, and evaluating many searches together
//	search.go, point.go    the points tried, and their ranking
//	neldermead.go          the simplex stage
//	descent.go             quick descents, where the keys are many
//	constraint.go          the search along the constraint, with neighbours.go
//	line.go, monotone.go   the search along one key, and the points that a theorem rules out
//	realkeys.go            keys that take every number in a range
//	polish.go              the last stage under unit = "auto"
//	optimum.go, bound.go   the answers, and the most that any policy could pay
//	policy.go              the best policy, from Go and from a study
//	policytasks.go         the tasks that the best policy gives to the pool
package optimize
