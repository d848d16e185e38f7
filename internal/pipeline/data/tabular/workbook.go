package tabular

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/finetti/finetti/internal/base/columnar"
	"github.com/finetti/finetti/internal/base/input"
)

// A workbook is a zip archive of XML parts (ECMA-376, part 1, section 18). This file, sheet.go and
// styles.go read them with archive/zip and encoding/xml, because neither of the two ways in which excelize
// (v2.11.1) reads a sheet will do:
//
//   - Its stream of rows drops XML errors, so that a damaged sheet looks like a short one. The stream also
//     shows neither merged ranges, nor formulas, nor whether a cell is text or a number.
//   - Its model of a whole sheet shows all of those, but takes 1 kB of memory for each cell. On 500,000 cells
//     it took 7 times the memory and 5 times the processor time of this reader. A listing of 500,000 claims
//     in 30 columns would need about 14 GB.

// A workbook is held in memory, so it has limits of its own. They allow a full
// sheet of a million rows with 40 columns.
const (
	maxWorkbookBytes = 4_000_000_000 // unpacked
	maxSheetCells    = 50_000_000
)

// workbook holds what the sheets of a file have in common, and the sheets that have been read.
type workbook struct {
	file     *stored
	names    []string          // the names of the sheets
	parts    map[string]string // the part that holds each sheet
	from1904 bool
	// awaitsCalculation is set by programs that write formulas without their results.
	awaitsCalculation bool
	texts             []any             // the shared strings, as cells
	styles            []style           // indexed by a cell's style number
	sheets, heads     map[string]*sheet // the sheets that have been read, whole or only at their top
}

func (o *Opener) openWorkbook(file *stored, options Options) (*File, error) {
	book := o.workbooks[file.path]
	if book == nil {
		book = &workbook{file: file, parts: map[string]string{}, sheets: map[string]*sheet{}, heads: map[string]*sheet{}}
		if err := book.withArchive(book.readShared); err != nil {
			return nil, err
		}
		if o.workbooks == nil {
			o.workbooks = map[string]*workbook{}
		}
		o.workbooks[file.path] = book
	}
	name, err := book.chooseSheet(options)
	if err != nil {
		return nil, err
	}
	s, err := book.sheet(name, book.sheets, maxSheetRows)
	if err != nil {
		return nil, err
	}
	h, above := s.header(options.Wanted)
	if h.score == 0 {
		return nil, fmt.Errorf("sheet %q %w", name, errNoHeader)
	}
	f := h.file(options.Wanted)
	f.Sheet, f.from1904, f.merges, f.doubtfulZeros = name, book.from1904, s.merges, s.doubtfulZeros
	f.identity = identity{path: file.path, sheet: name, above: above}
	f.read = func(yield func(Row) bool) error {
		cells := make([]any, len(h.names))
		for i := above; i < len(s.rows); i++ {
			clear(cells)
			copy(cells, s.rows[i]) // a note to the right of the table is no part of it
			if slices.ContainsFunc(cells, func(cell any) bool { return cell != nil }) && !yield(Row{i + 1, cells}) {
				break
			}
		}
		return nil
	}
	return f, nil
}

// archive holds the parts of a workbook, by their names in lower case.
type archive map[string]*zip.File

