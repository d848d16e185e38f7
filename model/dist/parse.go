package dist

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/base/observed"
)

const needsLaw = `a number, { values = [...], probs = [...] }, { file = "...", column = "..." } or { dist = "NAME", ... }`

// family is a kind of distribution that a study names with dist.
type family struct {
	parameters []string
	read       func(*reader) shape
}

// families is filled by init, because a mixture reads its parts through it.
var families map[string]family

func init() {
	families = map[string]family{
		"uniform":           {[]string{"min", "max"}, readUniform},
		"geometric":         {[]string{"p"}, readGeometric},
		"binomial":          {[]string{"n", "p"}, readBinomial},
		"poisson":           {[]string{"mean"}, readPoisson},
		"negative_binomial": {[]string{"n", "p"}, readNegativeBinomial},
		"exponential":       {[]string{"rate", "mean"}, readExponential},
		"erlang":            {[]string{"shape", "rate"}, readErlang},
		"gamma":             {[]string{"shape", "rate", "scale", "mean", "cv"}, readGamma},
		"lognormal":         {[]string{"meanlog", "sdlog", "mean", "cv"}, readLognormal},
		"weibull":           {[]string{"shape", "scale"}, readWeibull},
		"pareto":            {[]string{"shape", "scale"}, readLomax},
		"burr":              {[]string{"shape1", "shape2", "scale"}, readBurr},
		"gpd":               {[]string{"shape", "scale", "location"}, readGeneralisedPareto},
		"mixture":           {[]string{"parts", "weights"}, readMixture},
		"phase_type":        {[]string{"start", "matrix"}, readPhaseType},
		"compound":          {[]string{"claims", "size"}, readCompound},
	}
}

var (
	modifiers = []string{"limit", "rounding", "positive"}
	// keyOrder is the order of keys in a distribution's text.
	keyOrder = slices.Concat([]string{"dist"}, observed.DataKeys, tailKeys,
		strings.Fields("values probs min max n p shape shape1 shape2 scale location rate mean cv meanlog sdlog parts weights start matrix claims size"), modifiers)
)

// New makes a distribution from the form that it has in a study file: a number, or a map[string]any such as
// {"dist": "pareto", "shape": 4, "scale": 30}. A Law may stand in place of any distribution in that form.
func New(spec any) Law {
	if l, ok := spec.(Law); ok {
		return l
	}
	if table, ok := spec.(map[string]any); ok {
		return readTable(table, (*reader).family)
	}
	d := &definition{spec: spec, limit: math.Inf(1)}
	if _, ok := notation.Number(spec); ok {
		x, err := input.NonNegative.Read(spec)
		d.problems.Add("", err)
		d.shape = atomic{listed{[]float64{x}, []float64{1}}}
	} else {
		d.problems.Add("", input.Needs(needsLaw, spec))
	}
	d.text = notation.Format(spec, keyOrder...)
	return Law{d}
}

// readTable makes a distribution from a table of parameters and modifiers. The function familyOf says how to read the
// parameters, or reports false if the table belongs to no family.
func readTable(table map[string]any, familyOf func(*reader) (family, bool)) Law {
	d, r := &definition{limit: math.Inf(1)}, reader{table: maps.Clone(table)}
	if f, ok := familyOf(&r); ok {
		r.read(d, f)
	}
	d.spec, d.problems, d.text = r.table, r.problems, notation.Format(r.table, keyOrder...)
	return Law{d}
}

// reader reads a distribution's parameters from its own copy of a table, and collects their faults. It writes each
// parameter back in a standard form, so that equal distributions get equal texts.
type reader struct {
	table    map[string]any
	problems input.Problems
}

func (r *reader) has(key string) bool { return r.table[key] != nil }

func (r *reader) read(d *definition, f family) {
	r.problems.AddUnknown("", r.table, slices.Concat([]string{"dist"}, f.parameters, modifiers)...)
	d.shape = f.read(r)
	if r.has("limit") {
		d.limit = r.number("limit", input.NonNegative)
	}
	if r.has("rounding") {
		d.rounding = choice(r, "rounding", Up, Down, Nearest, Mean)
	}
	if v := r.table["positive"]; v != nil {
		var ok bool
		d.positive, ok = v.(bool)
		if !ok {
			r.problems.Add("positive", input.Needs("true or false", v))
		}
	}
}

func (r *reader) family() (family, bool) {
	switch {
	case r.has("dist"):
		f, ok := families[choice(r, "dist", slices.Sorted(maps.Keys(families))...)]
		return f, ok
	case r.has("observed"):
		return family{slices.Concat(observed.DataKeys, tailKeys), readObserved}, true
	case r.has("values") || r.has("probs"):
		return family{[]string{"values", "probs"}, readListed}, true
	}
	r.problems.Add("", input.Needs(needsLaw, r.table))
	r.problems.AddUnknown("", r.table, keyOrder...)
	return family{}, false
}

// form finds which parameterisation of a family the table uses. Each form is the names of its parameters,
// separated by spaces. It returns the first form that includes all the parameters given, or records a fault and
// returns "".
func (r *reader) form(law string, forms ...string) string {
	all := strings.Fields(strings.Join(forms, " "))
	var phrases []string
	for _, form := range forms {
		own := strings.Fields(form)
		if !slices.ContainsFunc(all, func(key string) bool { return r.has(key) && !slices.Contains(own, key) }) {
			return form
		}
		phrases = append(phrases, strings.Join(own, " and "))
	}
	r.problems.Addf("", "%s needs one pair of parameters: %s", law, strings.Join(phrases, ", or "))
	return ""
}

func choice[T ~string](r *reader, key string, choices ...T) T {
	c, err := input.Choice(r.table[key], choices...)
	r.problems.Add(key, err)
	if err == nil {
		r.table[key] = string(c)
	}
	return c
}

func (r *reader) number(key string, b input.Bounds) float64 {
	x, err := b.Read(r.table[key])
	r.problems.Add(key, err)
	return x
}

func (r *reader) numbers(key string, b input.Bounds) []float64 {
	xs, err := b.ReadList(r.table[key])
	if err != nil {
		r.problems.Add(key, err)
		return nil
	}
	r.table[key] = xs
	return xs
}

// probabilities reads the list under key, which must have one probability for each of the n items under the key
// of.
func (r *reader) probabilities(key, of string, n int) []float64 {
	probs := r.numbers(key, input.Probability)
	if probs == nil {
		return nil
	}
	probs, err := input.NormalisedFor(probs, of, n)
	r.problems.Add(key, err)
	return probs
}

// law reads a distribution that is a parameter of the one being read.
func (r *reader) law(key string) *definition {
	l := New(r.table[key])
	r.table[key] = l.Spec()
	r.problems.Add(key, l.Err())
	return l.def
}
