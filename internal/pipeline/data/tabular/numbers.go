package tabular

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/finetti/finetti/internal/base/notation"
)

// Notation is a way of writing numbers.
type Notation struct {
	mark, grouping string
	form           *regexp.Regexp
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
	return &Notation{mark, grouping + otherGroupings, regexp.MustCompile(form)}
}

// Number reads a cell that holds a number, or text that spells one.
func (n *Notation) Number(cell any) (float64, bool) {
	switch v := cell.(type) {
	case float64:
		return v, true
	case int64:
		return float64(v), true
	case string:
		if strings.ContainsFunc(v, func(r rune) bool { return (r < '0' || r > '9') && r != rune(n.mark[0]) }) && !n.form.MatchString(v) {
			return 0, false
		}
		x, err := strconv.ParseFloat(strings.Map(n.plain, v), 64)
		return x, err == nil
	}
	return 0, false
}

// shortDecimal reads the form that nearly all amounts have: up to 15 digits, and perhaps a decimal
// mark. The digits and the power of ten are then both exact, so their quotient is correctly rounded.
func (n *Notation) shortDecimal(text string) (float64, bool) {
	const mostDigits = 15
	var digits int64
	mark := -1
	for i, c := range []byte(text) {
		switch {
		case c >= '0' && c <= '9':
			digits = 10*digits + int64(c-'0')
		case c == n.mark[0] && mark < 0 && i > 0:
			mark = i
		default:
			return 0, false
		}
	}
	if mark < 0 {
		return float64(digits), text != "" && len(text) <= mostDigits
	}
	return float64(digits) / math.Pow10(len(text)-1-mark), len(text) <= mostDigits+1
}

func (n *Notation) isShortDecimal(text string) bool {
	_, ok := n.shortDecimal(text)
	return ok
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

// Text returns a cell as a user would write it.
func Text(cell any) string {
	switch v := cell.(type) {
	case nil:
		return ""
	case string:
		return v
	case float64:
		return notation.FormatNumber(v)
	case int64:
		return strconv.FormatInt(v, 10)
	case Unreadable:
		return "?"
	case Money:
		return notation.FormatNumber(v.Amount) + " " + v.Currency
	case time.Time:
		return v.Format(time.DateOnly)
	case Instant:
		return v.Format(time.DateOnly)
	}
	return fmt.Sprint(cell)
}
