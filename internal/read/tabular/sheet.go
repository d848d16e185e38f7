package tabular

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/xuri/excelize/v2"

	"github.com/finetti/finetti/internal/lazy"
)

// sheet is the cells of one sheet of a workbook, by row.
type sheet struct {
	rows     [][]any
	from1904 bool
}

// header returns the columns, and the number of rows down to their names.
func (s *sheet) header(wanted func(string) bool) (best []string, above int) {
	most := 0
	for i, row := range s.rows[:min(len(s.rows), headLines)] {
		names := make([]string, len(row))
		for j, cell := range row {
			names[j] = Text(cell)
		}
		if columns, score := asHeader(names, wanted); score > most {
			best, above, most = columns, i+1, score
		}
	}
	return best, above
}

// readSheet goes through a sheet twice at once, for the stored values and for the text that
// is shown. Only the latter tells a date or a currency from a plain number.
func readSheet(book *excelize.File, name string, mostRows int) (*sheet, error) {
	s := new(sheet)
	cells := 0
	err := decode("a workbook", func() (err error) {
		properties, propertiesErr := book.GetWorkbookProps()
		s.from1904 = properties.Date1904 != nil && *properties.Date1904
		stored, storedErr := book.Rows(name)
		shown, shownErr := book.Rows(name)
		if err := cmp.Or(propertiesErr, storedErr, shownErr); err != nil {
			return err
		}
		defer func() { err = cmp.Or(err, stored.Error(), stored.Close(), shown.Close()) }()
		for len(s.rows) < mostRows && cells <= maxSheetCells && stored.Next() && shown.Next() {
			values, valuesErr := stored.Columns(excelize.Options{RawCellValue: true})
			texts, textsErr := shown.Columns()
			if err := cmp.Or(valuesErr, textsErr); err != nil {
				return err
			}
			texts = append(texts, make([]string, max(len(values)-len(texts), 0))...)
			row := make([]any, len(values))
			for i, value := range values {
				row[i] = s.cell(strings.TrimSpace(value), strings.TrimSpace(texts[i]))
			}
			s.rows = append(s.rows, row)
			cells += len(row)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	if cells > maxSheetCells {
		return nil, fmt.Errorf("sheet %q has more cells than the limit of %s; save it as CSV", name, humanize.Comma(maxSheetCells))
	}
	s.findNumbers()
	return s, nil
}

// dateMark ends the text that is shown for a date, after [markDates].
const dateMark = "#date"

var (
	formatLiteral = lazy.Regexp(`"[^"]*"|\[[^]]*]|[\\_*].`)
	// builtInDates are the numbers of the date formats that need no code (ECMA-376, part 1, 18.8.30).
	builtInDates = []int{14, 15, 16, 17, 22, 27, 28, 29, 30, 31, 34, 35, 36, 50, 51, 52, 53, 54, 55, 56, 57, 58}
)

// markDates gives every style for dates one plain format, in memory. The library does not say
// which cells are dates, and spelling them out takes it ten times as long as all else.
func markDates(book *excelize.File) error {
	marked, err := book.NewStyle(&excelize.Style{CustomNumFmt: new(`0"` + dateMark + `"`)})
	if err != nil {
		return err
	}
	dates := slices.Clone(builtInDates)
	for _, format := range book.Styles.NumFmts.NumFmt {
		if strings.ContainsAny(formatLiteral().ReplaceAllString(format.FormatCode, ""), "dDyY") {
			dates = append(dates, format.NumFmtID)
		}
	}
	styles := book.Styles.CellXfs.Xf
	for i, style := range styles {
		if style.NumFmtID != nil && slices.Contains(dates, *style.NumFmtID) {
			styles[i].NumFmtID = styles[marked].NumFmtID
		}
	}
	return nil
}

// storedNumber is the form in which a workbook stores a number.
var storedNumber = lazy.Regexp(`^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$`)

func (s *sheet) cell(stored, shown string) any {
	x, err := strconv.ParseFloat(stored, 64)
	switch {
	case stored == "":
		return nil
	case err != nil || !storedNumber().MatchString(stored):
		return stored
	case shown == stored && mayHaveThousandsPoint(stored): // it could be text
		return stored
	case shown == stored:
		return x
	case strings.HasSuffix(shown, dateMark):
		return fromSerial(x, s.from1904)
	case shown == "TRUE" || shown == "FALSE":
		return x != 0
	}
	if _, currency := cutCurrency(shown); currency != "" {
		return Money{x, currency}
	}
	return x
}

// findNumbers decides whether cells such as 1.125 are numbers, which the library does not
// say. They are, in a column with other fractions and no 1.250, as a stored number never
// ends in 0. Otherwise they stay text, for [Evidence] to judge.
func (s *sheet) findNumbers() {
	hasFraction, hasText := map[int]bool{}, map[int]bool{}
	for _, row := range s.rows {
		for i, cell := range row {
			if x, ok := cell.(float64); ok && !isWhole(x) {
				hasFraction[i] = true
			}
			if text, ok := cell.(string); ok && mayHaveThousandsPoint(text) && strings.HasSuffix(text, "0") {
				hasText[i] = true
			}
		}
	}
	for _, row := range s.rows {
		for i, cell := range row {
			if text, ok := cell.(string); ok && mayHaveThousandsPoint(text) && hasFraction[i] && !hasText[i] {
				row[i], _ = Point.Number(text)
			}
		}
	}
}
