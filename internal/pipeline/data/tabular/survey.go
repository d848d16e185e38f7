package tabular

import (
	"fmt"
	"slices"
	"strings"
)

// Survey looks at the rows of a table of settings, such as scenarios or barriers, before they are
// used. It finds how their numbers are written, and checks that each cell in use can be read and that
// all amounts are in one currency.
type Survey struct {
	Evidence
	file         *File
	places       []int
	signs, named Currencies
	currencyAt   int
}

// NewSurvey starts a survey of the columns at the given places. A place of -1 is ignored.
// With anyCurrency, a column that names currencies may name several.
func NewSurvey(f *File, places []int, anyCurrency bool) *Survey {
	s := &Survey{file: f, places: places, currencyAt: -1}
	if !anyCurrency {
		s.currencyAt = slices.IndexFunc(f.Columns, NamesCurrency)
	}
	return s
}

// Add looks at a row.
func (s *Survey) Add(row Row) error {
	for _, at := range s.places {
		if at < 0 {
			continue
		}
		cell := row.Cells[at]
		if err := CheckCell(cell); err != nil {
			return fmt.Errorf("%s: %s %w", s.file.Where(row.Line), s.file.Columns[at], err)
		}
		s.Evidence.Add(cell, row.Line)
		if err := s.signs.Add(s.file, CurrencyIn(cell), row.Line); err != nil {
			return err
		}
	}
	if s.currencyAt >= 0 {
		if err := s.named.Add(s.file, strings.ToUpper(Text(row.Cells[s.currencyAt])), row.Line); err != nil {
			return fmt.Errorf(`%s %w, or add accept = ["currencies"] beside file if the amounts are right as they stand`, s.file.Columns[s.currencyAt], err)
		}
	}
	return nil
}
