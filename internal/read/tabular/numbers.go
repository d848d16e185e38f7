package tabular

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/finetti/finetti/internal/input"
	"github.com/finetti/finetti/internal/lazy"
)

// Notation is a way of writing numbers.
type Notation struct {
	mark, grouping string
	form           func() *regexp.Regexp
}

// The two notations. Either may also group thousands with spaces or apostrophes.
var (
	Point = newNotation(".", ",")
	Comma = newNotation(",", ".")
)

const otherGroupings = " '’\u00a0\u202f"

func newNotation(mark, grouping string) *Notation {
	thousands := `[1-9]\d{0,2}(?:[` + grouping + otherGroupings + `]\d{3})+`
	lakhs := `[1-9]\d?(?:[` + grouping + `]\d\d)+[` + grouping + `]\d{3}` // as in India: 12,50,000
	form := `^[+-]?(?:` + thousands + `|` + lakhs + `|\d*)(?:[` + mark + `]\d*)?(?:[eE][+-]?\d+)?$`
	return &Notation{mark, grouping + otherGroupings, lazy.Regexp(form)}
}

// Number reads a cell that holds a number, or text that spells one.
func (n *Notation) Number(cell any) (float64, bool) {
	switch v := cell.(type) {
	case float64:
		return v, true
	case int64:
		return float64(v), true
	case string:
		if strings.ContainsFunc(v, func(r rune) bool { return (r < '0' || r > '9') && r != rune(n.mark[0]) }) && !n.form().MatchString(v) {
			return 0, false
		}
		x, err := strconv.ParseFloat(strings.Map(n.plain, v), 64)
		return x, err == nil
	}
	return 0, false
}

func (n *Notation) plain(r rune) rune {
	switch {
	case r == rune(n.mark[0]):
		return '.'
	case (r < '0' || r > '9') && strings.ContainsRune(n.grouping, r):
		return -1
	}
	return r
}

// IsNumeric reports whether text is a number in either notation.
func IsNumeric(text string) bool {
	_, point := Point.Number(text)
	_, comma := Comma.Number(text)
	return point || comma
}

func isWhole(x float64) bool { return x == math.Trunc(x) }

// mayHaveThousandsPoint reports whether text has the form of 1.250.
func mayHaveThousandsPoint(text string) bool {
	before, after, _ := strings.Cut(strings.TrimPrefix(text, "-"), ".")
	return len(after) == 3 && len(before) >= 1 && len(before) <= 3 && before[0] != '0' && isDigits(before) && isDigits(after)
}

// Text returns a cell as a user would write it.
func Text(cell any) string {
	switch v := cell.(type) {
	case nil:
		return ""
	case string:
		return v
	case float64:
		return input.FormatNumber(v)
	case Money:
		return input.FormatNumber(v.Amount) + " " + v.Currency
	case time.Time:
		return v.Format(time.DateOnly)
	case Instant:
		return v.Format(time.DateOnly)
	}
	return fmt.Sprint(cell)
}
