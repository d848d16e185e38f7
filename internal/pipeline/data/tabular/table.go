package tabular

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
)

// maxTableRows is the limit on the rows of a [Table], each of which takes about 100 bytes of memory.
const maxTableRows = 200_000_000

// Table holds some columns of a file in memory, so that the file is read once however many
// questions are asked of it. Its rows count from 0.
type Table struct {
	Rows int
	// Labels lists, in order, the rows with a word such as "Total" in any column of the file.
	Labels []Label
	// HeaderLine is the last line of the header, and LastLine is the last line of a text file, even if it is empty.
	HeaderLine, LastLine int

	columns []*Column // by their place in the file; nil for a column that is not held
	lines   []int32   // the line of each row; nil if the rows follow the header without a gap

	// ballast is never touched, so it takes no physical memory. It makes the heap look as large as it
	// will be once the table is full, so that the garbage collector does not run each time the heap doubles.
	// Those runs free next to nothing, and they took a third of the processor time of reading a million rows.
	ballast []byte
}

// Label is a cell that may call its row a total.
type Label struct {
	Row  int
	Text string
}

// loading is the state of one table in an [Opener].
type loading struct {
	needed map[int]bool // the places of the columns that have been asked for
	table  *Table
	err    error
}

// Expect notes columns that [Opener.Load] will be asked for, so that one reading can serve every request.
func (o *Opener) Expect(f *File, places ...int) {
	if o.loadings == nil {
		o.loadings = map[identity]*loading{}
	}
	l := o.loadings[f.identity]
	if l == nil {
		l = &loading{needed: map[int]bool{}}
		o.loadings[f.identity] = l
	}
	for _, at := range places {
		if at >= 0 && !l.needed[at] {
			l.needed[at], l.table = true, nil
		}
	}
}

// Load returns a table that holds the columns at the given places. A place of -1 is ignored.
// It reads the file only if it does not have those columns already.
func (o *Opener) Load(f *File, places ...int) (*Table, error) {
	o.Expect(f, places...)
	l := o.loadings[f.identity]
	if l.table == nil && l.err == nil {
		o.Loads++
		l.table, l.err = f.loadTable(l.needed)
	}
	return l.table, l.err
}

func (f *File) loadTable(needed map[int]bool) (*Table, error) {
	tooLong := fmt.Errorf("has more rows than the limit of %s", humanize.Comma(maxTableRows))
	if f.Len > maxTableRows {
		return nil, tooLong
	}
	t := &Table{HeaderLine: f.identity.above, columns: make([]*Column, len(f.Columns))}
	for at := range needed {
		t.columns[at] = newColumn()
	}
	t.reserve(f.Len)
	load := f.load
	if load == nil {
		load = f.loadByRow
	}
	if err := load(t, t.columns); err != nil {
		return nil, err
	}
	if t.Rows > maxTableRows {
		return nil, tooLong
	}
	for _, column := range t.columns {
		if column != nil {
			t.Labels = append(t.Labels, column.labels(0)...)
		}
	}
	slices.SortFunc(t.Labels, func(a, b Label) int { return cmp.Or(a.Row-b.Row, strings.Compare(a.Text, b.Text)) })
	t.Labels = slices.CompactFunc(t.Labels, func(a, b Label) bool { return a.Row == b.Row })
	return t, nil
}

// loadByRow fills a table row by row, for a format that has no loader of its own.
func (f *File) loadByRow(t *Table, columns []*Column) error {
	return f.read(func(row Row) bool {
		for i, cell := range row.Cells {
			if columns[i] != nil {
				columns[i].add(columns[i].entryOf(cell))
			} else if text, ok := cell.(string); ok {
				t.noteLabel(t.Rows, text)
			}
		}
		return t.endRow(row.Line)
	})
}

// reserve makes room for an estimated number of rows, so that the columns need not be copied as they grow.
func (t *Table) reserve(rows int) {
	const most = 1 << 24 // the estimate may come from a damaged file
	const bytesPerRow, mostBallast = 64, 64 << 20
	t.ballast = make([]byte, min(min(max(rows, 0), most)*bytesPerRow, mostBallast))
	for _, column := range t.columns {
		if column != nil {
			column.Rows = slices.Grow(column.Rows, min(max(rows, 0), most)*21/20)
		}
	}
}

// endRow records the line of the row that has just been added, and reports whether there is room for another row.
func (t *Table) endRow(line int) bool {
	if t.lines == nil && line != t.HeaderLine+t.Rows+1 {
		t.lines = make([]int32, t.Rows)
		for row := range t.lines {
			t.lines[row] = int32(t.HeaderLine + row + 1)
		}
	}
	if t.lines != nil {
		t.lines = append(t.lines, int32(line))
	}
	t.Rows++
	return t.Rows <= maxTableRows
}

func (t *Table) noteLabel(row int, cell string) {
	if IsTotalLabel(cell) {
		t.Labels = append(t.Labels, Label{row, strings.Clone(cell)})
	}
}

// labels returns the cells of a column that may label a total. FirstRow is the table's row for the column's first cell.
func (c *Column) labels(firstRow int) (labels []Label) {
	if c.texts.Len() == 0 {
		return nil
	}
	isLabel, found := make([]bool, len(c.values)), false
	for entry := range isLabel {
		if c.IsTotalLabel(int32(entry)) {
			isLabel[entry], found = true, true
		}
	}
	for row := 0; found && row < len(c.Rows); row++ {
		if entry := c.Rows[row]; isLabel[entry] {
			labels = append(labels, Label{firstRow + row, c.text(entry)})
		}
	}
	return labels
}

// Column returns the column at a place in the file, or nil if the place is -1.
func (t *Table) Column(at int) *Column {
	if at < 0 {
		return nil
	}
	return t.columns[at]
}

// Line returns the number that [File.Where] takes for a row.
func (t *Table) Line(row int) int {
	if t.lines == nil {
		return t.HeaderLine + row + 1
	}
	return int(t.lines[row])
}
