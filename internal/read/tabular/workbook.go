package tabular

import (
	"archive/zip"
	"errors"
	"fmt"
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
			book, err = excelize.OpenReader(f)
			if err != nil {
				return err
			}
			return markDates(book)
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
