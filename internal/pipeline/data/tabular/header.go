package tabular

import (
	"cmp"
	"errors"
	"slices"
	"strings"
)

// headLines is the number of lines in which the header is sought.
const headLines = 30

var errNoHeader = errors.New("has no line that names its columns")

// header is one candidate for the rows that name the columns.
type header struct {
	// names has the names by which each column is known, the usual one first.
	names [][]string
	rows  int // 1 or 2
	// score is greatest for the header with the most names, among those that have a wanted column.
	score int
}

// bestHeader makes a candidate header of a row, together with the next row if that holds names too.
// The argument after is the first row under those two that is not empty.
func bestHeader(row, next, after []string, wanted func(string) bool) header {
	const wantedScore = 1 << 30 // more than any number of names
	upper, lower := plainNames(row), plainNames(next)
	h := header{rows: 1}
	for _, name := range upper {
		h.names = append(h.names, []string{name})
	}
	width := max(len(upper), len(lower))
	upper = append(upper, make([]string, width-len(upper))...)
	lower = append(lower, make([]string, width-len(lower))...)
	if !slices.ContainsFunc(next, isValue) && (isTwoRowHeader(upper, lower, wanted) || isStaggered(upper, lower, after, wanted) || namesIndex(upper, lower, after)) {
		h = header{names: joinNames(upper, lower), rows: 2}
	}
	for i, names := range h.names {
		if names[0] != "" && (h.rows == 2 || !IsNumeric(strings.TrimSpace(row[i]))) {
			h.score++
		}
	}
	if slices.ContainsFunc(slices.Concat(h.names...), wanted) {
		h.score += wantedScore
	}
	return h
}

func plainNames(cells []string) (names []string) {
	for _, cell := range cells {
		names = append(names, Plain(cell))
	}
	return names
}

// isValue reports whether a cell holds an amount or a date, and so is no name.
func isValue(cell string) bool {
	number, _ := cutCurrency(strings.TrimSpace(cell))
	return IsNumeric(number) || IsWrittenDate(strings.TrimSpace(cell))
}

// isTwoRowHeader reports whether two rows of text are one header, and not a title above a header or
// a header above its first row. Any of these shows it:
//
//   - a name is merged down both rows;
//   - a name heads a group of columns, and the lower row alone would leave some column without a name of its own;
//   - the lower row holds only units, such as "EUR" or "(net)"; or
//   - a wanted name is broken over the two rows.
func isTwoRowHeader(upper, lower []string, wanted func(string) bool) bool {
	var groups int
	var isMerged, hasGroup, needsUpper, isBroken, hasUnit, hasOther bool
	for i, group := range groupsOf(upper) {
		name := lower[i]
		continues := i > 0 && group != "" && (upper[i] == "" || upper[i] == upper[i-1])
		if group != "" && !continues {
			groups++
		}
		isMerged = isMerged || name != "" && name == upper[i]
		hasGroup = hasGroup || continues && name != "" && lower[i-1] != "" && (!wanted(group) || upper[i] != "")
		needsUpper = needsUpper || name == "" && upper[i] != "" || name != "" && slices.Contains(lower[:i], name)
		isBroken = isBroken || group != "" && name != "" && wanted(group+"_"+name) && !wanted(group) && !wanted(name)
		isUnit := strings.HasPrefix(name, "(") && strings.HasSuffix(name, ")") || i > 0 && currencyOf(name) != ""
		hasUnit, hasOther = hasUnit || isUnit, hasOther || !isUnit && name != ""
	}
	return isBroken || groups > 1 && (isMerged || hasGroup && needsUpper || hasUnit && !hasOther)
}

// isStaggered reports whether the lower row is blank under the first name, and has a word in a column
// that goes on with numbers, as "Date, Paid" over ", net" has. If both columns are wanted, the row is
// more likely a scenario with a faulty cell.
func isStaggered(upper, lower, after []string, wanted func(string) bool) bool {
	first := slices.IndexFunc(upper, func(name string) bool { return name != "" })
	for i := first + 1; first >= 0 && lower[first] == "" && i < min(len(upper), len(after)); i++ {
		isWord := lower[i] != "" && lower[i] != "auto" && lower[i] != "inf" && !strings.ContainsAny(lower[i], "0123456789") && !slices.Contains(missingWords, lower[i])
		if isWord && upper[i] != "" && isValue(after[i]) && (!wanted(upper[first]) || !wanted(upper[i])) {
			return true
		}
	}
	return false
}

// namesIndex reports whether the lower row names only the first column, which the upper row leaves
// blank and which goes on with dates or numbers. pandas writes the name of an index like that, when the columns have groups.
func namesIndex(upper, lower, after []string) bool {
	isNamed := func(name string) bool { return name != "" }
	return len(after) > 0 && len(upper) > 1 && upper[0] == "" && upper[1] != "" && lower[0] != "" && !slices.ContainsFunc(lower[1:], isNamed) && isValue(after[0])
}

// groupsOf carries each name in the upper row of a header over the blank cells to its right.
func groupsOf(upper []string) []string {
	groups := slices.Clone(upper)
	for i := 1; i < len(groups); i++ {
		groups[i] = cmp.Or(groups[i], groups[i-1])
	}
	return groups
}

// joinNames names each column of a two-row header. "Net" under "Paid" is known as net and as
// paid_net, and also as paid if no other column stands under that.
func joinNames(upper, lower []string) (names [][]string) {
	isOnly := func(names []string, i int) bool {
		return !slices.Contains(names[:i], names[i]) && !slices.Contains(names[i+1:], names[i])
	}
	groups := groupsOf(upper)
	for i, name := range lower {
		known := []string{name, groups[i] + "_" + name}
		switch {
		case name == "" || name == upper[i] || groups[i] == "":
			known = []string{cmp.Or(name, upper[i])}
		case !isOnly(lower, i):
			known = known[1:]
		}
		if upper[i] != "" && isOnly(groups, i) {
			known = append(known, upper[i])
		}
		names = append(names, known)
	}
	return names
}

// file returns a File with the header's columns. A column with several names takes a wanted one.
func (h *header) file(wanted func(string) bool) *File {
	f := &File{otherNames: h.names}
	for _, names := range h.names {
		f.Columns = append(f.Columns, names[max(slices.IndexFunc(names, wanted), 0)])
	}
	return f
}
