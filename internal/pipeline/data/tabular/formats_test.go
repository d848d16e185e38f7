package tabular

import (
	"archive/zip"
	"bytes"
	"encoding/base64"
	"encoding/csv"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/parquet-go/parquet-go"
)

// bareWorkbook returns a workbook with no styles and no shared strings.
func bareWorkbook(t *testing.T, settings, sheet string) string {
	const links = `<Relationships><Relationship Id="a" Type="http://x/%s" Target="%s"/></Relationships>`
	var buffer bytes.Buffer
	archive := zip.NewWriter(&buffer)
	for name, text := range map[string]string{
		"[Content_Types].xml":        "<Types/>",
		"_rels/.rels":                fmt.Sprintf(links, "officeDocument", "xl/workbook.xml"),
		"xl/_rels/workbook.xml.rels": fmt.Sprintf(links, "worksheet", "/xl/s.xml"),
		"xl/workbook.xml":            `<workbook xmlns:r="r"><sheets><sheet name="S" r:id="a"/></sheets>` + settings + `</workbook>`,
		"xl/s.xml":                   sheet,
	} {
		w, err := archive.Create(name)
		check(t, err)
		_, err = io.WriteString(w, text)
		check(t, err)
	}
	check(t, archive.Close())
	return save(t, buffer.String())
}

// sheetOf writes rows that are divided by ; of cells that are divided by |. A cell is a number, text or XML.
func sheetOf(rows, merges string) string {
	text := "<worksheet><sheetData>"
	for row := range strings.SplitSeq(rows, ";") {
		text += "<row>"
		for cell := range strings.SplitSeq(row, "|") {
			switch {
			case cell == "" || cell[0] == '<':
				text += "<c>" + cell + "</c>"
			case IsNumeric(cell):
				text += "<c><v>" + cell + "</v></c>"
			default:
				text += `<c t="inlineStr"><is><t>` + cell + "</t></is></c>"
			}
		}
		text += "</row>"
	}
	text += "</sheetData><mergeCells>"
	for _, merge := range strings.Fields(merges) {
		text += `<mergeCell ref="` + merge + `"/>`
	}
	return text + "</mergeCells></worksheet>"
}

func TestSheets(t *testing.T) {
	const uncalculated, onLoad = "<is a formula that was never ca>", `<calcPr fullCalcOnLoad="1"/>`
	long := sheetOf("loss"+strings.Repeat(";1", 50), "")
	for _, c := range []struct{ settings, sheet, want string }{
		{"", sheetOf("loss;1.125;2.375", ""), "loss; row 2: <1.125>; row 3: <2.375>"},
		{"", sheetOf("line|loss;a|1;|2;b|3;|4", "A2:A3"), "row 3: <a> <2>; row 4: <b> <3>; row 5: <> <4>"},
		{"", sheetOf("date|Amounts|;|paid|loss;x|1|2", "A1:A2 B1:C1"), "date|paid|loss; row 3: <x> <1> <2>"},
		{"", sheetOf("Our claims|;line|loss;a|1", "A1:B1"), "line|loss; row 3: <a> <1>"},
		{"", sheetOf("loss;<f>1+1</f>;<f>1+1</f><v/>", ""), "row 2: " + uncalculated + "; row 3: " + uncalculated},
		{onLoad, sheetOf("loss;<f>1+1</f><v>0</v>;0", ""), "row 2: " + uncalculated + "; row 3: <0>"},
		{onLoad, sheetOf("loss;<f>1-1</f><v>0</v>;<f>1+1</f><v>2</v>", ""), "row 2: <0>; row 3: <2>"},
		{"", sheetOf("loss;<f>1-1</f><v>0</v>", ""), "row 2: <0>"},
		{"", sheetOf("loss|note;1|a\vb;2|c", ""), `sheet "S" is damaged, at or after row 2`},
		{"", long[:len(long)-100], "is damaged, at or after row 4"},
		{"", strings.TrimSuffix(long, "</worksheet>"), "its XML is cut short"},
		{"", strings.Replace(long, "</row>", "", 1), "is damaged"},
		{"", strings.Replace(long, "<c><v>1", `<c t="s"><v>1`, 1), "which the workbook lacks"},
		{"", strings.Replace(long, "<c>", `<c r="ZZZZZZ1">`, 1), "is no cell"},
	} {
		if got := dump(bareWorkbook(t, c.settings, c.sheet), ""); !strings.Contains(got, c.want) {
			t.Errorf("%.200s:\ngot  %.200s\nwant %s", c.sheet, got, c.want)
		}
	}
}

