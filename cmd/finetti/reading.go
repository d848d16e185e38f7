package main

import (
	"fmt"
	"io"
	"time"
)

// showReading reports how far a long reading of an input file has come. It checks at each tick. It first prints at
// the second tick of a reading, and then at ever longer intervals.
func showReading(w io.Writer, ticks <-chan time.Time, progress func() (path string, share float64)) {
	const first, longestSilence = 2, 30 // in ticks
	seen, next := 0, first
	for range ticks {
		path, share := progress()
		if path == "" {
			seen, next = 0, first
		} else if seen++; seen == next {
			say(w, "", fmt.Sprintf("reading %s: %.0f%%", path, 100*share))
			next += min(seen, longestSilence)
		}
	}
}
