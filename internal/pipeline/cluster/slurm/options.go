package slurm

import (
	"cmp"
	"errors"
	"os"
	"strings"
)

// option returns the last value that is given for one of sbatch's options. sbatch accepts an abbreviation of the
// long name, which must keep at least the given number of letters.
func option(options []string, short, long string, letters int) (value string, given bool) {
	for i, word := range options {
		name, attached, hasValue := strings.Cut(word, "=")
		if rest, isShort := strings.CutPrefix(word, short); isShort {
			attached, hasValue = rest, rest != ""
		} else if len(name) < len("--")+letters || !strings.HasPrefix(long, name) {
			continue
		}
		value, given = attached, true
		if !hasValue && i+1 < len(options) {
			value = options[i+1]
		}
	}
	return value, given
}

// CheckOptions refuses the options for sbatch under which the jobs would not work together.
func CheckOptions(options []string) error {
	if _, given := option(options, "-a", "--array", len("ar")); given {
		return errors.New("submit makes the job array itself, so --array cannot follow --; to throttle its tasks, use --max-running N")
	}
	_, err := ClusterIn(options)
	return err
}

// ClusterIn returns the cluster that options or the environment tell sbatch to use, or "" for the local one.
func ClusterIn(options []string) (string, error) {
	cluster, _ := option(options, "-M", "--clusters", len("cluster"))
	cluster = cmp.Or(cluster, os.Getenv("SBATCH_CLUSTERS"), os.Getenv("SLURM_CLUSTERS"))
	if cluster == "all" || strings.Contains(cluster, ",") {
		return "", errors.New("the merge waits for the shards, so all need to be on one cluster; name only one with -M")
	}
	return cluster, nil
}