func TestParquetTypes(t *testing.T) {
	type claim struct {
		Small   uint32    `parquet:"small"`
		Large   uint64    `parquet:"large,dict"`
		Paid    []float64 `parquet:"paid,list"`
		Month   int64     `parquet:"month"`
		Quarter int64     `parquet:"quarter"`
		Week    int64     `parquet:"week"`
		Line    *string   `parquet:"line,dict"`
	}
	var fields []arrow.Field
	for name, frequency := range map[string]string{"month": "M", "quarter": "Q-DEC", "week": "W-SUN"} {
		period := map[string]string{"ARROW:extension:name": "pandas.period", "ARROW:extension:metadata": `{"freq": "` + frequency + `"}`}
		fields = append(fields, arrow.Field{Name: name, Type: arrow.PrimitiveTypes.Int64, Metadata: arrow.MetadataFrom(period)})
	}
	var recorded bytes.Buffer
	check(t, ipc.NewWriter(&recorded, ipc.WithSchema(arrow.NewSchema(fields, nil))).Close())
	path := save(t, "")
	check(t, parquet.WriteFile(path, []claim{{3e9, 1e19, []float64{1, 2}, 612, 205, 1, nil}, {1, 2, []float64{3}, -1, -1, 1, new("a")}},
		parquet.KeyValueMetadata("ARROW:schema", base64.StdEncoding.EncodeToString(recorded.Bytes()))))
	const list, week = "<holds a list in each row; writ>", "<is a pandas Period of the freq>"
	want := "small|large|paid|month|quarter|week|line; row 1: <3000000000> <10000000000000000000> " + list + " <2021-01> <2021-Q2> " + week +
		" <>; row 2: <1> <2> " + list + " <1969-12> <1969-Q4> " + week + " <a>"
	if got := dump(path, ""); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

// What the standard library writes is split into the same cells, wherever the blocks of text end.
func TestRecordsAgreeWithTheStandardWriter(t *testing.T) {
	rng := rand.New(rand.NewPCG(27, 1))
	var text strings.Builder
	w := csv.NewWriter(&text)
	rows := make([][]string, 60_000)
	for i := range rows {
		for range 3 {
			cell := ""
			for range rng.IntN(6) {
				cell += string("ab,\"\n "[rng.IntN(6)])
			}
			rows[i] = append(rows[i], cell)
		}
	}
	check(t, w.WriteAll(rows))
	r := records{source: strings.NewReader(text.String()), delimiter: ','}
	for _, want := range rows {
		if got, err := r.next(); err != nil || !slices.Equal(got, want) {
			t.Fatalf("line %d: got %q, %v; want %q", r.line, got, err, want)
		}
	}
}

// The short ways for a large column give what the general ways do.
func TestALargeColumn(t *testing.T) {
	rng := rand.New(rand.NewPCG(27, 2))
	c := newColumn()
	var texts []string
	for range 100_000 {
		texts = append(texts, strconv.FormatFloat(1e5*rng.ExpFloat64(), 'f', rng.IntN(14), 64))
		c.add(c.textEntry(texts[len(texts)-1]))
	}
	amounts, firsts, known := c.Amounts(Point).OfEntry, c.Firsts(), map[string]int32{}
	for row, text := range texts {
		entry := c.Rows[row]
		if known[text] == 0 {
			known[text] = entry
		}
		if want, _ := strconv.ParseFloat(text, 64); amounts[entry] != want || firsts[entry] != known[text] {
			t.Fatalf("%s gives %v and the first entry %d, not %d", text, amounts[entry], firsts[entry], known[text])
		}
	}
}

func TestTheShortWayReadsNumbersAsTheGeneralWayDoes(t *testing.T) {
	rng := rand.New(rand.NewPCG(27, 6))
	read := 0
	for range 50_000 {
		text := ""
		for range 1 + rng.IntN(9) {
			text += []string{"0", "7", "12", "345", "908", ",", ",", "."}[rng.IntN(8)]
		}
		for _, n := range []*Notation{Point, Comma} {
			got, isUsual := n.usualNumber(text)
			if want, isNumber := n.Number(text); isUsual && (!isNumber || got != want) {
				t.Fatalf("%s with the mark %s gives %v, and not %v, %v", text, n.mark, got, want, isNumber)
			}
			if isUsual {
				read++
			}
		}
	}
	if read < 10_000 {
		t.Errorf("only %d were read", read)
	}
}
