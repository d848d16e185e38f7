// Package sweep computes many scenarios on a bounded pool of engines.
//
// [Load] reads a study file and [Study.Run] writes its rows to a sink. To sweep
// scenarios made in Go, give them to a [Pool].
package sweep
