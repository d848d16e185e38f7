package input

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/agnivade/levenshtein"
)

// longestName is the length past which a name is not compared with the known names, as comparing takes quadratic
// time.
const longestName = 100

// ErrUnlike is what [Unknown] wraps for a name that [Resembles] none of the known names.
var ErrUnlike = errors.New("unknown")

// Unknown describes a name that is not among the known names. It suggests the name that was meant if the name is a
// likely slip of the keyboard, and otherwise lists them all.
func Unknown(what, name string, known []string) error {
	if meant, isSlip := Nearest(name, known); isSlip {
		return fmt.Errorf("unknown %s; did you mean %s?", what, meant)
	}
	if _, isLike := Resembles(name, known); isLike {
		return fmt.Errorf("unknown %s; use %s", what, Or(known))
	}
	return fmt.Errorf("%w %s; use %s", ErrUnlike, what, Or(known))
}

// Nearest returns the known name of which name is a likely slip of the keyboard.
//
// The test is strict, because a user will follow a suggestion. A different word, such as tax
// for cap or interest for force_of_interest, would lead to a plausible but wrong model.
func Nearest(name string, known []string) (meant string, isSlip bool) {
	if len(name) > longestName {
		return "", false
	}
	typed, least := wordsOf(name), longestName
	for _, k := range known {
		if count, likely := slips(typed, wordsOf(k)); likely && count < least {
			meant, least = k, count
		}
	}
	return meant, meant != ""
}

func wordsOf(name string) []string {
	return strings.FieldsFunc(strings.ToLower(name), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

// slips counts the slips of the keyboard that turn the words that were meant into the words that were typed, and
// reports whether that many slips are likely. Each word may have one slip, and a long word may have two. Words may
// also be run together.
func slips(typed, meant []string) (count int, likely bool) {
	const (
		shortWord = 3 // in letters; changing one letter of so short a word makes another word, such as cat from cap
		longWord  = 8
	)
	whole, wholeMeant := strings.Join(typed, ""), strings.Join(meant, "")
	count = edits(whole, wholeMeant)
	switch {
	case count == 0 || isSwap(whole, wholeMeant):
		return count, true
	case max(len(whole), len(wholeMeant)) <= shortWord:
		return count, count == 1 && len(whole) != len(wholeMeant) && min(len(whole), len(wholeMeant)) > 1
	case len(typed) != len(meant):
		return count, count == 1
	}
	for i, word := range meant {
		if n := edits(typed[i], word); n > 2 || n == 2 && len(word) < longWord {
			return count, false
		}
	}
	return count, true
}

// edits returns the Levenshtein distance, which is the number of letters to add, drop or change. Words that differ
// only by a swap of two neighbouring letters have the distance 1.
func edits(a, b string) int {
	if isSwap(a, b) {
		return 1
	}
	return levenshtein.ComputeDistance(a, b)
}

// isSwap reports whether two words differ only in the order of two neighbouring letters.
func isSwap(a, b string) bool {
	for i := 0; len(a) == len(b) && i+1 < len(a); i++ {
		if a[i] != b[i] {
			return a[i] == b[i+1] && a[i+1] == b[i] && a[i+2:] == b[i+2:]
		}
	}
	return false
}

// Resembles returns a known name that name might have been meant for. The known name differs from name in a few
// letters, contains it or is contained in it. The test is loose, so a match is a reason to stop rather than pass
// over the name, but no ground for a suggestion.
func Resembles(name string, known []string) (string, bool) {
	if meant, isSlip := Nearest(name, known); isSlip || len(name) > longestName {
		return meant, isSlip
	}
	name = strings.ToLower(name)
	i := slices.IndexFunc(known, func(k string) bool {
		if len(name) > 3 && (strings.Contains(k, name) || len(k) > 3 && strings.Contains(name, k)) {
			return true
		}
		distance := levenshtein.ComputeDistance(name, k)
		return distance <= max(2, len(name)/3) && distance < max(len(name), len(k))
	})
	if i < 0 {
		return "", false
	}
	return known[i], true
}
