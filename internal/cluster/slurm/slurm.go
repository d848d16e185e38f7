// Package slurm submits shards as job arrays, through Slurm's own commands.
package slurm

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/finetti/finetti/internal/cluster/shard"
)

// Run is a study on a cluster.
type Run struct {
	Shard, Merge []string // the commands; the first lacks only its --shard
	Shards       int
	Logs         string   // a folder, which also tells this run's jobs from others
	Options      []string // for sbatch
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

// prefix starts the name of each of the run's jobs. After it comes the shard
// that an array's index 0 stands for, or "merge".
func (r *Run) prefix() string {
	return fmt.Sprintf("finetti-%x", sha256.Sum256([]byte(r.Logs)))[:16] + "-"
}

// job puts the user's options after the defaults, which they may override, and before
// the fixed ones, which they may not.
func (r *Run) job(name, log, command string, fixed ...string) Job {
	logging := []string{"--output=" + strings.ReplaceAll(r.Logs, "%", "%%") + "/" + log}
	if strings.Contains(r.Logs, `\`) { // which turns off Slurm's patterns, so the jobs share a log
		logging = []string{"--output=" + strings.ReplaceAll(r.Logs, `\`, `\\`) + "/all.log", "--open-mode=append"}
	}
	return Job{
		slices.Concat(logging, r.Options, []string{"--parsable", "--job-name=" + r.prefix() + name}, fixed),
		"#!/bin/sh\nexec " + command + "\n",
	}
}

// Arrays returns jobs for some shards, with no index of limit or more.
func (r *Run) Arrays(shards []int, limit int) (jobs []Job) {
	for len(shards) > 0 {
		offset := shards[0] / limit * limit
		var indexes []int
		for ; len(shards) > 0 && shards[0] < offset+limit; shards = shards[1:] {
			indexes = append(indexes, shards[0]-offset)
		}
		command := fmt.Sprintf(`%s --shard "$((%d + SLURM_ARRAY_TASK_ID))/%d"`, Quote(r.Shard), offset, r.Shards)
		jobs = append(jobs, r.job(strconv.Itoa(offset), "shard-%A_%a.log", command, "--array="+shard.Ranges(indexes)))
	}
	return jobs
}

// MergeAfter returns the job that merges once some others have ended. It runs
// however they end, since a shard with an invalid row ends with status 1.
func (r *Run) MergeAfter(ids []string) Job {
	if len(ids) == 0 {
		return r.job("merge", "merge-%j.log", Quote(r.Merge))
	}
	return r.job("merge", "merge-%j.log", Quote(r.Merge), "--dependency=afterany:"+strings.Join(ids, ":"))
}

func call(ctx context.Context, input, name string, arguments ...string) (string, error) {
	var stderr bytes.Buffer
	command := exec.CommandContext(ctx, name, arguments...)
	command.Stdin = strings.NewReader(input)
	command.Stderr = &stderr
	out, err := command.Output()
	switch {
	case errors.Is(err, exec.ErrNotFound):
		return "", fmt.Errorf("%s is not installed here; run this on a Slurm login node, or see the script with --dry-run", name)
	case err != nil:
		return "", fmt.Errorf("%s failed (%w): %s", name, err, strings.TrimSpace(stderr.String()))
	}
	return string(out), nil
}

// Submit returns the job's ID.
func (j Job) Submit(ctx context.Context) (string, error) {
	out, err := call(ctx, j.Script, "sbatch", j.Arguments...)
	found := regexp.MustCompile(`(?m)^\d+`).FindString(out)
	if err == nil && found == "" {
		err = fmt.Errorf("sbatch gave no job ID: %s", strings.TrimSpace(out))
	}
	return found, err
}

// DefaultArrayLimit is Slurm's MaxArraySize unless a site changes it.
const DefaultArrayLimit = 1001

// ArrayLimit returns the cluster's MaxArraySize, or its max_array_tasks if that is less.
func ArrayLimit(ctx context.Context) (int, error) {
	out, err := call(ctx, "", "scontrol", "show", "config")
	var limits []int
	for _, found := range regexp.MustCompile(`(?:MaxArraySize\s*=\s*|max_array_tasks=)(\d+)`).FindAllStringSubmatch(out, -1) {
		limit, _ := strconv.Atoi(found[1]) // they are digits
		limits = append(limits, limit)
	}
	switch {
	case len(limits) == 0:
		return DefaultArrayLimit, err
	case slices.Min(limits) < 1:
		return DefaultArrayLimit, errors.New("this cluster allows no job arrays; start each shard yourself, with --shard I/N")
	}
	return slices.Min(limits), nil
}

// Queue is the run's jobs that are waiting or running.
type Queue struct {
	Shards         []int
	Arrays, Merges []string // job IDs
}

// Queued asks Slurm for the run's jobs.
func (r *Run) Queued(ctx context.Context) (q Queue, _ error) {
	out, err := call(ctx, "", "squeue", "--me", "--noheader", "--array", "--states=PENDING,CONFIGURING,RUNNING,SUSPENDED", "--format=%F %K %j")
	prefix := r.prefix()
	for line := range strings.Lines(out) {
		fields := strings.Fields(line)
		if len(fields) != 3 || !strings.HasPrefix(fields[2], prefix) {
			continue
		}
		id := fields[0]
		offset, notArray := strconv.Atoi(strings.TrimPrefix(fields[2], prefix))
		if notArray != nil {
			q.Merges = append(q.Merges, id)
			continue
		}
		index, _ := strconv.Atoi(fields[1]) // an array's task has one
		q.Shards = append(q.Shards, offset+index)
		if !slices.Contains(q.Arrays, id) {
			q.Arrays = append(q.Arrays, id)
		}
	}
	slices.Sort(q.Shards)
	return q, err
}

// Cancel ends jobs.
func Cancel(ctx context.Context, ids []string) (err error) {
	if len(ids) > 0 {
		_, err = call(ctx, "", "scancel", ids...)
	}
	return err
}
