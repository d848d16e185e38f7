package slurm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/pipeline/cluster/shard"
)

// Sent is what has gone to Slurm.
type Sent struct {
	Shards []int
	Arrays []string // the job IDs of the arrays
	Merge  string   // the job ID of the merge
}

// errFull is the error for a job for which the cluster, or the user's account, has no room at present.
var errFull = errors.New("Slurm has no room for more jobs") //nolint:staticcheck // Slurm is a name

// Send submits as many of the shards as there is room for, and a merge that waits for these shards and for the
// shards already in the queue. The error names any shards that are left.
func (r *Run) Send(ctx context.Context, shards []int, queue Queue, limits Limits) (sent Sent, err error) {
	room := limits.FreeJobs - 1 // one job is kept for the merge
	for len(shards) > 0 && err == nil {
		n := min(inOneArray(shards, limits.ArraySize), room)
		if n <= 0 {
			err = errFull
			break
		}
		var id string
		id, err = r.submit(ctx, r.array(shards[:n], limits.ArraySize, slices.Concat(queue.Arrays, sent.Arrays)))
		switch {
		case errors.Is(err, errFull): // a limit that Slurm did not show was met, so try a smaller array
			room, err = n/2, nil
		case err == nil:
			sent.Shards, sent.Arrays = append(sent.Shards, shards[:n]...), append(sent.Arrays, id)
			shards = shards[n:]
			room -= n
		}
	}
	if err != nil && (sent.Arrays != nil || errors.Is(err, errFull)) {
		err = fmt.Errorf("%w; shards %s are left, so run the same command again later", err, shard.Ranges(shards))
	}
	if err != nil && sent.Arrays == nil {
		return sent, err
	}
	var mergeErr error
	sent.Merge, mergeErr = r.submit(ctx, r.merge(slices.Concat(queue.Arrays, sent.Arrays)))
	if mergeErr != nil {
		return sent, errors.Join(err, fmt.Errorf("the merge was not sent (%w); run the same command again later, or finetti merge", mergeErr))
	}
	if len(queue.Merges) > 0 { // the earlier merges would not wait for the new shards
		_, mergeErr = call(ctx, "scancel", r.onCluster(queue.Merges...)...)
	}
	return sent, cmp.Or(err, mergeErr)
}

var (
	jobID = regexp.MustCompile(`(?m)^\d+`)
	// Past MaxJobCount, sbatch prints retryingMessage and keeps trying for two minutes. Past an account's limit it
	// prints limitMessage.
	retryingMessage = regexp.MustCompile(`(?i)sleeping and retrying`)
	limitMessage    = regexp.MustCompile(`MaxSubmitJob|GrpSubmitJob|temporarily unavailable`)
)

// submit sends a job to sbatch, and returns the job's ID.
func (r *Run) submit(ctx context.Context, job Job) (string, error) {
	waiting, giveUp := context.WithCancel(ctx)
	defer giveUp()
	stderr := &watcher{pattern: retryingMessage, found: giveUp}
	sbatch := command(waiting, "sbatch", job.Arguments...)
	sbatch.Stdin, sbatch.Stderr = strings.NewReader(job.Script), stderr
	out, err := sbatch.Output()
	said := stderr.text.String()
	id := jobID.FindString(string(out))
	isFull := id == "" && (retryingMessage.MatchString(said) || limitMessage.MatchString(said))
	if id != "" || isFull {
		fmt.Fprint(r.Messages, said)
	}
	switch {
	case id != "":
		return id, nil
	case isFull:
		return "", errFull
	case err != nil:
		return "", failed("sbatch", err, said)
	}
	return "", fmt.Errorf("sbatch gave no job ID: %s", strings.TrimSpace(string(out)+said))
}

// watcher keeps what is written to it, and calls found once the text matches a pattern.
type watcher struct {
	text    strings.Builder
	pattern *regexp.Regexp
	found   func()
}

func (w *watcher) Write(p []byte) (int, error) {
	w.text.Write(p)
	if w.pattern.MatchString(w.text.String()) {
		w.found()
	}
	return len(p), nil
}
