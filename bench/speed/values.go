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

var measures = []string{"ruin_prob", "surplus_before_ruin", "deficit_at_ruin", "dividends_mean", "dividends_sd"}

// checkValues ends the run unless the two programs agree.
func checkValues(baseline, finetti command) {
	want, got := values(baseline), values(finetti)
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
func values(c command) map[string]float64 {
	rows := must(csv.NewReader(bytes.NewReader(c.output())).ReadAll())
	found := map[string]float64{}
	for _, row := range rows[1:] {
		cells := map[string]string{}
		for i, column := range rows[0] {
			cells[column] = row[i]
		}
		if cells["first_wait"] == "one" {
			cells["first_wait"] = "1"
		}
		claimFirst := must(strconv.ParseFloat(cells["claim_first"], 64))
		for _, m := range measures {
			found[fmt.Sprintln(cells["first_wait"], cells["above"], cells["below"], cells["h"], claimFirst, m)] = must(strconv.ParseFloat(cells[m], 64))
		}
	}
	return found
}
