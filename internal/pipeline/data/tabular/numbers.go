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

// usualNumber is a fast path that reads the form that nearly all amounts have: digits, perhaps in groups
// of three, and perhaps a decimal mark. It reports false for any other text, even if that is a number.
func (n *Notation) usualNumber(text string) (float64, bool) {
	const exactDigits = 15
	var value int64
	digits, mark, group := 0, -1, -1 // mark and group are the positions of the decimal mark and the latest separator
	for i, c := range []byte(text) {
		endsGroup := group < 0 || i == group+4
		switch {
		case c >= '0' && c <= '9':
			value, digits = 10*value+int64(c-'0'), digits+1
		case c == n.mark[0] && mark < 0 && i > 0 && endsGroup:
			mark = i
		case c == n.grouping[0] && mark < 0 && endsGroup && (group >= 0 || i >= 1 && i <= 3 && text[0] != '0'):
			group = i
		default:
			return 0, false
		}
	}
	switch {
	case digits == 0 || mark < 0 && group >= 0 && len(text) != group+4:
		return 0, false
	case digits > exactDigits:
		if group >= 0 || n.mark != "." {
			text = strings.Map(n.plain, text)
		}
		x, err := strconv.ParseFloat(text, 64)
		return x, err == nil
	case mark < 0:
		return float64(value), true
	}
	// The digits and the power of ten are both exact, so their quotient is correctly rounded.
	return float64(value) / math.Pow10(len(text)-1-mark), true
}

func (n *Notation) isUsual(text string) bool {
	_, ok := n.usualNumber(text)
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
