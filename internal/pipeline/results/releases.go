package results

import (
	"bytes"
	"encoding/json"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/BurntSushi/toml"

	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/base/observed"
	"github.com/finetti/finetti/sinks"
)

// This file says when a file that an earlier release wrote belongs to a study as the present release reads it.

// RevisionKey is the metadata entry that holds [Revision]. It is outside the hash.
const RevisionKey = "numerics_revision"

// Revision counts the releases that corrected values which had been marked ok. The first release
// is revision 0, and wrote no such entry. CHANGELOG.md lists the corrections.
const Revision = 2

// RevisionOf returns the revision of the release that computed the values in a file.
func RevisionOf(metadata map[string]string) int {
	revision, _ := strconv.Atoi(metadata[RevisionKey]) // 0 if the entry is missing
	return revision
}

// AssumedDefaults reports whether a file comes from a release that assumed what a study must now state. Such a
// release rounded distributions up unless the study said otherwise, and gave the keys in assumed the values listed
// there.
func AssumedDefaults(metadata map[string]string) bool { return RevisionOf(metadata) < 2 }

var assumed = map[string]string{"unit": "1", "claim_first": "0", "reinsurance_loading": "0"}

// SameStudy reports whether a stored file belongs to a study, given the metadata of both. It does if the two have
// the same hash, or if the study differs only in stating what the release that wrote the file had assumed.
func SameStudy(stored, study map[string]string) bool {
	if stored[sinks.HashKey] == study[sinks.HashKey] {
		return true
	}
	was, is := valuesOf(stored), valuesOf(study)
	if !AssumedDefaults(stored) || was == nil || is == nil {
		return false
	}
	hadColumns := columnsOf(was)
	for key, value := range assumed {
		if is[key] == value && !slices.Contains(hadColumns, key) {
			dropColumns(is, func(name string) bool { return name == key })
		}
	}
	if digest := study[UnstatedDigestKey]; digest != "" && digest == was["scenarios"] {
		is["scenarios"] = digest
	}
	// A rounding that is set by itself has a column. The text of its distribution shows the rounding too, so the
	// column can be left out of the comparison. But the values show that text only for the first scenario of each
	// case. In a later scenario, the rounding may have taken the place of another.
	isRounding := func(name string) bool { return strings.HasSuffix(name, "_rounding") && is["measure."+name] == "" }
	roundings := func(values map[string]string) []string {
		return slices.DeleteFunc(columnsOf(values), func(name string) bool { return !isRounding(name) })
	}
	if !slices.Equal(roundings(was), roundings(is)) && (study[RoundsOtherwiseKey] != "" || axisRoundsOtherwise(is)) {
		return false
	}
	for _, values := range []map[string]string{was, is} {
		dropColumns(values, isRounding)
		maps.DeleteFunc(values, func(name, text string) bool {
			// A distribution is nothing but its rounding if the rest of it stands in a scenario file.
			return strings.HasPrefix(name, "cases.") && isRounding(name) || text == `{ rounding = "up" }`
		})
	}
	return maps.EqualFunc(was, is, SameValue)
}

// These metadata entries describe the roundings in the cells of a scenario file. They are outside the hash.
const (
	// UnstatedDigestKey holds the digest that the file would have if its cells did not state rounding = "up".
	// It is missing if no cell states that.
	UnstatedDigestKey = "scenarios_without_rounding_up"
	// RoundsOtherwiseKey is present if some cell states a rounding other than "up".
	RoundsOtherwiseKey = "scenarios_round_otherwise"
)

// RoundsOtherwise reports whether the text of a value states a rounding other than "up".
func RoundsOtherwise(text []byte) bool {
	return bytes.Count(text, []byte(`rounding = "`)) > bytes.Count(text, []byte(`rounding = "up"`))
}

// axisRoundsOtherwise reports whether a swept or searched key has a value that states a rounding other than "up".
func axisRoundsOtherwise(values map[string]string) bool {
	for name, text := range values {
		if (strings.HasPrefix(name, "sweep.") || strings.HasPrefix(name, "optimize.over.")) && RoundsOtherwise([]byte(text)) {
			return true
		}
	}
	return false
}

func valuesOf(metadata map[string]string) (values map[string]string) {
	if json.Unmarshal([]byte(metadata[ValuesKey]), &values) != nil {
		return nil
	}
	return values
}

const columnSeparator = ", "

func columnsOf(values map[string]string) []string {
	return strings.Split(values["columns"], columnSeparator)
}

// dropColumns removes from the values of a study the columns for which isDropped returns true.
func dropColumns(values map[string]string, isDropped func(name string) bool) {
	var kept []string
	for _, name := range columnsOf(values) {
		if isDropped(name) {
			delete(values, name)
		} else {
			kept = append(kept, name)
		}
	}
	values["columns"] = strings.Join(kept, columnSeparator)
}

// SameValue reports whether two texts of a key's value meant the same to a release that assumed defaults.
func SameValue(a, b string) bool { return a == b || textWithoutAssumed(a) == textWithoutAssumed(b) }

// textWithoutAssumed returns the text of a value without the parts that made no difference to a release that assumed
// defaults.
func textWithoutAssumed(text string) string {
	var document map[string]any
	if toml.Unmarshal([]byte("value = "+text), &document) != nil {
		return text
	}
	return notation.Format(withoutAssumed(document["value"], "up"))
}

// withoutAssumed removes from each distribution in a value a rounding that the distribution would inherit anyway.
// It also removes the keys that say how a data file is read, since the digest of the observations stays.
func withoutAssumed(value any, inherited any) any {
	if items, isList := notation.List(value); isList {
		for i, item := range items {
			items[i] = withoutAssumed(item, inherited)
		}
		return items
	}
	table, isTable := value.(map[string]any)
	if !isTable {
		return value
	}
	if rounding, isStated := table["rounding"].(string); isStated && rounding == inherited {
		delete(table, "rounding")
	} else if isStated {
		inherited = rounding
	}
	if table["censored_at"] == math.Inf(1) { // no claim was taken to be censored
		delete(table, "censored_at")
	}
	for key, part := range table {
		if table["observed"] != nil && key != "observed" && slices.Contains(observed.DataKeys, key) {
			delete(table, key)
		} else {
			table[key] = withoutAssumed(part, inherited)
		}
	}
	// A constant can state a rounding only as a list of one value.
	if values, _ := notation.List(table["values"]); len(values) == 1 && len(table) == 2 {
		return values[0]
	}
	return table
}
