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

// withheld are the variables that Slurm's commands are not given. sbatch would pass those of the
// allocation in which it runs on to the job, and the others would hide jobs or multiply the merge.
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

// onCluster puts the option that names the run's cluster, if it has one, before some arguments.
func (r *Run) onCluster(arguments ...string) []string {
	if r.Cluster == "" {
		return arguments
	}
	return append([]string{"--clusters=" + r.Cluster}, arguments...)
}

// Limits are those of a cluster.
type Limits struct {
	ArraySize int // MaxArraySize, or max_array_tasks if that is less
	FreeJobs  int // what MaxJobCount has room for, as far as this user can see
}

// defaultArraySize is Slurm's MaxArraySize unless a site changes it.
const defaultArraySize = 1001

var (
	arraySizeSetting = regexp.MustCompile(`(?:MaxArraySize\s*=\s*|max_array_tasks=)(\d+)`)
	jobCountSetting  = regexp.MustCompile(`MaxJobCount\s*=\s*(\d+)`)
	jobLine          = regexp.MustCompile(`(?m)^\d`)
)

// least returns the least number that a setting has in a configuration, or else a default.
func least(setting *regexp.Regexp, config string, otherwise int) int {
	var numbers []int
	for _, found := range setting.FindAllStringSubmatch(config, -1) {
		n, _ := strconv.Atoi(found[1]) // they are digits
		numbers = append(numbers, n)
	}
	if numbers == nil {
		return otherwise
	}
	return slices.Min(numbers)
}

// Limits asks Slurm for its limits. With an error it returns the usual ones.
func (r *Run) Limits(ctx context.Context) (Limits, error) {
	config, err := call(ctx, "scontrol", r.onCluster("show", "config")...)
	limits := Limits{least(arraySizeSetting, config, defaultArraySize), least(jobCountSetting, config, math.MaxInt)}
	if limits.ArraySize < 1 {
		return Limits{defaultArraySize, 0}, errors.New("this cluster allows no job arrays; start each shard yourself, with --shard I/N")
	}
	if limits.FreeJobs < math.MaxInt {
		// Jobs that have ended count for some minutes more. Without the list, sbatch will tell.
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

// Queued asks Slurm for the run's jobs, those in hidden partitions included.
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
		index, _ := strconv.Atoi(fields[1]) // an array's task has one
		q.Shards = append(q.Shards, offset+index)
		if !slices.Contains(q.Arrays, id) {
			q.Arrays = append(q.Arrays, id)
		}
	}
	slices.Sort(q.Shards)
	return q, err
}
