package main

import (
	"fmt"
	"slices"

	"github.com/finetti/finetti/internal/cluster/shard"
	"github.com/finetti/finetti/internal/cluster/slurm"
	"github.com/finetti/finetti/internal/run"
	"github.com/finetti/finetti/internal/study"
)

// These warnings are of values that the first release may have got wrong. Each ends
// with the commands that compute them again.

// warnOutdated warns of an output, a shard or a checkpoint, if path names one.
func (j *job) warnOutdated(path string) {
	if path == "" {
		return
	}
	var part []string
	if j.shard.Count > 0 {
		part = []string{"--shard", j.shard.String()}
	}
	warn(j.stderr, run.OutdatedWarning(path)+"; compute them again with\n"+j.forced(string(j.command), part...))
}

// warnOutdatedRun warns of an output and its shards. Merging again would not mend
// outdated shards, and is all that the output needs once they are mended.
func (j *job) warnOutdatedRun(path string, shards run.Shards) {
	switch {
	case len(shards.Outdated) > 0:
		warn(j.stderr, fmt.Sprintf("%s; compute them again, with each I in %s, by\n%s\n%s\n  or on Slurm, with your options for sbatch, by\n%s",
			run.OutdatedWarning(string(j.files.Folder())), shard.Ranges(shards.Outdated),
			j.forced(string(j.command), "--shard", fmt.Sprint("I/", shards.Count)), j.forced("merge"), j.forcedSubmit(shards.Count)))
	case path != "" && shards.Count > 0 && len(shards.Done) == shards.Count:
		warn(j.stderr, run.OutdatedWarning(path)+"; its shards are newer, so replace it with\n"+j.forced("merge"))
	default:
		j.warnOutdated(path)
	}
}

// warnOutdatedSubmission warns of the output or the shards that submit leaves as they are.
func (j *job) warnOutdatedSubmission(receipt run.Receipt, shards int) {
	subject := receipt.Earlier.Outdated
	if len(receipt.Outdated) > 0 {
		subject = string(j.files.Folder())
	}
	if subject != "" {
		warn(j.stderr, run.OutdatedWarning(subject)+"; compute them again, with your options for sbatch, by\n"+j.forcedSubmit(shards))
	}
}

func (j *job) forcedSubmit(shards int) string {
	arguments := []string{"--shards", fmt.Sprint(shards)}
	if j.command == study.Optimize {
		arguments = append(arguments, "--optimize")
	}
	return j.forced("submit", arguments...)
}

// forced returns an indented command line for the job's study and output, with --force.
func (j *job) forced(command string, arguments ...string) string {
	words := []string{"finetti", command, j.path, "-o", j.Output}
	for _, setting := range j.set {
		words = append(words, "--set", setting)
	}
	return "    " + slurm.Quote(slices.Concat(words, arguments, []string{"--force"}))
}
