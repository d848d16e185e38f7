package claims

import (
	"math"
	"slices"
	"strings"

	"github.com/dustin/go-humanize/english"
	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/internal/pipeline/data/tabular"
)

// This file tells totals from claims. Either mistake is costly: a total that is kept becomes a claim as
// large as all the others together, and a claim that is dropped as a total is lost. A total shows three signs:
//
//   - a label such as "Total";
//   - an amount that is the sum of other rows; and
//   - the lack of the date or the claim number that the claims have.
//
// A row with two of the three is a total. A row with only a label or only a sum may stop the run, and the user then decides.

// verdict says whether a row is a total.
type verdict uint8

const (
	isClaim verdict = iota
	mayBeTotal
	isTotal
)

// kindsOfClaim are the other words in labels that name a kind of claim, such as "Total loss".
var kindsOfClaim = strings.Fields(`loss losses theft disability permanent temporary write insured assured incapacity
	perte vol incapacité invalidité pérdida perdida perda robo roubo siniestro daño incapacidad invalidez perdita furto danno verlies schade`)

var dateWords = strings.Fields("date year yr ay uwy jahr datum schadendatum schadentag année annee año anno jaar fecha")

// periodWords name the dates in a table of counts.
var periodWords = strings.Fields("period quarter month week day periode période quartal trimestre monat mois mes mese maand")

func hasWord(text string, words []string) bool {
	return slices.ContainsFunc(tabular.Words(text), func(word string) bool { return slices.Contains(words, word) })
}

// anyDateAt returns the place of the request's column of dates, or else of the first column that is named as one.
func (r *reading) anyDateAt() int {
	if r.dateAt >= 0 {
		return r.dateAt
	}
	return slices.IndexFunc(r.file.Columns, func(name string) bool {
		return name != r.Column && (hasWord(name, dateWords) || !r.listsClaims() && hasWord(name, periodWords))
	})
}

// identifier is a column that nearly every claim fills and a total does not: the dates or the claim numbers.
type identifier struct {
	*tabular.Column
	hasDigits bool // whether most cells have a digit, so that a mere word can only be a label
}

func (id *identifier) has(row int32) bool { return id != nil && !id.isLackedBy(row) }

func (id *identifier) isLackedBy(row int32) bool {
	if id == nil {
		return false
	}
	entry := id.Rows[row]
	return id.IsMissing(entry) || id.IsTotalLabel(entry) || id.hasDigits && !id.HasDigit(entry)
}

// identifierAt returns the column at a place as an identifier. It returns nil if there is no such column,
// or if the column is so often blank in rows without a label that a blank means nothing.
func (r *reading) identifierAt(at int) *identifier {
	const sampleSize = 10_000 // enough rows to estimate a share within about 0.01
	column := r.table.Column(at)
	if column == nil {
		return nil
	}
	var sampled, withDigits, blank int
	for row := 0; row < r.table.Rows; row += 1 + r.table.Rows/sampleSize {
		sampled++
		if entry := column.Rows[row]; column.HasDigit(entry) {
			withDigits++
		} else if column.IsMissing(entry) && !r.hasLabel(int32(row)) {
			blank++
		}
	}
	if 3*blank > sampled {
		return nil
	}
	return &identifier{column, 3*withDigits > 2*sampled}
}

// findTotals judges the labelled rows of the whole file, and then looks for sums among the chosen rows.
func (r *reading) findTotals(chosen []int32) {
	r.totals = map[int32]verdict{}
	var date, id *identifier
	if len(r.table.Labels) > 0 {
		date, id = r.identifierAt(r.anyDateAt()), r.identifierAt(r.idAt)
		r.judgeLabels(date, id)
	}
	if r.amountAt < 0 || r.Per != "" && !r.leavesOut(Total) { // the reading of the sizes will find the same totals
		return
	}
	rows, values := r.withAmounts(chosen, func(row int32) bool { return r.totals[row] != isTotal })
	// Even among a thousand subtotals, the largest is at least this share of all the amounts.
	const leastShare = 0.0005
	mayHaveSubtotals := len(values) > fewestTerms && floats.Max(values) > leastShare*floats.Sum(values)
	if mayHaveSubtotals && len(r.table.Labels) == 0 {
		date, id = r.identifierAt(r.anyDateAt()), r.identifierAt(r.idAt)
	}
	if mayHaveSubtotals {
		r.findScatteredSubtotals(rows, values, date, id)
	}
	found := findSums(values, !r.listsClaims(), room(&r.reader.sums, len(values)+1))
	if len(found) > 0 && date == nil && id == nil {
		date, id = r.identifierAt(r.anyDateAt()), r.identifierAt(r.idAt)
	}
	for _, sum := range found {
		row := rows[sum.index]
		isLabelled := r.totals[row] == isTotal || r.totals[row] == mayBeTotal && r.hasLabel(row)
		switch {
		case lacks(row, date, id) || isLabelled || sum.isCertain && !id.has(row) && !date.has(row):
			r.totals[row] = isTotal
		case sum.isUnlikely:
			r.totals[row] = mayBeTotal
		}
	}
	r.findFooters(date)
}

