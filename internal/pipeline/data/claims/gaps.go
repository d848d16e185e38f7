package claims

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/dustin/go-humanize/english"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/combin"
	"gonum.org/v1/gonum/stat/distuv"
)

// gap is a run of periods without a claim.
type gap struct {
	periods       int
	before, after dated
	earlier       int // the number of claims before it
}

func claimsOn(dates []dated) (claims int) {
	for _, d := range dates {
		claims += d.claims
	}
	return claims
}

// events returns the number of claims that fall independently of each other. One storm brings many
// claims on one day, so a day counts once. A month or a year counts all its claims.
func events(dates []dated) (n float64) {
	for _, d := range dates {
		if d.Months == 0 {
			n++
		} else {
			n += float64(d.claims)
		}
	}
	return n
}

// checkStrays looks for a date far from the rest, such as 1900-01-01 for one that is unknown, and for
// a year that the file lacks. If n claims fall evenly on m + g periods, the chance of some gap of g is about
//
//	n (m / (m + g))^(n - 1).
//
// Holidays and seasons leave unlikely gaps too, so a gap counts only if it lasts a year, or is a
// large share of all the periods, or has very few claims beyond it.
func (r *reading) checkStrays(dates []dated, per Period) {
	const (
		mostGaps   = 3
		unlikely   = 1e-4
		largeShare = 0.25
		fewClaims  = 3
	)
	var gaps []gap
	earlier := 0
	for i, after := range dates[1:] {
		earlier += dates[i].claims
		if empty := per.number(after.start) - per.number(dates[i].LastDay()) - 1; empty > 0 {
			gaps = append(gaps, gap{empty, dates[i], after, earlier})
		}
	}
	slices.SortStableFunc(gaps, func(a, b gap) int { return cmp.Compare(b.periods, a.periods) })
	gaps = gaps[:min(len(gaps), mostGaps)]
	claims, n := claimsOn(dates), events(dates)
	periods := per.number(dates[len(dates)-1].LastDay()) - per.number(dates[0].start) + 1
	strays := 0
	for i, g := range gaps {
		share := float64(g.periods) / float64(periods) // of the periods outside the longer gaps
		periods -= g.periods
		isTelling := share >= largeShare || g.periods >= periodsInYear[per] || min(g.earlier, claims-g.earlier) <= fewClaims
		// However few the dates are, storms do not explain a gap that is most of the time.
		if isTelling && n*math.Pow(1-share, n-1) < unlikely || share > 0.8 && float64(claims)*math.Pow(1-share, float64(claims-1)) < unlikely {
			strays = i + 1
		}
	}
	for _, g := range gaps[:strays] {
		stray, other, beyond := g.before, g.after, g.earlier
		key, limit := "from", per.start(per.number(other.start))
		if 2*g.earlier > claims {
			stray, other, beyond = g.after, g.before, claims-g.earlier
			key, limit = "to", per.end(per.number(other.start))
		}
		// Claims that share one date far from the rest are real claims with a wrong date, so leaving them out is no remedy.
		remedy := fmt.Sprintf("give %s, as leaving such rows out with %s would lose their claims",
			english.PluralWord(beyond, "it its real date", fmt.Sprintf("the %d claims with that date their real dates", beyond)), key)
		if stray.claims < beyond {
			remedy = fmt.Sprintf("mend any wrong dates; if the %d claims on that side are from outside the time that was observed, add %s = %q", beyond, key, limit.Format(time.DateOnly))
		}
		r.doubt(StrayDate, "those periods really had no claims", "%s: there is a gap of %s between its date, %s, and %s; %s",
			r.where(stray.row), english.Plural(g.periods, "empty "+string(per), ""), r.textOf(stray.day), r.textOf(other.day), remedy)
	}
}

// end describes one end of the time that is counted: its first period or its last.
type end struct {
	name, key string
	outward   int       // -1 at the first period, and 1 at the last
	limit     time.Time // the key's value, or zero
	period    int       // its number
}

// outerDay returns the day of a period that is furthest out at this end.
func (e *end) outerDay(per Period, period int) time.Time {
	if e.outward < 0 {
		return per.start(period)
	}
	return per.end(period)
}

