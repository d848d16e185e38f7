// Package slurm submits shards as job arrays, through Slurm's own commands.
//
//	slurm.go     the jobs of a run
//	send.go      sending them, as far as they fit
//	commands.go  calling Slurm, and what it says of its limits and its queue
//	options.go   the user's options for sbatch
package slurm

import (
	"crypto/sha256"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/finetti/finetti/internal/pipeline/cluster/shard"
)

// Run is a study on a cluster.
type Run struct {
	Shard, Merge []string // the commands; the first lacks only its --shard
	Shards       int
	// Names tell this run's jobs from others. New jobs get the first, and the
	// others are those under which earlier ones may have been sent.
	Names      []string
	Logs       string    // a folder
	Options    []string  // for sbatch
	Cluster    string    // empty for the local one
	MaxRunning int       // tasks at once; 0 for no limit
	Messages   io.Writer // for what sbatch says on standard error
}

// Job is one call of sbatch.
type Job struct {
	Arguments []string
	Script    string
}

// String returns the job as a shell command.
func (j Job) String() string {
	return fmt.Sprintf("sbatch %s <<'END_OF_JOB'\n%sEND_OF_JOB\n", Quote(j.Arguments), j.Script)
}

var plainWord = regexp.MustCompile(`^[\w@%+=:,./-]+$`)

// Quote writes words so that a shell takes each as it is.
func Quote(words []string) string {
	quoted := slices.Clone(words)
	for i, word := range words {
		if !plainWord.MatchString(word) {
			// A line break gets quotes of its own, so that no line of a word can end a here-document.
			quoted[i] = "'" + strings.NewReplacer("'", `'\''`, "\n", "\n''").Replace(word) + "'"
		}
	}
	return strings.Join(quoted, " ")
}

// prefix starts the name of each job of the run with some name. After it comes the shard
// that an array's index 0 stands for, or "merge".
func prefix(name string) string {
	return fmt.Sprintf("finetti-%x", sha256.Sum256([]byte(name)))[:16] + "-"
}

// job puts the user's options after the defaults, which they may override, and before
// the fixed ones, which they may not. It starts once some jobs have ended, however
// they end, since a shard with an invalid row ends with status 1.
func (r *Run) job(name, log, command string, after []string, fixed ...string) Job {
	logging := []string{"--output=" + strings.ReplaceAll(r.Logs, "%", "%%") + "/" + log}
	if strings.Contains(r.Logs, `\`) { // which turns off Slurm's patterns, so the jobs share a log
		logging = []string{"--output=" + strings.ReplaceAll(r.Logs, `\`, `\\`) + "/all.log", "--open-mode=append"}
	}
	if len(after) > 0 {
		fixed = append(fixed, "--dependency=afterany:"+strings.Join(after, ":"))
	}
	return Job{
		slices.Concat(logging, r.Options, r.onCluster("--parsable", "--job-name="+prefix(r.Names[0])+name), fixed),
		"#!/bin/sh\nexec " + command + "\n",
	}
}

// inOneArray returns how many of the first shards one array can hold, with no index of limit or more.
func inOneArray(shards []int, limit int) int {
	n, _ := slices.BinarySearch(shards, (shards[0]/limit+1)*limit)
	return n
}

// array returns the job for shards that one array can hold. Slurm throttles each array
// by itself, so a throttled one waits for the earlier ones.
func (r *Run) array(shards []int, limit int, earlier []string) Job {
	offset := shards[0] / limit * limit
	indexes := make([]int, len(shards))
	for i, index := range shards {
		indexes[i] = index - offset
	}
	tasks := "--array=" + shard.Ranges(indexes)
	if r.MaxRunning > 0 {
		tasks += fmt.Sprint("%", r.MaxRunning)
	} else {
		earlier = nil
	}
	command := fmt.Sprintf(`%s --shard "$((%d + SLURM_ARRAY_TASK_ID))/%d"`, Quote(r.Shard), offset, r.Shards)
	return r.job(strconv.Itoa(offset), "shard-%A_%a.log", command, earlier, tasks)
}

func (r *Run) merge(after []string) Job {
	return r.job("merge", "merge-%j.log", Quote(r.Merge), after)
}

// Plan returns the jobs that [Run.Send] would send if all fitted.
func (r *Run) Plan(shards []int, queue Queue, limits Limits) (jobs []Job) {
	ids := slices.Clone(queue.Arrays)
	for len(shards) > 0 {
		n := inOneArray(shards, limits.ArraySize)
		jobs = append(jobs, r.array(shards[:n], limits.ArraySize, ids))
		ids = append(ids, fmt.Sprint("ARRAY_", len(jobs)))
		shards = shards[n:]
	}
	return append(jobs, r.merge(ids))
}
