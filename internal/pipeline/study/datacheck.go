package study

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/base/observed"
	"github.com/finetti/finetti/internal/pipeline/data/claims"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
)

// mostDescribed is the number of columns, and of books, that a study's summary describes.
const mostDescribed = 20

// book is a claim size and its arrivals, when at least one of the two comes from a file.
type book struct {
	id                        string
	name                      string  // of the first case that has this book
	claims                    float64 // the mean claims of a period
	leastPremium, mostPremium float64
}

// datasetOf returns nil if a distribution is not from a file.
func (l *loader) datasetOf(law any) *dataset {
	sample, _ := notation.Get(law, "observed").(*observed.Sample)
	if i := slices.IndexFunc(l.data, func(d *dataset) bool { return d.sample == sample }); i >= 0 {
		return l.data[i]
	}
	return nil
}

// checkData looks at how a valid scenario uses the data files of a claim size and its count.
// Locate returns the size's place in the study.
func (l *loader) checkData(s *model.Scenario, sizeLaw, countLaw any, locate func() string) {
	if inner := notation.Get(sizeLaw, "size"); inner != nil {
		l.checkData(s, inner, notation.Get(sizeLaw, "claims"), locate)
	}
	parts, _ := notation.List(notation.Get(sizeLaw, "parts"))
	for _, part := range parts {
		l.checkData(s, part, nil, locate) // a part of a mixture is meant to have only some of the rows
	}
	size, count := l.datasetOf(sizeLaw), l.datasetOf(countLaw)
	if size == nil {
		return
	}
	refuse := func(format string, args ...any) { l.refuseData(locate(), size.file+": "+fmt.Sprintf(format, args...)) }
	doubt := func(d claims.Doubt, condition, format string, args ...any) {
		if !size.request.Accepts(d) && (count == nil || !count.request.Accepts(d)) {
			refuse("%s%s", fmt.Sprintf(format, args...), d.Unless(condition))
		}
	}
	l.checkTail(sizeLaw, size, refuse)
	oneTable := count != nil && l.beside(count.file) == l.beside(size.file) && count.request.Per != "" && count.request.Sheet == size.request.Sheet
	if oneTable && !sameRows(&count.request.Choice, &size.request.Choice) {
		doubt(claims.OtherRows, "that is meant", "claim_count chooses other rows than claim_size does; give both the same where, leave_out and claim_id")
	}
	if positive, _ := notation.Get(sizeLaw, "positive").(bool); !positive {
		return
	}
	const remedy = `to drop only the nil claims, write leave_out = "nil" in its place`
	if lost := lostToRounding(s, sizeLaw, size.sample); lost > 0 {
		doubt(claims.Positive, "that is meant", "positive = true also drops the %.2g%% of real claims that round to 0, such as the claim in %s; %s", 100*lost, size.Least, remedy)
	} else if oneTable && size.Nils > 0 {
		doubt(claims.Positive, "that is meant", "positive = true drops nil claims from the sizes, but claim_count still counts all %d; %s", size.Nils, remedy)
	}
}

// sameRows ignores the dates, since the counts may well come from fewer years than the sizes.
func sameRows(a, b *claims.Choice) bool {
	changesClaims := func(reasons []claims.Reason) []claims.Reason { // a total that is kept has been refused already
		return slices.DeleteFunc(slices.Clone(reasons), func(r claims.Reason) bool { return r == claims.Total })
	}
	return strings.EqualFold(fmt.Sprint(a.Where), fmt.Sprint(b.Where)) && a.ClaimID == b.ClaimID && slices.Equal(changesClaims(a.LeaveOut), changesClaims(b.LeaveOut))
}

// lostToRounding returns the share of the positive observations that the scenario's lattice puts at 0.
func lostToRounding(s *model.Scenario, size any, sample *observed.Sample) float64 {
	unit := s.WithDefaults().Unit
	rounding, _ := notation.Get(size, "rounding").(string)
	var positive, lost float64
	for i, x := range sample.Values {
		if x == 0 {
			continue
		}
		positive += sample.Shares[i]
		switch steps := notation.Snap(x / unit); {
		case s.AutoUnit || steps >= 1:
		case rounding == string(dist.Down), rounding == string(dist.Nearest) && steps < 0.5:
			lost += sample.Shares[i]
		case rounding == string(dist.Mean):
			lost += sample.Shares[i] * (1 - steps)
		}
	}
	return lost / positive
}

// noteBook keeps the mean claims of a period and the range of the premium, for the summary of a
// scenario that reads a file.
func (l *loader) noteBook(s *model.Scenario) {
	kinds := claimsOf(s)
	isFromFile := func(c claimKind) bool { return l.datasetOf(c.size) != nil || l.datasetOf(c.count) != nil }
	if s.Arrivals.Claim != nil || !slices.ContainsFunc(kinds, isFromFile) && l.datasetOf(s.ClaimWait) == nil {
		return
	}
	id := fmt.Sprint(s.CountedLines(), s.ClaimSize, s.ClaimWait)
	if i := slices.IndexFunc(l.books, func(b book) bool { return b.id == id }); i >= 0 {
		b := &l.books[i]
		b.leastPremium, b.mostPremium = min(b.leastPremium, s.Premium), max(b.mostPremium, s.Premium)
		return
	}
	if len(l.books) == mostDescribed {
		return
	}
	mean := 0.0
	for _, c := range kinds {
		rate := 1 / meanOf(s.ClaimWait, 1)
		if !c.count.IsZero() {
			rate = meanOf(dist.Compound(c.count, dist.Constant(1)), 1)
		}
		mean += rate * meanOf(c.size, notation.Grain)
	}
	if !math.IsNaN(mean) {
		l.books = append(l.books, book{id, s.Name, mean, s.Premium, s.Premium})
	}
}

// meanOf returns the mean of a distribution on a lattice, or NaN if it cannot be found.
func meanOf(law dist.Law, unit float64) float64 {
	if law.IsZero() {
		return math.NaN()
	}
	sample, _ := notation.Get(law, "observed").(*observed.Sample)
	isChanged := func(key string) bool { return notation.Get(law, key) != nil }
	if sample != nil && unit == notation.Grain && !slices.ContainsFunc([]string{"tail_above", "limit", "positive"}, isChanged) {
		return floats.Dot(sample.Values, sample.Shares)
	}
	mean, err := law.OnLattice(unit).Tail(0, 1)
	if err != nil {
		return math.NaN()
	}
	return mean * unit
}

// describeData returns the lines that say what was read.
func (l *loader) describeData() (lines []string) {
	if f := l.scenarioFile; f != nil {
		lines = append(lines, f.summary())
	}
	for _, d := range l.data[:min(len(l.data), mostDescribed)] {
		lines = appendNew(lines, d.file+": "+d.Text)
	}
	if more := len(l.data) - mostDescribed; more > 0 {
		lines = append(lines, fmt.Sprintf("and %d more columns", more))
	}
	for _, t := range l.tails {
		lines = appendNew(lines, t.summary())
	}
	for _, f := range l.barrierFiles[:min(len(l.barrierFiles), mostDescribed)] {
		lines = appendNew(lines, f.summary())
	}
	for _, b := range l.books {
		premium := claims.Figure(b.leastPremium)
		if b.mostPremium > b.leastPremium {
			premium += " to " + claims.Figure(b.mostPremium)
		}
		line := fmt.Sprintf("the mean claims of a period are %s, against a premium of %s", claims.Figure(b.claims), premium)
		if b.name != "" && len(l.books) > 1 {
			line = b.name + ": " + line
		}
		lines = appendNew(lines, line)
	}
	return lines
}
