package tabular

import (
	"archive/zip"
	"bytes"
	"encoding/base64"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/arrow/memory"
	"github.com/klauspost/compress/gzip"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/xuri/excelize/v2"
)

func check(t *testing.T, errs ...error) {
	t.Helper()
	for _, err := range errs {
		if err != nil {
			t.Fatal(err)
		}
	}
}

func save(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "claims")
	check(t, os.WriteFile(path, []byte(content), 0o666))
	return path
}

// dump returns a file's columns and rows, or its error. It also checks that a Table gives the same cells.
func dump(path, sheet string) string {
	var opener Opener
	file, err := opener.Open(path, Options{Sheet: sheet, Wanted: func(column string) bool { return column == "loss" || column == "paid_net" }})
	if err != nil {
		return err.Error()
	}
	show := func(line int, cells []any) string {
		text := "; " + file.Where(line) + ":"
		for _, cell := range cells {
			if err := CheckCell(cell); err != nil {
				cell = fmt.Sprintf("%.30s", err)
			}
			text += " <" + Text(cell) + ">"
		}
		return text
	}
	var streamed, held strings.Builder
	for row, err := range file.Rows() {
		if err != nil {
			return err.Error()
		}
		streamed.WriteString(show(row.Line, row.Cells))
	}
	var places []int
	for at := range file.Columns {
		places = append(places, at)
	}
	table, err := opener.Load(file, places...)
	for row := 0; err == nil && row < table.Rows; row++ {
		var cells []any
		for _, at := range places {
			cells = append(cells, table.Column(at).Cell(int32(row)))
		}
		held.WriteString(show(table.Line(row), cells))
	}
	if held.String() != streamed.String() {
		return fmt.Sprintf("a table differs from the stream: %v, %q", err, strings.ReplaceAll(held.String(), "<", "["))
	}
	return strings.Join(file.Columns, "|") + streamed.String()
}

func packed(t *testing.T, text string) string {
	var buffer bytes.Buffer
	w := gzip.NewWriter(&buffer)
	_, err := io.WriteString(w, text)
	check(t, err, w.Close())
	return buffer.String()
}

func TestText(t *testing.T) {
	for text, want := range map[string]string{
		"Title\n\"Line of\nbusiness\",Loss\na,1":               "line_of_business|loss; line 4: <a> <1>",
		"\"Line of\r\nbusiness\"\tLoss\r\na\t1":                "line_of_business|loss; line 3: <a> <1>",
		"what\tloss\n2\" pipe\t1\n\"Big\" one\t2":              `what|loss; line 2: <2" pipe> <1>; line 3: <"Big" one> <2>`,
		"what\tloss\n\"open\t1\n\nb\t2\nsize 2\"\t3\n":         `what|loss; line 2: <"open> <1>; line 4: <b> <2>; line 5: <size 2"> <3>`,
		"what\tloss\n\"two\n\"\"lines\"\"\"\t\"1\"\nb\t2\n":    "what|loss; line 2: <two\n\"lines\"> <1>; line 4: <b> <2>",
		"loss\twhat\n1\t\"two\nlines\"\n2\t\"\n":               "loss|what; line 2: <1> <two\nlines>; line 4: <2> <\">",
		packed(t, "\xff\xfel\x00o\x00s\x00s\x00\n\x001\x00"):   "loss; line 2: <1>",
		packed(t, "loss\n1\n2\n")[:25]:                         "is damaged, or not gzip",
		"\xd0\xcf\x11\xe0\xa1\xb1":                             "save it as .xlsx",
		"what,loss\n2\" pipe,1\n \"a,b\" ,2":                   `what|loss; line 2: <2" pipe> <1>; line 3: <a,b> <2>`,
		"l\x00o\x00s\x00s\x00\n\x001\x00":                      `encoding = "utf-16le"`,
		"Claim,Date,Amounts,\n,,Paid,Loss\na,b,1,2":            "claim|date|paid|loss; line 3: <a> <b> <1> <2>",
		"Date,Paid,,Reserve,\n,Gross,Net,Gross,Net\nb,1,2,3,4": "date|paid_gross|paid_net|reserve_gross|reserve_net; line 3:",
		"Date,Paid,Line\n,Loss,\n\nb,1,c":                      "date|loss|line; line 4: <b> <1> <c>",
		",Paid,Paid\n,Loss,Costs\nDate,,\n2024-01-31,1,2":      "date|loss|costs; line 4: <2024-01-31> <1> <2>",
		"Date,Loss\n,NA\nb,1":                                  "date|loss; line 2: <> <NA>",
		"Date,Loss\n,EUR\nb,1":                                 "date|loss; line 3: <b> <1>",
		"Date of,Paid\nclaim,net\nb,1":                         "claim|paid_net; line 3: <b> <1>",
		"Report:,Claims\nDate,Loss\nb,1":                       "date|loss; line 3: <b> <1>",
		"Name,Loss,\nBase,,a note\nb,1":                        "name|loss|; line 2: <Base> <> <a note>; line 3:",
		"PAR1 and no more":                                     "is damaged, or not Parquet",
		"loss\n1\n" + strings.Repeat("2", maxRowBytes+1e5):     "has a row longer than the limit of 64 MB, after line 2",
	} {
		if got := dump(save(t, text), ""); !strings.Contains(got, want) {
			t.Errorf("%.80q:\ngot  %s\nwant %s", text, got, want)
		}
	}
}

