// Package columnar reads the rows of Parquet and Arrow files as slices of plain Go values. Both
// finetti's own results and users' data files are read through it. Its errors continue a sentence
// that the caller starts with the file's name.
package columnar

import (
	"errors"
	"fmt"
	"io"
	"math"
)

// Decode runs one step of a library's decoder, and reports an error or a panic as damage to the file.
// The decoders trust the offsets in a file, and so they can panic on a damaged one.
func Decode(format string, step func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("is damaged, or not %s: %v", format, cause)
		}
	}()
	if err := step(); err != nil {
		return fmt.Errorf("is damaged, or not %s: %w", format, err)
	}
	return nil
}

// decodeNext is [Decode] for a step that returns io.EOF when there is nothing more to read.
func decodeNext(format string, step func() error) (isEnd bool, _ error) {
	err := Decode(format, step)
	if errors.Is(err, io.EOF) {
		return true, nil
	}
	return false, err
}

// Float returns the cell for a stored number. NaN gives nil, because pandas uses it for a blank.
func Float(x float64) any {
	if math.IsNaN(x) {
		return nil
	}
	return x
}
