package claims

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/finetti/finetti/internal/base/notation"
)

// Summary says what was read.
type Summary struct {
	Used    int // the number of rows
	LeftOut map[Reason]int
	// Text is the summary as one line for the user.
	Text string
	// Nils is the number of amounts that are 0, and Least names the row with the least other amount.
	Nils  int
	Least string
	// Uninflated has the amounts before inflation, and LeastFactor is the least factor by which
	// inflation multiplied any of them. They are set only under inflation.
	Uninflated  []float64
	LeastFactor float64

	first, last time.Time // the days that are observed
}

// Figure writes a number with six digits, or whole, and with commas between its thousands.
func Figure(x float64) string {
	if math.IsInf(x, 1) {
		return "infinite"
	}
	if x >= 1e6 {
		return humanize.Commaf(math.Round(x))
	}
	return humanize.Commaf(notation.Round(x, 6))
}

func (s *Summary) leftOut() string {
	var parts []string
	total := 0
	for _, reason := range []Reason{Total, otherValue, otherDate, Blank, Nil, Negative} {
		if n := s.LeftOut[reason]; n > 0 {
			parts = append(parts, fmt.Sprint(humanize.Comma(int64(n)), " ", reason))
			total += n
		}
	}
	if total == 0 {
		return "none left out"
	}
	return humanize.Comma(int64(total)) + " left out: " + strings.Join(parts, ", ")
}

// describeRows returns the first part of the summary, which says how many rows were used.
func (r *reading) describeRows(claims []claim) string {
	column := r.Column
	if r.file.Sheet != "" {
		column = fmt.Sprintf("sheet %q, %s", r.file.Sheet, column)
	}
	text := fmt.Sprintf("%s: %s used (%s)", column, english.Plural(r.Used, "row", ""), r.leftOut())
	if r.ClaimID != "" {
		text += ", which make " + english.Plural(len(claims), "claim", "")
	}
	return text + "; "
}

func (r *reading) summariseCounts(claims []claim) {
	r.Text = r.describeRows(claims) + fmt.Sprintf("from %s to %s, %s with a mean count of %s",
		r.first.Format(time.DateOnly), r.last.Format(time.DateOnly), english.Plural(len(r.Values), string(r.Per), ""), Figure(stat.Mean(r.Values, nil)))
	if r.Exposure != nil {
		r.Text += fmt.Sprintf(" at the exposure of %d", r.lastExposedYear())
	}
}

func (r *reading) summariseAmounts(claims []claim, currency string) {
	r.Text = r.describeRows(claims)
	if r.Multiply != 0 {
		r.Text += fmt.Sprintf("times %s, ", notation.Format(r.Multiply))
	}
	if r.Inflation != 0 {
		r.Text += fmt.Sprintf("inflated to %s, ", r.last.Format(time.DateOnly))
	}
	if r.Exposure != nil {
		r.Text += fmt.Sprintf("at the exposure of %d, ", r.lastExposedYear())
	}
	largest := floats.MaxIdx(r.Values)
	mean := strings.TrimSpace(Figure(stat.Mean(r.Values, nil)) + " " + currency)
	r.Text += fmt.Sprintf("mean %s, largest %s (%s)", mean, Figure(r.Values[largest]), r.where(claims[largest].row))
	least := largest
	for i, x := range r.Values {
		if x == 0 {
			r.Nils++
		} else if x < r.Values[least] {
			least = i
		}
	}
	r.Least = r.where(claims[least].row)
	if r.Nils > 0 && !r.Counts {
		r.Text += fmt.Sprintf(", %s nil", humanize.Comma(int64(r.Nils)))
	}
}
