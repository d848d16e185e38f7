package model

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/finetti/finetti/internal/input"
)

// Measure is a number that an engine computes for a scenario. Below, T is the
// time of ruin, m the horizon, and D the discounted dividends paid up to the
// earlier of them.
type Measure interface {
	// Name is the measure's name in a study, and its result column.
	Name() string
}

// Statistic is a measure without parameters.
type Statistic string

// The statistics. Those of ruin are neither discounted nor conditional on ruin.
const (
	RuinProb          Statistic = "ruin_prob"           // P(T <= m)
	DividendsMean     Statistic = "dividends_mean"      // E[D]
	DividendsSD       Statistic = "dividends_sd"        // the standard deviation of D
	SurplusBeforeRuin Statistic = "surplus_before_ruin" // E[the surplus that the ruining claim met; T <= m]
	DeficitAtRuin     Statistic = "deficit_at_ruin"     // E[the deficit; T <= m]
)

var statistics = []Statistic{RuinProb, DividendsMean, DividendsSD, SurplusBeforeRuin, DeficitAtRuin}

// Name implements [Measure].
func (s Statistic) Name() string { return string(s) }

// DividendsMoment is E[D^Order].
type DividendsMoment struct {
	Order int // from 1 to 20
}

const (
	momentPrefix = "dividends_moment_"
	maxMoment    = 20
)

// Name implements [Measure].
func (m DividendsMoment) Name() string { return momentPrefix + strconv.Itoa(m.Order) }

// ParseMeasure returns the measure with the given name, in any letter case.
func ParseMeasure(name string) (Measure, error) {
	word, _ := input.Word(name)
	if slices.Contains(statistics, Statistic(word)) {
		return Statistic(word), nil
	}
	if digits, ok := strings.CutPrefix(word, momentPrefix); ok {
		order, err := strconv.Atoi(digits)
		if err != nil || order < 1 || order > maxMoment {
			return nil, fmt.Errorf("%q needs to end in a whole number from 1 to %d, as in %s2", name, maxMoment, momentPrefix)
		}
		return DividendsMoment{order}, nil
	}
	var names []string
	for _, s := range statistics {
		names = append(names, s.Name())
	}
	return nil, input.Unknown(fmt.Sprintf("measure %q", name), word, append(names, momentPrefix+"2"))
}
