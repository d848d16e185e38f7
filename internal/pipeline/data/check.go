package data

import (
	"fmt"
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/base/observed"
	"github.com/finetti/finetti/internal/pipeline/data/claims"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
)

// Claims is one of a scenario's claim sizes, with its claim count if it has one.
type Claims struct {
	Key         string // the model key of the size
	Size, Count dist.Law
}

// ClaimsOf returns every claim size that a scenario has.
func ClaimsOf(s *model.Scenario) (all []Claims) {
	for i, line := range s.Lines {
		all = append(all, Claims{fmt.Sprintf("lines.%d.claim_size", i+1), line.ClaimSize, line.ClaimCount})
	}
	for _, size := range append(slices.Concat(s.ClaimSizes...), s.ClaimSize) {
		if !size.IsZero() {
			all = append(all, Claims{"claim_size", size, s.ClaimCount})
		}
	}
	return all
}

// Check refuses the ways of using data that would make a valid scenario's result wrong, such as
// counts and sizes from different rows. Locate returns the place of a model key in the study.
func (f *Files) Check(s *model.Scenario, locate func(key string) string) {
	if len(f.datasets) == 0 {
		return
	}
	for _, c := range ClaimsOf(s) {
		f.checkData(s, c.Size, c.Count, func() string { return locate(c.Key) })
	}
}

// datasetOf returns the observations behind a distribution, or nil if it is not from a file.
func (f *Files) datasetOf(law any) *dataset {
	sample, _ := notation.Get(law, "observed").(*observed.Sample)
	if i := slices.IndexFunc(f.datasets, func(d *dataset) bool { return d.sample == sample }); i >= 0 {
		return f.datasets[i]
	}
	return nil
}

// checkData checks one claim size and its count, and any distributions within the size.
// Locate returns the size's place in the study.
func (f *Files) checkData(s *model.Scenario, sizeLaw, countLaw any, locate func() string) {
	if inner := notation.Get(sizeLaw, "size"); inner != nil {
		f.checkData(s, inner, notation.Get(sizeLaw, "claims"), locate)
	}
	parts, _ := notation.List(notation.Get(sizeLaw, "parts"))
	for _, part := range parts {
		f.checkData(s, part, nil, locate) // a part of a mixture is meant to have only some of the rows
	}
	size, count := f.datasetOf(sizeLaw), f.datasetOf(countLaw)
	if size == nil {
		return
	}
	refuse := func(format string, args ...any) { f.refuse(locate(), size.file+": "+fmt.Sprintf(format, args...)) }
	doubt := func(d claims.Doubt, condition, format string, args ...any) {
		if !size.request.Accepts(d) && (count == nil || !count.request.Accepts(d)) {
			refuse("%s%s", fmt.Sprintf(format, args...), d.Unless(condition))
		}
	}
	f.checkTail(sizeLaw, size, refuse)
	oneTable := count != nil && f.beside(count.file) == f.beside(size.file) && count.request.Per != "" && count.request.Sheet == size.request.Sheet
	if oneTable && !sameRows(&count.request.Choice, &size.request.Choice) {
		doubt(claims.OtherRows, "that is meant", "claim_count chooses other rows than claim_size does; give both the same where, leave_out and claim_id")
	}
	if positive, _ := notation.Get(sizeLaw, "positive").(bool); !positive {
		return
	}
	const remedy = `to drop only the nil claims, write leave_out = "nil" in its place`
	if lost := lostToRounding(s, sizeLaw, size.sample); lost > 0 {
		doubt(claims.Positive, "that is meant", "positive = true also drops the %.2g%% of real claims that round to 0, such as the claim in %s; %s", 100*lost, size.Least, remedy)
	} else if oneTable && size.Nils > 0 {
		doubt(claims.Positive, "that is meant", "positive = true drops nil claims from the sizes, but claim_count still counts all %d; %s", size.Nils, remedy)
	}
}

// sameRows reports whether two choices select the same claims. It ignores the range of dates, since
// the counts may well come from fewer years than the sizes.
func sameRows(a, b *claims.Choice) bool {
	changesClaims := func(reasons []claims.Reason) []claims.Reason { // a total that is not left out has been refused already
		return slices.DeleteFunc(slices.Clone(reasons), func(r claims.Reason) bool { return r == claims.Total })
	}
	return strings.EqualFold(fmt.Sprint(a.Where), fmt.Sprint(b.Where)) && a.ClaimID == b.ClaimID && slices.Equal(changesClaims(a.LeaveOut), changesClaims(b.LeaveOut))
}

// lostToRounding returns the share of the positive observations that the scenario's lattice puts at 0.
func lostToRounding(s *model.Scenario, size any, sample *observed.Sample) float64 {
	unit := s.WithDefaults().Unit
	rounding, _ := notation.Get(size, "rounding").(string)
	var positive, lost float64
	for i, x := range sample.Values {
		if x == 0 {
			continue
		}
		positive += sample.Shares[i]
		switch steps := notation.Snap(x / unit); {
		case s.AutoUnit || steps >= 1:
		case rounding == string(dist.Down), rounding == string(dist.Nearest) && steps < 0.5:
			lost += sample.Shares[i]
		case rounding == string(dist.Mean):
			lost += sample.Shares[i] * (1 - steps)
		}
	}
	return lost / positive
}
