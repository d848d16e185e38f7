package slurm

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// withheld matches the environment variables that Slurm's commands are not given. Some describe the allocation in
// which sbatch runs, and sbatch would pass them on to the new job. The others would hide jobs from squeue and
// scancel, or turn the merge into an array.
var withheld = regexp.MustCompile(`^(SLURM_(MEM|CPU|CPUS|JOB|ARRAY|TRES|NTASKS|TASKS)[_=]|SQUEUE_|SCANCEL_|SBATCH_ARRAY_INX=)`)

func command(ctx context.Context, name string, arguments ...string) *exec.Cmd {
	c := exec.CommandContext(ctx, name, arguments...)
	c.Env = slices.DeleteFunc(os.Environ(), withheld.MatchString)
	c.WaitDelay = time.Second // a site's wrapper may leave a child that holds the pipes
	return c
}

func call(ctx context.Context, name string, arguments ...string) (string, error) {
	var stderr strings.Builder
	c := command(ctx, name, arguments...)
	c.Stderr = &stderr
	out, err := c.Output()
	if err != nil {
		return "", failed(name, err, stderr.String())
	}
	return string(out), nil
}

func failed(name string, err error, said string) error {
	if errors.Is(err, exec.ErrNotFound) {
		return fmt.Errorf("%s is not installed here; run this on a Slurm login node, or see the script with --dry-run", name)
	}
	return fmt.Errorf("%s failed (%w): %s", name, err, strings.TrimSpace(said))
}

// onCluster returns the arguments, preceded by the option that names the run's cluster if the run has one.
func (r *Run) onCluster(arguments ...string) []string {
	if r.Cluster == "" {
		return arguments
	}
	return append([]string{"--clusters=" + r.Cluster}, arguments...)
}

// Limits are a cluster's limits on jobs.
type Limits struct {
	ArraySize int // MaxArraySize, or max_array_tasks if that is less
	FreeJobs  int // the number of jobs that MaxJobCount has room for, as far as this user can see
}

// defaultArraySize is Slurm's MaxArraySize unless a site changes it.
const defaultArraySize = 1001

var (
	arraySizeSetting = regexp.MustCompile(`(?:MaxArraySize\s*=\s*|max_array_tasks=)(\d+)`)
	jobCountSetting  = regexp.MustCompile(`MaxJobCount\s*=\s*(\d+)`)
	jobLine          = regexp.MustCompile(`(?m)^\d`)
)

// least returns the least number that a setting has in a configuration, or otherwise if the setting is missing.
func least(setting *regexp.Regexp, config string, otherwise int) int {
	var numbers []int
	for _, found := range setting.FindAllStringSubmatch(config, -1) {
		n, _ := strconv.Atoi(found[1]) // the patterns match only digits
		numbers = append(numbers, n)
	}
	if numbers == nil {
		return otherwise
	}
	return slices.Min(numbers)
}

// Limits asks Slurm for its limits. If that fails, it returns the usual limits together with the error.
func (r *Run) Limits(ctx context.Context) (Limits, error) {
	config, err := call(ctx, "scontrol", r.onCluster("show", "config")...)
	limits := Limits{least(arraySizeSetting, config, defaultArraySize), least(jobCountSetting, config, math.MaxInt)}
	if limits.ArraySize < 1 {
		return Limits{defaultArraySize, 0}, errors.New("this cluster allows no job arrays; start each shard yourself, with --shard I/N")
	}
	if limits.FreeJobs < math.MaxInt {
		// Jobs that have ended still count for some minutes. If the jobs cannot be listed, sbatch will report a
		// full queue.
		jobs, _ := call(ctx, "squeue", r.onCluster("--all", "--noheader", "--array", "--states=all", "--format=%F")...)
		limits.FreeJobs -= len(jobLine.FindAllString(jobs, -1)) + 1 // the count must stay under the limit
	}
	return limits, err
}

// Queue is the run's jobs that are waiting or running.
type Queue struct {
	Shards         []int
	Arrays, Merges []string // job IDs
}

// Queued asks Slurm for the run's jobs, including the jobs in hidden partitions.
func (r *Run) Queued(ctx context.Context) (q Queue, _ error) {
	out, err := call(ctx, "squeue", r.onCluster("--me", "--all", "--noheader", "--array", "--states=PENDING,CONFIGURING,RUNNING,SUSPENDED", "--format=%F %K %j")...)
	var prefixes []string
	for _, name := range r.Names {
		prefixes = append(prefixes, prefix(name))
	}
	for line := range strings.Lines(out) {
		fields := strings.Fields(line)
		i := slices.IndexFunc(prefixes, func(p string) bool { return len(fields) == 3 && strings.HasPrefix(fields[2], p) })
		if i < 0 {
			continue
		}
		id := fields[0]
		offset, notArray := strconv.Atoi(strings.TrimPrefix(fields[2], prefixes[i]))
		if notArray != nil {
			q.Merges = append(q.Merges, id)
			continue
		}
		index, _ := strconv.Atoi(fields[1]) // the task of an array always has an index
		q.Shards = append(q.Shards, offset+index)
		if !slices.Contains(q.Arrays, id) {
			q.Arrays = append(q.Arrays, id)
		}
	}
	slices.Sort(q.Shards)
	return q, err
}
