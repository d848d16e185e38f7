// Package optimize finds the dividend rule that pays most while the probability
// of ruin stays at or below q, or the best point for any other objective.
//
// [Solve] searches from Go. [Load] and [Study.Run] search as a study file says,
// once for each of its scenarios, and write the answers and every point tried.
// Both evaluate through sweep's pool, and give the same answers for any number
// of workers.
package optimize
