package claims

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/pipeline/data/tabular"
)

// These match the names of columns, without their spaces and punctuation.
//
//nolint:misspell // sinistre is French
var (
	// claimNumberName matches a name that plainly means claim numbers. "ClaimNb" is not among them,
	// because public data sets use it for the number of claims.
	claimNumberName = regexp.MustCompile(`^(` +
		`(claims?|clm|loss|schadens?|schade|skade|sinistre|siniestro|sinistro)(file|master|reference)?(id|identifier|no|nr|num|nbr|number|nummer|ref|reference|key)(hashed|masked|unique)?` +
		`|(id|n|no|nº|nr|num|numer|numero|numéro|número|ref|réf)(de|du|del)?(sinistre|siniestro|sinistro|szkody)|idclaim)$`)
	// possibleNumberName matches a name that often means claim numbers, but may mean something else.
	possibleNumberName = regexp.MustCompile(`^(claim|claimcode|id|ref|réf|reference|référence|aktenzeichen` +
		`|(case|file|incident)(id|no|nr|number|ref|reference)|(n|no|nº|num|numero|numéro|número)?(de)?(dossier|pratica|expediente))$`)
)

// findClaimNumbers returns the place of a column that is plainly named as the claim numbers. If there
// is none, it returns the place of a column that may hold them. A place is -1 if there is no such column.
func (r *reading) findClaimNumbers() (plain, possible int) {
	possible = -1
	for at, name := range r.file.Columns {
		switch joined := strings.Join(tabular.Words(strings.ReplaceAll(name, "#", "no")), ""); {
		case at == r.amountAt || at == r.dateAt || name == r.AmountColumn:
		case claimNumberName.MatchString(joined):
			return at, -1
		case possibleNumberName.MatchString(joined) && (possible < 0 || joined == "claim"): // beside "Claim", an "ID" numbers the payments
			possible = at
		}
	}
	return -1, possible
}

// looksLikeClaimNumbers judges a column whose name leaves that open. Claim numbers have digits, and
// there are many different ones, unlike the codes of lines or causes. A column "Claim" may also hold
// amounts, so its numbers must all have one length, as serial numbers do.
func looksLikeClaimNumbers(name string, column *tabular.Column) bool {
	const (
		mostRowsPerClaim = 30 // on average
		shortestSerial   = 4
	)
	distinct, length := 0, 0
	for entry, first := range column.Firsts() {
		if int32(entry) != first || !column.HasDigit(first) {
			continue
		}
		distinct++
		if name != "claim" {
			continue
		}
		text := tabular.Text(column.Entry(first))
		if _, isAmount := tabular.Point.Money(text); isAmount || tabular.IsNumeric(text) {
			if length = cmp.Or(length, len(text)); len(text) != length || length < shortestSerial || strings.Trim(text, "0123456789") != "" {
				return false
			}
		}
	}
	return distinct*mostRowsPerClaim >= len(column.Rows)
}

var valuationWords = strings.Fields("valuation evaluation eval extract snapshot asof as stichtag")

// valuationAt returns the place of a column that tells successive extracts apart, if claims are to be added up.
func (r *reading) valuationAt() int {
	if r.ClaimID == "" || !r.givesSizes() {
		return -1
	}
	return slices.IndexFunc(r.file.Columns, func(name string) bool { return name != r.Column && hasWord(name, valuationWords) })
}

