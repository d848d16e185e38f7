package tabular

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/finetti/finetti/internal/base/columnar"
)

// These are the greatest dimensions of a sheet in Excel.
const (
	maxSheetRows    = 1 << 20
	maxSheetColumns = 1 << 14
)

// sheet holds the cells of one sheet of a workbook, by row.
type sheet struct {
	rows   [][]any
	cells  int
	merges []merge
	// doubtfulZeros has, by column, the rows of formulas whose 0 may be a placeholder, although other formulas there have results.
	doubtfulZeros map[int][]int
}

// position is a cell's place in a sheet, counted from 0.
type position struct{ row, column int }

// merge is a range of merged cells. It includes both first and last.
type merge struct{ first, last position }

const uncalculated Unreadable = "is a formula that was never calculated; open the workbook in a spreadsheet program, recalculate it and save it"

// header finds the header, and returns the number of rows down to its end.
func (s *sheet) header(wanted func(string) bool) (best header, above int) {
	textsOf := func(i int) (texts []string) {
		if i < len(s.rows) {
			for _, cell := range s.rows[i] {
				texts = append(texts, Text(cell))
			}
		}
		return texts
	}
	for i := range min(len(s.rows), headLines) {
		after := textsOf(i + 2)
		if after == nil {
			after = textsOf(i + 3)
		}
		if h := bestHeader(textsOf(i), textsOf(i+1), after, wanted); h.score > best.score {
			best, above = h, i+h.rows
		}
	}
	return best, above
}

// errEnd stops the parser once it has read enough rows.
var errEnd = errors.New("no more rows")

var errTooManyCells = fmt.Errorf("has more cells than the limit of %s; save it as CSV", humanize.Comma(maxSheetCells))

func (s *sheet) set(at position, cell any) error {
	for len(s.rows) <= at.row {
		s.rows = append(s.rows, nil)
	}
	if more := at.column + 1 - len(s.rows[at.row]); more > 0 {
		s.rows[at.row] = append(s.rows[at.row], make([]any, more)...)
		s.cells += more
	}
	s.rows[at.row][at.column] = cell
	if s.cells > maxSheetCells {
		return errTooManyCells
	}
	return nil
}

func (s *sheet) get(at position) any {
	if at.row < len(s.rows) && at.column < len(s.rows[at.row]) {
		return s.rows[at.row][at.column]
	}
	return nil
}

// fillMerges gives the value of each merged range, which is stored in its first cell, to all its
// rows. Text is not spread sideways, since text across several columns is a title or a note.
func (s *sheet) fillMerges() error {
	filled := 0
	for _, m := range s.merges {
		value := s.get(m.first)
		if _, isText := value.(string); isText {
			m.last.column = m.first.column
		}
		for row := m.first.row; value != nil && row <= min(m.last.row, len(s.rows)-1); row++ {
			for column := m.first.column; column <= m.last.column; column++ {
				if filled++; s.set(position{row, column}, value) != nil || filled > maxSheetCells {
					return errTooManyCells
				}
			}
		}
	}
	return nil
}

// sheet reads up to a number of rows from the top of a sheet, unless the cache has that sheet already.
func (b *workbook) sheet(name string, cache map[string]*sheet, rows int) (*sheet, error) {
	if cache[name] != nil {
		return cache[name], nil
	}
	p := &sheetParser{book: b, mostRows: rows, at: position{-1, -1}, zeroFormulas: map[int][]int{}, hasResults: map[int]bool{}}
	err := b.withArchive(func(a archive) error {
		switch err := a.read(b.parts[name], p.parse); {
		case err == nil || errors.Is(err, errEnd):
			return p.fillMerges()
		case errors.Is(err, errTooManyCells):
			return err
		default:
			return fmt.Errorf("is damaged, at or after row %d: %w; repair it in a spreadsheet program, or export it again", max(p.at.row+1, 1), err)
		}
	})
	if err != nil {
		return nil, fmt.Errorf("sheet %q %w", name, err)
	}
	cache[name] = &p.sheet
	return &p.sheet, nil
}

// sheetParser reads the XML of a sheet.
type sheetParser struct {
	sheet
	book     *workbook
	mostRows int

	// These describe the cell that is being read.
	at                   position
	kind, style          string
	value                []byte
	isFormula, hasResult bool

	// A program that cannot calculate may store 0 as every formula's result. To detect that, these record
	// for each column the rows whose formulas gave 0, and whether any formula gave something else.
	zeroFormulas map[int][]int
	hasResults   map[int]bool
}

