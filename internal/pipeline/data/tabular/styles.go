package tabular

import (
	"regexp"
	"slices"
	"strings"
)

// style is what a cell's number format says about its number. A workbook stores a date or an
// amount of money as a plain number, so only the format tells them apart.
type style struct {
	isDate   bool
	currency string
}

// styleSheet is the part of a workbook's styles that holds the number formats.
type styleSheet struct {
	Formats []struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	} `xml:"numFmts>numFmt"`
	Styles []struct {
		Format int `xml:"numFmtId,attr"`
	} `xml:"cellXfs>xf"`
}

var (
	// formatLiteral matches what a format code shows as it is or not at all: [$€-407], [Red], "kr", \k\r, padding, or €.
	formatLiteral = regexp.MustCompile(`\[\$([^]-]*)[^]]*]|\[[^]]*]|"([^"]*)"|((?:\\.)+)|[_*].|(\p{Sc})`)
	// builtInDates are the numbers of the date formats that need no code (ECMA-376, part 1, 18.8.30).
	builtInDates = []int{14, 15, 16, 17, 22, 27, 28, 29, 30, 31, 34, 35, 36, 50, 51, 52, 53, 54, 55, 56, 57, 58}
)

func (s *styleSheet) styles() (styles []style) {
	custom := map[int]style{}
	for _, format := range s.Formats {
		custom[format.ID] = styleOf(format.Code)
	}
	for _, cellStyle := range s.Styles {
		found, isCustom := custom[cellStyle.Format]
		if !isCustom {
			found.isDate = slices.Contains(builtInDates, cellStyle.Format)
		}
		styles = append(styles, found)
	}
	return styles
}

func styleOf(code string) (s style) {
	s.isDate = strings.ContainsAny(formatLiteral.ReplaceAllString(code, ""), "dDyY")
	for _, match := range formatLiteral.FindAllStringSubmatch(code, -1) {
		if literal := strings.TrimSpace(strings.ReplaceAll(strings.Join(match[1:], ""), `\`, "")); s.currency == "" {
			s.currency = currencyOf(literal)
		}
	}
	return s
}
