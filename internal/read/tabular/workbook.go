package tabular

import (
	"archive/zip"
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/xuri/excelize/v2"

	"github.com/finetti/finetti/internal/input"
)

// A workbook is held in memory, so it has limits of its own. They allow a full
// sheet of a million rows with 40 columns.
const (
	maxWorkbookBytes = 4_000_000_000 // unpacked
	maxSheetCells    = 50_000_000
)

type sheetKey struct{ path, name string }

// sheet is the cells of one sheet of a workbook, by row.
type sheet struct {
	rows     [][]any
	from1904 bool
}

func (o *Opener) openWorkbook(file *stored, name string, wanted func(string) bool) (*File, error) {
	var found *sheet
	err := withWorkbook(file, func(book *excelize.File) (err error) {
		name, err = chooseSheet(book, name, wanted)
		key := sheetKey{file.path, name}
		found = o.sheets[key]
		if err != nil || found != nil {
			return err
		}
		found, err = readSheet(book, name, excelize.TotalRows)
		if o.sheets == nil {
			o.sheets = map[sheetKey]*sheet{}
		}
		o.sheets[key] = found
		return err
	})
	if err != nil {
		return nil, err
	}
	columns, above := found.header(wanted)
	if columns == nil {
		return nil, fmt.Errorf("sheet %q %w", name, errNoHeader)
	}
	t := &File{Columns: columns, Sheet: name, from1904: found.from1904}
	t.read = func(yield func(Row) bool) error {
		cells := make([]any, len(columns))
		for i := above; i < len(found.rows); i++ {
			clear(cells)
			copy(cells, found.rows[i]) // a note to the right of the table is no part of it
			if slices.ContainsFunc(cells, func(cell any) bool { return cell != nil }) && !yield(Row{i + 1, cells}) {
				break
			}
		}
		return nil
	}
	return t, nil
}

func withWorkbook(file *stored, use func(*excelize.File) error) error {
	return file.with(func(f *source) error {
		if err := checkArchive(f); err != nil {
			return err
		}
		var book *excelize.File
		err := decode("a workbook", func() (err error) {
			book, err = excelize.OpenReader(f, excelize.Options{ShortDatePattern: "yyyy-mm-dd"})
			return err
		})
		if book != nil {
			defer func() { _ = book.Close() }() // it only removes temporary files
		}
		if err != nil {
			return err
		}
		return use(book)
	})
}

// checkArchive reads only the list of a workbook's parts. No part can unpack to
// more than its listed size.
func checkArchive(f *source) error {
	archive, err := zip.NewReader(f, f.info.Size())
	if err != nil {
		return fmt.Errorf("is damaged, or not a workbook: %w", err)
	}
	var unpacked int64
	has := map[string]bool{}
	for _, part := range archive.File {
		unpacked += int64(min(part.UncompressedSize64, maxBytes))
		has[strings.ToLower(part.Name)] = true
	}
	switch {
	case has["xl/workbook.bin"] || has["content.xml"]:
		return errors.New("is an .xlsb or .ods workbook; save it as .xlsx")
	case !has["[content_types].xml"]:
		return errors.New("is a zip archive" + unpackIt)
	case unpacked > maxWorkbookBytes:
		return fmt.Errorf("unpacks to more than the limit of %s for a workbook; save the sheet as CSV", humanize.Bytes(maxWorkbookBytes))
	}
	return checkUnpacked(unpacked, f.info.Size())
}

// chooseSheet finds a sheet by its name in any letter case, or else the one with a wanted column.
func chooseSheet(book *excelize.File, name string, wanted func(string) bool) (string, error) {
	names := book.GetSheetList()
	if len(names) == 0 {
		return "", errors.New("is damaged, or not a workbook: it has no sheets")
	}
	if name != "" {
		i := slices.IndexFunc(names, func(n string) bool { return Plain(n) == Plain(name) })
		if i < 0 {
			return "", input.Unknown(fmt.Sprintf("sheet %q", name), name, names)
		}
		return names[i], nil
	}
	var fitting, quoted []string
	for _, name := range names {
		head, err := readSheet(book, name, headLines)
		if err != nil {
			return "", err
		}
		if columns, _ := head.header(wanted); slices.ContainsFunc(columns, wanted) {
			fitting = append(fitting, name)
			quoted = append(quoted, strconv.Quote(name))
		}
	}
	if len(fitting) > 1 {
		return "", fmt.Errorf("has %d sheets with such a column; add sheet = %s beside file", len(fitting), input.Or(quoted))
	}
	return append(fitting, names[0])[0], nil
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

// storedNumber is the form in which a workbook stores a number.
var storedNumber = regexp.MustCompile(`^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$`)

func (s *sheet) cell(stored, shown string) any {
	x, err := strconv.ParseFloat(stored, 64)
	switch {
	case stored == "":
		return nil
	case err != nil || !storedNumber.MatchString(stored):
		return stored
	case shown == stored && mayHaveThousandsPoint(stored): // it could be text
		return stored
	case shown == stored:
		return x
	case shown == "TRUE" || shown == "FALSE":
		return x != 0
	}
	if rest, currency := cutCurrency(shown); IsNumeric(rest) || rest == "-" {
		if currency != "" {
			return Money{x, currency}
		}
		return x
	}
	if IsWrittenDate(shown) {
		return fromSerial(x, s.from1904)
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
