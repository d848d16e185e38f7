package tabular

import (
	"cmp"
	"fmt"
	"strings"
)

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
	columns                  []columnEvidence
}

// columnEvidence is what one column shows of whether 1.250 is over a thousand.
type columnEvidence struct {
	hasWhole bool    // a number without any mark
	doubtful int     // the cells of that form
	endsIn0  example // one of them
}

// Add looks at a cell of some column.
func (e *Evidence) Add(cell any, column, line int) {
	for len(e.columns) <= column {
		e.columns = append(e.columns, columnEvidence{})
	}
	c := &e.columns[column]
	written, _ := cell.(string)
	text, _ := cutCurrency(written)
	hasPoint, hasComma := strings.Contains(text, "."), strings.Contains(text, ",")
	if !hasPoint && !hasComma {
		x, isNumber := cell.(float64)
		c.hasWhole = c.hasWhole || isNumber && isWhole(x) || text != "" && isDigits(text)
		return
	}
	if !hasComma && e.point.line > 0 && strings.Count(text, ".") == 1 { // it can show nothing new
		return
	}
	_, point := Point.Number(text)
	_, comma := Comma.Number(text)
	switch {
	case point && comma && hasComma:
		e.eitherComma.note(written, line)
	case point && comma:
		e.eitherPoint.note(written, line)
		c.doubtful++
		if strings.HasSuffix(text, "0") {
			c.endsIn0.note(written, line)
		}
	case point:
		e.point.note(written, line)
	case comma:
		e.comma.note(written, line)
	}
}

// thousandsPoint returns a cell whose point is more likely to mark thousands than decimals.
// A program that writes decimals either pads them all, and gives 830.000 beside 1.250, or
// trims them all, and gives 1.25 beside 830 and some other number in every few.
func (e *Evidence) thousandsPoint() example {
	const tooManyForChance = 10
	for _, c := range e.columns {
		if c.hasWhole && (c.endsIn0.line > 0 || c.doubtful >= tooManyForChance) {
			return cmp.Or(c.endsIn0, e.eitherPoint)
		}
	}
	return example{}
}

// Notation returns the notation that the cells of a file are in. If they could be in
// either, there is an error, or a warning where one is much the likelier. Both end with remedy.
func (e *Evidence) Notation(t *File, remedy string) (n *Notation, warning string, err error) {
	either := cmp.Or(e.eitherComma, e.thousandsPoint())
	if t.semicolons {
		either = cmp.Or(either, e.eitherPoint)
	}
	switch {
	case e.point.line > 0 && e.comma.line > 0:
		return nil, "", fmt.Errorf("%s has a decimal point (%s) and %s a decimal comma (%s); write all numbers one way",
			t.Where(e.point.line), e.point.text, t.Where(e.comma.line), e.comma.text)
	case e.comma.line > 0:
		return Comma, "", nil
	case e.point.line > 0:
		return Point, "", nil
	case either.line > 0:
		return nil, "", fmt.Errorf("%s: %s could have a decimal mark or a thousands separator; %s", t.Where(either.line), either.text, remedy)
	case e.eitherPoint.line > 0:
		warning = fmt.Sprintf("%s: %s was read with a decimal point, which could also be a thousands separator; %s",
			t.Where(e.eitherPoint.line), e.eitherPoint.text, remedy)
	}
	return Point, warning, nil
}
