package claims

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
	"github.com/dustin/go-humanize/english"
	"golang.org/x/text/unicode/norm"

	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/pipeline/data/tabular"
)

// match is how a cell compares with the values of a condition. A row has the worst match of its cells.
type match uint8

const (
	matches match = iota
	nearlyMatches
	isBlank
	isUnreadable
	differs
)

// condition is one column of [Choice.Where].
type condition struct {
	at     int
	values []string

	column  *tabular.Column
	met     []bool  // for each value, whether some row has it
	entries []match // for each entry of the column
}

func newCondition(at int, values []any) condition {
	c := condition{at: at, met: make([]bool, len(values))}
	for _, value := range values {
		c.values = append(c.values, norm.NFC.String(strings.TrimSpace(tabular.Text(value))))
	}
	return c
}

// chooseRows returns the rows that meet every condition, and the rows that may have been meant to.
func (r *reading) chooseRows() (rows, suspects []int32) {
	if len(r.conditions) == 0 {
		rows = make([]int32, r.table.Rows)
		for row := range rows {
			rows[row] = int32(row)
		}
		return rows, nil
	}
	for i := range r.conditions {
		c := &r.conditions[i]
		c.column = r.table.Column(c.at)
		c.entries = make([]match, c.column.Entries())
		for entry := range c.entries {
			c.entries[entry] = r.compare(c, int32(entry))
		}
	}
	// Only the rows that the first condition leaves are looked at, so that many lines cost no more than one.
	first := &r.conditions[0]
	for entry, m := range first.entries {
		if m == differs {
			continue
		}
		candidates := first.column.RowsOf(int32(entry))
		if m == matches && len(r.conditions) == 1 && rows == nil {
			rows = candidates
			continue
		}
		for _, row := range candidates {
			worst := m
			for _, c := range r.conditions[1:] {
				worst = max(worst, c.entries[c.column.Rows[row]])
			}
			if worst == matches {
				rows = append(rows, row)
			} else if worst != differs {
				suspects = append(suspects, row)
			}
		}
	}
	slices.Sort(rows) // if rows is the column's own slice, it is sorted already and stays unchanged
	slices.Sort(suspects)
	r.LeftOut[otherValue] = r.table.Rows - len(rows)
	return rows, suspects
}

// compare matches one entry of a column against a condition's values. It ignores letter case,
// whether an accent is a character of its own, and the .0 that pandas gives whole numbers in a column with blanks.
func (r *reading) compare(c *condition, entry int32) match {
	cell := c.column.Entry(entry)
	text := norm.NFC.String(tabular.Text(cell))
	found := differs
	for i, value := range c.values {
		if strings.EqualFold(text, value) || strings.EqualFold(strings.TrimSuffix(text, ".0"), value) {
			c.met[i], found = true, matches
		}
	}
	switch {
	case tabular.CheckCell(cell) != nil || found != matches && r.isMisdecoded(text):
		return isUnreadable
	case found == matches:
		return matches
	case c.column.IsMissing(entry) && !strings.EqualFold(text, "none"):
		return isBlank
	case slices.ContainsFunc(c.values, func(value string) bool { return isNear(text, value) }):
		return nearlyMatches
	}
	return differs
}

// isMisdecoded reports whether text is UTF-8 that was read in the named encoding, as "DÃ©gÃ¢t" is.
func (r *reading) isMisdecoded(text string) bool {
	if r.file.Encoding == nil || !hasNonASCII(text) {
		return false
	}
	bytes, err := r.file.Encoding.NewEncoder().String(text)
	// Two bytes of an East Asian encoding can be UTF-8 by chance, so only single-byte encodings are judged.
	return err == nil && len(bytes) == utf8.RuneCountInString(text) && utf8.ValidString(bytes)
}

func hasNonASCII(text string) bool {
	return strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII })
}

// isNear reports whether a cell looks like another spelling of a value: the same number, or the same
// words but for accents, spaces and punctuation, or but for one slip of the keyboard in a long word.
// "Zone 1" and "Zone 2" are not near, and nor are "Class A" and "Class B".
func isNear(cell, value string) bool {
	const mostExtraBytes = 8
	if len(cell) > len(value)+mostExtraBytes || len(value) > len(cell)+mostExtraBytes {
		return false
	}
	if y, isNumber := tabular.Point.Number(value); isNumber {
		x, isPoint := tabular.Point.Number(cell)
		if !isPoint {
			x, isNumber = tabular.Comma.Number(cell)
		}
		return isNumber && x == y
	}
	a, b := spelling(cell), spelling(value)
	if digitsOf(cell) != digitsOf(value) || len(b) == 0 {
		return false
	}
	if strings.EqualFold(strings.ReplaceAll(strings.Join(a, ""), "0", ""), strings.ReplaceAll(strings.Join(b, ""), "0", "")) { // the digits agree already
		return true
	}
	slips := 0
	for i := 0; len(a) == len(b) && i < len(a); i++ {
		if strings.EqualFold(a[i], b[i]) {
			continue
		}
		if !isSlip(a[i], b[i]) {
			return false
		}
		slips++
	}
	return slips == 1
}

// spelling returns the words of some text, without accents and punctuation. Signs such as + and < stay.
func spelling(text string) []string {
	plain := strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Mn, unicode.Cf) {
			return -1
		}
		return r
	}, norm.NFKD.String(text))
	return strings.FieldsFunc(plain, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsPunct(r) })
}

