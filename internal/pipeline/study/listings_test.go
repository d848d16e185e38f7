package study

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/base/observed"
	"github.com/finetti/finetti/sinks"
)

// listed is a made-up claim.
type listed struct {
	number int
	day    time.Time
	cents  int
}

// madeUpClaims returns claims on evenly spaced days, with some number of them in each year from 2020.
func madeUpClaims(yearly ...int) (claims []listed) {
	rng := rand.New(rand.NewPCG(27, 4))
	for year, n := range yearly {
		for i := range n {
			claims = append(claims, listed{len(claims) + 1, time.Date(2020+year, 1, 1+i*365/n, 0, 0, 0, 0, time.UTC), int(100 * math.Exp(8+rng.NormFloat64()))})
		}
	}
	return claims
}

func money(cents int) string { return fmt.Sprintf("%.2f", float64(cents)/100) }

func (c listed) row(more ...string) string {
	return strings.Join(append([]string{fmt.Sprint("C", c.number), c.day.Format(time.DateOnly), money(c.cents)}, more...), ",") + "\n"
}

// listing writes the claims' rows under a header with some more columns.
func listing(claims []listed, columns string, rows func(listed) string) string {
	text := "Claim No.,date,amount" + columns + "\n"
	for _, c := range claims {
		text += rows(c)
	}
	return text
}

func plainRow(c listed) string { return c.row() }

func parseBook(path, countKeys, sizeKeys string, set ...string) (*Study, error) {
	if !strings.Contains(countKeys, "per =") {
		countKeys += ", per = 'month'"
	}
	text := fmt.Sprintf("[model]\nunit = 'auto'\nsurplus = 1\npremium = 1\nhorizon = 1\nclaim_count = { file = 'c.csv', column = 'date'%s }\n"+
		"claim_size = { file = 'c.csv', column = 'amount'%s }", countKeys, sizeKeys)
	return Parse(filepath.Join(filepath.Dir(path), "s.toml"), text, Sweep, set)
}

// samplesOf returns the counts and the sizes that a study gets from a listing, with no warning.
func samplesOf(t *testing.T, text, countKeys, sizeKeys string) (counts, sizes *observed.Sample, err error) {
	t.Helper()
	s, err := parseBook(save(t, text), countKeys, sizeKeys)
	if err != nil {
		return nil, nil, err
	}
	if s.Info().Warnings != nil {
		t.Error(s.Info().Warnings)
	}
	return notation.Get(s.Grid.Cases[0].ClaimCount, "observed").(*observed.Sample), notation.Get(s.Grid.Cases[0].ClaimSize, "observed").(*observed.Sample), nil
}

// advisedKey matches a key that a message tells the user to add or write.
var advisedKey = regexp.MustCompile(`(?:add|write) (\w+ = (?:\[.*?]|"[^"]*"|-?\d+))( in where)?`)

