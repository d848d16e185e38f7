package claims

import (
	"fmt"
	"slices"
	"time"

	"golang.org/x/text/encoding"

	"github.com/finetti/finetti/internal/pipeline/data/tabular"
)

// Request says what to read from a file. Columns are named as [tabular.Plain] gives them.
type Request struct {
	Column string
	Per    Period // if it is set, the column holds dates
	Counts bool   // whether the observations are numbers of claims

	// These three are found from the file if they are not set.
	Sheet    string
	Notation *tabular.Notation
	Order    tabular.Order

	Encoding encoding.Encoding // nil for UTF-8
	Zone     *time.Location    // the zone in which to count timestamps; nil for their own
	Choice

	Multiply  float64         // a factor for every amount; 0 for none
	Inflation float64         // the yearly rate by which amounts are brought up to the last date
	Exposure  map[int]float64 // by year; nil if the counts are taken as they are
	Accept    []Doubt
}

// Choice says which rows of a file to use, and which of them make one claim.
type Choice struct {
	From, To time.Time // the first and the last day; zero for no limit
	// Where gives, for some columns, the values of which a row must have one.
	Where    map[string][]any
	LeaveOut []Reason
	ClaimID  string // the column of the claim numbers by which rows are added up, or ""

	// These name the columns of dates and of amounts, if the observations are in another column.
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

// Doubt is a value of the key accept. It names something in a file that usually makes a result wrong,
// but can be genuine, and it stops the run unless the study accepts it.
type Doubt string

// The doubts. The last four concern how a study uses what was read, so package data checks them.
const (
	LikeTotal    Doubt = "total"
	StrayDate    Doubt = "stray_date"
	PartPeriod   Doubt = "part_period"
	Trend        Doubt = "trend"
	LikeYears    Doubt = "years"
	Currencies   Doubt = "currencies"
	EmptyLines   Doubt = "empty_lines"
	Repeats      Doubt = "repeats"
	Valuations   Doubt = "valuations"
	MergedAmount Doubt = "merged"
	ZeroFormulas Doubt = "formulas"
	BlankWhere   Doubt = "blank_where"
	NearMatch    Doubt = "near_match"
	NoMatch      Doubt = "no_match"

	Positive    Doubt = "positive"
	OtherRows   Doubt = "other_rows"
	FewExcesses Doubt = "few_excesses"
	Changed     Doubt = "changed"
)

// Doubts lists every value of the key accept.
var Doubts = []Doubt{
	LikeTotal, StrayDate, PartPeriod, Trend, LikeYears, Currencies, EmptyLines, Repeats, Valuations, MergedAmount, ZeroFormulas,
	BlankWhere, NearMatch, NoMatch, Positive, OtherRows, FewExcesses, Changed,
}

// Unless ends a message with the key that accepts the doubt, and the condition under which that is right.
func (d Doubt) Unless(condition string) string {
	return fmt.Sprintf("; only if %s, add accept = [%q]", condition, d)
}

// Accepts reports whether the user has looked at a doubt and found the data genuine.
func (r *Request) Accepts(d Doubt) bool { return slices.Contains(r.Accept, d) }

func (c *Choice) leavesOut(reason Reason) bool { return slices.Contains(c.LeaveOut, reason) }

func (c *Choice) hasRange() bool { return !c.From.IsZero() || !c.To.IsZero() }

// NeedsDates reports whether each claim must have a date.
func (r *Request) NeedsDates() bool {
	return r.Per != "" || r.hasRange() || r.Inflation != 0 || r.Exposure != nil
}

// NeedsAmounts reports whether the choice cannot be made without the amounts.
func (c *Choice) NeedsAmounts() bool { return c.leavesOut(Nil) || c.leavesOut(Negative) }

// includes reports whether a day is within the range.
func (c *Choice) includes(day time.Time) bool {
	return !day.Before(c.From) && (c.To.IsZero() || !day.After(c.To))
}
