// Package slurm submits shards as job arrays, through Slurm's own commands.
//
//	slurm.go     the jobs of a run
//	send.go      sending the jobs, as far as they fit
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
	Shard, Merge []string // the commands that compute a shard and merge the shards; Shard lacks only its --shard
	Shards       int
	// Names tell this run's jobs from other jobs. New jobs get the first name. Earlier jobs of the run may have
	// been sent under the other names.
	Names      []string
	Logs       string    // the folder for the jobs' logs
	Options    []string  // for sbatch
	Cluster    string    // empty for the local one
	MaxRunning int       // the most tasks that run at once; 0 for no limit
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

// prefix returns the start of every job name of the run with the given name. A job's name goes on with "merge", or
// with the shard that the array's index 0 stands for.
func prefix(name string) string {
	return fmt.Sprintf("finetti-%x", sha256.Sum256([]byte(name)))[:16] + "-"
}

// job returns one call of sbatch. The user's options come after the defaults, which they may override, and before
// the fixed options, which they may not. The job starts once the jobs in after have ended, however they end, since
// a shard with an invalid row ends with status 1.
func (r *Run) job(name, log, command string, after []string, fixed ...string) Job {
	logging := []string{"--output=" + strings.ReplaceAll(r.Logs, "%", "%%") + "/" + log}
	if strings.Contains(r.Logs, `\`) { // a backslash turns off Slurm's file name patterns, so the jobs share one log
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

// inOneArray returns how many of the first shards fit in one array, whose indexes must stay under limit.
func inOneArray(shards []int, limit int) int {
	n, _ := slices.BinarySearch(shards, (shards[0]/limit+1)*limit)
	return n
}

// array returns the job for shards that one array can hold. Slurm throttles each array by itself, so a throttled
// array waits for the earlier arrays.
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

// Plan returns the jobs that [Run.Send] would send if the cluster had room for them all.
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
