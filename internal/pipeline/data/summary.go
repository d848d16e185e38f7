package data

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/base/observed"
	"github.com/finetti/finetti/internal/pipeline/data/claims"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
)

// Summary says what a study read from its files.
type Summary struct {
	Lines []string // for the user to read
	Paths []string // the files and folders that were read
	Tails []TailChart
	// CensorsAtLimit is whether some fitted tail treats the claims at its limit as censored, which earlier releases did not.
	CensorsAtLimit bool
}

// Finish frees the tables that were held in memory, and says what was read.
func (f *Files) Finish() Summary {
	f.reader = claims.Reader{}
	var lines []string
	add := func(line string) {
		if !slices.Contains(lines, line) {
			lines = append(lines, line)
		}
	}
	for _, d := range f.datasets[:min(len(f.datasets), mostDescribed)] {
		add(d.file + ": " + d.Text)
	}
	if more := len(f.datasets) - mostDescribed; more > 0 {
		add(fmt.Sprintf("and %d more columns", more))
	}
	for _, t := range f.tails {
		add(t.summary())
	}
	for _, b := range f.barrierFiles[:min(len(f.barrierFiles), mostDescribed)] {
		add(b.summary())
	}
	for _, b := range f.books {
		if b.name != "" && len(f.books) > 1 {
			add(b.name + ": " + b.summary())
		} else {
			add(b.summary())
		}
	}
	return Summary{lines, f.paths, f.tailCharts(), f.censorsAtLimit}
}

// mostDescribed is the greatest number of columns, tails or books that a summary describes.
const mostDescribed = 20

// book is a claim size and its arrivals, when at least one of the two comes from a file.
type book struct {
	id                        string
	name                      string  // the name of the first case that has this book
	claims                    float64 // the mean claims of a period
	leastPremium, mostPremium float64
}

func (b *book) summary() string {
	premium := claims.Figure(b.leastPremium)
	if b.mostPremium > b.leastPremium {
		premium += " to " + claims.Figure(b.mostPremium)
	}
	return fmt.Sprintf("the mean claims of a period are %s, against a premium of %s", claims.Figure(b.claims), premium)
}

// NoteBook records a valid scenario's premium and its mean claims in a period, if the claims come from
// a file. The summary shows the two side by side, where most misreadings are easy to see.
func (f *Files) NoteBook(s *model.Scenario) {
	kinds := ClaimsOf(s)
	isFromFile := func(c Claims) bool { return f.datasetOf(c.Size) != nil || f.datasetOf(c.Count) != nil }
	if s.Arrivals.Claim != nil || !slices.ContainsFunc(kinds, isFromFile) && f.datasetOf(s.ClaimWait) == nil {
		return
	}
	id := fmt.Sprint(s.CountedLines(), s.ClaimSize, s.ClaimWait)
	if i := slices.IndexFunc(f.books, func(b book) bool { return b.id == id }); i >= 0 {
		b := &f.books[i]
		b.leastPremium, b.mostPremium = min(b.leastPremium, s.Premium), max(b.mostPremium, s.Premium)
		return
	}
	if len(f.books) == mostDescribed {
		return
	}
	mean := 0.0
	for _, c := range kinds {
		rate := 1 / meanOf(s.ClaimWait, 1)
		if !c.Count.IsZero() {
			rate = meanOf(dist.Compound(c.Count, dist.Constant(1)), 1)
		}
		mean += rate * meanOf(c.Size, notation.Grain)
	}
	if !math.IsNaN(mean) {
		f.books = append(f.books, book{id, s.Name, mean, s.Premium, s.Premium})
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
