package dist

// Under a treaty with the retention r, the cover c and the quota share a, a claim X leaves the insurer with the
// net claim
//
//	N = (1 - a) (X - min(max(X - r, 0), c)).
//
// N is a non-decreasing function of X, so a limit on X becomes a limit on N. If X is continuous, N has an atom at
// (1 - a) r, which comes from the claims that end within the layer. The other claims give N a continuous part: see
// netcurves.go.

import (
	"errors"
	"iter"
	"math"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/model/internal/numeric"
)

// Treaty is reinsurance that applies to each claim: first an excess of loss, and then a quota share of what the
// excess of loss leaves. The zero Treaty cedes nothing.
type Treaty struct {
	// The part of a claim above Retention is ceded, up to the amount Cover, which may be +Inf.
	Retention, Cover float64
	QuotaShare       float64 // the share ceded, from 0 to 1
}

func (t Treaty) hasLayer() bool { return t.Cover > 0 && !math.IsInf(t.Retention, 1) }

// kept returns what a claim leaves to the insurer.
func (t Treaty) kept(claim float64) float64 {
	switch {
	case claim <= t.Retention:
	case claim <= t.Retention+t.Cover:
		claim = t.Retention
	default:
		claim -= t.Cover
	}
	return numeric.Times(1-t.QuotaShare, claim)
}

// Net returns the distribution of what a claim leaves to the insurer. The treaty applies after
// the claim's limit and before its rounding, and to each term of a compound sum.
func (l Law) Net(t Treaty) Law {
	if !t.hasLayer() && t.QuotaShare == 0 || l.Err() != nil {
		return l
	}
	return newNet(map[string]any{"gross": l, "retention": t.Retention, "cover": t.Cover, "quota_share": t.QuotaShare})
}

// newNet makes a net distribution from a table of the gross Law, the terms of the treaty and any modifiers. No study
// can give such a table, so [New] does not take it.
func newNet(table map[string]any) Law {
	l := readTable(table, func(*reader) (family, bool) {
		return family{[]string{"gross", "retention", "cover", "quota_share"}, readNet}, true
	})
	l.def.isNet = true
	return l
}

func readNet(r *reader) shape {
	t := Treaty{r.number("retention", input.Levels), r.number("cover", input.Levels), r.number("quota_share", input.Probability)}
	gross := r.table["gross"].(Law)
	if len(r.problems) > 0 {
		return nil
	}
	plain, _, err := gross.def.plain(math.Inf(1), false)
	if !r.problems.Add("", err) {
		return nil
	}
	net := plain.net(t)
	if sum, isSum := net.shape.(compound); isSum {
		return sum
	}
	return mixture{{net, 1}}
}

// plain returns an equal distribution in which every limit, and the condition of being positive, has been moved
// into the innermost parts. A treaty can then be applied to each part separately.
//
// The arguments are the limit and the condition of an enclosing mixture. The result chance is the probability that
// this distribution meets the mixture's condition.
func (d *definition) plain(limit float64, positive bool) (_ *definition, chance float64, err error) {
	limit, positive = min(limit, d.limit), positive || d.positive
	out := &definition{shape: d.shape, limit: limit, rounding: d.rounding}
	chance = 1
	switch s := d.shape.(type) {
	case atomic:
		if positive {
			out.shape, chance = s.withoutZero()
		}
	case mixture:
		out.limit = math.Inf(1)
		out.shape, chance, err = s.plain(limit, positive)
	case compound:
		if positive || !math.IsInf(limit, 1) {
			err = errors.New("has a compound law under positive = true or a limit; give those to its size")
		}
	}
	if d.positive && chance == 0 && err == nil {
		err = errNeverPositive
	}
	if d.positive {
		chance = 1
	}
	return out, chance, err
}

func (m mixture) plain(limit float64, positive bool) (parts mixture, total float64, err error) {
	for _, p := range m {
		def, chance, err := p.def.plain(limit, positive)
		if err != nil {
			return nil, 0, err
		}
		if chance > 0 {
			parts = append(parts, part{def, p.weight * chance})
			total += p.weight * chance
		}
	}
	for i := range parts {
		parts[i].weight /= total
	}
	return parts, total, nil
}

// withoutZero returns the distribution given that it is above 0, and the probability that it is.
func (a atomic) withoutZero() (atomic, float64) {
	if least, _ := a.atoms.bounds(); least > 0 || a.atoms.count() > maxAtoms {
		return a, 1
	}
	var above, all numeric.KahanSum
	for x, weight := range a.atoms.all() {
		all.Add(weight)
		if x > 0 {
			above.Add(weight)
		}
	}
	return atomic{positiveAtoms{a.atoms}}, above.Value / all.Value
}

type positiveAtoms struct{ atoms }

func (p positiveAtoms) all() iter.Seq2[float64, float64] {
	return func(yield func(float64, float64) bool) {
		for x, weight := range p.atoms.all() {
			if x > 0 && !yield(x, weight) {
				return
			}
		}
	}
}

// net returns what a treaty leaves of a distribution that [definition.plain] has returned.
func (d *definition) net(t Treaty) *definition {
	out := &definition{limit: math.Inf(1), rounding: d.rounding}
	switch s := d.shape.(type) {
	case atomic:
		out.shape, out.limit = atomic{netAtoms{s.atoms, t}}, t.kept(d.limit)
	case continuous:
		out.shape, out.limit = s.net(t), t.kept(d.limit)
	case mixture:
		var parts mixture
		for _, p := range s {
			parts = append(parts, part{p.def.net(t), p.weight})
		}
		out.shape = parts
	case compound:
		out.shape = compound{s.claims, Law{s.size}.Net(t).def}
	}
	return out
}

type netAtoms struct {
	atoms
	treaty Treaty
}

func (n netAtoms) all() iter.Seq2[float64, float64] {
	return func(yield func(float64, float64) bool) {
		for x, weight := range n.atoms.all() {
			if !yield(n.treaty.kept(x), weight) {
				return
			}
		}
	}
}

func (n netAtoms) bounds() (least, most float64) {
	least, most = n.atoms.bounds()
	return n.treaty.kept(least), n.treaty.kept(most)
}

// net returns what a treaty leaves of a continuous claim. A layer with unlimited cover acts as a limit on the
// claim, so net leaves that layer for the caller to apply.
func (c continuous) net(t Treaty) shape {
	share := 1 - t.QuotaShare
	if share == 0 {
		return atomic{degenerate(0)}
	}
	if !t.hasLayer() || math.IsInf(t.Cover, 1) {
		return continuous{scaled{c.curve, share}}
	}
	money := grid{unit: 1}
	rest := outsideLayer{gross: c.curve, retention: t.Retention, cover: t.Cover}
	rest.under, rest.aboveRetention = c.tails(money, t.Retention)
	rest.belowTop, rest.over = c.tails(money, t.Retention+t.Cover)
	within := betweenTails(rest.belowTop-rest.under, rest.aboveRetention-rest.over, rest.belowTop < rest.aboveRetention)
	var parts mixture
	add := func(s shape, weight float64) {
		if weight > negligible {
			parts = append(parts, part{&definition{shape: s, limit: math.Inf(1)}, weight})
		}
	}
	add(atomic{degenerate(share * t.Retention)}, within)
	add(continuous{scaled{rest, share}}, rest.under+rest.over)
	return parts
}