// claimsIn makes a claim of each row, or with claim_id of all the rows that have one number.
// A total, or a row without a number, is not added to any claim. A later step leaves it out or refuses it.
func (r *reading) claimsIn(rows []int32) []claim {
	claims := room(&r.reader.claims, len(rows))
	for i, row := range rows {
		claims[i] = claim{row, 1, r.calendar.dayOf(row), r.amountOf(row)}
	}
	if r.ClaimID == "" {
		return claims
	}
	ids := r.table.Column(r.idAt)
	firsts := ids.Firsts()
	places := make([]int32, ids.Entries()) // the position in joined of each number's claim, counted from 1
	joined := claims[:0]
	var gross []float64 // for each claim, the sum of the absolute values of its amounts
	var later, repeated int
	var repeatedRow int32
	valuationAt := r.valuationAt()
	for _, c := range claims {
		place := &places[firsts[ids.Rows[c.row]]]
		staysApart := r.isMissing(r.idAt, c.row) || r.isTakenForTotal(c.row) || r.leavesOut(Blank) && r.isMissing(r.amountAt, c.row)
		if staysApart || *place == 0 {
			joined, gross = append(joined, c), append(gross, math.Abs(c.amount))
			if !staysApart {
				*place = int32(len(joined))
			}
			continue
		}
		whole := &joined[*place-1]
		if later++; c.amount != 0 && c.amount == r.amountOf(whole.row) && r.cell(valuationAt, c.row) != r.cell(valuationAt, whole.row) {
			repeated, repeatedRow = repeated+1, c.row
		}
		gross[*place-1] += math.Abs(c.amount)
		r.join(whole, c)
	}
	for i := range joined {
		if joined[i].rows > 1 {
			joined[i].amount = tidy(joined[i].amount, gross[i])
		}
	}
	if 4*repeated > later {
		r.doubt(Valuations, "each row is a separate payment", "%s repeats an amount of its claim under another %s, as %d rows do, so the rows look like "+
			"successive valuations, which must not be added up; choose the last one with where", r.where(repeatedRow), r.file.Columns[valuationAt], repeated)
	}
	return joined
}

// join adds a row to its claim. A row may leave its date blank if another row gives one.
// The claim takes over any row with a faulty cell, so that the fault is reported there.
func (r *reading) join(whole *claim, c claim) {
	hasBadDate := func(c claim) bool { return r.calendar != nil && c.day < 0 && !r.isMissing(r.dateAt, c.row) }
	switch {
	case hasBadDate(*whole):
	case hasBadDate(c):
		whole.row, whole.day = c.row, -1
	default:
		if whole.day < 0 || c.day >= 0 && c.day < whole.day {
			whole.day = c.day
		}
		if math.IsNaN(c.amount) && !math.IsNaN(whole.amount) {
			whole.row = c.row
		}
	}
	whole.rows++
	whole.amount += c.amount
}

// checkRepeats stops the run if rows that would be taken as separate claims have one claim number. Negative
// rows count even if they are left out, because they are recoveries on the other rows' claims.
func (r *reading) checkRepeats(claims []claim) {
	at := max(r.idAt, r.possibleIDAt)
	if r.ClaimID != "" || at < 0 || r.Accepts(Repeats) {
		return
	}
	name, ids := r.file.Columns[at], r.table.Column(at)
	if !ids.HasRepeats() || at == r.possibleIDAt && !looksLikeClaimNumbers(name, ids) {
		return
	}
	firsts := ids.Firsts()
	seenAt := make([]int32, ids.Entries()) // the place of each number's first claim, from 1
	var first, second claim
	var repeats, sameAmounts, ones int
	for i, c := range claims {
		seen := &seenAt[firsts[ids.Rows[c.row]]]
		if r.isOutsideDates(c.day) || r.leavesOut(Nil) && c.amount == 0 || r.leavesOut(Blank) && r.hasBlank(c) {
			continue
		}
		if *seen == 0 {
			*seen = int32(i + 1)
			continue
		}
		if r.isMissing(at, c.row) || r.isTakenForTotal(c.row) {
			continue
		}
		if repeats++; repeats == 1 {
			first, second = claims[*seen-1], c
		}
		if r.amountAt >= 0 && c.amount == claims[*seen-1].amount {
			sameAmounts++
		}
		if text := tabular.Text(ids.Cell(c.row)); text == "0" || text == "1" {
			ones++
		}
	}
	// A column that is often 0 or 1 counts or numbers the claims of each policy.
	const manyOnes = 20
	if repeats == 0 || ones >= manyOnes && 3*ones > repeats {
		return
	}
	number := tabular.Text(ids.Cell(first.row))
	remedy := `if a claim's rows are its payments and recoveries, add claim_id = "` + name + `" to add them up; if they are successive valuations, choose the last one with where`
	if 2*sameAmounts > repeats {
		remedy = `most repeat the amount too, so remove the copies or choose one extract with where, unless they are equal payments, which the key claim_id adds up`
	}
	r.doubt(Repeats, "each row is a claim of its own", "%s and %s have the same %s, %s, and in all %d of the rows repeat an earlier number; %s",
		r.where(first.row), r.where(second.row), name, number, repeats, remedy)
}