// Each faulty listing gives the clean listing's observations, at once or after the first key that each message advises.
func TestFollowingTheAdviceGivesTheCleanResult(t *testing.T) {
	claims := madeUpClaims(60, 60, 60, 60)
	clean := listing(claims, "", plainRow)
	total := 0
	for _, c := range claims {
		total += c.cents
	}
	// every writes every nth claim in another way.
	every := func(n int, odd, usual func(listed) string) func(listed) string {
		return func(c listed) string {
			if c.number%n == 0 {
				return odd(c)
			}
			return usual(c)
		}
	}
	with := func(cell string) func(listed) string { return func(c listed) string { return c.row(cell) } }
	split := func(part int) func(listed) string {
		return func(c listed) string { // the later row comes first
			return listed{c.number, c.day.AddDate(0, 0, 200), part}.row() + listed{c.number, c.day, c.cents - part}.row()
		}
	}
	subtotal := 0
	withSubtotals := listing(claims, "", func(c listed) string {
		if subtotal += c.cents; c.number%60 != 0 {
			return c.row()
		}
		defer func() { subtotal = 0 }()
		return c.row() + ",," + money(subtotal) + "\n"
	})
	const motor, water = ", where = { line = 'Motor' }", ", where = { line = 'Dégât' }"
	otherLine := func(c listed) string { return c.row("Motor") + listed{c.number + 1000, c.day, 7 + c.cents}.row("Home") }
	for name, c := range map[string]struct {
		text, countKeys, sizeKeys string
		advice                    string // the names of the keys that are advised, in turn
	}{
		"a total":                {text: clean + "Total,," + money(total), advice: "leave_out"},
		"a stale total":          {text: clean + "Grand total,,123456", advice: "leave_out"},
		"a dated total":          {text: clean + "Total,2024-03-31," + money(total), advice: "leave_out"},
		"a total of losses":      {text: clean + "Total losses,," + money(total), sizeKeys: ", leave_out = 'total'"},
		"subtotals":              {text: withSubtotals, sizeKeys: ", leave_out = 'total'"},
		"scattered subtotals":    {text: clean + ",," + money(total/3) + "\n,," + money(total-total/3) + "\n,," + money(total), sizeKeys: ", leave_out = 'total'"},
		"a total outside where":  {text: listing(claims, ",line", otherLine) + "Total,,999999,", sizeKeys: motor},
		"a kind of injury":       {text: listing(claims, ",injury", every(3, with("Temporary Total"), with("Minor"))), sizeKeys: ", leave_out = 'total'"},
		"one total loss":         {text: listing(claims, ",cause", every(200, with("Total"), with("Partial"))), sizeKeys: ", leave_out = 'total'"},
		"a few old claims":       {text: clean + "C0,1998-01-01,5\nC00,1999-05-01,7", advice: "from"},
		"a few late claims":      {text: clean + "C0,2028-12-01,5\nC00,2028-12-31,7", advice: "to"},
		"a part year":            {text: listing(append(claims, madeUpClaims(60, 60, 60, 60, 60)[240:250]...), "", plainRow), countKeys: ", per = 'year'", advice: "to"},
		"a range past the data":  {text: clean, countKeys: ", to = 2025", advice: "to"},
		"a range that cuts":      {text: clean, countKeys: ", from = '2019-12-15'", advice: "from"},
		"payments":               {text: listing(claims, "", every(2, split(500), plainRow)), advice: "claim_id"},
		"recoveries":             {text: listing(claims, "", every(5, split(-70_010), plainRow)), advice: "claim_id"},
		"recoveries left out":    {text: listing(claims, "", every(5, split(-70_010), plainRow)), sizeKeys: ", leave_out = 'negative'", advice: "claim_id"},
		"a claim netted to nil":  {text: clean + "C0,2021-05-05,0.1\nC0,,0.2\nC0,,-0.3", sizeKeys: ", claim_id = 'claim no.', leave_out = 'nil'"},
		"a negative claim":       {text: clean + "C0,2021-05-05,-5", advice: "leave_out"},
		"a ledger's signs":       {text: listing(claims, "", func(c listed) string { return listed{c.number, c.day, -c.cents}.row() }), advice: "multiply"},
		"cents":                  {text: listing(claims, "", func(c listed) string { return listed{c.number, c.day, 100 * c.cents}.row() }), sizeKeys: ", multiply = 0.01"},
		"a footnote":             {text: clean + "Source: our ledger,,", advice: "leave_out"},
		"a near match":           {text: listing(claims, ",line", every(5, with("Motor."), otherLine)), sizeKeys: motor, advice: "where"},
		"nil claims":             {text: clean + "C0,2021-05-05,0", sizeKeys: ", positive = true", advice: "leave_out"},
		"accents apart":          {text: listing(claims, ",line", with("De\u0301ga\u0302t")), sizeKeys: water},
		"Windows-1252":           {text: listing(claims, ",line", with("D\xe9g\xe2t")), sizeKeys: water + ", encoding = 'windows-1252'"},
		"Windows-1252, not used": {text: listing(claims, ",line", with("D\xe9g\xe2t"))},
		"converted currencies":   {text: listing(claims, ",currency", every(5, with("SEK"), with("EUR"))), advice: "accept"},
		"one currency":           {text: listing(claims, ",currency", every(5, with("€"), with("eur")))},
	} {
		var advised []string
		countKeys := c.countKeys
		counts, sizes, err := samplesOf(t, c.text, countKeys, c.sizeKeys)
		for err != nil && len(advised) < 3 {
			advice := advisedKey.FindStringSubmatch(err.Error())
			if advice == nil {
				break
			}
			key, _, _ := strings.Cut(advice[1], " ")
			if advice[2] != "" {
				key, advice[1] = "where", "where = { "+advice[1]+" }"
			}
			advised = append(advised, key)
			replaced := regexp.MustCompile(", " + key + ` = ({.*}|[^,]*)`)
			countKeys, c.sizeKeys = replaced.ReplaceAllString(countKeys, ""), replaced.ReplaceAllString(c.sizeKeys, "")+", "+advice[1]
			counts, sizes, err = samplesOf(t, c.text, countKeys, c.sizeKeys)
		}
		wantCounts, wantSizes, cleanErr := samplesOf(t, clean, regexp.MustCompile(`, per = '.*'`).FindString(c.countKeys), "")
		if err != nil || cleanErr != nil || strings.Join(advised, " ") != c.advice || counts.String() != wantCounts.String() || sizes.String() != wantSizes.String() {
			t.Errorf("%s: after %v got %v and %v, want %v and %v; %v %v", name, advised, counts, sizes, wantCounts, wantSizes, err, cleanErr)
		}
	}

	// Only a change to the file mends these, so the message must offer no key but accept.
	for want, c := range map[string]struct{ text, sizeKeys string }{
		"line 6: line is blank":                             {listing(claims, ",line", every(5, with(""), with("Motor"))), motor + ", leave_out = 'blank'"},
		`no row has line = "Marine"`:                        {listing(claims, ",line", otherLine), ", where = { line = ['Motor', 'Marine'] }"},
		"no one value of the key encoding fits":             {listing(claims, ",line", every(5, with("D\xe9g\xe2t"), with("Dégât"))), water},
		"which is UTF-8 and not what the key":               {listing(claims, ",line", every(5, with("D\xe9g\xe2t"), with("Dégât"))), water + ", encoding = 'cp1252'"},
		"leaving them out would lose their":                 {listing(claims, "", every(5, func(c listed) string { return fmt.Sprintf("C%d,,5\n", c.number) }, plainRow)), ""},
		"give it its real date":                             {clean + "C0,1900-01-01,5", ""},
		"48 claims with that date their real dates":         {listing(claims, "", every(5, func(c listed) string { return listed{c.number, time.Unix(0, 0).UTC(), c.cents}.row() }, plainRow)), ""},
		"most repeat the amount too":                        {clean + strings.SplitN(clean, "\n", 2)[1], ", leave_out = 'nil'"},
		"successive valuations, which must not":             {listing(claims, ",as of", func(c listed) string { return c.row("2023") + c.row("2024") }), ", claim_id = 'claim no.'"},
		"claim_no. is blank":                                {clean + ",2021-05-05,5", ", claim_id = 'claim no.'"},
		"line 243 looks like a total of other rows; remove": {clean + "Total,," + money(total) + "\nAverage,," + money(total/240), ", leave_out = 'total'"},
		"not all reported yet":                              {listing(madeUpClaims(200, 200, 150, 60), "", plainRow), ""},
	} {
		_, _, err := samplesOf(t, c.text, "", c.sizeKeys)
		got := fmt.Sprint(err)
		if advice := advisedKey.FindStringSubmatch(got); !strings.Contains(got, want) || advice != nil && !strings.HasPrefix(advice[1], "accept") {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func TestCountedPeriods(t *testing.T) {
	rare := "date,amount,line\n2011-03-04,4,a\n2011-11-20,12,a\n2013-06-02,3,b\n2015-06-02,8,a\n2018-10-05,9,a\n"
	for keys, want := range map[string]string{
		"":                                      "[0 1 2] [0.5 0.375 0.125]",
		", from = 2005, to = 2024":              "[0 1 2] [0.8 0.15 0.05]",
		", where = { line = 'b' }":              "[0 1] [0.875 0.125]",
		", where = { line = 'b' }, from = 2009": "[0 1] [0.9 0.1]",
	} {
		counts, _, err := samplesOf(t, rare, ", per = 'year'"+keys, "")
		if err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprintf("%v %.3g", counts.Values, counts.Shares); got != want {
			t.Errorf("%s: got %s, want %s", keys, got, want)
		}
	}
}

func TestAGrowingBook(t *testing.T) {
	text := listing(madeUpClaims(30, 60, 90, 120), "", plainRow)
	const grown = ", exposure = { 2020 = 1, 2021 = 2, 2022 = 3, 2023 = 4"
	for keys, want := range map[string]string{
		"":                      "has 120 claims, where the rate of all the years together gives 75",
		", accept = ['trend']":  "mean 6.25",
		", from = 2023":         "mean 10",
		grown + " }":            "mean 10",
		grown + ", 2024 = 5 }":  "mean 12.5",
		grown + " }, to = 2022": "mean 10",
		", exposure = { 2020 = 1, 2021 = 1, 2022 = 1, 2023 = 1 }": "exposure does not explain that",
		", exposure = { 2021 = 2, 2022 = 3, 2023 = 4 }":           "exposure lacks the year 2020",
		", exposure = [1, 2]":                                     "exposure: needs a number above 0 for each year",
	} {
		counts, _, err := samplesOf(t, text, keys, "")
		got := fmt.Sprint(err)
		if err == nil && !slices.ContainsFunc(counts.Values, func(x float64) bool { return x != math.Trunc(x) }) {
			got = fmt.Sprintf("mean %.12g", floats.Dot(counts.Values, counts.Shares))
		}
		if got != want && (err == nil || !strings.Contains(got, want)) {
			t.Errorf("%s: got %s, want %s", keys, got, want)
		}
	}
}

func TestInflation(t *testing.T) {
	for _, c := range []struct {
		dates [2]string
		keys  string
		want  []float64
	}{
		{[2]string{"2022", "2024"}, "", []float64{121, 200}},
		{[2]string{"2020-12-31", "2024-12-31"}, ", multiply = 2", []float64{292.82, 400}},
		{[2]string{"2022", "2023"}, ", to = 2024", []float64{121, 220}},
	} {
		text := fmt.Sprintf("date,amount\n%s,100\n%s,200", c.dates[0], c.dates[1])
		if _, sizes, err := samplesOf(t, text, ", per = 'year'", ", inflation = 0.1"+c.keys); err != nil || !slices.Equal(sizes.Values, c.want) {
			t.Errorf("%v%s: got %+v, %v", c.dates, c.keys, sizes, err)
		}
	}
	for keys, want := range map[[2]string]string{{"", ", inflation = 3"}: "such as 0.03", {", inflation = 0.1", ""}: "belongs in claim_size", {", multiply = 2", ""}: "belongs in claim_size"} {
		if _, _, err := samplesOf(t, "date,amount\n2024-01-01,1", keys[0], keys[1]); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%v: got %v", keys, err)
		}
	}
}

// A key that only lets a file be read leaves the hash as it is, and other observations change it.
func TestTheHashFollowsTheObservations(t *testing.T) {
	path := save(t, listing(madeUpClaims(60, 60), "", plainRow))
	hash := func(sizeKeys string) string {
		s, err := parseBook(path, "", sizeKeys)
		if err != nil {
			t.Fatal(err)
		}
		return s.Schema().Metadata[sinks.HashKey]
	}
	if plain := hash(""); plain != hash(", accept = ['total', 'trend'], encoding = 'latin1'") || plain == hash(", multiply = 2") {
		t.Error("the hash does not follow the observations")
	}
}

func TestAFileIsReadOnce(t *testing.T) {
	path := save(t, listing(madeUpClaims(60, 60), ",line,net", func(c listed) string { return c.row([]string{"a", "b"}[c.number%2], money(c.cents/2)) }))
	doc, err := parseDocument(`[model]
		lines = [{ claim_count = { file = "c.csv", column = "date", per = "month" }, claim_size = { file = "c.csv", column = "amount" } }]
		[sweep]
		lines.1.claim_size = [{ file = "./c.csv", column = "amount", where = { line = "a" } }, { file = "c.csv", column = "amount", multiply = 2 }]`)
	if err != nil {
		t.Fatal(err)
	}
	l := &loader{Study: Study{overrides: []string{"claim_size={file='c.csv',column='net'}"}}, path: filepath.Join(filepath.Dir(path), "s.toml"), doc: doc}
	l.readData()
	l.applyOverrides()
	if loads, read := l.files.Loads(), l.files.Finish().Lines; len(read) != 5 || loads != 1 {
		t.Errorf("%q took %d readings; %v", read, loads, l.problems)
	}
}

func TestAStudyThatIsNotUTF8(t *testing.T) {
	path := filepath.Join(t.TempDir(), "s.toml")
	for text, want := range map[string]string{"# d\xe9j\xe0\n": "<nil>", "[[cases]]\nname = 'Z\xfcrich'": "save the study as UTF-8", "surplus\xa0= 1": "save the study as UTF-8"} {
		if err := os.WriteFile(path, []byte(scheduled+text), 0o666); err != nil {
			t.Fatal(err)
		}
		if _, err := Load(path, Sweep, nil); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q: got %v", text, err)
		}
	}
}

// A key of a data file has the same effect from --set as in the study's own text.
func TestSetCanGiveTheKeyThatIsAskedFor(t *testing.T) {
	path := save(t, listing(madeUpClaims(30, 60, 90, 120), ",line", func(c listed) string { return c.row([]string{"a", "b"}[c.number%2]) }))
	for set, keys := range map[string][2]string{
		"claim_size.accept=trend":                                                               {"", ", accept = 'trend'"},
		"claim_count.from=2023 model.claim_size.multiply=2":                                     {", from = 2023", ", multiply = 2"},
		"claim_size.where.line=a claim_size.from=2023":                                          {"", ", where = { line = 'a' }, from = 2023"},
		"claim_count.exposure={2020=1,2021=2,2022=3} claim_count.exposure.2023=4":               {", exposure = { 2020 = 1, 2021 = 2, 2022 = 3, 2023 = 4 }", ""},
		"claim_count.from=2023 claim_size={file='c.csv',column='amount'} claim_size.multiply=2": {", from = 2023", "!, multiply = 2"},
		"claim_count.from=2023 claim_size.multiply=2 claim_size={file='c.csv',column='amount'}": {", from = 2023", "!"},
	} {
		var whole []string
		if own, isWhole := strings.CutPrefix(keys[1], "!"); isWhole {
			keys[1], whole = "", []string{"claim_size={file='c.csv',column='amount'" + own + "}"}
		}
		want, wantErr := parseBook(path, keys[0], keys[1], whole...)
		got, err := parseBook(path, "", "", strings.Fields(set)...)
		if err != nil || wantErr != nil {
			t.Fatal(set, err, wantErr)
		}
		if got.Schema().Metadata[sinks.HashKey] != want.Schema().Metadata[sinks.HashKey] {
			t.Errorf("%s: got %q, want %q", set, got.data.Lines, want.data.Lines)
		}
	}
	if _, err := parseBook(path, ", from = 2023", "", "claim_wait.multiply=2"); !strings.Contains(fmt.Sprint(err), "claim_wait is not read from a file") {
		t.Errorf("got %v", err)
	}
}

func TestSetReachesEveryValueOfItsKey(t *testing.T) {
	path := filepath.Join(filepath.Dir(save(t, "a;b\n1.250;3.500")), "s.toml")
	const a, b = "{ file = 'c.csv', column = 'a' }", "{ file = 'c.csv', column = 'b' }"
	for text, key := range map[string]string{
		"claim_count = 1\n[sweep]\nclaim_size = [" + a + ", " + b + "]":                                                   "claim_size",
		"claim_count = 1\n[[cases]]\nclaim_size = " + a + "\n[[cases]]\nclaim_size = " + b:                                "claim_size",
		"[sweep]\nlines = [[{ claim_count = 1, claim_size = " + a + " }], [{ claim_count = 1, claim_size = " + b + " }]]": "lines.1.claim_size",
	} {
		s, err := Parse(path, "[model]\nunit = 10\nsurplus = 0\npremium = 10\nhorizon = 1\n"+text, Sweep, []string{key + ".decimal=comma"})
		if err != nil {
			t.Fatal(text, err)
		}
		if got := fmt.Sprint(s.data.Lines); !strings.Contains(got, "mean 1,250") || !strings.Contains(got, "mean 3,500") {
			t.Errorf("%s: got %s", text, got)
		}
	}
}
