// Package sweep computes scenarios on a bounded pool of engines.
//
// [Solve] computes one scenario, and a [Pool] computes many scenarios that are made in Go.
// [Load] reads a study file. [Study.Run] writes its rows to a sink; [Study.RunFile] and
// [Study.MergeShards] work on files as the command does, with checkpoints and shards.
package sweep