func TestWhatUnpacksTooFarIsRefused(t *testing.T) {
	member := packed(t, strings.Repeat("1\n", 5_000_000))
	if got := dump(save(t, packed(t, "loss\n")+strings.Repeat(member, 6000)), ""); !strings.Contains(got, "unpacks to more than the limit") {
		t.Errorf("%.200s", got)
	}
	var buffer bytes.Buffer
	archive := zip.NewWriter(&buffer)
	_, err := archive.CreateRaw(&zip.FileHeader{Name: "[Content_Types].xml", UncompressedSize64: 2e9})
	check(t, err, archive.Close())
	if got := dump(save(t, buffer.String()), ""); !strings.Contains(got, "unpacks to more than the limit") {
		t.Error(got)
	}
}

func TestWorkbook(t *testing.T) {
	for _, from1904 := range []bool{false, true} {
		book := excelize.NewFile()
		_, err := book.NewSheet("Claims 2024")
		check(t, err, book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}), book.SetCellValue("Sheet1", "A1", "Notes"))
		day := time.Date(2024, 1, 31, 0, 0, 0, 0, time.UTC)
		for cell, row := range map[string][]any{"B1": {"Our claims"}, "B3": {"Loss\ndate", "Loss"}, "B4": {day, 1250.126}, "B6": {day, 1.125}, "C7": {0.5}} {
			check(t, book.SetSheetRow("Claims 2024", cell, &row))
		}
		euros, err := book.NewStyle(&excelize.Style{CustomNumFmt: new(`#,##0\ [$€-407]`)})
		path := filepath.Join(t.TempDir(), "claims.xlsm")
		check(t, err, book.SetCellStyle("Claims 2024", "C4", "C4", euros), book.SaveAs(path))
		const want = "|loss_date|loss; row 4: <> <2024-01-31> <1250.126 €>; row 6: <> <2024-01-31> <1.125>; row 7: <> <> <0.5>"
		for sheet, want := range map[string]string{"": want, "claims 2024": want, "Claims 2025": "did you mean Claims 2024?"} {
			if got := dump(path, sheet); !strings.HasSuffix(got, want) {
				t.Errorf("sheet %q:\ngot  %s\nwant %s", sheet, got, want)
			}
		}
		check(t, book.SetCellValue("Sheet1", "A2", "LOSS"), book.SaveAs(path))
		if got := dump(path, ""); !strings.Contains(got, `add sheet = "Sheet1" or "Claims 2024"`) {
			t.Error(got)
		}
	}
}

// Midnight in Paris on 1 February is 23:00 UTC on the day before.
func TestTimestampsKeepTheirZone(t *testing.T) {
	instant := time.Date(2024, 1, 31, 23, 0, 0, 0, time.UTC)
	paris := &arrow.TimestampType{Unit: arrow.Second, TimeZone: "Europe/Paris"}
	schema := arrow.NewSchema([]arrow.Field{{Name: "day", Type: paris}, {Name: "old", Type: paris}}, nil)
	var recorded, feather bytes.Buffer
	check(t, ipc.NewWriter(&recorded, ipc.WithSchema(schema)).Close())
	type claim struct {
		Day time.Time        `parquet:"day"`
		Old deprecated.Int96 `parquet:"old"`
	}
	nanoseconds := uint64(23 * time.Hour)
	rows := []claim{{instant, deprecated.Int96{uint32(nanoseconds), uint32(nanoseconds >> 32), 2_460_341}}}
	path := save(t, "")
	check(t, parquet.WriteFile(path, rows))
	if got := dump(path, ""); got != "day|old; row 1: <2024-01-31> <2024-01-31>" {
		t.Error(got)
	}
	check(t, parquet.WriteFile(path, rows, parquet.KeyValueMetadata("ARROW:schema", base64.StdEncoding.EncodeToString(recorded.Bytes()))))

	builder := array.NewRecordBuilder(memory.DefaultAllocator, schema)
	for _, field := range builder.Fields() {
		field.(*array.TimestampBuilder).AppendTime(instant)
	}
	w, err := ipc.NewFileWriter(&feather, ipc.WithSchema(schema), ipc.WithLZ4())
	check(t, err, w.Write(builder.NewRecordBatch()), w.Close())
	for _, path := range []string{path, save(t, feather.String())} {
		if got := dump(path, ""); got != "day|old; row 1: <2024-02-01> <2024-02-01>" {
			t.Error(got)
		}
	}
}

