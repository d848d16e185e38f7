package study

import (
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/pipeline/data/tabular"
	"github.com/finetti/finetti/internal/pipeline/study/schema"
)

// firstKeys are the keys of the first release. The list never changes.
var firstKeys = strings.Fields(`time unit surplus premium horizon discount force_of_interest claim_size claim_wait first_wait claim_count
	arrivals portfolio strategy threshold h above below moves claim_first counter dividend thresholds dividends cap
	min_surplus invest_above deposit fund credit_limit invest_rate borrow_rate`)

// isLabel reports whether a column of a scenario file is the user's own, although its name is a key's or is close to one.
//
// A file may have been written before that key existed, as with a column "line" that holds "Motor". Every later key
// takes numbers, so a column without a single digit cannot be meant for one. A column with numbers is never passed
// over, since that could leave out a part of the model; if it is the user's own, it has to be renamed.
func isLabel(file *tabular.File, at int) bool {
	name := file.Columns[at]
	key, notKey := schema.KeyOfColumn(name)
	_, isLikeFirstKey := input.Resembles(name, firstKeys)
	if notKey == nil && (slices.Contains(firstKeys, key.Name) || key.Name != root(key.Name)) || notKey != nil && isLikeFirstKey {
		return false
	}
	hasText := false
	for row, err := range file.Rows() {
		if err != nil {
			return false
		}
		text, isText := row.Cells[at].(string)
		if !isText && row.Cells[at] != nil || strings.ContainsAny(text, "0123456789") || strings.EqualFold(text, "inf") {
			return false
		}
		hasText = hasText || isText
	}
	return hasText
}
