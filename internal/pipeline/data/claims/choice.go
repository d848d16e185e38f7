package claims

import (
	"fmt"
	"math"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/pipeline/data/tabular"
)

// maxObservations is the most claims that can be used from a file. Tests lower it.
var maxObservations = 20_000_000

// shownCells is the number of faulty cells that are named.
const shownCells = 5

func (r *reading) isOutsideDates(day int32) bool {
	return day >= 0 && r.hasRange() && !r.includes(r.calendar.days[day].start)
}

// isTakenForTotal reports whether a row will be left out or refused as a total.
func (r *reading) isTakenForTotal(row int32) bool {
	if len(r.totals) == 0 {
		return false
	}
	v := r.totals[row]
	return v == isTotal && r.leavesOut(Total) || v != isClaim && !r.Accepts(LikeTotal)
}

// hasBlank reports whether a claim lacks its amount or its date.
func (r *reading) hasBlank(c claim) bool {
	return c.day < 0 && r.isMissing(r.dateAt, c.row) || math.IsNaN(c.amount) && r.isMissing(r.amountAt, c.row)
}

// chooseClaims returns the claims to use. A faulty cell counts only in a claim that would be used.
func (r *reading) chooseClaims(claims []claim) ([]claim, error) {
	var totals []int32
	var faults []claim
	var blanks, negatives int
	sound := 0 // the number of claims at the start that need no closer look; in a clean file that is all of them
	if len(r.totals) == 0 && r.ClaimID == "" && !r.hasRange() {
		for sound < len(claims) && (claims[sound].day >= 0 || r.dateAt < 0) && (claims[sound].amount > 0 || r.amountAt < 0) {
			sound++
		}
	}
	chosen := claims[:sound]
	r.Used = sound
	for _, c := range claims[sound:] {
		switch reason := r.reasonToLeave(c); {
		case reason != "" && reason != faulty:
			r.LeftOut[reason] += int(c.rows)
		case r.isTakenForTotal(c.row):
			totals = append(totals, c.row)
		case reason == faulty:
			faults = append(faults, c)
			if r.hasBlank(c) {
				blanks++
			} else if c.amount < 0 {
				negatives++
			}
		default:
			chosen = append(chosen, c)
			r.Used += int(c.rows)
		}
	}
	r.countUnchosenTotals()
	r.refuseTotals(totals)
	for _, c := range faults[:min(len(faults), shownCells)] {
		r.refuse(c, share{blanks, len(chosen)}, share{negatives, len(chosen)})
	}
	switch {
	case len(faults) > shownCells:
		return nil, fmt.Errorf("and %d more such cells", len(faults)-shownCells)
	case len(chosen) > maxObservations:
		return nil, fmt.Errorf("has more rows to use than the limit of %s", humanize.Comma(int64(maxObservations)))
	case len(chosen) == 0 && r.Faults == nil:
		return nil, fmt.Errorf("has no rows left to use (%s)", r.leftOut())
	}
	return chosen, nil
}

// countUnchosenTotals corrects the summary for totals that the key where has already left out, so that it lists them as totals.
func (r *reading) countUnchosenTotals() {
	for row, v := range r.totals {
		isUnchosen := slices.ContainsFunc(r.conditions, func(c condition) bool { return c.entries[c.column.Rows[row]] != matches })
		if v == isTotal && isUnchosen && r.leavesOut(Total) {
			r.LeftOut[otherValue]--
			r.LeftOut[Total]++
		}
	}
}

// reasonToLeave returns the reason why a claim is not used, or "" if it can be used.
func (r *reading) reasonToLeave(c claim) Reason {
	switch {
	case r.leavesOut(Total) && r.totals[c.row] == isTotal:
		return Total
	case r.isOutsideDates(c.day):
		return otherDate
	case r.leavesOut(Blank) && r.hasBlank(c):
		return Blank
	case r.amountAt >= 0 && c.amount == 0 && r.leavesOut(Nil):
		return Nil
	case c.amount < 0 && r.leavesOut(Negative):
		return Negative
	case r.calendar != nil && c.day < 0,
		r.Per == "" && !(c.amount >= 0),
		math.IsNaN(c.amount) && r.NeedsAmounts() && !r.isMissing(r.amountAt, c.row),
		r.ClaimID != "" && (r.isMissing(r.idAt, c.row) || r.table.Column(r.idAt).IsUnreadable(c.row)):
		return faulty
	}
	return ""
}

