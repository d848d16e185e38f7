package tabular

import (
	"hash/maphash"
	"math"
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/pipeline/data/textfile"
)

// Column holds the cells of one column of a [Table]. A cell that recurs, such as a date or a line
// of business, is stored as one entry, so that it is parsed or compared once. Where nearly every
// cell differs, equal cells may have different entries.
type Column struct {
	// Rows gives the entry of each row. Entry 0 is the blank cell.
	Rows []int32

	// An entry is a kind and a value. Neither has pointers, so the garbage collector need not look at them.
	kinds  []entryKind
	values []uint64
	texts  strings.Builder
	others []any
	// These two find the entry of a cell that has been seen before. They are dropped if few cells recur.
	knownTexts  entrySet
	knownOthers map[any]int32

	amounts            map[*Notation]*Amounts
	firsts             []int32
	hasRepeats         bool    // it is set together with firsts
	byEntry, entryEnds []int32 // the rows in the order of their entries, and where each entry's rows end
}

// entryKind says how to interpret an entry's value.
type entryKind uint8

const (
	blankEntry entryKind = iota
	textEntry            // an offset in texts, shifted left by lengthBits, plus the length
	floatEntry           // the bits of a float64
	intEntry             // an int64
	otherEntry           // a position in others
)

// lengthBits can hold the length of any row of text. A longer cell of a Parquet file is cut to fit.
const lengthBits = 26

// mostRecurring is the number of different cells that a column remembers, in order to reuse their
// entries. It is enough for a date on every day of 80 years.
const mostRecurring = 1<<15 - 1

func newColumn() *Column {
	return &Column{kinds: []entryKind{blankEntry}, values: []uint64{0}, knownTexts: newEntrySet(mostRecurring), knownOthers: map[any]int32{}}
}

func (c *Column) add(entry int32) { c.Rows = append(c.Rows, entry) }

// fillTo repeats an entry until the column has the given number of rows.
func (c *Column) fillTo(rows int, entry int32) {
	for len(c.Rows) < rows {
		c.add(entry)
	}
}

func (c *Column) newEntry(kind entryKind, value uint64) int32 {
	if n := len(c.values); n == cap(c.values) && n > mostRecurring { // it is likely that every further cell is new
		c.knownTexts, c.knownOthers = nil, nil
		more := max(n/4, cap(c.Rows)-len(c.Rows))
		c.texts.Grow(c.texts.Len() * more / n)
		c.kinds, c.values = slices.Grow(c.kinds, more), slices.Grow(c.values, more)
	}
	c.kinds, c.values = append(c.kinds, kind), append(c.values, value)
	return int32(len(c.values) - 1)
}

// textEntry returns the entry for some trimmed text.
func (c *Column) textEntry(text string) int32 {
	if text == "" {
		return 0
	}
	text = text[:min(len(text), 1<<lengthBits-1)]
	var slot *int32
	if c.knownTexts != nil {
		if slot = c.knownTexts.find(maphash.String(seed, text), func(entry int32) bool { return c.text(entry) == text }); *slot != 0 {
			return *slot
		}
	}
	e := c.newEntry(textEntry, uint64(c.texts.Len())<<lengthBits|uint64(len(text)))
	c.texts.WriteString(text)
	if slot != nil && e <= mostRecurring {
		*slot = e
	}
	return e
}

func (c *Column) floatEntry(x float64) int32 {
	if math.IsNaN(x) {
		return 0
	}
	return c.newEntry(floatEntry, math.Float64bits(x))
}

// entryOf returns the entry for any cell of a [Row].
func (c *Column) entryOf(cell any) int32 {
	if text, ok := cell.(string); ok || cell == nil {
		return c.textEntry(strings.TrimSpace(text))
	}
	e, ok := c.knownOthers[cell]
	if ok {
		return e
	}
	switch v := cell.(type) {
	case float64:
		e = c.floatEntry(v)
	case int64:
		e = c.newEntry(intEntry, uint64(v))
	default:
		e = c.newEntry(otherEntry, uint64(len(c.others)))
		c.others = append(c.others, cell)
	}
	if c.knownOthers != nil {
		c.knownOthers[cell] = e
	}
	return e
}

// Entries returns the number of entries.
func (c *Column) Entries() int { return len(c.values) }

// text returns the text of an entry, or "" if the entry is not text.
func (c *Column) text(entry int32) string {
	if v := c.values[entry]; c.kinds[entry] == textEntry {
		return c.texts.String()[v>>lengthBits:][:v&(1<<lengthBits-1)]
	}
	return ""
}

