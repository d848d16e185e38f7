package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/base/schedule"
	"github.com/finetti/finetti/sinks"
)

// The terminal shows the barriers of the first few policies side by side, in a few lines.
const (
	mostPoliciesShown = 6
	mostBarrierLines  = 12
	mostPhasesApart   = 3 // with more phases than this, a cell gives only the range over all phases
)

// printBarriers shows the tables in the file at path. It shows nothing if the file cannot be read.
func printBarriers(w io.Writer, path string, withScenario bool) {
	policies, more := firstPolicies(path)
	if len(policies) == 0 {
		return
	}
	shown := &table{keys: []string{"periods"}}
	for _, p := range policies {
		shown.keys = append(shown.keys, policyHeading(p, withScenario))
	}
	hasBands, phases := false, 1
	for _, periods := range periodSpans(policies) {
		line := map[string]any{"periods": periods.String()}
		for i, p := range policies {
			cell := barrierCell(p.Table, periods)
			line[shown.keys[1+i]] = cell
			hasBands, phases = hasBands || strings.HasSuffix(cell, "*"), max(phases, p.Phases())
		}
		shown.kept = append(shown.kept, line)
	}

	byPhase := ""
	if phases > mostPhasesApart {
		byPhase = fmt.Sprintf(", least to greatest over up to %d phases", phases)
	} else if phases > 1 {
		byPhase = ", for each phase in turn"
	}
	fmt.Fprintf(w, "\nat the end of a period, pay down to%s:\n", byPhase)
	shown.print(w)
	if hasBands {
		fmt.Fprintln(w, "* the barrier of the highest band of surplus; the file has lower bands too")
	}
	if more {
		fmt.Fprintln(w, "and more policies in the file")
	}
}

// firstPolicies reads a file that has the columns of PolicyStudy.TablesSchema.
func firstPolicies(path string) (policies []schedule.Labelled, more bool) {
	file, err := sinks.Open(path)
	if err != nil {
		return nil, false
	}
	for p, err := range schedule.Written(file.Rows()) {
		if err != nil || len(policies) == mostPoliciesShown {
			return policies, true
		}
		policies = append(policies, p)
	}
	return policies, false
}

func policyHeading(p schedule.Labelled, withScenario bool) string {
	heading := "q = " + notation.Format(p.MaxRuin)
	if math.IsNaN(p.MaxRuin) {
		heading = "barrier"
	}
	if withScenario {
		heading = fmt.Sprintf("scenario %.0f, %s", p.Scenario, heading)
	}
	return heading
}

// periodSpan is the periods from first to last.
type periodSpan struct{ first, last int }

func (s periodSpan) String() string {
	if s.first == s.last {
		return strconv.Itoa(s.first)
	}
	return fmt.Sprintf("%d-%d", s.first, s.last)
}

// periodSpans merges neighbouring periods whose barriers print alike. If that leaves too many spans, it takes
// about ten equal spans instead. The last period then stands alone, because its barrier is unlike the rest.
func periodSpans(policies []schedule.Labelled) (spans []periodSpan) {
	horizon := 0
	for _, p := range policies {
		horizon = max(horizon, p.LastPeriod())
	}
	merge := func(next periodSpan) {
		last := len(spans) - 1
		if last < 0 || slices.ContainsFunc(policies, func(p schedule.Labelled) bool { return barrierCell(p.Table, spans[last]) != barrierCell(p.Table, next) }) {
			spans = append(spans, next)
			return
		}
		spans[last].last = next.last
	}
	for period := 1; period <= horizon && len(spans) <= mostBarrierLines; period++ {
		merge(periodSpan{period, period})
	}
	if len(spans) <= mostBarrierLines {
		return spans
	}
	spans = nil
	length := (horizon + 9) / 10
	for first := 1; first < horizon; first += length {
		merge(periodSpan{first, min(first+length, horizon) - 1})
	}
	merge(periodSpan{horizon, horizon})
	return spans
}

// barrierCell returns the range of the highest band's barrier over a span of periods, followed by * if there are
// other bands.
func barrierCell(t *schedule.Table, periods periodSpan) string {
	apart := 1
	if t.Phases() <= mostPhasesApart {
		apart = t.Phases()
	}
	ranges, mark := make([]string, apart), ""
	for i := range ranges {
		least, greatest := math.Inf(1), 0.0
		for period := periods.first; period <= min(periods.last, t.LastPeriod()); period++ {
			rows := t.InPeriod(period)
			if apart > 1 {
				rows = t.At(period, 1+i)
			}
			for bands := range schedule.ByPhase(rows) {
				top := bands[len(bands)-1].Barrier
				least, greatest = min(least, top), max(greatest, top)
				if len(bands) > 1 {
					mark = "*"
				}
			}
		}
		switch {
		case least > greatest: // the policy's horizon has passed
			return "-"
		case roughAmount(least) == roughAmount(greatest):
			ranges[i] = roughAmount(least)
		default:
			ranges[i] = roughAmount(least) + " to " + roughAmount(greatest)
		}
	}
	return strings.Join(ranges, " / ") + mark
}

// roughAmount writes an amount to four digits. The file has all the digits.
func roughAmount(x float64) string { return notation.FormatNumber(notation.Round(x, 4)) }
