//go:build unix

package main

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"log"
	"math"
	"strconv"
)

const tolerance = 1e-10

// checkValues ends the run unless two programs agree on some measures. The keys tell their scenarios apart.
func checkValues(baseline, finetti command, keys []string, measures ...string) {
	want, got := values(baseline, keys, measures), values(finetti, keys, measures)
	if len(got) != len(want) || len(want) == 0 {
		log.Panicf("finetti gave %d values and the baseline %d", len(got), len(want))
	}
	worst := 0.0
	for key, x := range want {
		gap := math.Abs(got[key]/x - 1)
		if !(gap <= tolerance) {
			log.Panicf("%s: finetti gave %v and the baseline %v", key, got[key], x)
		}
		worst = max(worst, gap)
	}
	fmt.Printf("  %d scenarios and %d measures agree to %.0e\n", len(want)/len(measures), len(measures), worst)
}

// values reads a command's CSV, by scenario and measure.
func values(c command, keys, measures []string) map[string]float64 {
	rows := must(csv.NewReader(bytes.NewReader(c.output())).ReadAll())
	found := map[string]float64{}
	for _, row := range rows[1:] {
		cells := map[string]string{}
		for i, column := range rows[0] {
			cells[column] = row[i]
		}
		scenario := ""
		for _, key := range keys {
			scenario += spelling(cells[key]) + " "
		}
		for _, m := range measures {
			found[scenario+m] = must(strconv.ParseFloat(cells[m], 64))
		}
	}
	return found
}

// spelling returns a standard spelling of a key's value, since each program prints values in its own way.
func spelling(cell string) string {
	if cell == "one" {
		return "1"
	}
	if number, err := strconv.ParseFloat(cell, 64); err == nil {
		return fmt.Sprint(number)
	}
	return cell
}
