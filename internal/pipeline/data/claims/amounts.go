package claims

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/pipeline/data/tabular"
)

// readAmounts finds the notation from the chosen rows, unless the request gives it, and reads the column.
func (r *reading) readAmounts(rows []int32) (err error) {
	column := r.table.Column(r.amountAt)
	if column == nil {
		return nil
	}
	if len(rows) > 0 && r.Per == "" && tabular.IsWrittenDate(column.Cell(rows[0])) {
		return fmt.Errorf(`%s holds dates; to count the claims in each month, use claim_count and add per = "month"`, r.Column)
	}
	notation := r.Notation
	if notation == nil {
		notation, err = column.Evidence(r.table, rows).Notation(r.file,
			`add decimal = "point" or decimal = "comma" beside column, whichever mark stands before the decimals`)
	}
	if err == nil {
		r.amounts = column.Amounts(notation)
	}
	return err
}

// amountOf returns a row's amount. That is NaN if the row has none, and 0 if no amounts are read. A negative
// multiply changes the sign here, so that leave_out sees the claims as positive.
func (r *reading) amountOf(row int32) float64 {
	if r.amountAt < 0 {
		return 0
	}
	x := r.amounts.OfEntry[r.table.Column(r.amountAt).Rows[row]]
	if r.Multiply < 0 {
		return 0 - x // unlike -x, this leaves no minus sign on 0
	}
	return x
}

// tidy rounds x to the 14th significant digit of size, which removes the noise that binary arithmetic
// leaves on decimals. Unlike [notation.Tidy] it prints nothing, so it is quick enough for every claim.
func tidy(x, size float64) float64 {
	const exactPowers = 22 // a float64 holds the powers of ten up to this one exactly
	decimals := 13 - math.Floor(math.Log10(size))
	if !(decimals >= 0 && decimals <= exactPowers) {
		return x
	}
	scale := math.Pow10(int(decimals))
	return math.Round(x*scale)/scale + 0
}

// takeAmounts makes the claims' amounts the observations.
func (r *reading) takeAmounts(claims []claim) error {
	r.Values = make([]float64, len(claims))
	for i, c := range claims {
		r.Values[i] = c.amount
	}
	var signs tabular.Currencies
	if !r.amounts.ArePlain {
		for _, row := range r.rowsOf(claims) {
			if err := signs.Add(r.file, tabular.CurrencyIn(r.cell(r.amountAt, row)), r.table.Line(int(row))); err != nil {
				return fmt.Errorf("%s %w", r.Column, err)
			}
		}
	}
	if r.givesSizes() && !slices.ContainsFunc(r.Values, func(x float64) bool { return x > 0 }) {
		return fmt.Errorf("%s is 0 in every row that is used; if it holds formulas, recalculate the workbook and save it", r.Column)
	}
	if line := r.file.MergedDown(r.amountAt); line > 0 {
		r.doubt(MergedAmount, "each of those rows has that amount", "%s: %s is merged over several rows, so its amount would count once for each; "+
			"give each row its own amount", r.file.Where(line), r.Column)
	}
	r.checkCurrencies(claims)
	r.checkYears(claims[0].row)
	if r.Counts && r.Faults == nil {
		if err := r.adjustCounts(claims); err != nil {
			return err
		}
	}
	if r.Multiply != 0 {
		signs = tabular.Currencies{} // the amounts may now be in another currency
		for i, x := range r.Values {
			x *= math.Abs(r.Multiply)
			r.Values[i] = tidy(x, x)
		}
	}
	if r.Inflation != 0 {
		r.inflate(claims)
	}
	r.summariseAmounts(claims, signs.String())
	return nil
}

