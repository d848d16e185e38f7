package tabular

import (
	"slices"
	"strings"
	"unicode"
)

// totalWords are what spreadsheets and people call a total, in some widely used languages.
var totalWords = strings.Fields(`total totals subtotal sub-total subtotals sum summe zwischensumme gesamtsumme gesamt insgesamt
	ergebnis gesamtergebnis sous-total somme totale subtotale totaal subtotaal eindtotaal totalt summa
	razem suma celkem yhteensä összesen toplam итого всего 合計 合计 小計 小计`)

// mayBeTotalWord[n][b] is whether some total word of n bytes starts with the byte b. With it, most
// cells of a large file need not be compared with any word.
var mayBeTotalWord = func() (starts [16][256]bool) {
	for _, word := range totalWords {
		starts[len(word)][word[0]], starts[len(word)][strings.ToUpper(word)[0]] = true, true
	}
	return starts
}()

func isTotalWord(word string) bool {
	return word != "" && len(word) < len(mayBeTotalWord) && mayBeTotalWord[len(word)][word[0]] &&
		slices.ContainsFunc(totalWords, func(w string) bool { return len(w) == len(word) && strings.EqualFold(w, word) })
}

// IsTotalLabel reports whether a cell starts or ends with a word for a total, as "Grand Total" and
// "Summe Motor" do. So does "Temporary Total", which is a kind of injury, so a label alone proves nothing.
func IsTotalLabel(cell string) bool {
	const longest = 60
	if len(cell) < len("sum") || len(cell) > longest {
		return false
	}
	if cell[len(cell)-1] == ':' {
		cell = strings.TrimRight(cell, ": ")
	}
	space := strings.IndexByte(cell, ' ')
	if space < 0 {
		return isTotalWord(cell)
	}
	return isTotalWord(strings.TrimSuffix(cell[:space], ":")) || isTotalWord(cell[strings.LastIndexByte(cell, ' ')+1:])
}

// IsBareTotal reports whether a label says nothing but that its row is a total.
func IsBareTotal(label string) bool {
	return !slices.ContainsFunc(Words(label), func(word string) bool {
		return !isTotalWord(word) && !slices.Contains([]string{"grand", "sub", "sous", "général", "general"}, word)
	})
}

// Words returns the runs of letters and digits in some text, in lower case.
func Words(text string) []string {
	return strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}
