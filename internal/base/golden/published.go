package golden

import (
	"cmp"
	"encoding/csv"
	"math"
	"os"
	"strconv"
	"strings"
	"testing"
)

// Printed is a row of a published table, by column.
type Printed map[string]string

// Number reads a number, or ends the test.
func Number(t testing.TB, text string) float64 {
	t.Helper()
	x, err := strconv.ParseFloat(text, 64)
	if err != nil {
		t.Fatal(err)
	}
	return x
}

// ReadTable returns the rows of a file in testdata. It ends the test unless the file has length rows.
func ReadTable(t testing.TB, name string, length int) (rows []Printed) {
	text, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	lines, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	if err != nil || len(lines) != length+1 {
		t.Fatalf("%d lines, %v", len(lines), err)
	}
	for _, line := range lines[1:] {
		row := Printed{}
		for i, column := range lines[0] {
			row[column] = line[i]
		}
		rows = append(rows, row)
	}
	return rows
}

// CheckTable checks the value that compute gives each row of a file in testdata.
func CheckTable(t testing.TB, name string, length int, compute func(row Printed, number func(column string) float64) float64) {
	for _, row := range ReadTable(t, name, length) {
		row.Check(t, compute(row, func(column string) float64 { return Number(t, row[column]) }))
	}
}

// Check compares a value with the row's reference, and with what was published.
func (row Printed) Check(t testing.TB, got float64) {
	if want := Number(t, row["reference"]); !(math.Abs(got-want) <= 1e-9*want) {
		t.Errorf("%v: got %v", row, got)
	}
	row.CheckPublished(t, got)
}

// CheckPublished compares a value with what was published, if the published value agrees with the reference.
func (row Printed) CheckPublished(t testing.TB, got float64) {
	digits, exponent, _ := strings.Cut(row["published"], "e")
	_, decimals, _ := strings.Cut(digits, ".")
	lastDigit := math.Pow(10, Number(t, cmp.Or(exponent, "0"))-float64(len(decimals)))
	if row["agrees"] == "true" && math.Abs(got-Number(t, row["published"])) > lastDigit {
		t.Errorf("%v: got %v, which is not what was printed", row, got)
	}
}
