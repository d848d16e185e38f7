package schema

import (
	"regexp"
	"strconv"

	"github.com/finetti/finetti/model"
)

// NetPremiumColumn holds the premium less the cost of a treaty. Like the column premium, it is blank where the
// premiums differ by phase, and numbered columns then hold the net premiums.
const NetPremiumColumn = "premium_net"

var netPremiumName = regexp.MustCompile(`^` + NetPremiumColumn + `(_\d+)?$`)

// IsNetPremium reports whether a column's name is NetPremiumColumn, with or without the number of a phase.
func IsNetPremium(column string) bool { return netPremiumName.MatchString(column) }

// NetColumns returns the names of the layout's columns of net premiums.
func (l *Layout) NetColumns() []string {
	if !l.Treaty {
		return nil
	}
	names := []string{NetPremiumColumn}
	for phase := range l.Phases {
		names = append(names, NetPremiumColumn+"_"+strconv.Itoa(phase+1))
	}
	return names
}

// AppendScenario appends the cells of [Layout.AppendKeys], and then the net premiums.
func (l *Layout) AppendScenario(cells []any, r Row) []any {
	cells = l.AppendKeys(cells, r)
	if !l.Treaty {
		return cells
	}
	net := make([]any, 1+l.Phases)
	premiums, _ := r.Scenario.NetPremiums() // an invalid scenario has no net premiums
	switch {
	case premiums == nil || r.Unsettled || r.Status == model.Invalid:
	case r.Scenario.Premiums == nil:
		net[0] = premiums[0]
	default:
		for phase := range min(l.Phases, len(premiums)) {
			net[1+phase] = premiums[phase]
		}
	}
	return append(cells, net...)
}
