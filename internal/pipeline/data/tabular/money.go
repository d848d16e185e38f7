package tabular

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/currency"
)

// Money is an amount, and the sign or code of its currency if that is shown.
type Money struct {
	Amount   float64
	Currency string
}

// Money reads a number that may have a currency before or after it. It also takes
// what accountants write: (500) and 500- for -500, and 500,- for 500.
func (n *Notation) Money(cell any) (Money, bool) {
	var m Money
	switch v := cell.(type) {
	case Money:
		return v, true
	case string:
		cell, m.Currency = cutCurrency(v)
		if cell == "-" && m.Currency != "" { // the accounting format's 0
			return m, true
		}
	}
	var ok bool
	m.Amount, ok = n.Number(cell)
	return m, ok
}

// CurrencyIn returns the currency that a cell shows, or "".
func CurrencyIn(cell any) string {
	if text, ok := cell.(string); ok {
		_, sign := cutCurrency(text)
		return sign
	}
	money, _ := cell.(Money)
	return money.Currency
}

// localSigns maps each currency sign that is neither an ISO 4217 code nor a symbol in Unicode to its usual form.
var localSigns = map[string]string{
	"kr": "kr", "dkr": "DKK", "nkr": "NOK", "skr": "SEK", "fr": "CHF", "sfr": "CHF", "zł": "zł", "kč": "Kč", "ft": "Ft",
	"lei": "RON", "rs": "Rs", "r": "R", "rm": "RM", "rp": "Rp", "euro": "€", "euros": "€",
}

// currencyOf returns the usual form of a sign or code, or "" if the word names no currency.
func currencyOf(word string) string {
	word = strings.TrimSuffix(word, ".")
	if sign, ok := localSigns[strings.ToLower(word)]; ok {
		return sign
	}
	letters := strings.TrimFunc(word, func(r rune) bool { return unicode.Is(unicode.Sc, r) })
	if letters != word && len(letters) <= 3 && !strings.ContainsFunc(letters, func(r rune) bool { return r < 'A' || r > 'Z' }) {
		return word // such as € or US$
	}
	if unit, err := currency.ParseISO(word); err == nil {
		return unit.String()
	}
	return ""
}

// cutCurrency splits text into a plain number, with any minus sign in front, and its currency.
// Other text comes back as it is.
func cutCurrency(text string) (number, sign string) {
	if text == "" || isDigits(text[:1]) && isDigits(text[len(text)-1:]) {
		return text, ""
	}
	first := strings.IndexAny(text, "0123456789")
	if first < 0 {
		if sign = currencyOf(strings.Trim(text, " \u00a0-")); sign != "" && strings.Contains(text, "-") {
			return "-", sign
		}
		return text, ""
	}
	last := strings.LastIndexAny(text, "0123456789")
	before, number, after := text[:first], text[first:last+1], text[last+1:]
	if strings.HasSuffix(before, ".") || strings.HasSuffix(before, ",") {
		if _, isAbbreviation := localSigns[strings.ToLower(strings.TrimSuffix(before, "."))]; !isAbbreviation { // as in $.50
			before, number = before[:first-1], text[first-1:last+1]
		}
	}
	for _, noCents := range []string{",--", ".--", ",-", ".-", ",–", ".–"} {
		if rest, found := strings.CutPrefix(after, noCents); found {
			after, number = rest, number+noCents[:1]+"00"
		}
	}
	var marks []rune
	words := strings.FieldsFunc(before+" "+after, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune("()-−", r) })
	for _, r := range before + after {
		if strings.ContainsRune("()-−", r) {
			marks = append(marks, r)
		}
	}
	for _, word := range words { // there may be two, as in $500 USD
		found := currencyOf(word)
		if found == "" || sign != "" && !sameCurrency(sign, found) {
			return text, ""
		}
		if len(found) >= len(sign) {
			sign = found
		}
	}
	switch string(marks) {
	case "":
		return number, sign
	case "-", "−", "()":
		return "-" + number, sign
	}
	return text, ""
}

// sameCurrency reports whether two signs or codes can name one currency, as $ and CAD can.
func sameCurrency(a, b string) bool {
	standsFor := func(sign, other string) bool {
		unit, err := currency.ParseISO(other)
		if err != nil {
			return sign == "$" && strings.HasSuffix(other, "$")
		}
		return sign == fmt.Sprint(currency.Symbol(unit)) || sign == fmt.Sprint(currency.NarrowSymbol(unit))
	}
	return a == b || standsFor(a, b) || standsFor(b, a)
}

// NamesCurrency reports whether a column's name says that it holds each row's currency.
func NamesCurrency(column string) bool {
	words := Words(column)
	has := func(list string) bool {
		return slices.ContainsFunc(words, func(word string) bool { return slices.Contains(strings.Fields(list), word) })
	}
	// "hrung" ends Währung even in a header that is not UTF-8.
	hasEnding := slices.ContainsFunc([]string{"currency", "currencycode", "ccy", "hrung"}, func(end string) bool { return strings.HasSuffix(column, end) })
	return (hasEnding || has("currency ccy cur curr devise valuta moneda moeda moneta divisa währung waehrung waluta valuutta měna pénznem валюта 通貨 币种")) &&
		!has("rate kurs taux amount value paid incurred loss reserve year in")
}

// HasCurrencyCode reports whether a column's name gives the currency of its amounts, as "paid_eur" does.
func HasCurrencyCode(column string) bool {
	return strings.ContainsFunc(column, func(r rune) bool { return unicode.Is(unicode.Sc, r) }) ||
		slices.ContainsFunc(Words(column), func(word string) bool {
			return slices.Contains(strings.Fields("eur euro euros usd gbp chf jpy cad aud sek nok dkk"), word)
		})
}

// Currencies checks that amounts are all in one currency.
type Currencies struct{ seen []example }

// Add returns an error if a row's currency differs from the currency of the earlier rows.
func (c *Currencies) Add(t *File, sign string, line int) error {
	if sign == "" || slices.ContainsFunc(c.seen, func(e example) bool { return e.text == sign }) {
		return nil
	}
	for _, e := range c.seen {
		if !sameCurrency(e.text, sign) {
			return fmt.Errorf("mixes currencies: %s is in %s and %s in %s; convert them to one", t.Where(e.line), e.text, t.Where(line), sign)
		}
	}
	c.seen = append(c.seen, example{sign, line})
	return nil
}

// String returns the first currency, or "" if none was shown.
func (c *Currencies) String() string {
	if c.seen == nil {
		return ""
	}
	return c.seen[0].text
}