// share is the number of rows with some fault, beside the number of sound rows.
type share struct{ faulty, sound int }

// isSmall reports whether the faulty rows are few enough to be notes or footers, and not claims.
func (s share) isSmall() bool { return s.faulty <= max(3, s.sound/50) }

// refuse reports the faulty cell of a claim. It advises leaving rows out only where that can be right.
func (r *reading) refuse(c claim, blanks, negatives share) {
	at, needs := r.idAt, "a claim number"
	switch {
	case r.calendar != nil && c.day < 0:
		at, needs = r.dateAt, "a date, such as 2024-01-31"
	case math.IsNaN(c.amount) || r.Per == "" && c.amount < 0:
		at, needs = r.amountAt, input.NonNegative.String()
	}
	value := r.cell(at, c.row)
	unreadable := tabular.CheckCell(value)
	if _, isNumber := notation.Number(value); !isNumber && value != nil {
		value = tabular.Text(value)
	}
	text := input.Needs(needs, value).Error()
	if value == nil {
		text = "is blank; give it " + needs
	}
	isNegative := at == r.amountAt && c.amount < 0
	if isNegative && c.rows > 1 {
		text = fmt.Sprintf("adds up to %s over the %d rows of its claim", notation.Format(c.amount), c.rows)
	}
	switch isBlank := at != r.idAt && r.isMissing(at, c.row); {
	case unreadable != nil:
		text = unreadable.Error()
	case isBlank && !r.listsClaims():
		text += "; write 0 for a period without claims"
	case isBlank && blanks.isSmall():
		text += `; if such rows are no claims, add leave_out = "blank"`
	case isBlank:
		text += fmt.Sprintf("; %d rows have a blank, and leaving them out would lose their claims", blanks.faulty)
	case !isNegative || !r.listsClaims():
	case negatives.faulty > negatives.sound && !negatives.isSmall():
		text += "; most amounts are negative, so if the file writes payments that way, add multiply = -1"
	case r.idAt >= 0: // no other row has this claim's number, or else its rows have been added up
		text += `; to do without claims that cost less than nothing, add leave_out = "negative"`
	default:
		text += `; if it is a recovery, name the column of claim numbers with claim_id, which nets it against its claim; ` +
			`leave_out = "negative" would drop it, and leave the claims gross of recoveries`
	}
	r.Faults = append(r.Faults, fmt.Errorf("%s: %s %s", r.where(c.row), r.file.Columns[at], text))
}

// checkEmptyLines stops the run at an empty line in a file with one column, because the line could be a
// blank cell. It allows a file that is double-spaced throughout, and one empty line at the end.
func (r *reading) checkEmptyLines() {
	if len(r.file.Columns) > 1 || r.leavesOut(Blank) {
		return
	}
	t := r.table
	first, isDoubleSpaced := 0, t.Rows > 1
	last := t.HeaderLine
	for row := range t.Rows {
		if first == 0 && t.Line(row) > last+1 {
			first = last + 1
		}
		isDoubleSpaced = isDoubleSpaced && t.Line(row) == last+2
		last = t.Line(row)
	}
	remedy := "fill in its value"
	if !r.listsClaims() {
		remedy = "write 0 for a period without claims"
		if first == 0 && t.LastLine > last+1 {
			first = last + 1
		}
	}
	if first > 0 && !isDoubleSpaced {
		r.doubt(EmptyLines, "the empty lines stand for nothing", "%s is empty, which in a file of one column could be a blank cell; %s", r.file.Where(first), remedy)
	}
}
