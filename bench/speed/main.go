// Speed times the C++ baseline beside "finetti sweep" on Singer's scenarios, as
// whole processes on the same cores, after checking that their values agree.
//
//	speed BASELINE FINETTI STUDY
package main

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"log"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"time"
)

const (
	pairs     = 7
	tolerance = 1e-10
)

var measures = []string{"ruin_prob", "surplus_before_ruin", "deficit_at_ruin", "dividends_mean", "dividends_sd"}

func main() {
	log.SetFlags(0)
	if len(os.Args) != 4 {
		log.Fatal("usage: speed BASELINE FINETTI STUDY")
	}
	if err := compare(os.Args[1], os.Args[2], os.Args[3]); err != nil {
		log.Fatal(err)
	}
}

func compare(baseline, finetti, study string) error {
	if err := checkValues(baseline, finetti, study); err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "finetti-bench")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	var theirs, ours, ratios []float64
	for i := range pairs {
		_, a, errA := run(baseline)
		_, b, errB := run(finetti, "sweep", study, "-o", filepath.Join(dir, fmt.Sprint(i, ".parquet")))
		if err := errors.Join(errA, errB); err != nil {
			return err
		}
		theirs, ours, ratios = append(theirs, a), append(ours, b), append(ratios, a/b)
	}
	fmt.Printf("medians of %d runs in turn, on %d cores:\n", pairs, runtime.GOMAXPROCS(0))
	fmt.Printf("  C++ baseline   %.3f s\n  finetti sweep  %.3f s\n", median(theirs), median(ours))
	fmt.Printf("  ratio          %.1fx (%.1fx to %.1fx)\n", median(ratios), slices.Min(ratios), slices.Max(ratios))
	return nil
}

func median(xs []float64) float64 { return slices.Sorted(slices.Values(xs))[len(xs)/2] }

// run returns a command's output and its wall time in seconds.
func run(name string, args ...string) ([]byte, float64, error) {
	var stderr bytes.Buffer
	command := exec.Command(name, args...)
	command.Env = append(os.Environ(), fmt.Sprint("OMP_NUM_THREADS=", runtime.GOMAXPROCS(0)))
	command.Stderr = &stderr
	start := time.Now()
	out, err := command.Output()
	if err != nil {
		return nil, 0, fmt.Errorf("%s: %w\n%s", name, err, &stderr)
	}
	return out, time.Since(start).Seconds(), nil
}

func checkValues(baseline, finetti, study string) error {
	want, errA := values(baseline)
	got, errB := values(finetti, "sweep", study, "-o", "-")
	if err := errors.Join(errA, errB); err != nil {
		return err
	}
	if len(got) != len(want) || len(want) == 0 {
		return fmt.Errorf("finetti gave %d values and the baseline %d", len(got), len(want))
	}
	worst := 0.0
	for key, x := range want {
		gap := math.Abs(got[key]/x - 1)
		if !(gap <= tolerance) {
			return fmt.Errorf("%s: finetti gave %v and the baseline %v", key, got[key], x)
		}
		worst = max(worst, gap)
	}
	fmt.Printf("%d scenarios and %d measures agree to %.0e\n", len(want)/len(measures), len(measures), worst)
	return nil
}

// values reads a command's CSV, by scenario and measure.
func values(name string, args ...string) (map[string]float64, error) {
	out, _, err := run(name, args...)
	if err != nil {
		return nil, err
	}
	rows, err := csv.NewReader(bytes.NewReader(out)).ReadAll()
	if err != nil || len(rows) == 0 {
		return nil, errors.Join(fmt.Errorf("%s printed no table", name), err)
	}
	found := map[string]float64{}
	for _, row := range rows[1:] {
		cells := map[string]string{}
		for i, column := range rows[0] {
			cells[column] = row[i]
		}
		if cells["first_wait"] == "one" {
			cells["first_wait"] = "1"
		}
		claimFirst, _ := strconv.ParseFloat(cells["claim_first"], 64) // a fault shows as a missing scenario
		for _, m := range measures {
			key := fmt.Sprintln(cells["first_wait"], cells["above"], cells["below"], cells["h"], claimFirst, m)
			if found[key], err = strconv.ParseFloat(cells[m], 64); err != nil {
				return nil, err
			}
		}
	}
	return found, nil
}