func TestFolderOfParquet(t *testing.T) {
	type first struct{ ID, Loss int64 }
	type second struct{ Loss, ID int64 }
	folder := t.TempDir()
	in := func(name string) string { return filepath.Join(folder, name) }
	if got := dump(folder, ""); !strings.Contains(got, "without Parquet files") {
		t.Error(got)
	}
	check(t, os.Mkdir(in("line=Fire%20B"), 0o777), os.Mkdir(in("line=Motor"), 0o777), os.WriteFile(in("_SUCCESS"), nil, 0o666),
		parquet.WriteFile(in("line=Fire%20B/a.parquet"), []first{{1, 10}}), parquet.WriteFile(in("line=Motor/b.parquet"), []second{{20, 2}}))
	if got := dump(folder, ""); got != "id|loss|line; row 1 of line=Fire%20B/a.parquet: <1> <10> <Fire B>; row 1 of line=Motor/b.parquet: <2> <20> <Motor>" {
		t.Error(got)
	}
	check(t, os.WriteFile(in("more.csv"), []byte("loss\n1"), 0o666))
	if got := dump(folder, ""); !strings.Contains(got, "more.csv: is not Parquet") {
		t.Error(got)
	}
}

func TestMoney(t *testing.T) {
	for text, want := range map[string]string{
		"$1,250.50": "1250.5 $", "1,250.50 USD": "1250.5 USD", "eur1250": "1250 EUR", "US$ 5": "5 US$", "$5 CAD": "5 CAD", "$.50": "0.5 $",
		"-£5": "-5 £", "£-5": "-5 £", "($5)": "-5 $", "$ (5)": "-5 $", "5-": "-5 ", "-5": "-5 ", "+5": "5 ", "−5": "-5 ", "$ -": "0 $", "5.": "5 ",
		"Fr. 1'250.-": "1250 CHF", "kr.500": "500 kr", "₹12,50,000": "1250000 ₹", "5\u00a0€": "5 €", "1e3": "1000 ",
		"5k": "", "€5m": "", "5 TEUR": "", "5%": "", "$5 EUR": "", "--5": "", "(5": "", "5 to 6": "", "$": "", "-": "", "$5 €": "",
	} {
		got := ""
		if m, ok := Point.Money(text); ok {
			got = Text(m)
		}
		if got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
	for pair, want := range map[[2]string]bool{{"€", "EUR"}: true, {"CAD", "$"}: true, {"kr", "NOK"}: true, {"$", "€"}: false, {"USD", "CAD"}: false, {"US$", "C$"}: false} {
		if sameCurrency(pair[0], pair[1]) != want {
			t.Error(pair)
		}
	}
}

func TestDates(t *testing.T) {
	for want, cells := range map[string][]any{
		"2024-01-31 2024-01-31": {
			"2024-01-31", "2024/1/31 10:00", "2024-01-31T23:59:59+01:00", "20240131", int64(20240131), "20240131 10:00", "31.01.2024", "31/1/24 9:15 PM",
			"31-Jan-24", "31JAN2024:10:00:00", "January 31, 2024", "Wednesday, Jan. 31st, 2024", "31. Jänner 2024", "31 de enero de 2024", "2024-Jan-31",
			45322.75, "45322", "45322,5",
		},
		"2024-02-01 2024-02-29": {"2024-02", "2024/2", "202402", "02/2024", "Feb-24", "février 2024", "2024M02", "2024 Feb"},
		"2024-04-01 2024-06-30": {"2024-Q2", "2024Q2", "Q2 2024", "q2/24", "2Q24"},
		"2024-01-01 2024-12-31": {"2024", 2024.0, "2024.0"},
		"1987-12-01 1987-12-01": {"1/12/87"},
		"":                      {"2023-02-29", "31/31/2024", "2024-13", "2024-Q5", "2024.1", "Total", "1250", 19358.0, "31 Jui 2024", "1-2-3-4", "2024-01-31x", nil, true},
	} {
		for _, cell := range cells {
			got := ""
			if d, ok := new(File).Date(cell, DayFirst); ok {
				got = fmt.Sprint(Text(d.Start()), " ", Text(d.LastDay()))
			}
			if got != want {
				t.Errorf("%v: got %q, want %q", cell, got, want)
			}
		}
	}
}

func TestOrderOfDates(t *testing.T) {
	for cells, want := range map[string]string{
		"1/2/23 17/2/23":             "dmy",
		"1/2/23 2/17/23":             "mdy",
		"01.02.2023 03.02.2023":      "dmy",
		"1-Jan-23 17-Feb-23":         "dmy",
		"1/1/2023 2/2/2023":          "dmy",
		"98-01-05 99-02-03":          "ymd",
		"1/1/2023 1/2/2023":          "row 2: 1/2/2023 could have the day or the month first",
		"23-01-05 23-01-17 23-02-03": "row 1: 23-01-05 could have the year first or last",
	} {
		var e DateEvidence
		file := new(File)
		for i, cell := range strings.Fields(cells) {
			e.Add(file, cell, i+1)
		}
		if got := fmt.Sprint(e.Order(file)); !strings.HasPrefix(got, want) {
			t.Errorf("%s: got %s, want %s", cells, got, want)
		}
	}
}