// Entry returns an entry as a cell of a [Row].
func (c *Column) Entry(entry int32) any {
	switch v := c.values[entry]; c.kinds[entry] {
	case textEntry:
		return c.text(entry)
	case floatEntry:
		return math.Float64frombits(v)
	case intEntry:
		return int64(v)
	case otherEntry:
		return c.others[v]
	}
	return nil
}

// Cell returns the cell in a row. A nil Column has only blank cells.
func (c *Column) Cell(row int32) any {
	if c == nil {
		return nil
	}
	return c.Entry(c.Rows[row])
}

// IsMissing reports whether an entry is blank, or is what R, pandas or a database writes for a blank.
func (c *Column) IsMissing(entry int32) bool {
	text := c.text(entry)
	return entry == 0 || text != "" && len(text) <= len("null") && !isDigits(text[:1]) && slices.Contains(missingWords, strings.ToLower(text))
}

var missingWords = strings.Fields(`na n/a #n/a nan nat null none <na> \n - .`)

// HasDigit reports whether an entry is a number or a date, or text with a digit in it.
func (c *Column) HasDigit(entry int32) bool {
	return entry != 0 && (c.kinds[entry] != textEntry || strings.ContainsFunc(c.text(entry), func(r rune) bool { return r >= '0' && r <= '9' }))
}

// IsTotalLabel reports whether an entry is text that may label its row as a total.
func (c *Column) IsTotalLabel(entry int32) bool { return IsTotalLabel(c.text(entry)) }

// IsUnreadable reports whether [CheckCell] would refuse the cell in a row.
func (c *Column) IsUnreadable(row int32) bool {
	if c.kinds[c.Rows[row]] == otherEntry {
		return CheckCell(c.Cell(row)) != nil
	}
	return textfile.IsGarbled(c.text(c.Rows[row]))
}

// Amounts is a column that has been read in some notation.
type Amounts struct {
	OfEntry []float64 // NaN where there is no amount
	// ArePlain is whether every cell is blank or a number of the usual form, without a currency.
	ArePlain bool
}

// Amounts reads the column as numbers in a notation. It keeps the result for later calls.
func (c *Column) Amounts(n *Notation) *Amounts {
	if c.amounts[n] != nil {
		return c.amounts[n]
	}
	a := &Amounts{make([]float64, len(c.values)), true}
	for i, kind := range c.kinds {
		x, ok := math.Float64frombits(c.values[i]), kind == floatEntry
		switch kind {
		case intEntry:
			x, ok = float64(int64(c.values[i])), true
		case textEntry:
			x, ok = n.usualNumber(c.text(int32(i)))
		}
		if !ok && kind != blankEntry {
			var money Money
			money, ok = n.Money(c.Entry(int32(i)))
			x, a.ArePlain = money.Amount, false
		}
		if !ok || math.IsInf(x, 0) {
			x = math.NaN()
		}
		a.OfEntry[i] = x
	}
	if c.amounts == nil {
		c.amounts = map[*Notation]*Amounts{}
	}
	c.amounts[n] = a
	return a
}

// Evidence looks at the given rows to find which decimal mark the column uses.
func (c *Column) Evidence(t *Table, rows []int32) *Evidence {
	e := new(Evidence)
	for i := 0; i < len(rows) && c.texts.Len() > 0; i++ {
		e.addText(c.text(c.Rows[rows[i]]), t.Line(int(rows[i])))
		if e.point.line > 0 && c.Amounts(Point).ArePlain || e.comma.line > 0 && c.Amounts(Comma).ArePlain { // no other cell can disagree
			break
		}
	}
	return e
}

// RowsOf returns the rows that have an entry, in order. The caller must not change them.
func (c *Column) RowsOf(entry int32) []int32 {
	if c.byEntry == nil { // a counting sort
		c.byEntry, c.entryEnds = make([]int32, len(c.Rows)), make([]int32, len(c.values)+2)
		for _, e := range c.Rows {
			c.entryEnds[e+2]++
		}
		for i := 2; i < len(c.entryEnds); i++ {
			c.entryEnds[i] += c.entryEnds[i-1]
		}
		for row, e := range c.Rows {
			c.byEntry[c.entryEnds[e+1]] = int32(row)
			c.entryEnds[e+1]++
		}
	}
	return slices.Clip(c.byEntry[c.entryEnds[entry]:c.entryEnds[entry+1]])
}