// lacks reports whether a row has no claim number, and lacks a date or a number that the claims have.
func lacks(row int32, date, id *identifier) bool {
	return !id.has(row) && (id.isLackedBy(row) || date.isLackedBy(row))
}

// findScatteredSubtotals marks the rows that lack a date or a number if together they add up to all
// the other rows, or to twice as much, as they do with a grand total.
func (r *reading) findScatteredSubtotals(rows []int32, values []float64, date, id *identifier) {
	var lacking []int32
	var ofLacking, ofOthers float64
	for i, row := range rows {
		if lacks(row, date, id) {
			lacking, ofLacking = append(lacking, row), ofLacking+values[i]
		} else {
			ofOthers += values[i]
		}
	}
	if len(lacking) < 2 {
		return
	}
	if s := newSums(values); s.matches(ofLacking, ofOthers, len(rows)) || s.matches(ofLacking, 2*ofOthers, len(rows)) {
		for _, row := range lacking {
			r.totals[row] = isTotal
		}
	}
}

// findFooters marks the rows without a date that follow a total to the end of the file, such as an average
// or a count. They may be totals too, so the user has to decide.
func (r *reading) findFooters(date *identifier) {
	last := int32(r.table.Rows - 1)
	first := last
	for first > 0 && date.isLackedBy(first) && r.totals[first] != isTotal {
		first--
	}
	for row := first + 1; r.totals[first] == isTotal && row <= last; row++ {
		if !math.IsNaN(r.amountOf(row)) {
			r.totals[row] = mayBeTotal
		}
	}
}

func (r *reading) hasLabel(row int32) bool {
	_, found := slices.BinarySearchFunc(r.table.Labels, int(row), func(l tabular.Label, row int) int { return l.Row - row })
	return found
}

// withAmounts returns the rows that have an amount and pass a test, and their amounts.
func (r *reading) withAmounts(all []int32, keep func(row int32) bool) (rows []int32, values []float64) {
	rows, values = room(&r.reader.rows, len(all))[:0], room(&r.reader.values, len(all))[:0]
	entries, isAnyJudged := r.table.Column(r.amountAt).Rows, len(r.totals) > 0
	for _, row := range all {
		if x := r.amounts.OfEntry[entries[row]]; !math.IsNaN(x) && (!isAnyJudged || keep(row)) {
			rows, values = append(rows, row), append(values, x)
		}
	}
	return rows, values
}

// labelled is what the amounts say about a row with a label.
type labelled struct {
	isSum     bool // whether it is the sum of the rows beside it, of all claims, or of other labelled rows
	isLargest bool // whether it is as large as each row beside it and near half their sum or more, as an outdated total still is
}