// withArchive opens the workbook's archive for one reading. It checks the listed sizes of the parts
// before any is unpacked, which is enough because archive/zip stops a part at its listed size.
func (b *workbook) withArchive(use func(archive) error) error {
	return b.file.with(func(f *source) error {
		reader, err := zip.NewReader(f, f.info.Size())
		if err != nil {
			return fmt.Errorf("is damaged, or not a workbook: %w", err)
		}
		var unpacked int64
		parts := archive{}
		for _, part := range reader.File {
			unpacked += int64(min(part.UncompressedSize64, maxBytes))
			parts[strings.ToLower(strings.ReplaceAll(part.Name, `\`, "/"))] = part
		}
		switch {
		case parts["xl/workbook.bin"] != nil || parts["content.xml"] != nil:
			return errors.New("is an .xlsb or .ods workbook; save it as .xlsx")
		case parts["[content_types].xml"] == nil:
			return errors.New("is a zip archive" + unpackIt)
		case unpacked > maxWorkbookBytes:
			return fmt.Errorf("unpacks to more than the limit of %s for a workbook; save the sheet as CSV", humanize.Bytes(maxWorkbookBytes))
		}
		if err := checkUnpacked(unpacked, f.info.Size()); err != nil {
			return err
		}
		return use(parts)
	})
}

// read gives a part to a parser. It then reads on to the end of the part, so that the checksum is checked.
func (a archive) read(name string, parse func(*xml.Decoder) error) error {
	part := a[strings.ToLower(name)]
	if part == nil {
		return fmt.Errorf("it lacks the part %q", name)
	}
	contents, err := part.Open()
	if err != nil {
		return err
	}
	defer func() { _ = contents.Close() }() // it was only read
	if err := parse(xml.NewDecoder(contents)); err != nil {
		return err
	}
	_, err = io.Copy(io.Discard, contents)
	return err
}

func (a archive) decode(name string, into any) error {
	return a.read(name, func(d *xml.Decoder) error { return d.Decode(into) })
}

// linksOf returns the parts that a part refers to, both by the link's ID and by its type, such as "styles".
func (a archive) linksOf(name string) (map[string]string, error) {
	var list struct {
		Relationship []struct {
			ID     string `xml:"Id,attr"`
			Type   string `xml:",attr"`
			Target string `xml:",attr"`
		}
	}
	folder, base := path.Split(name)
	err := a.decode(folder+"_rels/"+base+".rels", &list)
	links := map[string]string{}
	for _, link := range list.Relationship {
		target, isAbsolute := strings.CutPrefix(link.Target, "/")
		if !isAbsolute {
			target = path.Join(folder, target)
		}
		links[link.ID], links[path.Base(link.Type)] = target, target
	}
	return links, err
}

// readShared reads the list of sheets, and the strings and styles, which a workbook need not have.
func (b *workbook) readShared(a archive) error {
	var book struct {
		Properties struct {
			From1904 bool `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Calculation struct {
			OnLoad bool `xml:"fullCalcOnLoad,attr"`
		} `xml:"calcPr"`
		Sheets []struct {
			Name string `xml:"name,attr"`
			Link string `xml:"id,attr"`
		} `xml:"sheets>sheet"`
	}
	var shared struct {
		Items []richText `xml:"si"`
	}
	var styles styleSheet
	err := columnar.Decode("a workbook", func() error {
		links, err := a.linksOf("")
		if err != nil {
			return err
		}
		main := links["officeDocument"]
		if err := a.decode(main, &book); err != nil {
			return err
		}
		if links, err = a.linksOf(main); err != nil {
			return err
		}
		for _, s := range book.Sheets {
			b.names, b.parts[s.Name] = append(b.names, s.Name), links[s.Link]
		}
		if b.names == nil {
			return errors.New("it has no sheets")
		}
		for kind, into := range map[string]any{"sharedStrings": &shared, "styles": &styles} {
			if a[strings.ToLower(links[kind])] != nil {
				err = errors.Join(err, a.decode(links[kind], into))
			}
		}
		return err
	})
	b.from1904, b.awaitsCalculation, b.styles = book.Properties.From1904, book.Calculation.OnLoad, styles.styles()
	for _, item := range shared.Items {
		b.texts = append(b.texts, textCell(item.Text+strings.Join(item.Runs, "")))
	}
	return err
}

// richText is a string, which is in several runs if its parts have different fonts.
type richText struct {
	Text string   `xml:"t"`
	Runs []string `xml:"r>t"`
}

// escapedCharacter is how a workbook writes a character that XML cannot hold.
var escapedCharacter = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

func textCell(text string) any {
	if strings.Contains(text, "_x") {
		text = escapedCharacter.ReplaceAllStringFunc(text, func(escape string) string {
			code, _ := strconv.ParseUint(escape[2:6], 16, 16) // the pattern matched
			return string(rune(code))
		})
	}
	if text = strings.TrimSpace(text); text == "" {
		return nil
	}
	return text
}

// chooseSheet finds a sheet by its name in any letter case, or else the sheet that has a wanted column.
func (b *workbook) chooseSheet(options Options) (string, error) {
	if name := options.Sheet; name != "" {
		i := slices.IndexFunc(b.names, func(n string) bool { return Plain(n) == Plain(name) })
		if i < 0 {
			return "", input.Unknown(fmt.Sprintf("sheet %q", name), name, b.names)
		}
		return b.names[i], nil
	}
	var fitting, quoted []string
	for _, name := range b.names {
		head, err := b.sheet(name, b.heads, headLines+3)
		if err != nil {
			return "", err
		}
		if h, _ := head.header(options.Wanted); slices.ContainsFunc(slices.Concat(h.names...), options.Wanted) {
			fitting = append(fitting, name)
			quoted = append(quoted, strconv.Quote(name))
		}
	}
	if len(fitting) > 1 {
		return "", fmt.Errorf("has %d sheets with such a column; add sheet = %s beside file", len(fitting), input.Or(quoted))
	}
	return append(fitting, b.names[0])[0], nil
}