// rowsOf returns the rows of some claims. With claim_id it finds them among all the chosen rows.
func (r *reading) rowsOf(claims []claim) []int32 {
	rows := make([]int32, len(claims))
	for i, c := range claims {
		rows[i] = c.row
	}
	if r.ClaimID == "" {
		return rows
	}
	ids := r.table.Column(r.idAt)
	firsts, isUsed := ids.Firsts(), make([]bool, ids.Entries())
	for _, row := range rows {
		isUsed[firsts[ids.Rows[row]]] = true
	}
	return slices.DeleteFunc(slices.Clone(r.chosenRows), func(row int32) bool { return !isUsed[firsts[ids.Rows[row]]] })
}

// checkFormulas stops the run if an amount of 0 may be only a placeholder for the result of its formula.
func (r *reading) checkFormulas(rows []int32) {
	if r.file.Sheet == "" {
		return
	}
	i := slices.IndexFunc(rows, func(row int32) bool {
		return r.file.MayBeUncalculated(r.table.Line(int(row)), r.amountAt) && !r.isTakenForTotal(row) && !r.isOutsideDates(r.calendar.dayOf(row))
	})
	if i >= 0 {
		r.doubt(ZeroFormulas, "such formulas really give 0", "%s: %s is a formula whose stored result, 0, may never have been calculated; "+
			"open the workbook in a spreadsheet program, recalculate it and save it", r.where(rows[i]), r.file.Columns[r.amountAt])
	}
}

// checkCurrencies stops the run if a column that names each row's currency has more than one.
func (r *reading) checkCurrencies(claims []claim) {
	for _, at := range r.currencyAts {
		var named tabular.Currencies
		column := r.table.Column(at)
		seen := make([]bool, column.Entries())
		for _, row := range r.rowsOf(claims) {
			entry := column.Rows[row]
			if seen[entry] || column.IsMissing(entry) {
				continue
			}
			seen[entry] = true
			if err := named.Add(r.file, strings.ToUpper(tabular.Text(column.Entry(entry))), r.table.Line(int(row))); err != nil {
				r.doubt(Currencies, r.Column+" is in one currency already", "%s %v", r.file.Columns[at], err)
				return
			}
		}
	}
}

// checkYears stops the run if the amounts look like years, or like dates that are written as numbers.
func (r *reading) checkYears(firstRow int32) {
	distinct := map[float64]bool{}
	for _, x := range r.Values {
		if _, isDate := r.file.Date(x, tabular.YearFirst); !isDate {
			return
		}
		distinct[x] = true
	}
	least, most := slices.Min(r.Values), slices.Max(r.Values)
	const greatestYear, greatestSerial, longestHistory = 9999, 99_999, 60
	inARow := most <= greatestYear && most-least < min(2*float64(len(distinct)), longestHistory) && (r.Counts || len(distinct) > 1)
	kind, per := "dates", Month
	if most <= greatestYear {
		kind, per = "years", Year
	}
	if inARow || hasWord(r.Column, dateWords) || least > greatestSerial && r.Counts {
		r.doubt(LikeYears, "they are the observations themselves", `%s looks like %s (%s has %s); to count the claims in each %s, use claim_count and add per = "%[5]s"`,
			r.Column, kind, r.where(firstRow), notation.FormatNumber(r.Values[0]), per)
	}
}

// inflate multiplies each amount by (1 + inflation)^t, where t is the number of years from its date
// to the last date. That is the key to, or else the file's last date, so that all lines are in the same money.
func (r *reading) inflate(claims []claim) {
	file := r.datesOfFile(claims)
	r.checkStrays(file, Year) // one date of 1900 or 9999 would swamp all the amounts
	_, r.last = r.span(file)
	factors := make([]float64, len(r.calendar.days))
	for i, d := range r.calendar.days {
		factors[i] = math.Pow(1+r.Inflation, d.yearsTo(r.last))
	}
	r.Uninflated, r.LeastFactor = slices.Clone(r.Values), math.Inf(1)
	for i, c := range claims {
		r.Values[i] = tidy(r.Values[i]*factors[c.day], r.Values[i]*factors[c.day])
		r.LeastFactor = min(r.LeastFactor, factors[c.day])
	}
}
