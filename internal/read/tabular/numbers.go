package tabular

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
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
	whole := `[1-9]\d{0,2}(?:[` + grouping + otherGroupings + `]\d{3})+|\d*`
	return &Notation{mark, grouping + otherGroupings, regexp.MustCompile(`^[+-]?(?:` + whole + `)(?:[` + mark + `]\d*)?(?:[eE][+-]?\d+)?$`)}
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

func (n *Notation) plain(r rune) rune {
	switch {
	case r == rune(n.mark[0]):
		return '.'
	case (r < '0' || r > '9') && strings.ContainsRune(n.grouping, r):
		return -1
	}
	return r
}

func looksNumeric(text string) bool {
	_, point := Point.Number(text)
	_, comma := Comma.Number(text)
	return point || comma
}

// example is the first cell met of some kind.
type example struct {
	text string
	line int
}

func (e *example) note(text string, line int) {
	if e.line == 0 {
		*e = example{text, line}
	}
}

// Evidence gathers what cells show of their notation.
type Evidence struct {
	point, comma             example // a cell that reads in only that notation
	eitherPoint, eitherComma example // one that holds that mark and reads in both, such as 1,234
}

// Add looks at a cell.
func (e *Evidence) Add(cell any, line int) {
	text, _ := cell.(string)
	hasComma := strings.Contains(text, ",")
	if !hasComma && (e.point.line > 0 && strings.Count(text, ".") == 1 || !strings.Contains(text, ".")) {
		return
	}
	_, point := Point.Number(text)
	_, comma := Comma.Number(text)
	switch {
	case point && comma && hasComma:
		e.eitherComma.note(text, line)
	case point && comma:
		e.eitherPoint.note(text, line)
	case point:
		e.point.note(text, line)
	case comma:
		e.comma.note(text, line)
	}
}

// Notation returns the notation that the cells of a file are in. If they could
// be in either, the error ends with remedy.
func (e *Evidence) Notation(t *File, remedy string) (*Notation, error) {
	either := e.eitherComma
	if either.line == 0 && t.semicolons {
		either = e.eitherPoint
	}
	switch {
	case e.point.line > 0 && e.comma.line > 0:
		return nil, fmt.Errorf("%s has a decimal point (%s) and %s a decimal comma (%s); write all numbers one way",
			t.Where(e.point.line), e.point.text, t.Where(e.comma.line), e.comma.text)
	case e.comma.line > 0:
		return Comma, nil
	case e.point.line == 0 && either.line > 0:
		return nil, fmt.Errorf("%s: %s could have a decimal mark or a thousands separator; %s", t.Where(either.line), either.text, remedy)
	}
	return Point, nil
}