// digitsOf returns the runs of digits in some text, without their leading zeros.
func digitsOf(text string) (digits string) {
	for run := range strings.FieldsFuncSeq(text, func(r rune) bool { return !unicode.IsDigit(r) }) {
		digits += strings.TrimLeft(run, "0") + " "
	}
	return digits
}

// isSlip reports whether two words differ by one letter added, dropped or changed, or by two that
// are swapped. Short words often differ so little on purpose, and so do names such as LineA and LineB.
func isSlip(a, b string) bool {
	x, y := []rune(strings.ToLower(a)), []rune(strings.ToLower(b))
	if min(len(x), len(y)) < 4 {
		return false
	}
	if len(x) != len(y) {
		return levenshtein.ComputeDistance(string(x), string(y)) == 1
	}
	i := 0
	for i < len(x)-1 && x[i] == y[i] {
		i++
	}
	if i == len(x)-1 {
		last, _ := utf8.DecodeLastRuneInString(a)
		return len(x) > 4 && !unicode.IsUpper(last)
	}
	isSwap := x[i] == y[i+1] && x[i+1] == y[i] && slices.Equal(x[i+2:], y[i+2:])
	return isSwap || len(x) > 4 && slices.Equal(x[i+1:], y[i+1:])
}

// checkWhere stops the run at rows that the user may have meant to choose, and at values that no row has.
func (r *reading) checkWhere(suspects []int32) {
	suspects = slices.DeleteFunc(suspects, func(row int32) bool {
		isNote := (r.amountAt < 0 || r.isMissing(r.amountAt, row)) && (r.calendar == nil || r.calendar.dayOf(row) < 0)
		return r.totals[row] == isTotal || isNote || r.isOutsideDates(r.calendar.dayOf(row))
	})
	for i := range r.conditions {
		c := &r.conditions[i]
		rowsThat := func(m match) []int32 {
			return slices.DeleteFunc(slices.Clone(suspects), func(row int32) bool { return c.entries[c.column.Rows[row]] != m })
		}
		name := r.file.Columns[c.at]
		if rows := rowsThat(isUnreadable); len(rows) > 0 {
			r.Faults = append(r.Faults, fmt.Errorf("%s: %s %s", r.where(rows[0]), name, r.whyUnreadable(c.column, rows[0])))
			continue
		}
		if rows := rowsThat(isBlank); len(rows) > 0 {
			r.doubt(BlankWhere, "none of them is wanted", "%s: %s is blank, so where cannot tell whether to use the row (%s in all); fill in each",
				r.where(rows[0]), name, english.Plural(len(rows), "such row", ""))
		}
		before := len(r.Faults)
		if rows := rowsThat(nearlyMatches); len(rows) > 0 {
			near := distinctTexts(c.column, rows)
			r.doubt(NearMatch, "they are meant to be left out", "%s: %s is %q, which nearly matches a value of where (%s in all); to use them too, write %s in where",
				r.where(rows[0]), name, near[0], english.Plural(len(rows), "such row", ""), strings.Trim(notation.Format(map[string]any{name: slices.Concat(c.metValues(), near)}), "{ }"))
		}
		if unmet := slices.Index(c.met, false); unmet >= 0 && len(r.Faults) == before {
			r.refuseUnmet(c, c.values[unmet])
		}
	}
}

func (c *condition) metValues() (values []string) {
	for i, value := range c.values {
		if c.met[i] {
			values = append(values, value)
		}
	}
	return values
}

func (r *reading) refuseUnmet(c *condition, value string) {
	first := make([]int32, min(r.table.Rows, 10_000))
	for row := range first {
		first[row] = int32(row)
	}
	text := fmt.Sprintf("no row has %s = %q, and the first values there are %s; mend the value in where", r.file.Columns[c.at], value, notation.Format(distinctTexts(c.column, first)))
	if slices.Contains(c.met, true) {
		r.doubt(NoMatch, "this file has no such claims", "%s", text)
	} else {
		r.Faults = append(r.Faults, fmt.Errorf("%s", text))
	}
}

// distinctTexts returns the first few different cells in some rows.
func distinctTexts(column *tabular.Column, rows []int32) (texts []string) {
	const most = 10
	for _, row := range rows {
		if text := tabular.Text(column.Cell(row)); len(texts) < most && !slices.Contains(texts, text) {
			texts = append(texts, text)
		}
	}
	return texts
}

// whyUnreadable explains why a cell cannot be read. It distinguishes a file in another encoding, which
// the key encoding mends, from a file that mixes two encodings, which no key can mend.
func (r *reading) whyUnreadable(column *tabular.Column, row int32) string {
	cell := column.Cell(row)
	err := tabular.CheckCell(cell)
	if err == nil {
		return fmt.Sprintf("is %q, which is UTF-8 and not what the key encoding names; save the whole file as UTF-8, and remove that key", cell)
	}
	_, isText := cell.(string)
	for entry := 0; isText && r.file.Encoding == nil && entry < column.Entries(); entry++ {
		if text, _ := column.Entry(int32(entry)).(string); hasNonASCII(text) && tabular.CheckCell(text) == nil {
			return fmt.Sprintf("has bytes that are not UTF-8 (%.60q), while other rows are in UTF-8, so no one value of the key encoding fits; save the whole file as UTF-8", cell)
		}
	}
	return err.Error()
}
