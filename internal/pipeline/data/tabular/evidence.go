package tabular

import (
	"fmt"
	"strings"
)

// example is the first cell of some kind that was seen, which an error can quote.
type example struct {
	text string
	line int
}

func (e *example) note(text string, line int) {
	if e.line == 0 {
		*e = example{text, line}
	}
}

// Evidence collects the cells that show whether a file uses a decimal point or a decimal comma.
type Evidence struct {
	point, comma example // a cell that can be read only with that decimal mark
	either       example // a cell whose value depends on the notation, such as 1,234 or 1.250
}

// Add looks at a cell. Only text has a notation.
func (e *Evidence) Add(cell any, line int) {
	text, _ := cell.(string)
	e.addText(text, line)
}

func (e *Evidence) addText(written string, line int) {
	// Once one notation is certain, a number that is plainly in it can show nothing new.
	if isDigits(written) || e.point.line > 0 && Point.isUsual(written) || e.comma.line > 0 && Comma.isUsual(written) {
		return
	}
	text, _ := cutCurrency(written)
	if !strings.ContainsAny(text, ".,") {
		return
	}
	_, point := Point.Number(text)
	_, comma := Comma.Number(text)
	switch {
	case point && comma:
		e.either.note(written, line)
	case point:
		e.point.note(written, line)
	case comma:
		e.comma.note(written, line)
	}
}

// Notation returns the notation that the cells of a file are in. If they could be in either, the
// error ends with remedy.
func (e *Evidence) Notation(f *File, remedy string) (*Notation, error) {
	switch {
	case e.point.line > 0 && e.comma.line > 0:
		return nil, fmt.Errorf("%s has a decimal point (%s) and %s a decimal comma (%s); write all numbers one way",
			f.Where(e.point.line), e.point.text, f.Where(e.comma.line), e.comma.text)
	case e.comma.line > 0:
		return Comma, nil
	case e.point.line == 0 && e.either.line > 0:
		return nil, fmt.Errorf("%s: %s could have a decimal mark or a thousands separator; %s", f.Where(e.either.line), e.either.text, remedy)
	}
	return Point, nil
}
