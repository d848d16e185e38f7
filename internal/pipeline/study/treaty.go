package study

import "slices"

var treatyKeys = []string{"retention", "cover", "quota_share", "reinsurance_loading"}

func givesTreaty(settings []setting) bool {
	return slices.ContainsFunc(treatyKeys, func(key string) bool { return gives(settings, key) })
}

// checkLoading warns of a reinsurance_loading in a study that has no treaty.
func (l *loader) checkLoading(settings []setting) {
	i := slices.IndexFunc(settings, func(s setting) bool { return s.key.Name == "reinsurance_loading" })
	if i >= 0 && !gives(settings, "retention") && !gives(settings, "quota_share") {
		l.warnings.Addf(settings[i].where(), "has no effect without a retention or a quota_share")
	}
}
