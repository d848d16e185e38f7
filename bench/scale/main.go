//go:build unix

// Scale measures the pipeline around the engines, as whole processes: rows a
// second and memory as a run grows tenfold, and what checkpoints cost.
//
//	scale FINETTI
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/finetti/finetti/bench/internal/usage"
	"github.com/finetti/finetti/internal/pipeline/cluster/checkpoint"
)

const insurer = `
[model]
premium = 2
claim_size = { values = [1, 5], probs = [0.8, 0.2] }
claim_wait = 1
strategy = "barrier"
`

func check(err error) {
	if err != nil {
		log.Panic(err)
	}
}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: scale FINETTI")
	}
	dir, err := os.MkdirTemp("", "finetti-bench")
	check(err)
	defer os.RemoveAll(dir)
	var perRow float64
	for _, rows := range []int{100_000, 1_000_000} {
		sweep := fmt.Sprintf("[sweep]\nthreshold = { from = 1, to = %d }\nsurplus = { from = 1, to = 10 }", rows/10)
		perRow = measure(dir, "near-free (horizon 0)", rows, insurer+"horizon = 0\n"+sweep)
		measure(dir, "cheap (horizon 5)", rows, insurer+"horizon = 5\n"+sweep)
		book, err := os.Create(filepath.Join(dir, "book.csv"))
		check(err)
		fmt.Fprintln(book, "case_name,threshold,surplus")
		for i := 0; i < rows; i += 10 {
			var lines strings.Builder
			for j := range 10 {
				fmt.Fprintf(&lines, "policy %d,%d,%d\n", i+j, i/10, j)
			}
			fmt.Fprint(book, &lines)
		}
		check(book.Close())
		measure(dir, "cheap, from a CSV book", rows, "scenarios = 'book.csv'"+insurer+"horizon = 5")
	}
	cost := keepTime(dir)
	fmt.Printf("a checkpoint takes %.0f ns of CPU for each row: %.1f%% of a near-free run's CPU time\n", 1e9*cost, 100*cost/perRow)
}

// measure runs a study, prints its speed and memory, and returns the CPU seconds for each row.
func measure(dir, name string, rows int, study string) float64 {
	path := filepath.Join(dir, "study.toml")
	check(os.WriteFile(path, []byte(study), 0o666))
	command := exec.CommandContext(context.Background(), os.Args[1], "sweep", path, "--force", "-o", filepath.Join(dir, "out.parquet"))
	start := time.Now()
	if out, err := command.CombinedOutput(); err != nil {
		log.Panicf("%v\n%s", err, out)
	}
	seconds, peak := time.Since(start).Seconds(), usage.PeakBytes(command.ProcessState)
	fmt.Printf("%-24s %9d rows  %6.2f s  %7.0f rows/s  %4.0f MB\n", name, rows, seconds, float64(rows)/seconds, peak/1e6)
	return (command.ProcessState.UserTime() + command.ProcessState.SystemTime()).Seconds() / float64(rows)
}

// keepTime returns the CPU seconds that looking for, keeping and syncing one result take.
func keepTime(dir string) float64 {
	const rows = 2_000_000
	used := func() float64 {
		var own syscall.Rusage
		check(syscall.Getrusage(syscall.RUSAGE_SELF, &own))
		return float64(own.Utime.Nano()+own.Stime.Nano()) / 1e9
	}
	before, values := used(), []float64{0.1, 2, 3}
	journal, err := checkpoint.Open(filepath.Join(dir, "kept.parquet"), nil, false, func(map[string]string) bool { return false })
	check(err)
	for i := range int64(rows) {
		journal.Recall(i, "")
		check(journal.Keep(i, "", values, ""))
	}
	journal.Close()
	return (used() - before) / rows
}
