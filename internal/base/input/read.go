package input

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/finetti/finetti/internal/base/notation"
)

// Bounds is the set of finite numbers that a key accepts.
type Bounds struct {
	Min, Max float64 // either may be infinite
	AboveMin bool    // Min itself is excluded
	Whole    bool
	OrInf    bool // +Inf is allowed too
}

// Bounds that many keys share.
var (
	Finite      = Bounds{Min: math.Inf(-1), Max: math.Inf(1)}
	NonNegative = Bounds{Max: math.Inf(1)}
	Positive    = Bounds{Max: math.Inf(1), AboveMin: true}
	Probability = Bounds{Max: 1}
	Fraction    = Bounds{Max: 1, AboveMin: true}
	Powers      = Counts(0, 5)  // the powers in a Gerber-Shiu penalty
	Orders      = Counts(0, 20) // the orders of a moment of the dividends
	Phases      = Counts(1, 1e6)
	Levels      = Bounds{Max: math.Inf(1), OrInf: true} // levels of money, where inf is a level that is never reached
)

// Counts returns the whole numbers from least to most.
func Counts(least, most float64) Bounds {
	return Bounds{Min: least, Max: most, Whole: true}
}

func (b Bounds) String() string {
	if b.OrInf {
		b.OrInf = false
		return b.String() + ", or inf"
	}
	least, most := notation.FormatNumber(b.Min), notation.FormatNumber(b.Max)
	kind := "a number"
	if b.Whole {
		kind = "a whole number"
	}
	switch open := math.IsInf(b.Max, 1); {
	case math.IsInf(b.Min, -1):
		return "a finite number"
	case b.AboveMin && open:
		return kind + " above " + least
	case b.AboveMin:
		return kind + " above " + least + " and at most " + most
	case open:
		return kind + ", " + least + " or more"
	}
	return kind + " from " + least + " to " + most
}

// Holds reports whether x is within the bounds.
func (b Bounds) Holds(x float64) bool {
	return b.OrInf && math.IsInf(x, 1) || x >= b.Min && x <= b.Max && !math.IsInf(x, 0) &&
		(!b.AboveMin || x > b.Min) && (!b.Whole || x == math.Trunc(x))
}

// Read returns v as a number within the bounds.
func (b Bounds) Read(v any) (float64, error) {
	x, ok := notation.Number(v)
	if word, _ := notation.Word(v); word == "inf" {
		x, ok = math.Inf(1), true
	}
	if ok && b.Holds(x) {
		return x + 0, nil // adding 0 turns -0 into 0
	}
	if text, quoted := v.(string); quoted && !ok {
		if _, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64); err == nil {
			return 0, fmt.Errorf("%w; write it without quotes, with a point for decimals", Needs(b.String(), v))
		}
	}
	return 0, Needs(b.String(), v)
}

// Check returns the error that [Bounds.Read] would give, for a value that needs no conversion.
func (b Bounds) Check(v any) error {
	_, err := b.Read(v)
	return err
}

// ReadList returns v as a list of one or more numbers within the bounds.
func (b Bounds) ReadList(v any) ([]float64, error) {
	return ReadList(v, "a list of numbers, such as [1, 2]", b.Read)
}

// ReadList returns v as a list of one or more items, each read by read.
func ReadList[T any](v any, needs string, read func(any) (T, error)) ([]T, error) {
	items, ok := notation.List(v)
	if !ok || len(items) == 0 {
		return nil, Needs(needs, v)
	}
	var problems Problems
	out := make([]T, len(items))
	for i, item := range items {
		var err error
		out[i], err = read(item)
		if err != nil {
			problems.Add(strconv.Itoa(i+1), err)
		}
	}
	return out, problems.Err()
}

// Needs says what a key needs and what it was given.
func Needs(what string, got any) error {
	if got == nil {
		return fmt.Errorf("is missing; it needs %s", what)
	}
	const longest = 60
	text := []rune(notation.Format(got))
	if len(text) > longest {
		text = append(text[:longest], '…')
	}
	return fmt.Errorf("needs %s, not %s", what, string(text))
}

// Choice returns the choice that v names, in any letter case.
func Choice[T ~string](v any, choices ...T) (T, error) {
	word, ok := notation.Word(v)
	if ok && slices.Contains(choices, T(word)) {
		return T(word), nil
	}
	names := make([]string, len(choices))
	for i, c := range choices {
		names[i] = string(c)
	}
	err := Needs(Or(names), v)
	if nearest, near := Nearest(word, names); ok && near {
		err = fmt.Errorf("%w; did you mean %s?", err, nearest)
	}
	return "", err
}

// StateRounding is the advice for a distribution that is off its lattice.
const StateRounding = `to round it, give it rounding = "up", "down", "nearest" or "mean"`

// Strays returns the words for a distribution that is off its lattice. It can take the value x, whereas the
// lattice needs what needed describes, such as "a whole number". An x of NaN stands for a continuous distribution.
func Strays(x float64, needed string) string {
	if math.IsNaN(x) {
		return "is continuous, so it need not be " + needed
	}
	return "can be " + notation.Format(x) + ", which is not " + needed
}
