package study

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"hash"

	"github.com/finetti/finetti/internal/pipeline/results"
)

// rowsDigest identifies the rows of a scenario file. It also gathers what [results.SameStudy] needs in order to
// recognise the file once its cells state the rounding that an earlier release assumed.
type rowsDigest struct {
	stated          hash.Hash // of the rows as they are
	unstated        hash.Hash // of the rows as they would be without rounding = "up"
	roundsOtherwise bool      // whether some cell states any other rounding
}

func newRowsDigest() *rowsDigest { return &rowsDigest{stated: sha256.New(), unstated: sha256.New()} }

var roundingUp = []byte(`, rounding = "up"`)

// add takes in the text of a row, in which each cell follows a zero byte.
func (d *rowsDigest) add(row []byte) {
	d.stated.Write(row)
	for cell := range bytes.SplitAfterSeq(row, []byte{0}) {
		if results.RoundsOtherwise(cell) {
			// The cell keeps any rounding = "up", which may belong to a part that would inherit the other rounding.
			d.roundsOtherwise = true
		} else if bytes.Contains(cell, roundingUp) {
			cell = bytes.ReplaceAll(cell, roundingUp, nil)
		}
		d.unstated.Write(cell)
	}
}

func describeDigest(rows int, digest hash.Hash) string {
	return fmt.Sprintf("%d rows, digest %x", rows, digest.Sum(nil)[:16])
}

// annotate adds to a study's metadata what the roundings in the cells of its scenario file are.
func (d *rowsDigest) annotate(metadata map[string]string, rows int) {
	if unstated := describeDigest(rows, d.unstated); unstated != describeDigest(rows, d.stated) {
		metadata[results.UnstatedDigestKey] = unstated
	}
	if d.roundsOtherwise {
		metadata[results.RoundsOtherwiseKey] = "true"
	}
}
