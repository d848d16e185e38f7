package tabular

import (
	"hash/maphash"
	"math"
	"math/bits"
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/read/textfile"
)

// Column holds the cells of one column of a [Table]. A cell that recurs, such as a date or a line
// of business, is stored as one entry, so that it is parsed or compared once. Where nearly every
// cell differs, equal cells may have different entries.
type Column struct {
	// Rows gives the entry of each row. Entry 0 is the blank cell.
	Rows []int32

	entries []entry
	texts   strings.Builder
	others  []any
	// These find the entry of a cell that has been met. They are dropped once few cells recur.
	knownTexts  map[string]int32
	knownOthers map[any]int32

	amounts map[*Notation][]float64
	firsts  []int32
}

// entry is a cell in a form without pointers, which the garbage collector need not look at.
type entry struct {
	kind   entryKind
	length int32 // of a text
	// value is the offset of a text, the bits of a float64, an int64, or a position among the other cells.
	value int64
}

type entryKind uint8

const (
	blankEntry entryKind = iota
	textEntry
	floatEntry
	intEntry
	otherEntry
)

func newColumn() *Column {
	return &Column{entries: make([]entry, 1), knownTexts: map[string]int32{}, knownOthers: map[any]int32{}}
}

func (c *Column) add(entry int32) { c.Rows = append(c.Rows, entry) }

// fillTo repeats an entry until the column has some number of rows.
func (c *Column) fillTo(rows int, entry int32) {
	for len(c.Rows) < rows {
		c.add(entry)
	}
}

func (c *Column) newEntry(e entry) int32 {
	const mostRecurring = 1 << 14 // entries; more than the days of 40 years
	if len(c.entries) == cap(c.entries) && len(c.entries) > mostRecurring {
		more := len(c.entries)
		if 2*len(c.entries) > len(c.Rows) {
			c.knownTexts, c.knownOthers = nil, nil
			more = max(more, cap(c.Rows)-len(c.Rows))
		}
		c.texts.Grow(c.texts.Len() / len(c.entries) * more)
		c.entries = slices.Grow(c.entries, more)
	}
	c.entries = append(c.entries, e)
	return int32(len(c.entries) - 1)
}

// textEntry returns the entry for some trimmed text.
func (c *Column) textEntry(text string) int32 {
	if text == "" {
		return 0
	}
	if known, ok := c.knownTexts[text]; ok {
		return known
	}
	e := c.newEntry(entry{textEntry, int32(len(text)), int64(c.texts.Len())})
	c.texts.WriteString(text)
	if c.knownTexts != nil {
		c.knownTexts[c.text(e)] = e
	}
	return e
}

func (c *Column) floatEntry(x float64) int32 {
	if math.IsNaN(x) {
		return 0
	}
	return c.newEntry(entry{kind: floatEntry, value: int64(math.Float64bits(x))})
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
		e = c.newEntry(entry{kind: intEntry, value: v})
	default:
		e = c.newEntry(entry{kind: otherEntry, value: int64(len(c.others))})
		c.others = append(c.others, cell)
	}
	if c.knownOthers != nil {
		c.knownOthers[cell] = e
	}
	return e
}

// Entries returns the number of entries.
func (c *Column) Entries() int { return len(c.entries) }

// text returns "" for an entry that is not text.
func (c *Column) text(entry int32) string {
	if e := c.entries[entry]; e.kind == textEntry {
		return c.texts.String()[e.value : e.value+int64(e.length)]
	}
	return ""
}

// Entry returns an entry as a cell of a [Row].
func (c *Column) Entry(entry int32) any {
	switch e := c.entries[entry]; e.kind {
	case textEntry:
		return c.text(entry)
	case floatEntry:
		return math.Float64frombits(uint64(e.value))
	case intEntry:
		return e.value
	case otherEntry:
		return c.others[e.value]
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

// IsUnreadable reports whether [CheckCell] would refuse the cell in a row.
func (c *Column) IsUnreadable(row int32) bool {
	if e := c.entries[c.Rows[row]]; e.kind == otherEntry {
		return CheckCell(c.others[e.value]) != nil
	}
	return textfile.IsGarbled(c.text(c.Rows[row]))
}

// Amounts returns the amount in each entry, or NaN where there is none.
func (c *Column) Amounts(n *Notation) []float64 {
	if c.amounts[n] != nil {
		return c.amounts[n]
	}
	amounts := make([]float64, len(c.entries))
	for i, e := range c.entries {
		var money Money
		var ok bool
		if e.kind == floatEntry {
			money.Amount, ok = math.Float64frombits(uint64(e.value)), true
		} else if money.Amount, ok = n.shortDecimal(c.text(int32(i))); !ok {
			money, ok = n.Money(c.Entry(int32(i)))
		}
		amounts[i] = money.Amount
		if !ok || math.IsInf(money.Amount, 0) {
			amounts[i] = math.NaN()
		}
	}
	if c.amounts == nil {
		c.amounts = map[*Notation][]float64{}
	}
	c.amounts[n] = amounts
	return amounts
}

// Currency returns the currency that the cell in a row shows, or "".
func (c *Column) Currency(row int32) string {
	if e := c.entries[c.Rows[row]]; e.kind == otherEntry {
		return CurrencyIn(c.others[e.value])
	}
	_, sign := cutCurrency(c.text(c.Rows[row]))
	return sign
}

// AddEvidence shows e the cell in a row.
func (c *Column) AddEvidence(e *Evidence, row int32, line int) {
	e.addText(c.text(c.Rows[row]), line)
}

// Firsts gives each entry the first entry with the same contents, so that equal cells get equal numbers.
// It uses a hash table with linear probing, which on a million claim numbers is several times as fast as a map.
func (c *Column) Firsts() []int32 {
	if c.firsts != nil {
		return c.firsts
	}
	// A sheet can hold one claim number both as a number and as text.
	contents := func(entry int32) string {
		if text := c.text(entry); text != "" {
			return text
		}
		return Text(c.Entry(entry))
	}
	c.firsts = make([]int32, len(c.entries))
	hashes := make([]uint32, len(c.entries))
	seed := maphash.MakeSeed()
	for e := range hashes {
		hashes[e] = uint32(maphash.String(seed, contents(int32(e))))
	}
	type slot struct {
		entry int32
		hash  uint32
	}
	slots := make([]slot, 1<<bits.Len(uint(3*len(c.entries)/2)))
	mask := uint32(len(slots) - 1)
	for e := int32(1); int(e) < len(hashes); e++ {
		at := hashes[e] & mask
		for slots[at].entry != 0 && (slots[at].hash != hashes[e] || contents(slots[at].entry) != contents(e)) {
			at = (at + 1) & mask
		}
		if slots[at].entry == 0 {
			slots[at] = slot{e, hashes[e]}
		}
		c.firsts[e] = slots[at].entry
	}
	return c.firsts
}
