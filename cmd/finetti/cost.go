package main

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/finetti/finetti/cmd/finetti/internal/forecast"
	"github.com/finetti/finetti/internal/pipeline/study"
)

// describeTime returns the lines of --dry-run that say what a run will cost. The argument starting is the seconds
// that it took to load the study.
func describeTime(ctx context.Context, s *study.Study, nelderMead bool, starting float64) []string {
	const leastToStart = 0.015 // in seconds; the system's clock of processor time is too coarse to show less
	f := forecast.Of(ctx, s, nelderMead)
	f.Seconds += max(starting, leastToStart)
	line := fmt.Sprintf("about %s core-hours (%s on one core)", twoDigits(f.Seconds/3600), roughly(f.Seconds))
	if f.Rough {
		line += ", or much more: a pass did not end in the time that a dry run takes"
	}
	const long = 3600                                        // in seconds; a shorter run is not worth a cluster
	if f.Seconds < long || s.Command == study.Distribution { // a distribution cannot run in shards
		return []string{line}
	}
	// Tasks of about half an hour lose little to a kill, and fit the gaps in a queue. The shards fit in one of
	// Slurm's usual job arrays, and the time limit is safety times the forecast.
	const taskSeconds, mostShards, safety = 1800, 1000, 3
	shards := math.Ceil(min(f.Seconds/taskSeconds, f.Parts, mostShards))
	minutes := math.Ceil(safety * f.Seconds / shards / 60)
	advice := fmt.Sprintf("finetti submit --shards %.0f", shards)
	if s.Command != study.Sweep {
		advice += " --" + string(s.Command)
	}
	return []string{line, fmt.Sprintf("on a cluster, with one core for each task: %s -- --time=%.0f:%02.0f:00", advice, math.Floor(minutes/60), math.Mod(minutes, 60))}
}

func twoDigits(x float64) string {
	decimals := 1 - int(math.Floor(math.Log10(x)))
	if decimals > 0 {
		return fmt.Sprintf("%.*f", decimals, x)
	}
	scale := math.Pow10(-decimals)
	return humanize.Commaf(math.Round(x/scale) * scale)
}

func roughly(seconds float64) string {
	const day = 24 * time.Hour
	for _, unit := range []struct {
		time.Duration
		name string
	}{{day, "days"}, {time.Hour, "h"}, {time.Minute, "min"}} {
		if seconds >= 2*unit.Seconds() {
			return twoDigits(seconds/unit.Seconds()) + " " + unit.name
		}
	}
	return twoDigits(seconds) + " s"
}
