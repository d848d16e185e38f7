package notation

import "strings"

// Guarded puts a ' before text that a spreadsheet would otherwise run as a formula.
func Guarded(text string) string {
	if looksLikeFormula(text) {
		return "'" + text
	}
	return text
}

// Unguarded removes the ' that [Guarded] adds.
func Unguarded(text string) string {
	if rest, isGuarded := strings.CutPrefix(text, "'"); isGuarded && looksLikeFormula(rest) {
		return rest
	}
	return text
}

func looksLikeFormula(text string) bool {
	text = strings.TrimSpace(text)
	return text != "" && strings.IndexByte("=+-@", text[0]) >= 0
}