func (p *sheetParser) parse(d *xml.Decoder) error {
	var open []string // the elements that have started and not ended
	for {
		token, err := d.RawToken()
		if errors.Is(err, io.EOF) {
			return errors.New("its XML is cut short")
		} else if err != nil {
			return err
		}
		switch t := token.(type) {
		case xml.StartElement:
			open = append(open, t.Name.Local)
			err = p.start(t)
		case xml.CharData:
			// A phonetic guide (rPh) has text that is no part of the cell.
			if n := len(open); n > 1 && (open[n-1] == "v" || open[n-1] == "t" && open[n-2] != "rPh") {
				p.value, p.hasResult = append(p.value, t...), true
			}
		case xml.EndElement:
			if len(open) == 0 || open[len(open)-1] != t.Name.Local {
				return fmt.Errorf("its XML closes %s out of turn", t.Name.Local)
			}
			open = open[:len(open)-1]
			if len(open) == 0 {
				return p.markUncalculated()
			}
			if t.Name.Local == "c" && open[len(open)-1] == "row" {
				err = p.endCell()
			}
		}
		if err != nil {
			return err
		}
	}
}

func (p *sheetParser) start(element xml.StartElement) (err error) {
	attribute := func(name string) string {
		for _, a := range element.Attr {
			if a.Name.Local == name {
				return a.Value
			}
		}
		return ""
	}
	// A row or a cell that does not give its place follows the one before it.
	switch element.Name.Local {
	case "row":
		p.at = position{p.at.row + 1, -1}
		if number, err := strconv.Atoi(attribute("r")); err == nil {
			p.at.row = number - 1
		}
		if p.at.row >= p.mostRows && p.mostRows < maxSheetRows {
			return errEnd
		}
	case "c":
		p.at.column++
		if reference := attribute("r"); reference != "" {
			p.at, err = positionOf(reference)
		}
		p.kind, p.style, p.value, p.isFormula, p.hasResult = attribute("t"), attribute("s"), p.value[:0], false, false
	case "f":
		p.isFormula = true
	case "mergeCell":
		first, last, isRange := strings.Cut(attribute("ref"), ":")
		if isRange {
			from, fromErr := positionOf(first)
			to, toErr := positionOf(last)
			p.merges, err = append(p.merges, merge{from, to}), errors.Join(fromErr, toErr)
		}
	}
	return err
}

// positionOf reads a reference such as "AB12".
func positionOf(reference string) (position, error) {
	column, digits := 0, reference
	for digits != "" && digits[0] >= 'A' && digits[0] <= 'Z' && column <= maxSheetColumns {
		column, digits = 26*column+int(digits[0]-'A')+1, digits[1:]
	}
	row, err := strconv.Atoi(digits)
	at := position{row - 1, column - 1}
	if err != nil || !at.isInSheet() {
		return position{}, fmt.Errorf("%q is no cell", reference)
	}
	return at, nil
}

func (at position) isInSheet() bool {
	return at.row >= 0 && at.row < maxSheetRows && at.column >= 0 && at.column < maxSheetColumns
}

func (p *sheetParser) endCell() error {
	if !p.at.isInSheet() {
		return errors.New("a cell lies outside the sheet")
	}
	if p.isFormula && string(p.value) == "0" {
		p.zeroFormulas[p.at.column] = append(p.zeroFormulas[p.at.column], p.at.row)
	} else if p.isFormula && p.hasResult {
		p.hasResults[p.at.column] = true
	}
	cell, err := p.cell(string(p.value))
	if err != nil || cell == nil {
		return err
	}
	return p.set(p.at, cell)
}

// cell returns the cell that has just been read, given its stored value.
func (p *sheetParser) cell(value string) (any, error) {
	switch {
	case p.isFormula && !p.hasResult && (p.kind != "str" || p.book.awaitsCalculation && !p.hasResults[p.at.column]): // a text result may be ""
		return uncalculated, nil
	case value == "":
		return nil, nil
	case p.kind == "s":
		i, err := strconv.Atoi(value)
		if err != nil || i < 0 || i >= len(p.book.texts) {
			return nil, fmt.Errorf("it refers to the string %q, which the workbook lacks", value)
		}
		return p.book.texts[i], nil
	case p.kind == "b":
		return value == "1" || value == "true", nil
	}
	x, err := strconv.ParseFloat(strings.TrimSpace(value), 64)
	if err != nil || p.kind != "" && p.kind != "n" {
		return textCell(value), nil //nolint:nilerr // what is no number is text
	}
	var format style
	if i, err := strconv.Atoi(p.style); err == nil && i >= 0 && i < len(p.book.styles) {
		format = p.book.styles[i]
	}
	switch {
	case format.isDate:
		return fromSerial(x, p.book.from1904), nil
	case format.currency != "":
		return Money{x, format.currency}, nil
	}
	return columnar.Float(x), nil
}

// markUncalculated replaces the zeros that stand in for the results of formulas, in each column where no formula has another result.
func (p *sheetParser) markUncalculated() error {
	if !p.book.awaitsCalculation {
		return nil
	}
	p.doubtfulZeros = map[int][]int{}
	for column, rows := range p.zeroFormulas {
		if p.hasResults[column] {
			p.doubtfulZeros[column] = rows
			continue
		}
		for _, row := range rows {
			if err := p.set(position{row, column}, uncalculated); err != nil {
				return err
			}
		}
	}
	return nil
}