// judgeLabels gives a verdict on each row with a label. A label is taken for a kind of claim if several
// complete rows have it, and most of their amounts are not sums.
func (r *reading) judgeLabels(date, id *identifier) {
	const fewestOfAKind = 3
	labels, evidence := r.table.Labels, r.weighLabels()
	type tally struct {
		claims, sums    int
		isBare, hasKind bool
	}
	tallies := map[string]*tally{}
	for i, l := range labels {
		t := tallies[l.Text]
		if t == nil {
			t = &tally{isBare: tabular.IsBareTotal(l.Text), hasKind: hasWord(l.Text, kindsOfClaim)}
			tallies[l.Text] = t
		}
		if evidence[i].isSum {
			t.sums++
		} else if !lacks(int32(l.Row), date, id) {
			t.claims++
		}
	}
	for i, l := range labels {
		row, e, t := int32(l.Row), evidence[i], tallies[l.Text]
		isKind, isLacking := t.claims >= fewestOfAKind && t.claims > t.sums, lacks(row, date, id)
		switch {
		// A complete row of a known kind is a claim, and so is a numbered row, unless it is a sum that calls itself just "Total".
		case isKind && !isLacking, id.has(row) && (!e.isSum || !t.isBare || isKind):
		// A label with a second sign makes a total. Words such as "loss" weaken the label.
		case e.isSum && !isKind && (isLacking || !t.hasKind), isLacking && (t.isBare || !isKind && !t.hasKind):
			r.totals[row] = isTotal
		// A label alone is no total if it names a kind of claim, or if its row has a date and an ordinary amount.
		case t.hasKind || isKind, date.has(row) && r.amountAt >= 0 && !e.isLargest:
		// Without dates or numbers, a plain "Total" with the size of one has to be enough.
		case t.isBare && e.isLargest && !date.has(row):
			r.totals[row] = isTotal
		default:
			r.totals[row] = mayBeTotal
		}
	}
}

// weighLabels compares each labelled row with the runs of rows between it and the labels above and below it.
func (r *reading) weighLabels() []labelled {
	labels := r.table.Labels
	evidence := make([]labelled, len(labels))
	if r.amountAt < 0 {
		return evidence
	}
	type run struct {
		sum, largest float64
		terms        int
	}
	add := func(to *run, x float64) { *to = run{to.sum + x, max(to.largest, x), to.terms + 1} }
	runs := make([]run, len(labels)+1) // runs[i] ends at label i
	own := make([]float64, len(labels))
	var all run
	next := 0
	for row, entry := range r.table.Column(r.amountAt).Rows {
		if x := r.amounts.OfEntry[entry]; next < len(labels) && labels[next].Row == row {
			own[next] = x
			next++
		} else if !math.IsNaN(x) {
			add(&runs[next], x)
			add(&all, x)
		}
	}
	s := newSums(r.amounts.OfEntry)
	isSumOf := func(x float64, of run) bool { return of.terms > 0 && s.matches(x, of.sum, of.terms) }
	towersOver := func(x float64, r run) bool { return r.terms > 0 && x >= r.largest && x >= 0.4*r.sum }
	var rest run // the labelled rows that are not yet explained
	for i, x := range own {
		evidence[i].isSum = isSumOf(x, runs[i]) || isSumOf(x, runs[i+1]) || isSumOf(x, all)
		evidence[i].isLargest = towersOver(x, runs[i]) || towersOver(x, runs[i+1])
		if !evidence[i].isSum && !math.IsNaN(x) {
			add(&rest, x)
		}
	}
	// Subtotals of scattered rows add up to all the claims, and a grand total includes any claims that have a label.
	areSubtotals := rest.terms > 1 && isSumOf(rest.sum, all)
	for i, x := range own {
		others := run{sum: all.sum + rest.sum - x, terms: all.terms + rest.terms - 1}
		evidence[i].isSum = evidence[i].isSum || areSubtotals && !math.IsNaN(x) || isSumOf(x, others)
	}
	return evidence
}

// refuseTotals reports the totals that would be taken for claims. It advises leave_out only for rows that it would drop.
func (r *reading) refuseTotals(rows []int32) {
	lines := func(v verdict) string {
		const shown = 8
		var named []string
		found := slices.DeleteFunc(slices.Clone(rows), func(row int32) bool { return r.totals[row] != v })
		for _, row := range found[:min(len(found), shown)] {
			named = append(named, r.where(row))
		}
		if len(found) > shown {
			named = append(named, english.Plural(len(found)-shown, "other", ""))
		}
		if len(found) == 0 {
			return ""
		}
		return english.WordSeries(named, "and") + english.PluralWord(len(found), " looks like a total", " look like totals")
	}
	const genuine = "each is a real observation"
	if text := lines(isTotal); text != "" {
		r.doubt(LikeTotal, genuine, `%s of other rows; add leave_out = "total"`, text)
	}
	if text := lines(mayBeTotal); text != "" {
		remedy := "remove any total from the file"
		if r.amountAt < 0 {
			remedy = `give amount_column and leave_out = "total", so that the amounts can settle it`
		}
		r.doubt(LikeTotal, genuine, "%s of other rows; %s", text, remedy)
	}
}
