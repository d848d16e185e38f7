package tabular

import "strings"

// totalWords are what spreadsheets and people call a total, in the languages of [monthNames].
var totalWords = strings.Fields(`total totals subtotal sub-total subtotals sum summe zwischensumme gesamtsumme gesamt insgesamt
	ergebnis gesamtergebnis sous-total somme totale subtotale totaal subtotaal eindtotaal totalt summa`)

// notTotals are the other words in labels that start with such a word and name a kind of claim.
var notTotals = strings.Fields("loss losses theft disability permanent write-off insured assured perte vol")

// TotalLabel returns a cell that calls its row a total, such as "Grand Total" or "Summe Motor", or else "".
func (r Row) TotalLabel() string {
	const longest = 60
	for _, cell := range r.Cells {
		text, _ := cell.(string)
		if len(text) < len("sum") || len(text) > longest {
			continue
		}
		words := strings.TrimRight(text, ": ")
		first, _, _ := strings.Cut(words, " ")
		last := words[strings.LastIndexByte(words, ' ')+1:]
		if (isAmong(strings.TrimSuffix(first, ":"), totalWords) || last != first && isAmong(last, totalWords)) && !namesKindOfClaim(words) {
			return text
		}
	}
	return ""
}

func namesKindOfClaim(label string) bool {
	for word := range strings.FieldsSeq(label) {
		if isAmong(strings.Trim(word, ",.;"), notTotals) {
			return true
		}
	}
	return false
}

func isAmong(word string, words []string) bool {
	if word == "" || word[0] < 'A' { // as most cells are numbers
		return false
	}
	for _, w := range words {
		if len(w) == len(word) && strings.EqualFold(w, word) {
			return true
		}
	}
	return false
}
