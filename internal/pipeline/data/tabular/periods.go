package tabular

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/apache/arrow-go/v18/arrow"
)

// periodsOf returns the function that turns a column's numbers into cells if the column holds
// pandas' periods, and otherwise nil. pandas stores a period as its distance from the first period of 1970.
func periodsOf(field *arrow.Field) func(ordinal int64) any {
	if name, _ := field.Metadata.GetValue("ARROW:extension:name"); name != "pandas.period" {
		return nil
	}
	var described struct{ Freq string }
	metadata, _ := field.Metadata.GetValue("ARROW:extension:metadata")
	_ = json.Unmarshal([]byte(metadata), &described) // an unknown frequency is refused below
	return func(ordinal int64) any {
		start := func(months, days int) time.Time {
			return time.Date(1970, time.January+time.Month(months*int(ordinal)), 1+days*int(ordinal), 0, 0, 0, 0, time.UTC)
		}
		switch described.Freq {
		case "D":
			return start(0, 1)
		case "M", "ME":
			return start(1, 0).Format("2006-01")
		case "Q-DEC", "QE-DEC":
			return fmt.Sprintf("%d-Q%d", start(3, 0).Year(), (start(3, 0).Month()+2)/3)
		case "Y-DEC", "YE-DEC", "A-DEC":
			return start(12, 0).Format("2006")
		}
		return Unreadable(fmt.Sprintf("is a pandas Period of the frequency %q, which is no calendar day, month, quarter or year; convert it with to_timestamp()", described.Freq))
	}
}
