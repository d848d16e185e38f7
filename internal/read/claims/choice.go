package claims

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/finetti/finetti/internal/input"
	"github.com/finetti/finetti/internal/read/tabular"
)

// Choice says which rows of a file to use.
type Choice struct {
	From, To time.Time // the first and last day; zero for no limit
	// Where gives columns the values of which a row needs one.
	Where    map[string][]any
	LeaveOut []Reason

	// These name the columns that the choice looks at, if the observations are in another.
	DateColumn, AmountColumn string
}

// Reason is why a row is left out.
type Reason string

// The reasons that a user can ask for.
const (
	Nil      Reason = "nil"
	Negative Reason = "negative"
	Blank    Reason = "blank"
	Total    Reason = "total"
)

const (
	otherValue Reason = "not chosen by where"
	otherDate  Reason = "outside the dates"
	faulty     Reason = "faulty"
)

func (c *Choice) leavesOut(reason Reason) bool { return slices.Contains(c.LeaveOut, reason) }

// NeedsDates reports whether the choice needs a DateColumn.
func (c *Choice) NeedsDates() bool { return !c.From.IsZero() || !c.To.IsZero() }

// NeedsAmounts reports whether the choice needs an AmountColumn, or uses one that it has.
func (c *Choice) NeedsAmounts() bool {
	return c.leavesOut(Nil) || c.leavesOut(Negative) || c.leavesOut(Blank) && c.AmountColumn != ""
}

// condition is one column of [Choice.Where].
type condition struct {
	at     int
	values []string
	met    []bool   // by some row, for each value
	seen   []string // the first few values in the file
}

func (r *reader) findConditions() error {
	for _, name := range slices.Sorted(maps.Keys(r.Where)) {
		at, err := r.find(name)
		if err != nil {
			return fmt.Errorf("where: %w", err)
		}
		c := condition{at: at, met: make([]bool, len(r.Where[name]))}
		for _, value := range r.Where[name] {
			c.values = append(c.values, strings.TrimSpace(tabular.Text(value)))
		}
		r.conditions = append(r.conditions, c)
	}
	return nil
}

// holds compares a cell with the values, in any letter case. Numbers are equal however they are written.
func (c *condition) holds(cell any) bool {
	const mostSeen = 10
	text := tabular.Text(cell)
	if len(c.seen) < mostSeen && !slices.Contains(c.seen, text) {
		c.seen = append(c.seen, text)
	}
	for i, value := range c.values {
		if strings.EqualFold(text, value) || strings.EqualFold(strings.TrimSuffix(text, ".0"), value) {
			c.met[i] = true
			return true
		}
	}
	return false
}

// unmetConditions describes the values that no row has, for the end of a message.
func (r *reader) unmetConditions() (text string) {
	for _, c := range r.conditions {
		for i, value := range c.values {
			if !c.met[i] {
				text += fmt.Sprintf("; no row has %s = %q, and the first values there are %s", r.file.Columns[c.at], value, input.Format(c.seen))
			}
		}
	}
	return text
}

// excludes returns the reason to leave out a row that can be seen without reading its date or amount, or "".
func (r *reader) excludes(row tabular.Row) (reason Reason) {
	if r.leavesOut(Total) && row.TotalLabel() != "" {
		return Total
	}
	for i := range r.conditions {
		if c := &r.conditions[i]; !c.holds(cell(row, c.at)) {
			reason = otherValue
		}
	}
	return reason
}

// claim is what a row says, as far as it is needed.
type claim struct {
	tabular.Money
	date tabular.Date
}

// claimIn returns a row's claim, or the reason to leave it out. A faulty cell counts only in a row that would be used.
func (r *reader) claimIn(row tabular.Row) (c claim, _ Reason) {
	if reason := r.excludes(row); reason != "" {
		return c, reason
	}
	date, amount := cell(row, r.dateAt), cell(row, r.amountAt)
	var isDate, isAmount bool
	c.date, isDate = r.file.Date(r.inZone(date), r.Order)
	c.Money, isAmount = r.Notation.Money(amount)
	lacksDate, lacksAmount := r.dateAt >= 0 && isMissing(date), r.amountAt >= 0 && isMissing(amount)
	switch {
	case isDate && r.NeedsDates() && !r.includes(c.date):
		return c, otherDate
	case (lacksDate || lacksAmount) && r.leavesOut(Blank):
		return c, Blank
	case isAmount && c.Amount == 0 && r.leavesOut(Nil):
		return c, Nil
	case isAmount && c.Amount < 0 && r.leavesOut(Negative):
		return c, Negative
	case !isDate && (r.Per != "" || r.NeedsDates()):
		r.refuse(row, r.dateAt, "a date, such as 2024-01-31", reasonIf(lacksDate, Blank))
		return c, faulty
	case r.Per == "" && (!isAmount || !input.NonNegative.Holds(c.Amount)):
		r.refuse(row, r.amountAt, input.NonNegative.String(), reasonIf(lacksAmount, Blank)+reasonIf(c.Amount < 0, Negative))
		return c, faulty
	}
	return c, ""
}

func reasonIf(applies bool, reason Reason) Reason {
	if applies {
		return reason
	}
	return ""
}

// isMissing reports whether a cell is blank, or has what R, pandas or a database writes for that.
func isMissing(cell any) bool {
	text, _ := cell.(string)
	return cell == nil || len(text) <= len("null") && slices.Contains(missingWords, strings.ToLower(text))
}

var missingWords = strings.Fields(`na n/a #n/a nan nat null none \n - .`)

// includes reports whether a date starts within the range.
func (c *Choice) includes(d tabular.Date) bool {
	start := d.Start()
	return !start.Before(c.From) && (c.To.IsZero() || !start.After(c.To))
}

// inZone moves a timestamp to the time zone that was asked for.
func (r *reader) inZone(cell any) any {
	if r.Zone != nil {
		if instant, ok := tabular.InstantOf(cell); ok {
			return instant.In(r.Zone)
		}
	}
	return cell
}