// checkEnds stops the run if the data do not cover the first or the last period whole.
func (r *reading) checkEnds(chosen, file []dated) {
	for _, e := range []end{{"first", "from", -1, r.From, r.Per.number(r.first)}, {"last", "to", 1, r.To, r.Per.number(r.last)}} {
		// refuse reports a part period, and advises a from or a to that keeps only the whole periods as far as the covered day.
		refuse := func(covered time.Time, format string, args ...any) {
			inner := r.Per.number(covered)
			if !covered.Equal(e.outerDay(r.Per, inner)) {
				inner -= e.outward
			}
			remedy := fmt.Sprintf("to count only whole %ss, write %s = %q", r.Per, e.key, e.outerDay(r.Per, inner).Format(time.DateOnly))
			if inner < r.Per.number(r.first) || inner > r.Per.number(r.last) {
				remedy = "count by a shorter period"
			}
			r.doubt(PartPeriod, "no claim is missing there", "%s; %s", fmt.Sprintf(format, args...), remedy)
		}
		outer := e.outerDay(r.Per, e.period)
		if !e.limit.IsZero() && !e.limit.Equal(outer) {
			refuse(e.limit, "%s = %s cuts the %s %s, which would count as a whole one", e.key, e.limit.Format(time.DateOnly), e.name, r.Per)
		} else if d, covered, days := r.emptyEnd(&e, file, chosen); days > 0 {
			refuse(covered, "%s has the %s date, %s, which leaves %s without a claim as far as %s", r.where(d.row), e.name, r.textOf(d), english.Plural(days, "day", ""), outer.Format(time.DateOnly))
		} else if count, usual := r.thinEnd(&e, file); usual > 0 {
			refuse(e.outerDay(r.Per, e.period-e.outward), "the %s %s, from %s, has %s against a usual %s",
				e.name, r.Per, r.Per.start(e.period).Format(time.DateOnly), english.Plural(int(count), "claim", ""), Figure(usual))
		}
	}
}

// emptyEnd looks for an unlikely run of days without a claim at one end, first in the whole file and
// then among the chosen claims, whose line may have begun later or ended sooner. It returns the
// outermost date, the last day that the data seem to cover, and the length of the run, or 0.
//
// If m of D days have claims, the chance that some given g days have none is C(D - g, m) / C(D, m).
// The run must also be longer than any between two claims, which allows for weekends and seasons.
func (r *reading) emptyEnd(e *end, file, chosen []dated) (outermost *day, covered time.Time, days int) {
	const (
		unlikely   = 4e-4
		fewestDays = 4 // a long weekend is no part period
	)
	span := dayNumber(r.Per.end(r.Per.number(r.last))) - dayNumber(r.Per.start(r.Per.number(r.first))) + 1
	for i, dates := range [][]dated{file, chosen} {
		outermost, covered = dates[0].day, dates[0].start
		if e.outward > 0 {
			outermost = dates[len(dates)-1].day
			covered = outermost.LastDay()
		}
		days = e.outward * (dayNumber(e.outerDay(r.Per, e.period)) - dayNumber(covered))
		longest := 0
		for j, d := range dates[1:] {
			longest = max(longest, dayNumber(d.start)-dayNumber(dates[j].LastDay()))
		}
		// One line of a short file may be seasonal, with no second season to show it.
		maySeason := i > 0 && span < 2*365 && days < 365
		if days < fewestDays || days <= longest || float64(days) < 0.1*daysInYear/float64(periodsInYear[r.Per]) || maySeason {
			continue
		}
		m, all := events(dates), float64(span)
		logChance := m * math.Log1p(-float64(days)/all)
		if m == float64(len(dates)) && span-days >= len(dates) {
			logChance = combin.LogGeneralizedBinomial(all-float64(days), m) - combin.LogGeneralizedBinomial(all, m)
		}
		if logChance < math.Log(unlikely) {
			return outermost, r.coveredTo(e, covered, longest), days
		}
	}
	return nil, covered, 0
}

// coveredTo returns the outermost day that the data seem to cover, given the outermost day with a claim.
// That is the end of the claim's period, if other claims are as far apart as those two days.
func (r *reading) coveredTo(e *end, day time.Time, longestGap int) time.Time {
	period := r.Per.number(day)
	if outer := e.outerDay(r.Per, period); period != e.period && e.outward*(dayNumber(outer)-dayNumber(day)) <= longestGap {
		return outer
	}
	return day
}

// thinEnd returns the count of the period at one end and the mean of its neighbours, if the count is far
// under all of theirs. Where the dates give no days, that is the only sign of a part period.
func (r *reading) thinEnd(e *end, file []dated) (count, usual float64) {
	const (
		mostNeighbours = 24
		unlikely       = 1e-4
	)
	counts := r.Per.count(file, r.first, r.last)
	if e.outward > 0 {
		slices.Reverse(counts)
	}
	if len(counts) < 3 {
		return 0, 0
	}
	neighbours := counts[1:min(len(counts)-1, 1+mostNeighbours)]
	least, spread := floats.Min(neighbours), floats.Max(neighbours)/floats.Min(neighbours)
	// A count that is no further under the least than the least is under the greatest may be chance or growth.
	if counts[0] < least/max(2, spread) && (distuv.Poisson{Lambda: least}).CDF(counts[0]) < unlikely {
		return counts[0], stat.Mean(neighbours, nil)
	}
	return 0, 0
}
