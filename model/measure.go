package model

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
)

// Measure is a number that an engine computes for a scenario. Below, T is the time of ruin, m the horizon, and S
// the discounted dividends paid up to the earlier of T and m.
type Measure interface {
	// Name is the measure's name in a study, and its result column.
	Name() string
	// Validate reports what is wrong with the measure's parameters.
	Validate() error
}

// Statistic is a measure without parameters.
type Statistic string

// The statistics. Only RuinTimeMean is conditional on ruin.
const (
	RuinProb          Statistic = "ruin_prob"           // P(T <= m)
	DividendsMean     Statistic = "dividends_mean"      // E[S]
	DividendsSD       Statistic = "dividends_sd"        // the standard deviation of S
	SurplusBeforeRuin Statistic = "surplus_before_ruin" // E[the surplus that the ruining claim met; T <= m]
	DeficitAtRuin     Statistic = "deficit_at_ruin"     // E[the deficit; T <= m]
	RuinTimeMean      Statistic = "ruin_time_mean"      // E[T | T <= m]

	// These two are computed as a business plan is: see [NeedsPlan].
	ClosingSurplusMean Statistic = "closing_surplus_mean" // E[the surplus at m, after any dividend; T > m]
	ValueMean          Statistic = "value_mean"           // E[S] + discount^m ClosingSurplusMean
)

var statistics = []Statistic{RuinProb, DividendsMean, DividendsSD, SurplusBeforeRuin, DeficitAtRuin, RuinTimeMean, ClosingSurplusMean, ValueMean}

// Name implements [Measure].
func (s Statistic) Name() string { return string(s) }

// Validate implements [Measure].
func (s Statistic) Validate() error {
	if !slices.Contains(statistics, s) {
		return input.Unknown(fmt.Sprintf("measure %q", s), string(s), knownMeasures())
	}
	return nil
}

// DividendsMoment is E[S^Order], or the part of that moment which comes from the ruined or the surviving paths.
type DividendsMoment struct {
	Order int // from 1 to 20
	Paths Paths
}

// Paths picks paths by whether they are ruined. The zero value takes all paths.
type Paths string

// The two parts of a moment, which add up to the whole.
const (
	Ruined   Paths = "ruined"   // T <= m
	Survived Paths = "survived" // T > m
)

// Name implements [Measure].
func (m DividendsMoment) Name() string {
	return strings.TrimSuffix(fmt.Sprintf("dividends_moment_%d_%s", m.Order, m.Paths), "_")
}

// Validate implements [Measure].
func (m DividendsMoment) Validate() error {
	highest := int(input.Orders.Max)
	if m.Order < 1 || m.Order > highest || m.Paths != "" && m.Paths != Ruined && m.Paths != Survived {
		return fmt.Errorf("%s needs an order from 1 to %d, which _ruined or _survived may follow", m.Name(), highest)
	}
	return nil
}

// RuinTimeQuantile is the first period by which Percent of the ruins within the horizon have happened. With
// TailMean it is instead the mean time of the remaining ruins.
type RuinTimeQuantile struct {
	Percent  float64 // above 0 and below 100
	TailMean bool
}

// Name implements [Measure].
func (q RuinTimeQuantile) Name() string {
	percent := strings.Replace(strconv.FormatFloat(q.Percent, 'f', -1, 64), ".", "_", 1)
	if q.TailMean {
		return "ruin_time_tail_mean_" + percent
	}
	return "ruin_time_quantile_" + percent
}

// Validate implements [Measure].
func (q RuinTimeQuantile) Validate() error {
	if !(q.Percent > 0 && q.Percent <= 99.999) {
		return errors.New(q.Name() + " needs a percentage above 0 and at most 99.999, such as 95, or 99_5 for 99.5")
	}
	return nil
}

var (
	momentName   = regexp.MustCompile(`^dividends_moment_(\d{1,9})(?:_(ruined|survived))?$`)
	quantileName = regexp.MustCompile(`^ruin_time_(quantile|tail_mean)_(\d{1,9}(?:[._]\d+)?)$`)
)

func knownMeasures() []string {
	var names []string
	for _, s := range statistics {
		names = append(names, s.Name())
	}
	return append(names, "dividends_moment_2", "dividends_moment_2_ruined", "ruin_time_quantile_95", "ruin_time_tail_mean_95")
}

// ParseMeasure returns the built-in measure with the given name, in any letter case.
func ParseMeasure(name string) (Measure, error) {
	word, _ := notation.Word(name)
	var m Measure = Statistic(word)
	if slices.Contains(statistics, Statistic(word)) {
		return m, nil
	}
	// The patterns match only numbers that parse, so the errors of parsing can be ignored.
	if parts := momentName.FindStringSubmatch(word); parts != nil {
		order, _ := strconv.Atoi(parts[1])
		m = DividendsMoment{order, Paths(parts[2])}
	} else if parts := quantileName.FindStringSubmatch(word); parts != nil {
		percent, _ := strconv.ParseFloat(strings.Replace(parts[2], "_", ".", 1), 64)
		m = RuinTimeQuantile{percent, parts[1] == "tail_mean"}
	}
	if err := m.Validate(); err != nil {
		return nil, err
	}
	return m, nil
}
