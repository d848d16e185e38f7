package schedule

import (
	"errors"
	"iter"
	"math"
)

// Written yields the tables in the rows that finetti policy has written, one at a time. The cells
// of a row are its scenario, max_ruin, period, phase, surplus_from and barrier.
func Written(cells iter.Seq2[[]any, error]) iter.Seq2[Labelled, error] {
	return func(yield func(Labelled, error) bool) {
		var labels [2]any
		var rows []Row
		flush := func() bool {
			scenario, _ := labels[0].(int64)
			maxRuin, isLimited := labels[1].(float64)
			if !isLimited {
				maxRuin = math.NaN()
			}
			own := rows
			rows = nil
			return own == nil || yield(Labelled{float64(scenario), maxRuin, New(own)}, nil)
		}
		for c, err := range cells {
			if err == nil && len(c) != 6 {
				err = errors.New("is no file of barriers")
			}
			if err != nil {
				yield(Labelled{}, err)
				return
			}
			if labels != [2]any(c) && !flush() {
				return
			}
			labels = [2]any(c)
			period, _ := c[2].(int64)
			phase, _ := c[3].(int64)
			from, _ := c[4].(float64)
			barrier, _ := c[5].(float64)
			rows = append(rows, Row{int(period), int(phase), from, barrier, 1})
		}
		flush()
	}
}
