package tabular

import (
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// field is a number or a month's name in a date.
type field struct {
	value  int
	digits int // 0 for a name
}

// year returns the field as a year, or 0 if it cannot be one. A year of two digits is from 1950 to 2049.
func (f field) year() int {
	switch {
	case f.digits == 4:
		return f.value
	case f.digits != 2:
		return 0
	case f.value < 50:
		return 2000 + f.value
	}
	return 1900 + f.value
}

func (f *File) textDate(text string, order Order) Date {
	if d, ok := isoDate(text); ok {
		return d
	}
	var room [3]field
	fields, quarter := splitDate(text, room[:0])
	switch {
	case quarter > 0 && len(fields) == 1:
		return Date{fields[0].year(), time.Month(3*quarter - 2), 1, 3}
	case quarter > 0 || len(fields) == 0:
		return Date{}
	case len(fields) == 3:
		return dayOf(fields[0], fields[1], fields[2], order)
	case len(fields) == 2 && fields[0].digits == 0, len(fields) == 2 && fields[1].digits == 4 && fields[0].digits <= 2:
		return Date{fields[1].year(), time.Month(fields[0].value), 1, 1}
	case len(fields) == 2 && fields[0].digits == 4 && fields[1].value > 0:
		if fields[1].digits == 1 && strings.Contains(text, ".") { // 2023.1 could be January or October
			return Date{}
		}
		return Date{fields[0].year(), time.Month(fields[1].value), 1, 1}
	}
	number, _, _ := strings.Cut(text, " ") // without a time of day
	x, _ := strconv.ParseFloat(strings.Replace(number, ",", ".", 1), 64)
	return f.numericDate(x)
}

// isoDate is a fast path that reads 2024-01-31, with or without a time of day. It matters when a million timestamps all differ.
func isoDate(text string) (Date, bool) {
	const length = len(time.DateOnly)
	if len(text) < length || len(text) > length && text[length] != ' ' && text[length] != 'T' {
		return Date{}, false
	}
	t, err := time.Parse(time.DateOnly, text[:length])
	return DateOf(t), err == nil
}

// dayOf makes a day of three fields. It uses the given order only where the fields do not show their own.
func dayOf(a, b, c field, order Order) Date {
	switch {
	case a.digits == 4:
		order = YearFirst
	case a.digits == 0:
		order = MonthFirst
	case b.digits == 0 && (order == MonthFirst || c.digits == 4):
		order = DayFirst
	case c.digits == 4 && order == YearFirst:
		return Date{}
	}
	year, month, day := a, b, c
	switch order {
	case DayFirst:
		day, year = a, c
	case MonthFirst:
		month, day, year = a, b, c
	}
	if day.digits == 0 || day.digits > 2 || month.digits > 2 {
		return Date{}
	}
	return Date{year.year(), time.Month(month.value), day.value, 0}
}

// splitDate appends the fields of a date, up to its time of day, and returns any quarter
// separately. It returns no fields if the text is not a date.
func splitDate(text string, fields []field) (_ []field, quarter int) {
	quarterFollows := false
	for text != "" {
		end := strings.IndexFunc(text, func(r rune) bool { return r < '0' || r > '9' })
		if end < 0 {
			end = len(text)
		}
		digits, rest := text[:end], text[end:]
		switch {
		case len(fields) == 3 && (len(text) > 1 && text[0] == 'T' || strings.ContainsAny(text[:1], " ,:_")):
			return fields, quarter
		case len(fields) == 3:
			return nil, 0
		case digits != "" && strings.HasPrefix(rest, ":") && len(fields) > 0 && len(digits) <= 2 && len(fields) != 2:
			return fields, quarter
		case digits != "":
			n, _ := strconv.Atoi(digits) // too many digits give no date
			if len(digits) == 1 && (quarterFollows || strings.HasPrefix(strings.ToLower(rest), "q")) && quarter == 0 {
				quarter = n
			} else {
				fields = append(fields, field{n, len(digits)})
			}
			quarterFollows = false
			text = rest
		case strings.ContainsAny(text[:1], " -/.,'"):
			text = text[1:]
		default:
			rest = strings.TrimLeftFunc(text, unicode.IsLetter)
			word := strings.ToLower(text[:len(text)-len(rest)])
			text = rest
			month := monthNamed(word)
			switch {
			case month > 0:
				fields = append(fields, field{value: month})
			case word == "q" || word == "qtr":
				quarterFollows = true
			case !isFiller(word):
				return nil, 0
			}
		}
	}
	return fields, quarter
}

// monthNames are in English, German, French, Spanish, Italian, Portuguese, Dutch and
// the Scandinavian languages.
var monthNames = [12]string{
	" january januar jänner janvier enero gennaio janeiro januari",
	" february februar février fevrier febrero febbraio fevereiro februari",
	" march märz maerz mrz mars marzo março maart mrt marts",
	" april avril abril aprile",
	" may mai mayo maggio maio mei maj",
	" june juni juin junio giugno junho",
	" july juli juillet julio luglio julho",
	" august août aout agosto augustus augusti",
	" september septembre septiembre settembre setembro",
	" october oktober octobre octubre ottobre outubro",
	" november novembre noviembre novembro",
	" december dezember décembre decembre diciembre dicembre dezembro desember", //nolint:misspell // it is French
}

// monthNamed returns the only month with a name that starts with a word, or 0.
func monthNamed(word string) (month int) {
	for i, names := range monthNames {
		if len(word) >= 3 && strings.Contains(names, " "+word) {
			if month > 0 {
				return 0
			}
			month = i + 1
		}
	}
	return month
}

var (
	fillers  = strings.Fields("st nd rd th er of de m")
	weekdays = strings.Fields("monday tuesday wednesday thursday friday saturday sunday")
)

// isFiller reports whether a word adds nothing to a date: a day of the week, the end
// of 1st or 2nd, or the M of 2024M01.
func isFiller(word string) bool {
	return slices.Contains(fillers, word) || len(word) >= 3 && slices.ContainsFunc(weekdays, func(day string) bool { return strings.HasPrefix(day, word) })
}
